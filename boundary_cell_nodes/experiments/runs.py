"""A run of the model, and what can be measured on one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from boundary_cell_nodes.model.navigator import Navigator
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.model.path_integration import Oscillators
from boundary_cell_nodes.model.stored import BoundaryMap
from ratnav.analysis.maps import Occupancy, autocorrelogram
from ratnav.analysis.scores import grid_score
from ratnav.analysis.trajectories import true_positions
from ratnav.arrays import Array
from ratnav.geometry import Pose, level_transform
from ratnav.results.trajectory import Trajectory

_MOST_SCANS = 2000
_MOST_SAMPLES = 30_000
_BINS_PER_SPACING = 16


@dataclass(frozen=True)
class NavigationRun:
    """Three trajectories on the same times, the final map, and some scans' returns by row.

    `lost` and `relocalised` hold the times of the estimates that were so. `unplaced` holds those
    before a first search found the pose, which the trajectories leave out. `expected_error` is the
    RMS error that the model expects of itself, and `noise` what it learnt of its sensors'.
    """

    pose: Trajectory
    place: Trajectory
    odometry: Trajectory
    map: BoundaryMap
    returns: dict[int, Array]
    lost: list[float] = field(default_factory=list)
    relocalised: list[float] = field(default_factory=list)
    unplaced: list[float] = field(default_factory=list)
    expected_error: float = 0.0
    noise: dict[str, float] = field(default_factory=dict)

    def is_sure(self, tolerance: float) -> bool:
        """Whether it was never lost, and twice the error that it expects is within `tolerance`."""
        return not self.lost and 2 * self.expected_error < tolerance

    def walls(self, trajectory: Trajectory) -> Array:
        """Those returns (n, 2), as a trajectory places them."""
        moves = {row: level_transform(Pose(*trajectory.poses[row])) for row in self.returns}
        return np.vstack([self.returns[row] @ m[:2, :2].T + m[:2, 3] for row, m in moves.items()])


class RunLog:
    """Gathers a `NavigationRun`, a step at a time."""

    def __init__(self, unplaced: Sequence[float] = ()) -> None:
        self._unplaced = list(unplaced)
        self._rows: list[tuple[float, ...]] = []
        self._returns: dict[int, Array] = {}
        self._stride = 1
        self.lost: list[float] = []
        self.relocalised: list[float] = []

    def add(self, reading: Reading, pose: Pose, place: tuple[float, float]) -> None:
        """A reading, and what the model made of it."""
        if len(self._rows) % self._stride == 0:
            self._returns[len(self._rows)] = reading.scan.points(reading.mount)
        if len(self._returns) > _MOST_SCANS:
            self._stride *= 2
            self._returns = {row: p for row, p in self._returns.items() if row % self._stride == 0}
        self._rows.append((reading.time, *pose, *place, pose.yaw, *reading.odometry))

    def run(self, navigator: Navigator) -> NavigationRun:
        """All that has been added."""
        rows = np.array(self._rows)
        pose, place, odometry = (Trajectory(rows[:, 0], rows[:, i : i + 3]) for i in (1, 4, 7))
        returns = dict(self._returns)
        return NavigationRun(
            pose,
            place,
            odometry,
            navigator.map(),
            returns,
            self.lost[:],
            self.relocalised[:],
            self._unplaced,
            navigator.expected_error,
            navigator.noise,
        )


def navigate(
    navigator: Navigator, readings: Iterable[Reading], log: RunLog | None = None
) -> NavigationRun:
    """Step through readings. Given an earlier `log`, the run includes what is in it.

    A run that begins with a search is logged from where it finds its pose, if it does.
    """
    log = log or RunLog()
    searching = not navigator.placed
    for reading in readings:
        estimate = navigator.step(reading)
        if searching and navigator.placed:
            searching = False
            log = RunLog(unplaced=log.lost)
        log.add(reading, estimate.pose, estimate.place.centre)
        if estimate.lost:
            log.lost.append(estimate.time)
        if estimate.relocalised:
            log.relocalised.append(estimate.time)
    return log.run(navigator)


@dataclass(frozen=True)
class GridMaps:
    """Some cells' rate maps and grid scores, from the best to any that is NaN."""

    maps: Array
    scores: Array

    @classmethod
    def of(cls, activity: Array, positions: Array, spacing: float) -> "GridMaps":
        """From activity (n, cells) at positions (n, 2)."""
        size = max(spacing / _BINS_PER_SPACING, float(np.ptp(positions, axis=0).max()) / 150)
        occupancy = Occupancy(positions, size, 2 * size)
        maps = np.array([occupancy.rate_map(cell) for cell in activity.T])
        scores = np.array([grid_score(autocorrelogram(each)) for each in maps])
        order = np.argsort(-scores)
        return cls(maps[order], scores[order])

    def percentile(self, level: float) -> float:
        """Of the scores that could be taken."""
        scores = self.scores[np.isfinite(self.scores)]
        return float(np.percentile(scores, level)) if len(scores) else np.nan


def grid_maps(run: NavigationRun, truth: Trajectory | None, since: float = -np.inf) -> GridMaps:
    """The finest module's final answers to the run's own phases, mapped by any truth."""
    first = int(np.searchsorted(run.pose.times, since))
    rows = slice(first, None, 1 + len(run.pose.times) // _MOST_SAMPLES)
    believed = run.pose.poses[rows, :2]
    true = true_positions(truth, run.pose.times[rows]) if truth else believed @ [1, 1j]
    known = np.isfinite(true)
    activity = run.map.grid_cells.respond(Oscillators(run.map.grid).output(believed[known]))
    return GridMaps.of(
        activity, np.column_stack([true.real, true.imag])[known], run.map.grid.spacing
    )

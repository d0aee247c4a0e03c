"""The paper's experiments, and ours on other arenas. Sensors are simulated in all of them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boundary_cell_nodes import BoundaryCellParameters, Navigator
from boundary_cell_nodes.experiments.runs import NavigationRun, RunLog, navigate
from boundary_cell_nodes.synthetic import paths
from boundary_cell_nodes.synthetic.senses import SimulatedRun
from ratnav.analysis.trajectories import Aligned
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.progress import progress
from ratnav.simulation.arena import Arena, Wall
from ratnav.tracking import Tracking

CIRCLE = paths.polygon(paths.ROUND)
#: Table 1's, of about the circle's area.
POLYGONS = {3: paths.polygon(3, 1.45), 5: paths.polygon(5, 1.07), 9: paths.polygon(9, 0.97)}
_DIVIDED = paths.box(1.8, 1.8).with_wall(Wall("inner", ((0, -0.9), (0, 0.2))))
ARENAS = {
    "circle, 1.86 m": CIRCLE,
    "square, 1.5 m": paths.box(1.5, 1.5),
    "oblong, 2.2 x 1.1 m": paths.box(2.2, 1.1),
    **{f"{sides} sides": arena for sides, arena in POLYGONS.items()},
    "inner wall (synthetic path)": replace(_DIVIDED, start=Pose(0.4, 0, 0)),
}


@dataclass(frozen=True)
class BoundaryStudy:
    """A rat's track, and the parameters and seed to run the model with."""

    track: Tracking
    parameters: BoundaryCellParameters
    seed: int

    def session(
        self, arena: Arena, minutes: float, offset: int = 0, noise: float = 1.0
    ) -> SimulatedRun:
        """The track, fitted into an arena; or a synthetic one, if it would cross an inner wall."""
        seed = self.seed + offset
        if len(arena.walls) > 1:
            path = paths.forage(arena, 60 * minutes, np.random.default_rng(seed))
        else:
            path = paths.fitted_into(paths.resample(self.track, 60 * minutes), arena)
        return SimulatedRun.along(path, arena, seed, noise=noise)

    def run(self, session: SimulatedRun, lesioned: bool = False) -> NavigationRun:
        """The model on a whole session."""
        parameters = self.parameters.updated({"boundary.lesioned": lesioned})
        return navigate(Navigator(parameters, self.seed), session.readings())

    def stages(
        self, session: SimulatedRun, times: Sequence[float], lesioned: bool = False
    ) -> Iterator[NavigationRun]:
        """The run as it stood at each of these times."""
        navigator = Navigator(self.parameters.updated({"boundary.lesioned": lesioned}), self.seed)
        log = RunLog()
        for _, readings in itertools.groupby(
            session.readings(), lambda reading: np.searchsorted(times[:-1], reading.time)
        ):
            yield navigate(navigator, readings, log)

    def scenarios(self) -> dict[str, tuple[Array, Array, Array]]:
        """Figures 3 and 4: each scenario's wall, path, and summed boundary-cell firing."""
        square = paths.box(1.8, 1.8)
        found = {}
        for title, (arena, start, end) in {
            "A: to a wall": (square, (0, 0), (0, 0.85)),
            "B: from a corner": (square, (0.85, 0.85), (0.2, 0.2)),
            "C: from a wall": (square, (0, 0.85), (0, 0)),
            "D: to a corner": (square, (0.2, 0.2), (0.85, 0.85)),
            "E: from a curve": (CIRCLE, (0, 0.88), (0, 0)),
            "F: to a curve": (CIRCLE, (0, 0), (0, 0.88)),
        }.items():
            path = np.linspace(start, end, 150)
            navigator = Navigator(self.parameters, self.seed)
            readings = SimulatedRun.along(path, arena, self.seed).readings()
            firing = np.array([navigator.step(reading).boundary.sum() for reading in readings])
            found[title] = (
                np.array(arena.walls[0].points),
                np.linspace(start, end, len(firing)),
                firing,
            )
        return found

    def errors(self, arena: Arena, minutes: float) -> Array:
        """ATE (seeds, 4): the model's, the place cells' alone, the odometry's, and chance."""
        rows = []
        for offset in progress(range(self.parameters.experiments.seeds), "seeds"):
            session = self.session(arena, minutes, offset)
            run = self.run(session)
            aligned = [
                Aligned.of(each, session.truth) for each in (run.pose, run.place, run.odometry)
            ]
            rows.append([*(each.ate for each in aligned), aligned[0].chance])
        return np.array(rows)

    def endurance(self, arena: Arena) -> Array:
        """RMS error in each tenth of a long run, under one alignment of the whole."""
        session = self.session(arena, self.parameters.experiments.long_minutes)
        errors = Aligned.of(self.run(session).pose, session.truth).errors
        return np.sqrt([np.mean(part**2) for part in np.array_split(errors, 10)])

"""The whole of SLRB (Figure 6): from odometry and scans, through the cells, to a pose."""

import copy
import math
from dataclasses import dataclass, field

import numpy as np

from boundary_cell_nodes.model.boundary_cells import BoundaryCells
from boundary_cell_nodes.model.grid_modules import GridModules
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.model.path_integration import Oscillators, PathIntegrator
from boundary_cell_nodes.model.place_cells import PlaceCells, PlaceResponse, place_table
from boundary_cell_nodes.model.relocalising import FoundPose, MapSnapshot, Relocaliser
from boundary_cell_nodes.model.stored import BoundaryMap
from boundary_cell_nodes.model.uncertainty import Uncertainty
from boundary_cell_nodes.parameters import BoundaryCellParameters
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose, apart

_PLACED_WITHIN = 0.1, 0.1  # m and rad; the sigmas of a pose that is given
_ONE_STEP = 1.0, 1.0  # m and rad; odometry that moves more as the clock goes back has started anew
_LESSON_EVERY = 0.6  # grid spacings travelled
_FEWEST_REPLAYED = 60
_MOST_REPLAYED = 400


@dataclass(frozen=True)
class NavigatorEstimate:
    """The pose after one reading, and each population's activity.

    Attributes:
        time: In seconds.
        pose: In the map, in metres and radians.
        head_direction: From -1 to 1, as (directions,).
        boundary: From 0 to 1, as (cells,). Indices change when a cell is forgotten.
        grid: The finest module's, from -1 to 1, as (cells,).
        place: Every place cell's response, the winner, and its centre in metres.
        modules: All the grid cells, as (modules, cells).
        lost: Whether the pose is only a guess, or the walls contradict it.
        relocalised: Whether a search moved the pose at this step.
        spread: The RMS error that the model expects of this position, in metres.
    """

    time: float
    pose: Pose
    head_direction: Array
    boundary: Array
    grid: Array
    place: PlaceResponse
    modules: Array = field(default_factory=lambda: np.zeros((0, 0)))
    lost: bool = False
    relocalised: bool = False
    spread: float = 0.0


class Navigator:
    """Maps walls and places from odometry and scans, and corrects the pose by them.

    Args:
        parameters: Its parameters; by default, the defaults.
        seed: Fixes the grid cells' first weights, and any search for the pose.
        stored: A map to resume. It is copied.
        start: The first pose, to about 0.2 m and 0.2 rad. Without one, a new map lies in the
            odometry's frame, and a stored map is searched for the pose, as by `forget_pose`.

    Example:
        >>> from boundary_cell_nodes import Pairing
        >>> from ratnav.scans import Scan
        >>> navigator, pairing = Navigator(), Pairing()
        >>> readings = pairing.add_scan(1.0, Scan(np.ones(90), 0.0, 0.07))
        >>> readings += pairing.add_odometry(1.0, Pose(0.5, 0.0, 0.0))
        >>> [round(navigator.step(reading).pose.x, 2) for reading in readings]
        [0.5]
    """

    def __init__(
        self,
        parameters: BoundaryCellParameters | None = None,
        seed: int = 0,
        stored: BoundaryMap | None = None,
        start: Pose | None = None,
    ) -> None:
        self._parameters = parameters = parameters or BoundaryCellParameters()
        stored = copy.deepcopy(stored)
        self._rng = np.random.default_rng(seed)
        self._grid = stored.grid if stored else parameters.grid
        self._uncertainty = Uncertainty(parameters.odometry, stored.covariance if stored else None)
        self._oscillators = Oscillators(self._grid)
        self._integrator = PathIntegrator(parameters.odometry, self._oscillators, self._uncertainty)
        self.boundary_cells = BoundaryCells(
            parameters.boundary, self._uncertainty, stored.boundary_cells if stored else None
        )
        learnt = [stored.grid_cells, *stored.coarser_cells] if stored else []
        self.grid_modules = GridModules(self._grid, learnt, self._rng)
        self.place_cells = PlaceCells(parameters.place, self._first_places(stored))
        self._relocaliser = Relocaliser(parameters, np.random.default_rng([seed, 1]))
        if stored and parameters.odometry.heading == "auto":
            self._integrator.compass = stored.compass
        self._given = start or (stored.pose if stored else None)
        self._first: Pose | None = None  # the odometry's first pose
        self._first_frame: Pose | None = None  # the odometry's, in the map, if that was known then
        self._time = -math.inf
        self._travelled = 0.0
        self._poses_given = 0
        self._squared_error = 0.0  # expected, and summed over them
        if stored and not start:
            self._relocaliser.forget(self._memory())

    @property
    def placed(self) -> bool:
        """Whether the pose has been given or found. Until then, nothing is learnt."""
        return not self._relocaliser.unplaced

    @property
    def expected_error(self) -> float:
        """The RMS error, in metres, that the model expects of all its positions so far."""
        return math.sqrt(self._squared_error / max(self._poses_given, 1))

    @property
    def noise(self) -> dict[str, float]:
        """The sigmas that have been learnt, by the names of the parameters that they began as."""
        odometry = self._uncertainty.noise
        return {
            "odometry.heading_error": odometry.heading.sigma,
            "odometry.speed_error": odometry.speed.sigma,
            "boundary.range_noise": self.boundary_cells.noise.sigma,
        }

    def _first_places(self, stored: BoundaryMap | None) -> Array:
        """A map that had fewer modules gets its place cells' weights from the new ones too."""
        table = place_table(self._grid.cells * len(self.grid_modules.modules))
        if not stored:
            return np.zeros(0, table)
        if stored.place_cells.dtype == table:
            return stored.place_cells
        places = np.zeros(len(stored.place_cells), table)
        places["centre"] = stored.place_cells["centre"]
        places["boundary"] = stored.place_cells["boundary"]
        places["grid"] = self.grid_modules.respond(places["centre"])
        return places

    def place_at(self, pose: Pose) -> None:
        """Take the next reading to start at about this pose, and end any search.

        Args:
            pose: In the map, in metres and radians.
        """
        self._given = pose
        self._relocaliser.unplaced = False

    def forget_pose(self) -> None:
        """Search the map for the pose.

        Until it is found, estimates are `lost` and nothing is learnt.

        Raises:
            InputError: The map has no boundary cells, or they are lesioned.
        """
        if self._parameters.boundary.lesioned or not len(self.boundary_cells.cells):
            raise InputError("the pose cannot be found without boundary cells; give a stored map")
        self._relocaliser.forget(self._memory())

    def step(self, reading: Reading) -> NavigatorEstimate:
        """Integrate a reading's odometry, and correct it by the reading's scan.

        Args:
            reading: The next one that a `Pairing` gave.

        Returns:
            The pose in the map, and each population's activity.
        """
        motion = self._integrate(reading)
        relocaliser = self._relocaliser
        sensing = not self._parameters.boundary.lesioned
        vector = np.zeros(2, np.float32)
        if sensing and not relocaliser.unplaced:
            correction = self.boundary_cells.step(self._integrator.pose, reading)
            self._integrator.correct(correction.change)
            vector[:] = correction.vector
        finding = None
        if sensing and (relocaliser.unplaced or self._parameters.place.relocalise):
            finding = relocaliser.step(self._integrator.pose, motion, reading, self._memory)
        if finding:
            self._move_to(finding, reading)
        pose = self._integrator.pose
        position = np.array(pose[:2])
        grid = self.grid_modules.respond(position)
        place = self.place_cells.step(grid, vector, position, learning=not relocaliser.unplaced)
        if self.placed and self._travelled > _LESSON_EVERY * self._grid.spacing:
            self._replay()
        spread = self._uncertainty.spread
        # Where the walls have since been moved, the poses that were given by them were wrong.
        self._squared_error += self._poses_given * self.boundary_cells.bent
        self.boundary_cells.bent = 0.0
        if self.placed:
            self._squared_error += spread**2
            self._poses_given += 1
        modules = grid.reshape(-1, self._grid.cells)
        return NavigatorEstimate(
            reading.time,
            pose,
            self._oscillators.head_direction(pose.yaw),
            self.boundary_cells.cells["firing"].copy(),
            modules[0],
            place,
            modules,
            relocaliser.lost,
            bool(finding and finding.sure),
            spread,
        )

    def _integrate(self, reading: Reading) -> Pose:
        """Returns the odometry's own motion, less any reset."""
        time, odometry = reading.steps[0]
        if time <= self._time and not self._given and self._replayed(odometry):
            if not self._first_frame:
                self._relocaliser.forget(self._memory())
            self._given = (self._first_frame or Pose()).compose(odometry)
        if self._given or not self._first:
            pose = self._given or odometry
            self._given = None
            if not self._first:
                self._first = odometry
                self._first_frame = pose.compose(odometry.inverse()) if self.placed else None
            self._integrator.place(time, odometry, pose)
            if len(self.boundary_cells.cells):
                self._uncertainty.restart(*_PLACED_WITHIN)
            if not self._relocaliser.unplaced:
                self._relocaliser.trust(self._memory())
        motion = Pose()
        for time, odometry in reading.steps:
            self._travelled += self._integrator.move(time, odometry)
            motion = motion.compose(self._integrator.motion)
        self._time = reading.time
        return motion

    def _replayed(self, odometry: Pose) -> bool:
        """Whether the odometry went back with the clock, as in a looping bag, or carried on."""
        onward, anew = apart(
            [self._integrator.odometry, self._first or Pose()], odometry, *_ONE_STEP
        )
        return bool(onward > min(anew, 1))

    def _memory(self) -> MapSnapshot:
        return MapSnapshot(
            self.boundary_cells.cells.copy(),
            self._uncertainty.covariance.copy(),
            self.place_cells.table.rows["centre"].copy(),
            self._integrator.compass,
        )

    def _move_to(self, finding: FoundPose, reading: Reading) -> None:
        """Once the pose is sure, what was learnt at the wrong one is dropped."""
        self._integrator.place(reading.time, reading.odometry, finding.pose)
        if finding.sure:
            memory = finding.memory
            self.boundary_cells.cells = memory.cells.copy()
            self._uncertainty.covariance = memory.covariance.copy()
            self._uncertainty.restart(*_PLACED_WITHIN)
            self.place_cells.keep_first(len(memory.places))
            self._integrator.compass = memory.compass

    def _replay(self) -> None:
        """The place cells replay their places, so that the grid cells learn from all alike."""
        self._travelled = 0.0
        cells = self.place_cells.table.rows
        if len(cells) >= _FEWEST_REPLAYED and self.grid_modules.learning:
            replayed = self._rng.permutation(len(cells))[:_MOST_REPLAYED]
            self.grid_modules.learn(cells["centre"][replayed])
            cells["grid"] = self.grid_modules.respond(cells["centre"])

    def map(self) -> BoundaryMap:
        """A copy of what has been learnt so far."""
        return BoundaryMap(
            self.boundary_cells.cells.copy(),
            self._uncertainty.covariance.copy(),
            self._grid,
            copy.deepcopy(self.grid_modules.modules[0]),
            self.place_cells.table.rows.copy(),
            self._given or self._integrator.pose,
            self._integrator.compass,
            tuple(copy.deepcopy(self.grid_modules.modules[1:])),
        )

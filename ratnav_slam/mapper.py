"""The whole SLAM: odometry, localisation, loop closure, and the map's update."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ratnav.arrays import Array
from ratnav.errors import InputError, ParameterError
from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Step
from ratnav_slam.back_end import BackEnd, Estimate
from ratnav_slam.intake.measurements import BRAIN, CAMERA
from ratnav_slam.loop_closure.verdict import Observation
from ratnav_slam.map.grid import Grid
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.stored import StackMap
from ratnav_slam.navigation.planning import Terrain
from ratnav_slam.odometry.front_end import FrontEnd, Motion
from ratnav_slam.odometry.reckoning import Reckoning
from ratnav_slam.parameters import StackParameters
from ratnav_slam.prologue import Prologue

_WENT_BACK = "the clock went back, as a looping bag's does"
_FARTHEST = 1e7  # m


def start_pose(given: Sequence[float | str]) -> Pose:
    """From x, y and yaw, as a user gives them.

    Raises:
        ParameterError: They are not three numbers.
    """
    with suppress(ValueError):
        x, y, yaw = map(float, given)
        if math.hypot(x, y, yaw) < _FARTHEST:
            return Pose(x, y, math.remainder(yaw, math.tau))
    raise ParameterError("the start must be three numbers: x and y in metres, and yaw in radians")


class Mapper:
    """Builds a map from odometry, scans, images and decoded positions, or localises in one.

    Args:
        parameters: Its parameters; by default, the defaults.
        stored: A map to resume. The robot is lost until it recognises a place, or is placed.
        localise_only: Whether to leave that map as it is.
        start: About where in that map the robot is at the first step.

    Example:
        >>> from ratnav_slam import Synchroniser
        >>> mapper, synchroniser = Mapper(), Synchroniser()
        >>> for tick in range(11):
        ...     for step in synchroniser.add("odometry", tick / 10, Pose(tick / 20, 0.0, 0.0)):
        ...         estimate = mapper.step(step)
        >>> round(estimate.pose.x, 1)
        0.5
    """

    def __init__(
        self,
        parameters: StackParameters | None = None,
        stored: StackMap | None = None,
        localise_only: bool = False,
        start: Pose | None = None,
    ) -> None:
        self._stored = stored = stored or StackMap()
        self.parameters = parameters = stored.adapted(parameters or StackParameters())
        #: The map itself, which may be edited between two steps.
        self.built = built = KeyframeMap(parameters, stored)
        self._odometry = FrontEnd(parameters)
        self._main = BackEnd(built, self._odometry, localise_only)
        self._localiser, self._closer = self._main.localiser, self._main.closer
        self.prologue = Prologue(self._main, self._odometry)
        self._start = start
        self._time = -math.inf
        if start:
            self.place_at(start)

    def step(self, step: Step) -> Estimate:
        """Take one step, and say where the robot is.

        Args:
            step: The next one that a `Synchroniser` gave.
        """
        self._catch_up(step)
        motion = self._odometry.step(step)
        seen = self._observe(step, motion)
        aside = self.prologue.step(motion, seen)
        estimate = self._main.step(motion, seen)
        return replace(estimate, aside=aside) if aside and not estimate.pose else estimate

    @property
    def revision(self) -> int:
        """A number that rises whenever the map or its views change."""
        return self.built.revision

    @property
    def reckoning(self) -> Reckoning:
        """What has been learnt of the wheels and the gyro."""
        return self._odometry.reckoning

    @property
    def localise_only(self) -> bool:
        """Whether the map is left as it is. It may be set at any time."""
        return self._localiser.localise_only

    @localise_only.setter
    def localise_only(self, value: bool) -> None:
        self._localiser.localise_only = value

    def activity(self) -> Array:
        """The pose cells' packets, as rows of x, y, yaw and a share of all activity."""
        return self._closer.pose_cells.activity(self._sure_pose)

    def map(self) -> StackMap:
        """A copy of the map as it is now."""
        return self.built.snapshot()

    def grid(self) -> Grid | None:
        """The occupancy grid as the map now stands, if there are scans."""
        return self.built.drawing.update(self.built.layout())

    def route(self, goal: Pose, keep_out: Grid | None = None) -> Array:
        """Waypoints (n, 2) from the estimate to a goal, clear of the walls of a `keep_out` mask.

        Raises:
            InputError: The robot is lost, the map has no scans, or no free route leads there.
        """
        grid, start, driving = self.grid(), self._sure_pose, self.parameters.driving
        if grid is None or start is None:
            raise InputError("the robot is lost" if grid else "driving needs scans")
        return Terrain(grid, driving.radius, keep_out).route(start, goal, driving.tolerance).places

    def place_at(self, pose: Pose) -> None:
        """Take the robot to be at about this pose.

        Args:
            pose: In the map, in metres and radians.
        """
        self._main.take_edits()
        self._localiser.place_at(pose)
        self._odometry.forget_walls()
        self._closer.walls.reset()

    def set_field_of_view(self, angle: float) -> None:
        """Take the camera to see this many radians from side to side, as its calibration says."""
        self._closer.images.field_of_view = angle

    def afresh(self, keep_stored: bool = True, placed: bool = True) -> "Mapper":
        """A mapper as this one began; or, if not `keep_stored`, with an empty map.

        Unless it is `placed`, it is not told the start.
        """
        resumed = self._stored, self.localise_only, self._start if placed else None
        mapper = Mapper(self.parameters, *resumed) if keep_stored else Mapper(self.parameters)
        mapper.set_field_of_view(self._closer.images.field_of_view)
        return mapper

    def finish(self) -> None:
        """Relax the map to the end, as is worth doing before it is written out."""
        self.prologue.finish()
        self._main.finish()

    @property
    def placed(self) -> bool:
        """Whether the robot has a pose in the map, and is not lost."""
        return not self._localiser.state.lost

    @property
    def _sure_pose(self) -> Pose | None:
        return self._localiser.belief.pose if self.placed else None

    def _catch_up(self, step: Step) -> None:
        """Take in what has happened since the last step: to the map, and to the clock."""
        self.prologue.review()
        went_back = step.time <= self._time
        self._time = step.time
        back_ends = self._main, *filter(None, [self.prologue.back_end])
        for each in back_ends:
            each.take_edits()
            if not len(each.built) and each.localiser.state.lost:
                each.localiser.place_at(step.odometry)
            each.localiser.relax(math.inf if went_back else step.time)
        if went_back and self._odometry.continues(step):
            self._odometry.set_clock(step.time)
            for each in back_ends:
                each.closer.walls.reset()
        elif went_back:
            self._odometry.restart()
            for each in back_ends:
                each.closer.lose(_WENT_BACK)

    def _observe(self, step: Step, motion: Motion) -> Observation:
        cues = self.parameters.cues
        image = step.newest(CAMERA) if cues.camera else None
        fix = step.newest(BRAIN) if cues.brain else None
        by_walls = self._odometry.scanning
        return Observation(step.time, by_walls, motion.sweep, image, fix.value if fix else None)

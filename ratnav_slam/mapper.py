"""The whole SLAM: odometry, localisation, loop closure, and the map's update."""

import math
from dataclasses import dataclass

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Step
from ratnav_slam.intake.agreement import FittedScan
from ratnav_slam.intake.measurements import BRAIN, CAMERA
from ratnav_slam.keyframes import Keyframes
from ratnav_slam.localisation.localiser import Localiser, Tracking
from ratnav_slam.loop_closure.closer import Closure, LoopCloser
from ratnav_slam.loop_closure.verdict import Observation
from ratnav_slam.map.grid import Grid
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.stored import StackMap
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.navigation.planning import Planner
from ratnav_slam.odometry.belief import Belief, Move
from ratnav_slam.odometry.front_end import FrontEnd, Motion
from ratnav_slam.parameters import StackParameters

_WENT_BACK = "the clock went back, as a looping bag's does"


@dataclass(frozen=True)
class Estimate:
    """The robot's pose after one step.

    Attributes:
        pose: In the map, in metres and radians. It is None until a resumed map is recognised.
        lost: Whether the pose is only dead reckoning.
        recognition: The view that corrected it, if any.
        closed: Whether that made a new link.
        covariance: Of x, y and yaw in the map, as (3, 3).
        move: The step by scan matching alone.
        retracted: How many links this step took back.
        why_lost: If it is lost, the cause and what to do about it.
    """

    pose: Pose | None
    lost: bool
    recognition: Recognition | None = None
    closed: bool = False
    covariance: Array | None = None
    move: Move | None = None
    retracted: int = 0
    why_lost: str = ""
    state: Tracking = Tracking.UNPLACED
    anchor: tuple[int, Belief] | None = None  # the active keyframe, and the pose as seen from it
    scan: FittedScan | None = None


class Mapper:
    """Builds a map from odometry, scans, images and decoded positions, or localises in one.

    Args:
        parameters: Its parameters; by default, the defaults.
        stored: A map to resume. The robot is lost until it recognises a place, or is placed.
        localise_only: Whether to leave that map as it is.
    """

    def __init__(
        self,
        parameters: StackParameters | None = None,
        stored: StackMap | None = None,
        localise_only: bool = False,
    ) -> None:
        self._stored = stored = stored or StackMap()
        self.parameters = parameters = stored.adapted(parameters or StackParameters())
        #: The map itself, which may be edited between two steps.
        self.built = built = KeyframeMap(parameters, stored)
        self._odometry = FrontEnd(parameters)
        self._localiser = Localiser(built, parameters, localise_only)
        self._closer = LoopCloser(built, self._odometry, self._localiser, parameters)
        self._keyframes = Keyframes(built, self._localiser, parameters)
        self._time = -math.inf
        self._edition = built.edition

    def step(self, step: Step) -> Estimate:
        """Take one step, and say where the robot is.

        Args:
            step: The next one that a `Synchroniser` gave.
        """
        self._catch_up(step)
        motion = self._odometry.step(step)
        self._localiser.move(motion.move)
        self._closer.move(step.time, motion)
        seen = self._observe(step, motion)
        verdict = self._closer.recognise(seen)
        self._keyframes.mark_new_scene(seen, verdict)
        closure = self._closer.correct(seen, verdict)
        self._keyframes.learn(seen, verdict)
        return self._estimate(motion, verdict.view, closure)

    @property
    def revision(self) -> int:
        """A number that rises whenever the map or its views change."""
        return self.built.revision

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

    def route(self, goal: Pose) -> Array:
        """Waypoints (n, 2) from the estimate to a goal.

        Raises:
            InputError: The robot is lost, the map has no scans, or no free route leads there.
        """
        return self.planner().route(goal)

    def planner(self) -> Planner:
        """The map and the estimate as they are now, on which another thread may plan a `route`."""
        return Planner(self.built, self._sure_pose, self.parameters)

    def place_at(self, pose: Pose) -> None:
        """Take the robot to be at about this pose.

        Args:
            pose: In the map, in metres and radians.
        """
        self._take_edits()
        self._localiser.place_at(pose)
        self._odometry.forget_walls()
        self._closer.walls.reset()

    def set_field_of_view(self, angle: float) -> None:
        """Take the camera to see this many radians from side to side, as its calibration says."""
        self._closer.images.field_of_view = angle

    def afresh(self, keep_stored: bool = True) -> "Mapper":
        """A mapper as this one began; or, if not `keep_stored`, with an empty map."""
        stored = self._stored if keep_stored else None
        mapper = Mapper(self.parameters, stored, self.localise_only and keep_stored)
        mapper.set_field_of_view(self._closer.images.field_of_view)
        return mapper

    def finish(self) -> None:
        """Relax the map to the end, as is worth doing before it is written out."""
        self._take_edits()
        self._localiser.finish()

    @property
    def _sure_pose(self) -> Pose | None:
        return None if self._localiser.state.lost else self._localiser.belief.pose

    def _take_edits(self) -> None:
        if self._edition != self.built.edition:
            self._edition = self.built.edition
            self._localiser.take_edited_map()
            self._closer.walls.start_anew()

    def _catch_up(self, step: Step) -> None:
        """Take in what has happened since the last step: to the map, and to the clock."""
        self._take_edits()
        if not len(self.built) and self._localiser.state.lost:
            self._localiser.place_at(step.odometry)
        went_back = step.time <= self._time
        self._time = step.time
        self._localiser.relax(math.inf if went_back else step.time)
        if went_back and self._odometry.continues(step):
            self._odometry.set_clock(step.time)
            self._closer.walls.reset()
        elif went_back:
            self._odometry.restart()
            self._closer.lose(_WENT_BACK)

    def _observe(self, step: Step, motion: Motion) -> Observation:
        cues = self.parameters.cues
        findable = len(self.built.scans) > 0 or not self._localiser.state.lost
        image = step.newest(CAMERA) if cues.camera else None
        fix = step.newest(BRAIN) if cues.brain else None
        by_walls = self._odometry.scanning and findable
        return Observation(step.time, by_walls, motion.sweep, image, fix.value if fix else None)

    def _estimate(self, motion: Motion, view: Recognition | None, closure: Closure) -> Estimate:
        localiser = self._localiser
        here, offset = localiser.here, localiser.offset
        return Estimate(
            pose=None if here is None else localiser.belief.pose,
            lost=localiser.state.lost,
            recognition=view,
            closed=closure.closed,
            covariance=None if here is None else localiser.belief.covariance,
            move=motion.move,
            retracted=closure.retracted,
            why_lost=localiser.why_lost if localiser.state.lost else "",
            state=localiser.state,
            anchor=None if here is None else (here, Belief(offset.pose, offset.covariance)),
            scan=self._odometry.fitted,
        )

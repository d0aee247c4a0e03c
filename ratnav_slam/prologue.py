"""What is seen before the robot finds itself in a stored map, kept until it can be joined on."""

from typing import NamedTuple

from ratnav_slam.back_end import BackEnd, Estimate
from ratnav_slam.joining import Joint, join
from ratnav_slam.localisation.localiser import Tracking
from ratnav_slam.loop_closure.overlay import Overlayer
from ratnav_slam.loop_closure.verdict import Observation
from ratnav_slam.map.graph import KeyframeGraph
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.stored import StackMap
from ratnav_slam.odometry.front_end import FrontEnd, Motion

_WORTHWHILE = 2.0  # strides before the robot is found, in less of which nothing new was seen


class Joined(NamedTuple):
    """The `graph` of the run's own map, and how that lies in the stored one."""

    graph: KeyframeGraph
    joint: Joint


class Prologue:
    """Maps a run apart, in a `back_end` of its own.

    The stored map learns nothing meanwhile, for the first place found in it may be a twin.
    """

    def __init__(self, main: BackEnd, front_end: FrontEnd) -> None:
        self.back_end: BackEnd | None = None
        self.joined: Joined | None = None
        self._main = main
        self._front_end = front_end

    def review(self) -> None:
        """Before a step: begin, give up, or join on."""
        main = self._main
        localiser, parameters = main.localiser, main.built.parameters
        if localiser.state is Tracking.UNPLACED:
            wanted = len(main.built.scans) and parameters.cues.boundary
            if wanted and not (self.back_end or localiser.localise_only):
                self.back_end = BackEnd(KeyframeMap(parameters, StackMap()), self._front_end, False)
        elif self.back_end and not localiser.held:
            localiser.held = self.back_end.localiser.travelled > _WORTHWHILE * parameters.stride
            self.back_end = self.back_end if localiser.held else None
        elif localiser.settled:
            self.finish()

    def step(self, motion: Motion, seen: Observation) -> Estimate | None:
        """The estimate in the run's own map, while that is being made."""
        if not self.back_end:
            return None
        self.back_end.localiser.localise_only = self._main.localiser.localise_only
        return self.back_end.step(motion, seen)

    def finish(self) -> None:
        """Join the run's own map on, if the robot is placed in both."""
        side, main = self.back_end, self._main
        placed = main.localiser.state is Tracking.TRACKING and not main.localiser.localise_only
        if not (side and placed and len(side.built.scans)):
            return
        side.finish()
        here, own = side.localiser.here, side.localiser.belief.pose
        assert here is not None
        pose = main.localiser.belief.pose.compose(own.to(side.built.graph.pose(here)))
        overlay = Overlayer(main.built, side.built).grow(here, pose)
        with main.localiser.keeping_its_place():
            self.joined = Joined(side.built.graph, join(main.built, side.built, overlay, here))
        main.localiser.held, self.back_end = False, None

"""Asks the recognisers where the robot is, and corrects the estimate and the graph by that."""

from typing import NamedTuple

from ratnav.sensors.fixes import Fix
from ratnav_slam.localisation.hypotheses import PosePackets
from ratnav_slam.localisation.localiser import Localiser
from ratnav_slam.loop_closure.image_recogniser import GATE, ImageRecogniser
from ratnav_slam.loop_closure.verdict import Finding, Observation, Verdict
from ratnav_slam.loop_closure.wall_recogniser import WallRecogniser
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.odometry.front_end import FrontEnd, Motion
from ratnav_slam.odometry.registration import Alarm
from ratnav_slam.parameters import StackParameters

_CORRELATED = 10  # steps that share one error of the decoder
_BROKEN = "the scans stopped fitting the last ones, as when it is carried or the lidar tilts"


class Closure(NamedTuple):
    """Whether a step made a new link, and how many it took back."""

    closed: bool = False
    retracted: int = 0


class LoopCloser:
    """While scans place the robot, the other cues only break ties. They could only blur that."""

    def __init__(
        self,
        built: KeyframeMap,
        front_end: FrontEnd,
        localiser: Localiser,
        parameters: StackParameters,
    ) -> None:
        self.pose_cells = cells = PosePackets(lesioned=not parameters.loops.pose_cells)
        self.walls = WallRecogniser(built, front_end, localiser, cells, parameters)
        self.images = ImageRecogniser(built, localiser, cells, parameters)
        self._map = built
        self._front_end = front_end
        self._localiser = localiser
        self._only_guide = parameters.odometry.visual
        self._recalled: int | None = None

    def move(self, time: float, motion: Motion) -> None:
        """Shift every hypothesis, and heed what the front end found amiss."""
        self.pose_cells.shift(motion.move.step)
        self.images.move(motion.move.step)
        if motion.alarm is Alarm.BREAK:
            self.lose(_BROKEN)
        self.walls.warn(time, motion.alarm)

    def lose(self, why: str) -> None:
        """Take the robot to have been moved, to anywhere."""
        self._localiser.lose(why)
        self.walls.start_anew()

    def recognise(self, seen: Observation) -> Verdict:
        """Say which known place is in sight, if any is."""
        return (self.walls if seen.by_walls else self.images).recognise(seen)

    def correct(self, seen: Observation, verdict: Verdict) -> Closure:
        """Act on a verdict."""
        localiser = self._localiser
        if seen.fix and not seen.by_walls and not localiser.state.lost:
            self._weigh(seen.fix)
        closure = Closure()
        match verdict:
            case Verdict(Finding.CONTRADICTED):
                closure = Closure(retracted=localiser.withdraw())
                self.walls.reset()
            case Verdict(Finding.TRACKED, Recognition() as view):
                closure = Closure(localiser.follow(view))
            case Verdict(Finding.LOOP, Recognition() as view):
                closure = Closure(localiser.close_loop(view))
            case Verdict(Finding.SLIPPED, Recognition() as view):
                closure = Closure(localiser.slip_to(view))
            case Verdict(Finding.MOVED, Recognition() as view):
                localiser.relocate(view)
                self._front_end.forget_walls()
            case Verdict(finding, Recognition() as view):
                closure = Closure(self._believe(view, finding is Finding.SURPRISED))
        localiser.outlast()
        return closure

    def _weigh(self, fix: Fix) -> None:
        belief = self._localiser.belief
        if (place := self._map.fixes.locate(fix)) is not None:
            error = place - belief.pose[:2]
            if error @ error < GATE * (fix.sigma**2 + belief.variance[0]):
                self._localiser.correct_position(place, _CORRELATED * fix.sigma**2)

    def _believe(self, view: Recognition, surprising: bool) -> bool:
        """Correct the estimate by an image. A vague one leaves the wheels' chain unbroken."""
        localiser = self._localiser
        repeated = view.experience == self._recalled
        self._recalled = view.experience
        if localiser.state.lost or localiser.here is None:
            localiser.relocate(view)
            return False
        sharper = surprising or view.variance.sum() < localiser.offset.variance.sum()
        if repeated and not sharper:  # A view that stays in sight repeats its error.
            return self._only_guide and localiser.link(view)
        if surprising and self._only_guide and localiser.mapping:
            self._map.graph.bend(view.experience, localiser.here)
            localiser.jump_to(view)
        graph = self._map.graph
        drift = graph.drifts(localiser.here)[graph.row(view.experience)] if sharper else None
        closed = localiser.link(view)
        localiser.correct(view, drift)
        if sharper:
            localiser.enter(view)
        return closed

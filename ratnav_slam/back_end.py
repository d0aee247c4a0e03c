"""One map, with all that places the robot in it and adds to it."""

from dataclasses import dataclass

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav_slam.intake.agreement import FittedScan
from ratnav_slam.keyframes import Keyframes
from ratnav_slam.localisation.localiser import Localiser, Tracking
from ratnav_slam.loop_closure.closer import LoopCloser
from ratnav_slam.loop_closure.verdict import Observation
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.odometry.belief import Belief, Move
from ratnav_slam.odometry.front_end import FrontEnd, Motion
from ratnav_slam.upkeep import Upkeep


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
        aside: While there is no pose, the estimate in a map of this run alone.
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
    aside: "Estimate | None" = None


class BackEnd:
    """Takes the front end's motion, and what was seen."""

    def __init__(self, built: KeyframeMap, front_end: FrontEnd, localise_only: bool) -> None:
        parameters = built.parameters
        self.built = built
        self.localiser = localiser = Localiser(built, parameters, localise_only)
        self.closer = LoopCloser(built, front_end, localiser, parameters)
        self._front_end = front_end
        self._keyframes = Keyframes(built, localiser, parameters)
        self._upkeep = Upkeep(built, localiser)
        self._edition = built.edition

    def step(self, motion: Motion, seen: Observation) -> Estimate:
        """Move, recognise, correct and learn."""
        localiser = self.localiser
        findable = len(self.built.scans) > 0 or not localiser.state.lost
        seen = seen._replace(by_walls=seen.by_walls and findable)
        localiser.move(motion.move)
        self.closer.move(seen.time, motion)
        verdict = self.closer.recognise(seen)
        self._keyframes.mark_new_scene(seen, verdict)
        closure = self.closer.correct(seen, verdict)
        self._keyframes.learn(seen, verdict)
        self._upkeep.learn(seen, verdict)
        here, offset = localiser.here, localiser.offset
        return Estimate(
            pose=None if here is None else localiser.belief.pose,
            lost=localiser.state.lost,
            recognition=verdict.view,
            closed=closure.closed,
            covariance=None if here is None else localiser.belief.covariance,
            move=motion.move,
            retracted=closure.retracted,
            why_lost=localiser.why_lost if localiser.state.lost else "",
            state=localiser.state,
            anchor=None if here is None else (here, Belief(offset.pose, offset.covariance)),
            scan=self._front_end.fitted,
        )

    def take_edits(self) -> None:
        """Take in keyframes that have come or gone since the last step."""
        if self._edition != self.built.edition:
            self._edition = self.built.edition
            self.localiser.take_edited_map()
            self.closer.walls.start_anew()

    def finish(self) -> None:
        """Relax the map to the end, and revise it by the last scans."""
        self.take_edits()
        self.localiser.finish()
        self._upkeep.finish()

"""The robot's pose in the map, and the one owner of how far that is to be believed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.odometry.belief import Belief, Move, turned
from ratnav_slam.parameters import StackParameters

_UNKNOWN = np.array([25.0, 4.0])  # the variances of a step of which nothing is known
_ASTRAY = 2 / 3, 0.3  # strides and rad; the sigmas of a slip
_GIVE_UP = 10  # strides of mapping while lost, after which the place is taken for new ground
_PROBATION = 20  # strides for which a loop that moved the robot far can be taken back
_UNRECOGNISED = "no place of the stored map was recognised; drive a little, or give its pose"
_CONTRADICTED = "the scans contradicted the map, so it was moved or the place has changed"


class Tracking(Enum):
    """How the robot stands to the map."""

    UNPLACED = "it has no pose in the map yet"
    LOST = "its pose is dead reckoning, in a piece of the map that nothing joins to the rest"
    GIVEN = "the user placed it, and no view has confirmed that"
    PROBATION = "it rests on a loop that may yet be taken back"
    TRACKING = "it is placed"

    @property
    def lost(self) -> bool:
        """Whether the robot may be anywhere."""
        return self in (Tracking.UNPLACED, Tracking.LOST)


class _Loop(NamedTuple):
    """One that is on probation: its first link, and the poses before it."""

    first_link: int
    poses: Array


class Localiser:
    """Others read its attributes, and change them only through its methods.

    Attributes:
        belief: The estimate in the map.
        here: The active keyframe.
        offset: The pose as seen from that, by one view and the motion since; so it can be a link.
        travelled: In metres.
        found_at: What that was when the robot was last found or placed in the map, if ever.
        vouched: Whether it rests on a pose that the user gave, and that a view then confirmed.
        why_lost: The cause, and what to do about it.
        localise_only: Whether the map is to be left as it is.
        held: Whether it is to be left so for now, as another map takes what is seen.
    """

    def __init__(
        self, built: KeyframeMap, parameters: StackParameters, localise_only: bool
    ) -> None:
        self.belief = Belief(Pose())
        self.here: int | None = None
        self.offset = Belief(Pose())
        self.travelled = 0.0
        self.found_at: float | None = None
        self.vouched = False
        self.why_lost = _UNRECOGNISED
        self.localise_only = localise_only
        self.held = False
        self._map = built
        self._graph = built.graph
        self._parameters = parameters
        self._state = Tracking.UNPLACED
        self._since = 0.0  # the travel at which that state began
        self._loop: _Loop | None = None

    @property
    def state(self) -> Tracking:
        """How far the estimate is to be believed."""
        return self._state

    @property
    def mapping(self) -> bool:
        """Whether the map learns. A resumed one does not until the robot has found itself in it."""
        found = self.here is not None or not len(self._graph)
        return found and not (self.localise_only or self.held)

    @property
    def settled(self) -> bool:
        """Whether the robot has gone far since it was last found, so that this was no twin."""
        since = math.inf if self.found_at is None else self.travelled - self.found_at
        return self._state is Tracking.TRACKING and since > _PROBATION * self._parameters.stride

    def drifts(self) -> Array:
        """The variances (n, 2) of the position and heading, as seen from each keyframe."""
        if self.here is None:
            return np.full((len(self._graph), 2), 1e12)
        return self._graph.drifts(self.here) + self.offset.variance

    def drift_from(self, keyframe: int) -> Array:
        """Those, as seen from one."""
        return self.drifts()[self._graph.row(keyframe)]

    def place(self, view: Recognition) -> Pose:
        """Where in the map a view puts the robot."""
        return self._graph.pose(view.experience).compose(view.offset)

    def surprise(self, view: Recognition) -> Array:
        """The squares of the distance and the angle between that and the estimate."""
        x, y, yaw = self.belief.pose.to(self.place(view))
        return np.array([x * x + y * y, yaw * yaw])

    def move(self, move: Move) -> None:
        """Integrate the path."""
        self.belief.move(move)
        self.offset.move(move)
        self.travelled += move.step.distance

    def outlast(self) -> None:
        """Keep for good a loop, or a separate piece of map, that has lasted long enough."""
        strides = (self.travelled - self._since) / self._parameters.stride
        confirmed = self._state is Tracking.PROBATION and strides > _PROBATION
        if confirmed or (self._state is Tracking.LOST and self.mapping and strides > _GIVE_UP):
            self._become(Tracking.TRACKING)

    def relax(self, time: float) -> None:
        """Let the graph relax, and keep the estimate in its place beside the active keyframe."""
        beside = self._beside() if self._graph.relaxing else None
        if self._graph.relax(time) and beside:
            self._follow_keyframe(beside)

    def finish(self) -> None:
        """Relax the graph to the end, and keep the estimate in its place."""
        if self.mapping:
            with self.keeping_its_place():
                self._graph.finish()

    @contextmanager
    def keeping_its_place(self) -> Iterator[None]:
        """Let the estimate move with the active keyframe, while the graph is changed."""
        beside = self._beside()
        yield
        if beside:
            self._follow_keyframe(beside)

    def place_at(self, pose: Pose) -> None:
        """Take the robot to be at about this pose. In an empty map, that is exact."""
        if (
            self._loop
            and self.mapping
            and self.belief.pose.to(pose).distance > self._parameters.stride
        ):
            self._map.retract(*self._loop)  # The loop that took it there was false.
        self._become(Tracking.GIVEN if len(self._graph) else Tracking.TRACKING)
        self.found_at = self.travelled if len(self._graph) else None
        sigma = self._parameters.loops.given_sigma * bool(len(self._graph))
        self.belief = Belief(pose, sigma**2 * np.eye(3))
        self._anchor()

    def take_edited_map(self) -> None:
        """Keyframes have gone or come, so no loop can be taken back, and `here` may be no more."""
        if self._state is Tracking.PROBATION:
            self._become(Tracking.TRACKING)
        if self.here is not None and self.here not in self._graph:
            self._anchor()

    def lose(self, why: str) -> None:
        """The robot may be anywhere. Mapping goes on, in a piece that a loop may later join on."""
        self._become(Tracking.UNPLACED if self.here is None else Tracking.LOST)
        self.why_lost = why
        self._doubt(_UNKNOWN)

    def withdraw(self) -> int:
        """The map contradicts the estimate, so give up what that rests on.

        Returns:
            How many links were taken back.
        """
        if self._loop and self.mapping and self.here is not None:
            count = self._map.retract(*self._loop)
            self._become(Tracking.TRACKING)
            drift = np.minimum(self.drifts()[0], math.pi**4)
            pose = self._graph.pose(self.here).compose(self.offset.pose)
            self.belief = Belief(pose, np.diag(drift[[0, 0, 1]]))
            return count
        self.lose(_CONTRADICTED)
        return 0

    def slip_to(self, view: Recognition) -> bool:
        """Go where a view says, as the last of the way was misjudged. Says if that made a link."""
        self._doubt(np.array([_ASTRAY[0] * self._parameters.stride, _ASTRAY[1]]) ** 2)
        return self.close_loop(view)

    def create_keyframe(self) -> int:
        """Make a keyframe where the robot is, and return its id."""
        self.here = self._map.add_keyframe(self.belief.pose, self.here, self.offset.as_move)
        self.offset = Belief(Pose())
        return self.here

    def follow(self, view: Recognition) -> bool:
        """Keep to the older map, and say whether that made a link.

        On probation, the robot also keeps to its own keyframes.
        """
        closed = self.link(view)
        self.correct(view)
        nearer = view.offset.distance < self.offset.pose.distance
        if view.experience == self.here or (nearer and not self._loop):
            self.enter(view)
        return closed

    def close_loop(self, view: Recognition) -> bool:
        """Go where a view says, and say whether that made a link. A long leap is on probation."""
        if not self.mapping or self._state is Tracking.GIVEN:
            self._enter_at(view)
            return False
        far = self.surprise(view)[0] > (2 * self._parameters.places.spacing) ** 2
        self.jump_to(view)
        if far or self._loop:
            poses = self._graph.poses.copy()
            self.create_keyframe()
            self._become(Tracking.PROBATION, _Loop(len(self._graph.links), poses))
        closed = self.link(view)
        if not self._loop:
            self.enter(view)
        return closed

    def relocate(self, view: Recognition) -> None:
        """Go where a view says, with no link, as the way there is unknown."""
        self._enter_at(view)
        self.found_at, self.vouched = self.travelled, False

    def link(self, view: Recognition) -> bool:
        """While mapping, link the active keyframe to a recognised one. Says if that link is new."""
        if not self.mapping or self.here is None or view.experience == self.here:
            return False
        onward = self.offset.moved(Belief(view.offset, view.covariance).inverse())
        return self._graph.link(self.here, view.experience, onward.as_move, closure=True)

    def correct(self, view: Recognition, drift: Array | None = None) -> None:
        """Weigh a view into the estimate, which may have drifted from it by these variances."""
        if drift is not None:
            self.belief.widen(drift)
        if view.measured is not None:
            view = view._replace(covariance=view.measured)
        self.belief.correct(np.array(self.place(view)), self._in_map(view))

    def correct_position(self, place: Array, variance: float) -> None:
        """Weigh in a measurement of x and y."""
        self.belief.correct(place, variance * np.eye(2))

    def enter(self, view: Recognition) -> None:
        """Make a recognised keyframe the active one."""
        self.here, self.offset = view.experience, Belief(view.offset, view.covariance)
        if self._state is Tracking.GIVEN:
            self._become(Tracking.TRACKING)

    def jump_to(self, view: Recognition) -> None:
        """Believe a view, and nothing of the estimate so far."""
        self.belief = Belief(self.place(view), self._in_map(view))
        if self._state.lost:
            self._become(Tracking.TRACKING)
            self.found_at = self.travelled

    def _enter_at(self, view: Recognition) -> None:
        self.jump_to(view)
        self.enter(view)
        self._become(Tracking.TRACKING)

    def _become(self, state: Tracking, loop: _Loop | None = None) -> None:
        placed = state in (Tracking.TRACKING, Tracking.PROBATION)
        self.vouched = placed and (self.vouched or self._state is Tracking.GIVEN)
        self._state, self._loop, self._since = state, loop, self.travelled

    def _in_map(self, view: Recognition) -> Array:
        return turned(view.covariance, self._graph.pose(view.experience).yaw)

    def _doubt(self, variance: Array) -> None:
        """What is mapped next hangs on a link that is as uncertain as this."""
        self.belief.widen(variance)
        self.offset.widen(variance)
        if self.mapping and len(self._graph):
            self.create_keyframe()

    def _anchor(self) -> None:
        """Make the nearest keyframe the active one."""
        self.here = self._graph.nearest(self.belief.pose) if len(self._graph) else None
        if self.here is not None:
            origin = self._graph.pose(self.here)
            covariance = turned(self.belief.covariance, -origin.yaw)
            self.offset = Belief(origin.to(self.belief.pose), covariance)

    def _beside(self) -> Pose | None:
        return None if self.here is None else self._graph.pose(self.here).to(self.belief.pose)

    def _follow_keyframe(self, beside: Pose) -> None:
        assert self.here is not None
        self.belief.pose = self._graph.pose(self.here).compose(beside)

"""Finds the places in the older map at which the walls in sight fit: round a loop, or anywhere."""

import math
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav_slam.localisation.localiser import Localiser
from ratnav_slam.loop_closure.verdict import Ages
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.submaps import KeyframeWalls, LocalWalls
from ratnav_slam.parameters import StackParameters
from ratnav_slam.scan_matching import matcher
from ratnav_slam.scan_matching.matcher import Spread

_RECENT = 2.5  # strides of travel, for which a scan is too new to close a loop
_SIGMAS = 4.0  # of the drift, in a window
_LEAST_WINDOW = 2 / 3, 0.3  # strides and rad
_MOST_POSES, _MOST_POSES_ANYWHERE = 4, 8  # in one submap; a round room has many twins
_LIKELIEST = 6  # submaps that are searched for twins


class Candidate(NamedTuple):
    """A pose in the map at which the walls round the robot fit, and how well; see `MapMatch`.

    `surprise` is its squared distance from the estimate, in sigmas of the drift.
    """

    pose: Pose
    overlap: float
    conflict: float
    surprise: float


class PlaceSearch:
    """Proposes places. It believes none: that is for the pose cells."""

    def __init__(
        self, built: KeyframeMap, localiser: Localiser, parameters: StackParameters
    ) -> None:
        self._map = built
        self._localiser = localiser
        self._stride = parameters.stride
        self._least_window = Spread(_LEAST_WINDOW[0] * self._stride, _LEAST_WINDOW[1])
        self._searches = 0
        self.age_all()

    def age_all(self) -> None:
        """Let every scan so far close a loop, however new it is."""
        self._ages = Ages(self._map.scans.added)
        self._searched = dict[int, int]()

    def age(self) -> None:
        """Begin to count the age of the scans that are new."""
        self._ages.note(self._map.scans.added, self._localiser.travelled)

    def older_walls(self) -> KeyframeWalls:
        """The part of the map that is old enough to close a loop."""
        scans, graph = self._map.scans, self._map.graph
        old = self._ages.before(scans.serials, self._localiser.travelled - _RECENT * self._stride)
        among = np.zeros(len(graph), bool)
        among[graph.rows(scans.keyframes[old])] = True
        return KeyframeWalls(self._map.submaps, among, old)

    def tied(self) -> Array:
        """Which keyframes have drifted so little from the estimate that a fit will find them."""
        return self._map.submaps.tied(self._localiser.drifts())

    def within_drift(self) -> Array:
        """Which keyframes the robot may be near, for all that its drift says."""
        windows = self._least_window.position + _SIGMAS * np.sqrt(self._localiser.drifts()[:, 0])
        return self._map.graph.distances(self._localiser.belief.pose) < windows + self._stride

    def candidates(
        self, patches: Array, walls: KeyframeWalls, most: int, anywhere: bool
    ) -> list[Candidate]:
        """Search the submaps of up to `most` keyframes for the patches round the robot.

        Those with the most similar descriptors go first, but wait while others have their turn.
        The window is that of the drift, unless the robot may be `anywhere`.
        """
        ranked = self._map.scans.most_similar(patches, walls.among)
        self._searches += 1
        waited = [self._searches - self._searched.get(keyframe, -1000) for keyframe in ranked]
        urgency = np.minimum(waited, 1000) ** 2 / (1 + np.arange(len(ranked)))
        found: list[Candidate] = []
        places: list[Pose] = []
        for rank in np.argsort(-urgency, kind="stable")[: 8 * most].tolist():
            keyframe = ranked[rank]
            self._searched[keyframe] = self._searches
            place = self._map.graph.pose(keyframe)
            # A map that was made without scan matching has keyframes far closer than a stride.
            if all(math.dist(place[:2], other[:2]) > self._stride / 2 for other in places):
                places.append(place)
                found += self._search(patches, walls.around(keyframe), anywhere)
            if len(places) == most:
                break
        return found

    def twins(self, patches: Array, walls: KeyframeWalls) -> list[Candidate]:
        """Search the most similar submaps thoroughly, whether or not it is their turn."""
        ranked = self._map.scans.most_similar(patches, walls.among)[:_LIKELIEST]
        found = (self._search(patches, walls.around(each), True, True) for each in ranked)
        return [candidate for some in found for candidate in some]

    def about_estimate(self, patches: Array, walls: KeyframeWalls) -> list[Candidate]:
        """Search only the submap in which the estimate lies."""
        near = next(walls.walls_near(self._localiser.belief.pose), None)
        return self._search(patches, near, False) if near else []

    def _search(
        self, patches: Array, near: LocalWalls, anywhere: bool, thorough: bool = False
    ) -> list[Candidate]:
        due = near.origin.to(self._localiser.belief.pose)
        position, heading = np.sqrt(self._localiser.drift_from(near.anchor)).tolist()
        window = Spread(
            self._least_window.position + _SIGMAS * position,
            math.pi if anywhere else min(self._least_window.heading + _SIGMAS * heading, math.pi),
        )
        centre = due
        if anywhere or window.position > self._map.submaps.reach:
            centre = Pose(yaw=due.yaw)
            window = window._replace(position=self._map.submaps.reach)
        found = []
        most = _MOST_POSES_ANYWHERE if anywhere else _MOST_POSES
        for fit in matcher.search(near.submap, patches, centre, window, most, thorough):
            surprise = (due.to(fit.pose).distance / position) ** 2
            surprise += (wrap(fit.pose.yaw - due.yaw) / heading) ** 2
            conflict = near.submap.intrusion(patches, fit.pose)
            pose = near.origin.compose(fit.pose)
            found.append(Candidate(pose, fit.overlap, conflict, 0.0 if anywhere else surprise))
        return found

"""Keeps the map up to date, by the scans that were taken where the robot was sure of its place."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors import outlines
from ratnav_slam.localisation.localiser import Localiser, Tracking
from ratnav_slam.loop_closure.verdict import Ages, Finding, Observation, Verdict
from ratnav_slam.map.drawing import ScanLayout
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.revision import AGREEING, VISIT, revise

_SURE = 1 / 3  # cells; the sigma of a pose from which the map may be revised
#: Metres of travel for which a scan is fresh; and the conflict in a visit that revises even those.
_FRESH, _CHANGED = 1000.0, 0.05
_MOST_WAITING = 20 * VISIT
_IN_ORDER = Finding.TRACKED, Finding.UNCHECKED, Finding.NOTHING


class _Sighting(NamedTuple):
    """An outline in the frame of a keyframe, the share of it in conflict, and the odometer."""

    keyframe: int
    outline: Array
    conflict: float
    travelled: float


class Upkeep:
    """Scans wait until the robot's place can no longer be a twin's, and go if it was wrong."""

    def __init__(self, built: KeyframeMap, localiser: Localiser) -> None:
        self._map = built
        self._localiser = localiser
        self._waiting: deque[_Sighting] = deque(maxlen=_MOST_WAITING)
        self._ages = Ages(built.scans.added)

    def learn(self, seen: Observation, verdict: Verdict) -> None:
        """Take a step, and revise the map if that completes a visit."""
        localiser, built = self._localiser, self._map
        self._ages.note(built.scans.added, localiser.travelled)
        if localiser.localise_only or verdict.finding not in _IN_ORDER or localiser.state.lost:
            self._waiting.clear()
            return
        view, scan = verdict.view, seen.walls
        if not (view and scan and localiser.state is Tracking.TRACKING):
            return
        if view.variance[0] < (_SURE * built.parameters.walls.cell_size) ** 2:
            offset = view.offset.compose(scan.at)
            outline = outlines.from_ends(scan.value.origin, scan.value.ends, scan.value.hit, offset)
            self._waiting.append(
                _Sighting(view.experience, outline, verdict.conflict, localiser.travelled)
            )
        if len(self._waiting) >= VISIT and localiser.settled and not built.graph.strained:
            self._revise()

    def finish(self) -> None:
        """Revise by all that still waits."""
        while self._waiting and self._localiser.mapping:
            self._revise()

    def _revise(self) -> None:
        built, waiting = self._map, self._waiting
        visit = [waiting.popleft() for _ in range(min(VISIT, len(waiting)))]
        if visit := [each for each in visit if each.keyframe in built.graph]:
            changed = sum(each.conflict > _CHANGED for each in visit) >= AGREEING
            self._ages.note(built.scans.added, self._localiser.travelled)
            older = self._ages.before(
                built.scans.serials, visit[0].travelled - _FRESH * (not changed)
            )
            keyframes = np.array([each.keyframe for each in visit])
            revise_by(built, np.array([each.outline for each in visit]), keyframes, older)


def revise_by(built: KeyframeMap, visit: Array, keyframes: Array, older: Array) -> None:
    """Revise the `older` scans by outlines in the frames of some keyframes.

    Only those scans are touched that the links place to within a cell, as seen from each outline.
    """
    if not older.any():
        return
    graph = built.graph
    for keyframe in {int(keyframes[0]), int(keyframes[-1])}:
        older = older & built.scans.of_each(built.submaps.tied(graph.drifts(keyframe)))
    poses = graph.poses[graph.rows(keyframes)]
    near = graph.distances(Pose(*poses[0]))[graph.rows(keyframes)] < VISIT * built.parameters.stride
    revise(built, ScanLayout(visit, keyframes, poses).take(near), older)

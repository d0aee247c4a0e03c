"""Weighs places by the whole trail: rivals to an estimate that fits badly, and a lost robot's."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.localisation.localiser import Localiser
from ratnav_slam.localisation.scan_to_map import MapMatch, match_scan
from ratnav_slam.loop_closure import trail
from ratnav_slam.loop_closure.place_search import Candidate, PlaceSearch
from ratnav_slam.loop_closure.trail import CONFLICT, DETAIL, OVERLAP, Trail
from ratnav_slam.loop_closure.verdict import Finding, Verdict
from ratnav_slam.loop_closure.wall_evidence import USUAL_CONFLICT
from ratnav_slam.map.submaps import KeyframeWalls
from ratnav_slam.odometry.front_end import FrontEnd
from ratnav_slam.parameters import StackParameters
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.sweep import Sweep

_LATELY, _SOME_WAY = 3, 12  # views
_EVERY = 4  # views between two contests
_CHALLENGERS, _CONTENDERS, _KEPT = 2, 12, 6  # places that are replayed, and kept for the next time
_SEARCHED, _SEARCHED_IN_CONTEST = 2, 16  # submaps
_WIDER = 4  # times as many, for the twins of a place that is about to win
_KNOWN = 0.55  # of overlap and of detail, that a changed place keeps
_FAIR = 0.3  # of overlap, that a fit at a given pose needs
_PER_SURPRISE = 0.02  # of overlap, for each squared sigma from a given pose
_SAME = 2.0, 0.15  # cells and rad between two poses that are one place


class _Contender(NamedTuple):
    pose: Pose
    record: Array

    @property
    def merit(self) -> float:
        overlap, conflict, detail, metres = self.record.T
        return float((np.minimum(overlap, detail) - conflict / 2) @ metres)


class Challenges:
    """Each method gives a verdict only if it has news."""

    def __init__(
        self,
        search: PlaceSearch,
        front_end: FrontEnd,
        localiser: Localiser,
        parameters: StackParameters,
    ) -> None:
        self._size = size = parameters.walls.cell_size
        self.trail = Trail(2 * parameters.places.spacing, size)
        self._search = search
        self._front_end = front_end
        self._localiser = localiser
        self._frames: list[Pose] = []  # of the front end in the map, by the last contest's best
        self._calls = 0

    def confirm(self, scan: Seen[Sweep], walls: KeyframeWalls) -> Verdict | None:
        """Take the best fit about a pose that the user gave, however much has changed there."""
        pose = self._localiser.belief.pose
        found = self._search.about_estimate(self._front_end.surroundings(), walls)
        rivals = [(pose, 0.0), *((each.pose, each.surprise) for each in found)]
        fits = [(self._match(scan, walls, place), surprise) for place, surprise in rivals]
        scored = [(m.overlap - _PER_SURPRISE * surprise, m) for m, surprise in fits if m]
        score, best = max(scored, key=lambda each: each[0], default=(0.0, None))
        return Verdict(Finding.LOOP, best.view) if best and score > _FAIR else None

    def challenge(self, scan: Seen[Sweep], walls: KeyframeWalls) -> Verdict | None:
        """If the estimate has lately fitted badly, see whether another place beats staying."""
        own = self.trail.own
        if trail.mean(own[:_LATELY], CONFLICT) < USUAL_CONFLICT / 2:
            return None
        patches = self._front_end.surroundings()
        near = self._search.about_estimate(patches, walls)
        far = self._search.candidates(patches, walls, _SEARCHED, True) if self._placed else []
        best, verdict = 0.0, None
        for found, finding in ((near, Finding.SLIPPED), (far, Finding.MOVED)):
            for pose in self._distinct(found, [self._localiser.belief.pose])[:_CHALLENGERS]:
                rows = self.trail.replay(walls, pose, self._front_end.pose)
                lead = self.trail.outdone(rows, near=finding is Finding.SLIPPED)
                if lead > best and (match := self._match(scan, walls, pose)) and match.firm:
                    best, verdict = lead, Verdict(finding, match.view)
        return verdict

    def contest(
        self, scan: Seen[Sweep], walls: KeyframeWalls, anywhere: bool, rivals: list[Pose]
    ) -> Verdict | None:
        """Find a place that has changed too much to be known at a glance. It takes some way.

        A leader must then also beat some known `rivals`, and all that a wider search finds.
        """
        self._calls += 1
        if self._calls % _EVERY or len(self.trail.own) < _SOME_WAY:
            return None
        now = self._front_end.pose
        patches = self._front_end.surroundings()
        most = _SEARCHED_IN_CONTEST if anywhere else _SEARCHED
        kept = (self._match(scan, walls, frame.compose(now)) for frame in self._frames)
        poses = [match.pose for match in kept if match]
        contenders = [self._contender(walls, pose) for pose in poses]
        for searched, known in ((most, []), (_WIDER * most, rivals)):
            found = self._search.candidates(patches, walls, searched, anywhere)
            new = known + self._distinct(found, poses + known)[:_CONTENDERS]
            poses += new
            contenders += [self._contender(walls, pose) for pose in new]
            contenders.sort(key=lambda each: -each.merit)
            self._frames = [each.pose.compose(now.inverse()) for each in contenders[:_KEPT]]
            if not contenders or not self._wins(*contenders):
                return None
        match = self._match(scan, walls, contenders[0].pose)
        return Verdict(Finding.LOOP, match.view) if match and match.firm else None

    def bears_out(self, walls: KeyframeWalls, pose: Pose) -> bool:
        """Whether the last of the way contradicts a place no more than is usual."""
        rows = self.trail.replay(walls, pose, self._front_end.pose)
        record = np.array(list(itertools.islice(rows, _SOME_WAY)))
        return not len(record) or trail.mean(record, CONFLICT) < USUAL_CONFLICT

    @property
    def _placed(self) -> bool:
        """Only an estimate that was once found, or given, can have been of a twin all along."""
        return self._localiser.found_at is not None

    def _match(self, scan: Seen[Sweep], walls: KeyframeWalls, pose: Pose) -> MapMatch | None:
        return match_scan(walls, scan, pose, Spread(self._size, 0.03))

    def _contender(self, walls: KeyframeWalls, pose: Pose) -> _Contender:
        """One that does badly over the last of the way is replayed no further."""
        rows = self.trail.replay(walls, pose, self._front_end.pose)
        record = np.array(list(itertools.islice(rows, _SOME_WAY)))
        if trail.mean(record, OVERLAP) > _FAIR:
            record = np.vstack([record, *rows])
        return _Contender(pose, record)

    def _wins(self, best: _Contender, *others: _Contender) -> bool:
        """It is known over all of the way that is mapped, and clearly leads each of the others."""
        mapped = best.record[best.record[:, OVERLAP] + best.record[:, CONFLICT] > _FAIR]
        known = (
            len(mapped) >= _SOME_WAY
            and min(trail.mean(mapped, c) for c in (OVERLAP, DETAIL)) > _KNOWN
        )
        return known and all(
            len(other.record) < len(best.record)
            or -trail.advantage(other.record, best.record).sum() > trail.lead_needed(other.record)
            for other in others
            if not self._same(other.pose, best.pose)
        )

    def _distinct(self, found: list[Candidate], taken: list[Pose]) -> list[Pose]:
        """The best first."""
        poses = list(taken)
        for candidate in sorted(found, key=lambda each: each.conflict - each.overlap):
            if not any(self._same(candidate.pose, other) for other in poses):
                poses.append(candidate.pose)
        return poses[len(taken) :]

    def _same(self, one: Pose, other: Pose) -> bool:
        x, y, yaw = one.to(other)
        return math.hypot(x, y) < _SAME[0] * self._size and abs(yaw) < _SAME[1]

"""Place recognition by walls: which match to believe, and when.

A match counts at once only where the drift is too small to confuse two places. Every other one
starts a packet in the pose cells, which must win over new ground and over each of its rivals.
"""

import math

import numpy as np

from ratnav.geometry import Pose
from ratnav.sensors.patches import placed
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.localisation.hypotheses import DECISIVE, Packet, PosePackets
from ratnav_slam.localisation.localiser import Localiser, Tracking
from ratnav_slam.localisation.scan_to_map import MapMatch, match_scan
from ratnav_slam.loop_closure import wall_evidence as evidence
from ratnav_slam.loop_closure.challenge import Challenges
from ratnav_slam.loop_closure.place_search import Candidate, PlaceSearch
from ratnav_slam.loop_closure.tie_breaker import TieBreaker
from ratnav_slam.loop_closure.verdict import Finding, Observation, Verdict
from ratnav_slam.loop_closure.wall_evidence import AMPLE_OVERLAP, LEAST_OVERLAP, USUAL_CONFLICT
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.submaps import KeyframeWalls
from ratnav_slam.odometry.front_end import FrontEnd
from ratnav_slam.odometry.registration import Alarm
from ratnav_slam.parameters import StackParameters
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.sweep import Sweep

_SUDDEN = 0.15  # of overlap, lost from one check to the next
_DOUBTED = 6.0  # nats against the estimate, at which it is given up
_VOUCHED = 4.0  # times as many, if both the user and the walls placed it
_SAME = 2.0, 0.15  # cells and rad between two poses that are one place
_LASTING = 0.15  # of overlap, with which a stored map is still tracked
_SEARCHED, _SEARCHED_WHEN_LOST = 2, 8  # submaps at each check
_GLANCE = 0.5  # s of searching everywhere, with no rival
_SUSPICION = 10.0  # s of it at the most
_REPEATED = 0.3  # the weight of a view that is had from where the last one was
_AT_REST, _HURRIED = 2.0, 0.09  # s between two such checks
_TIRING = 20.0  # s of searching in vain, for each second between two checks
_NOTHING = Verdict(Finding.NOTHING)


class WallRecogniser:
    """Checks the scans against the map, each time that the robot has moved on."""

    def __init__(
        self,
        built: KeyframeMap,
        front_end: FrontEnd,
        localiser: Localiser,
        pose_cells: PosePackets,
        parameters: StackParameters,
    ) -> None:
        self._front_end = front_end
        self._localiser = localiser
        self._pose_cells = pose_cells
        self._parameters = parameters
        self._search = PlaceSearch(built, localiser, parameters)
        self._challenges = Challenges(self._search, front_end, localiser, parameters)
        self._graph, self._first_id = built.graph, built.first_id
        self._tie_breaker = TieBreaker(built, parameters.places.spacing)
        self._cell_size = parameters.walls.cell_size
        self._same = _SAME[0] * self._cell_size, _SAME[1]
        self._tracked_at = self._suspected_at = -math.inf
        self._poor_fit = False
        self.reset()

    def reset(self) -> None:
        """Forget the evidence so far."""
        self._pose_cells.silence()
        self._challenges.trail.clear()
        self._leapt = self._suspected = False
        self._searching_since = math.inf
        self._doubt = 0.0
        self._suspect_until = -math.inf
        self._overlap = 0.0  # of the scan, that the older map held at the last check
        self._checked: tuple[float, Pose] = -math.inf, Pose()

    def start_anew(self) -> None:
        """As `reset`; and what was just mapped counts as old, for the robot may be anywhere."""
        self.reset()
        self._search.age_all()

    def warn(self, time: float, alarm: Alarm) -> None:
        """After a leap, look everywhere. After a poor fit, check however little has moved."""
        if alarm is Alarm.LEAP:
            self._suspect(time)
            self._leapt = True
        elif alarm is Alarm.POOR_FIT:
            self._checked = (-math.inf, self._checked[1])
            self._poor_fit = True

    def recognise(self, seen: Observation) -> Verdict:
        """Track the older map, and let rivals to the estimate compete."""
        localiser = self._localiser
        if not localiser.state.lost and self._tie_breaker.strange(seen, localiser.belief.pose):
            self._suspect(seen.time)
        if not (scan := seen.walls) or not (weight := self._weight(seen.time)):
            return Verdict(Finding.UNCHECKED)
        self._checked = seen.time, self._front_end.pose
        self._search.age()
        old = self._search.older_walls()
        closing = self._parameters.loops.enabled or localiser.state.lost or not localiser.mapping
        if not (closing and old.among.any()):
            return _NOTHING
        tied = old._replace(among=old.among & self._search.tied())
        own = self._fit_estimate(scan, tied if localiser.state is not Tracking.GIVEN else old)
        onward = self._challenges.trail.add(scan, self._front_end.pose, own)
        tracked = self._track(seen.time, own)
        if own and self._contradicted(own, weight):
            return Verdict(Finding.CONTRADICTED)
        suspicious = seen.time < self._suspect_until and not localiser.state.lost
        if self._suspected and not suspicious and not localiser.state.lost:
            self._pose_cells.silence()  # Those places were rivals only if the robot had been moved.
        self._suspected = suspicious
        rivals = old if suspicious else old._replace(among=old.among & ~tied.among)
        self._propose(scan, rivals, suspicious)
        self._compete(seen, scan, rivals, weight)
        if suspicious and self._rivalled():
            self._suspect_until = min(seen.time + _GLANCE, self._suspected_at + _SUSPICION)
        found = self._decide(old, own, suspicious)
        if not found and self._parameters.loops.pose_cells:
            found = self._by_trail(seen.time, scan, old, own, onward)
        if not found:
            return tracked
        self.reset()
        return tracked if suspicious and tracked.view and found.finding is Finding.LOOP else found

    @property
    def _unconfirmed(self) -> bool:
        return self._localiser.state.lost or self._localiser.state is Tracking.GIVEN

    @property
    def _own(self) -> Packet | None:
        """The packet that is at the estimate."""
        return self._pose_cells.find(self._localiser.belief.pose, *self._same)

    def _suspect(self, time: float) -> None:
        """For a while, look everywhere. On new ground there is no telling a move from a twin."""
        self._challenges.trail.alarm()
        self._leapt &= time < self._suspect_until
        if time - self._tracked_at < _SUSPICION:
            self._suspect_until = time + _GLANCE
            self._suspected_at = time

    def _weight(self, time: float) -> float:
        """How new the view is since the last check, up to 1; or 0 if it is not worth one."""
        places = self._parameters.places
        moved = self._checked[1].to(self._front_end.pose)
        novelty = max(moved.distance / places.spacing, abs(moved.yaw) / places.angle)
        needed = 2 if self._overlap > AMPLE_OVERLAP else 1  # Well mapped ground needs fewer checks.
        pause = _HURRIED if time < self._suspect_until else _AT_REST
        if self._unconfirmed:
            self._searching_since = min(self._searching_since, time)
            pause = min(max((time - self._searching_since) / _TIRING, _HURRIED), _AT_REST / 2)
        due = novelty >= needed or time - self._checked[0] >= pause
        return min(max(novelty, _REPEATED), 1.0) if due else 0.0

    def _fit_estimate(self, scan: Seen[Sweep], walls: KeyframeWalls) -> MapMatch | None:
        """Among changed things a fit may snap to the wrong one, so it must be clearly better."""
        belief = self._localiser.belief
        widest = Spread(self._cell_size, 0.03)
        match = match_scan(walls, scan, belief.pose, widest)
        if match is None or match.conflict < USUAL_CONFLICT / 3 or not self._is_stored(match):
            return match
        sigma = Spread(*np.minimum(np.sqrt(belief.variance), widest).tolist())
        if belief.pose.to(match.pose).distance < max(3 * sigma.position, self._cell_size / 3):
            return match
        held = match_scan(walls, scan, belief.pose, sigma)
        assert held
        return match if evidence.support(match) > max(evidence.support(held), 0.0) else held

    def _is_stored(self, match: MapMatch) -> bool:
        return match.view.experience < self._first_id

    def _track(self, time: float, match: MapMatch | None) -> Verdict:
        """In a stored map, whatever still fits is enough."""
        before, self._overlap = self._overlap, 0.0
        poor_fit, self._poor_fit = self._poor_fit, False
        if match is None or self._localiser.state is Tracking.GIVEN:
            return _NOTHING
        if poor_fit and match.overlap < before - _SUDDEN and match.conflict > USUAL_CONFLICT / 2:
            self._suspect(time)
        belief = self._localiser.belief
        way, turn = np.add(self._same, 3 * np.sqrt(belief.variance) * self._is_stored(match))
        off = belief.pose.to(match.pose)
        near = off.distance < way and abs(off.yaw) < turn
        known = match.overlap > LEAST_OVERLAP and match.conflict < match.overlap / 2
        if not (near and (known or (self._is_stored(match) and match.overlap > _LASTING))):
            return _NOTHING
        self._overlap = match.overlap
        self._tracked_at = time
        return Verdict(Finding.TRACKED, match.view, conflict=match.conflict)

    def _contradicted(self, match: MapMatch, weight: float) -> bool:
        """Only a late loop or find can be. Any other estimate stays until a rival beats it."""
        if self._localiser.settled or self._localiser.state.lost:
            self._doubt = 0.0
            return False
        against = evidence.refutation if self._is_stored(match) else evidence.objection
        self._doubt = max(self._doubt + weight * against(match), 0.0)
        return self._doubt > _DOUBTED * (_VOUCHED if self._localiser.vouched else 1)

    def _rivalled(self) -> bool:
        """Whether another place than the estimate's fits, and is still in the running."""
        own = self._own
        others = (packet for packet in self._pose_cells.packets if packet is not own)
        return any(packet.view and packet.activity > -2 * DECISIVE for packet in others)

    def _propose(self, scan: Seen[Sweep], walls: KeyframeWalls, suspicious: bool) -> None:
        """Look for other places. If the robot was moved, the local map is partly of the old one."""
        anywhere = suspicious or self._localiser.state.lost
        if not anywhere:
            walls = walls._replace(among=walls.among & self._search.within_drift())
        if walls.among.any():
            if suspicious:
                patches = placed(scan.value.patches, scan.at)
            else:
                patches = self._front_end.surroundings()
            most = _SEARCHED_WHEN_LOST if anywhere else _SEARCHED
            for candidate in self._search.candidates(patches, walls, most, anywhere):
                self._inject(candidate)
        if suspicious and not self._own:
            self._pose_cells.inject(self._localiser.belief.pose)

    def _inject(self, candidate: Candidate) -> None:
        """Start a packet at a new place. The estimate may be far more wrong than was thought."""
        pose, overlap, conflict, surprise = candidate
        plausible = overlap > 0.7 * LEAST_OVERLAP and conflict < overlap / 3
        if plausible and not self._pose_cells.find(pose, *self._same):
            prior = -2 * math.log1p(surprise / 4)
            self._pose_cells.inject(pose, prior, prior / 4)

    def _compete(
        self, seen: Observation, scan: Seen[Sweep], walls: KeyframeWalls, weight: float
    ) -> None:
        """Fit the scan at every packet, and excite each by how well it does."""
        packets = self._pose_cells.packets
        if not packets:
            return
        sigma = Spread(self._cell_size, 0.05)
        matches = [match_scan(walls, scan, packet.pose, sigma) for packet in packets]
        supports = np.array([evidence.support(match) for match in matches])
        for packet, match, support in zip(packets, matches, supports, strict=True):
            if match and match.overlap > LEAST_OVERLAP:
                packet.pose = match.pose
                packet.view = match.view if match.firm and support > 0 else None
        conflicts = np.array([match.conflict if match else 0.0 for match in matches])
        others = self._tie_breaker.nats(seen, [packet.pose for packet in packets])
        self._pose_cells.excite(supports, evidence.contrast(conflicts) + others, weight)
        self._pose_cells.merge(*self._same)

    def _decide(
        self, walls: KeyframeWalls, own: MapMatch | None, suspicious: bool
    ) -> Verdict | None:
        """The place that has won in the pose cells, if one has."""
        cells = self._pose_cells
        state = self._localiser.state
        winner = cells.winner(2 * DECISIVE if suspicious else DECISIVE)
        if winner is None and state is Tracking.GIVEN and not suspicious:
            seen = [packet for packet in cells.packets if packet.view and packet.activity > 0]
            winner = max(seen, key=lambda packet: packet.activity, default=None)
        if winner is None:
            return None
        if suspicious and winner is not self._own:
            # An estimate that is supported has lost a fair contest. Any other may be off the map.
            outdone = self._leapt or (self._own and self._own.support > 0) or _refuted(own)
            return Verdict(Finding.MOVED, winner.view) if outdone else None
        if state.lost and self._parameters.loops.pose_cells and not self._sole(walls, winner):
            return None
        return Verdict(Finding.LOOP, winner.view)

    def _sole(self, walls: KeyframeWalls, winner: Packet) -> bool:
        """Whether the way bears a place out, and it has no twin that the searches had missed."""
        if not self._challenges.bears_out(walls, winner.pose):
            return False
        known = len(self._pose_cells.packets)
        for candidate in self._search.twins(self._front_end.surroundings(), walls):
            if candidate.overlap > AMPLE_OVERLAP:
                self._inject(candidate)
        return len(self._pose_cells.packets) == known

    def _by_trail(
        self, time: float, scan: Seen[Sweep], old: KeyframeWalls, own: MapMatch | None, onward: bool
    ) -> Verdict | None:
        """What the pose cells cannot tell from a few views. `onward` says that the trail grew."""
        state = self._localiser.state
        if state is Tracking.GIVEN:
            if confirmed := self._challenges.confirm(scan, old):
                return confirmed
            if _refuted(own):
                self._suspect_until, self._suspected_at = time + _GLANCE, time
        if not onward:
            return None
        if own:
            return self._challenges.challenge(scan, old)
        among = old.among & (self._graph.ids < self._first_id)
        among &= state.lost or self._search.within_drift()
        stored = old._replace(among=among)
        rivals = [packet.pose for packet in self._pose_cells.packets if packet.view]
        return self._challenges.contest(scan, stored, state.lost, rivals) if among.any() else None


def _refuted(match: MapMatch | None) -> bool:
    return bool(match and match.overlap < LEAST_OVERLAP and match.conflict > USUAL_CONFLICT)

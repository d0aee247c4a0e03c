"""Lays one map over another, keyframe by keyframe, so that either may be a little bent."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.localisation.scan_to_map import MapMatch, match_scan
from ratnav_slam.loop_closure import wall_evidence as evidence
from ratnav_slam.loop_closure.wall_evidence import LEAST_OVERLAP
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.submaps import KeyframeWalls
from ratnav_slam.odometry.belief import Belief, Move, turned
from ratnav_slam.scan_matching import matcher
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.sweep import Sweep, horizon

_SEARCHES = 1500  # of a submap, shared among the keyframes from which an overlay may grow
_FEWEST_SEARCHES = 4  # for each of those
_MOST_POSES = 6  # in one submap
_HOPELESS = -4.0  # nats, at which an overlay is grown no further
_RADIUS = 60  # cells from a keyframe, within which its walls are searched for


@dataclass
class Overlay:
    """Where each of a piece's keyframes lies in the other map, and the `matches` that put it there.

    `nats` is the evidence that the two maps are of one place.
    """

    poses: dict[int, Pose] = field(default_factory=dict)
    matches: dict[int, MapMatch] = field(default_factory=dict)
    nats: float = 0.0

    @property
    def known(self) -> dict[int, MapMatch]:
        """The matches that are good enough to link by."""
        return {keyframe: match for keyframe, match in self.matches.items() if _fits(match)}


def _fits(match: MapMatch) -> bool:
    return match.overlap > LEAST_OVERLAP and match.conflict < match.overlap / 2


def _nats(match: MapMatch) -> float:
    """Ground that only one of the maps holds says nothing either way."""
    return max(evidence.support(match), 0.0) - max(evidence.objection(match), 0.0)


class Overlayer:
    """Fits the keyframes of a `piece` to the walls of a `base`. It changes neither."""

    def __init__(self, base: KeyframeMap, piece: KeyframeMap) -> None:
        self._base, self._piece = base, piece
        self._size = base.parameters.walls.cell_size
        among = np.isin(base.graph.ids, base.scans.keyframes)
        self._walls = KeyframeWalls(base.submaps, among, np.ones(len(base.scans), bool))
        sweeps = {each: self._sweep(each) for each in np.unique(piece.scans.keyframes).tolist()}
        self._sweeps = {each: Seen(sweep) for each, sweep in sweeps.items() if sweep.can_be_fitted}
        self._ways: dict[int, list[tuple[int, Move]]] = defaultdict(list)
        graph = piece.graph
        for link in graph.links[~graph.links["rejected"]]:
            source, target = graph.ids[[link["source"], link["target"]]].tolist()
            way = Move(
                graph.pose(source).to(graph.pose(target)), np.diag(1 / link["weight"][[0, 0, 1]])
            )
            self._ways[source].append((target, way))
            self._ways[target].append((source, way.reversed()))

    def find(self) -> list[Overlay]:
        """Every distinct way in which the piece may lie, with the best first."""
        found: list[Overlay] = []
        for _, keyframe, pose in sorted(self._seeds(), reverse=True):
            taken = (each.poses[keyframe].to(pose) for each in found if keyframe in each.poses)
            if not any(off.distance < 4 * self._size and abs(off.yaw) < 0.15 for off in taken):
                found.append(self.grow(keyframe, pose, _HOPELESS))
        return sorted(found, key=lambda each: -each.nats)

    def grow(self, keyframe: int, pose: Pose, hopeless: float = -math.inf) -> Overlay:
        """From one keyframe that has about this pose, along the piece's links, the surest first."""
        overlay = Overlay()
        beliefs = [Belief(pose, np.diag([self._size / 2, self._size / 2, 0.02]) ** 2)]
        frontier = [(0.0, 0, keyframe)]
        while frontier and overlay.nats > hopeless:
            _, index, keyframe = heapq.heappop(frontier)
            if keyframe in overlay.poses:
                continue
            belief = beliefs[index]
            if match := self._match(keyframe, belief):
                overlay.matches[keyframe] = match
                overlay.nats += _nats(match)
                if _fits(match):
                    yaw = self._base.graph.pose(match.view.experience).yaw
                    assert match.view.measured is not None
                    belief.correct(np.array(match.pose), turned(match.view.measured, yaw))
            overlay.poses[keyframe] = belief.pose
            for other, way in self._ways[keyframe]:
                if other not in overlay.poses:
                    beliefs.append(belief.moved(way))
                    heapq.heappush(frontier, (beliefs[-1].variance[0], len(beliefs) - 1, other))
        return overlay

    def _match(self, keyframe: int, belief: Belief) -> MapMatch | None:
        """After some way over ground that the base lacks, its walls must be searched for."""
        if not (scan := self._sweeps.get(keyframe)):
            return None
        sigma = Spread(self._size, 0.03)
        position, heading = np.sqrt(belief.variance).tolist()
        if position < self._size:
            return match_scan(self._walls, scan, belief.pose, sigma)
        if not (near := next(self._walls.walls_near(belief.pose), None)):
            return None
        window = Spread(min(4 * position, self._base.submaps.reach), min(4 * heading, 1.0))
        due = near.origin.to(belief.pose)
        fits = matcher.search(near.submap, scan.value.patches, due, window, _MOST_POSES)
        poses = [belief.pose, *(near.origin.compose(fit.pose) for fit in fits)]
        matches = (match_scan(self._walls, scan, pose, sigma) for pose in poses)
        return max(filter(None, matches), key=_nats, default=None)

    def _seeds(self) -> Iterator[tuple[float, int, Pose]]:
        """Where single keyframes fit. The places with the most like outlines are searched."""
        base, stride = self._base, self._base.parameters.stride
        keyframes = _spread(self._piece, list(self._sweeps), 1.5 * stride, len(self._sweeps))
        most = max(_SEARCHES // max(len(keyframes), 1), _FEWEST_SEARCHES)
        anywhere = Spread(base.submaps.reach, math.pi)
        for keyframe in keyframes:
            scan = self._sweeps[keyframe]
            patches = scan.value.patches
            ranked = base.scans.most_similar(patches, self._walls.among)
            for other in _spread(base, ranked, stride, most):
                near = self._walls.around(other)
                for fit in matcher.search(near.submap, patches, Pose(), anywhere, _MOST_POSES):
                    conflict = near.submap.intrusion(patches, fit.pose)
                    if fit.firm and fit.overlap > LEAST_OVERLAP and conflict < fit.overlap / 3:
                        yield fit.overlap - conflict, keyframe, near.origin.compose(fit.pose)

    def _sweep(self, keyframe: int) -> Sweep:
        """The walls of all of a keyframe's scans, with the beams of its first."""
        scans = self._piece.scans
        view = scans.rows["outline"][scans.rows_of(keyframe)[0]]
        origin, ends = view["origin"].astype(float), view["ends"].astype(float)
        patches = self._piece.submaps.own(keyframe).patches_near(Pose(), _RADIUS * self._size)
        return Sweep(origin, ends, view["hit"], patches, horizon(ends[view["hit"]], origin))


def _spread(built: KeyframeMap, keyframes: list[int], gap: float, most: int) -> list[int]:
    """The first of some keyframes that are each a gap from the others."""
    chosen: list[int] = []
    taken = np.zeros(len(built), bool)
    for keyframe in keyframes:
        if len(chosen) < most and not taken[built.graph.row(keyframe)]:
            chosen.append(keyframe)
            taken |= built.graph.distances(built.graph.pose(keyframe)) < gap
    return chosen

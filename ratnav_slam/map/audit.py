"""Measures a map against itself, with no truth, and names the places that are not to be trusted."""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors.patches import NX, NY, WEIGHT, placed
from ratnav_slam.map.drawing import GridDrawing
from ratnav_slam.map.graph import KeyframeGraph
from ratnav_slam.map.grid import OCCUPIED
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.scan_matching import matcher
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.submap import Submap

_NEIGHBOURS = 8  # keyframes that each is compared with
_REACH = 2.5  # strides to the farthest of them
_FEWEST_CELLS = 15
_CONFLICT = 0.12  # of two keyframes' walls, on floor that the other saw to be free
_NEAR, _FLAT = 40, 0.8  # cells from a keyframe, and the weight, of the walls that are compared
_DOUBLED = np.arange(1, 3.6, 0.2)  # cells between the two copies of a wall
_THROUGH = 0.16  # of a keyframe's walls; real buildings that map well reach 0.1
_BLURRED = 0.25  # of a cell, for the median misfit; real buildings that map well have 0.06
_UNMEASURED = 1 / 3  # strides; the sigma of a link that rests on next to nothing
_ON_FLOOR, _DOUBLE = "walls stand on floor that another scan saw to be free", "walls are doubled"


class Doubt(NamedTuple):
    """A place in the map that is not to be trusted, and why."""

    x: float
    y: float
    cause: str


@dataclass(frozen=True)
class Audit:
    """What a map shows of its own quality.

    `misfit` is the median distance, in metres, by which the walls of two neighbouring keyframes
    lie apart; it is NaN if none overlap. `conflicting` is the share of keyframes whose walls
    disagree with a neighbour's. `drift` is the largest sigma of a position, as seen from the start.
    """

    misfit: float
    conflicting: float
    drift: float
    doubts: list[Doubt]

    @property
    def trusted(self) -> bool:
        """Whether the map could be measured, and nothing was found against it."""
        return math.isfinite(self.misfit) and not self.doubts


def audit(built: KeyframeMap) -> Audit:
    """Compare the walls of neighbouring keyframes, and look for links that rest on nothing."""
    graph, parameters = built.graph, built.parameters
    submaps = _own_submaps(built)
    misfits = []
    quarrels = defaultdict[int, list[str]](list)
    pairs = _neighbours(graph, list(submaps), _REACH * parameters.stride)
    for one, other in pairs:
        offset = graph.pose(one).to(graph.pose(other))
        misfit, conflict = _compare(submaps[one], submaps[other], offset)
        misfits.append(misfit)
        if conflict > _CONFLICT or misfit > parameters.walls.cell_size:
            for keyframe in one, other:
                quarrels[keyframe].append(_ON_FLOOR if conflict > _CONFLICT else _DOUBLE)
    # A door, or a false fit, sets one pair at odds. A keyframe that is misplaced has more quarrels.
    compared = Counter(itertools.chain(*pairs))
    causes = {k: why[0] for k, why in quarrels.items() if len(why) >= min(2, compared[k] / 2)}
    if not np.isfinite(misfits).any():  # A small room has one keyframe.
        misfits = [_compare(*_halves(built, keyframe), Pose())[0] for keyframe in submaps]
    causes |= dict.fromkeys(_seeing_double(built), _DOUBLE)
    conflicting = len(causes) / max(len(submaps), 1)
    if submaps:
        for keyframe in _unmeasured(graph, _UNMEASURED * parameters.stride):
            causes[keyframe] = "nothing measured the way from the rest of the map"
    measured = [misfit for misfit in misfits if math.isfinite(misfit)]
    usual = float(np.median(measured)) if measured else math.nan
    if usual > _BLURRED * parameters.walls.cell_size:
        causes = dict.fromkeys(submaps, "walls are blurred") | causes
    return Audit(
        usual,
        conflicting,
        math.sqrt(graph.drifts(int(graph.ids[0]))[:, 0].max()),
        _spread_out(graph, causes, 2 * _REACH * parameters.stride),
    )


def _own_submaps(built: KeyframeMap) -> dict[int, Submap]:
    """Each keyframe's walls, from its own scans alone."""
    submaps = {each: built.submaps.own(each) for each in np.unique(built.scans.keyframes).tolist()}
    return {keyframe: walls for keyframe, walls in submaps.items() if len(walls) >= _FEWEST_CELLS}


def _halves(built: KeyframeMap, keyframe: int) -> tuple[Submap, Submap]:
    """The walls of a keyframe's earlier scans, and of its later ones."""
    scans = [built.scans.placed(row, Pose()) for row in built.scans.rows_of(keyframe)]
    size, middle = built.parameters.walls.cell_size, len(scans) // 2
    return Submap(size, scans[:middle]), Submap(size, scans[middle:])


def _seeing_double(built: KeyframeMap) -> list[int]:
    """The keyframes that saw many of their walls through another, which the grid has just before.

    Near walls that were seen about squarely count, since the others' beams graze corners.
    """
    scans, size = built.scans, built.parameters.walls.cell_size
    rows = np.flatnonzero(scans.rows["sensed"])
    drawing = GridDrawing(built.parameters.grid.resolution) if built.picture else built.drawing
    if not (grid := drawing.update(built.layout())):
        return []
    frames = scans.origins[rows].tolist()
    seen = [scans.placed(row, Pose(*at)) for row, at in zip(rows.tolist(), frames, strict=True)]
    owners = np.repeat(np.arange(len(seen)), [len(each.patches) for each in seen])
    patches = np.vstack([each.patches for each in seen])
    back = np.array([each.scanner[:2] for each in seen])[owners] - patches[:, :2]
    depths, lengths = (back * patches[:, [NX, NY]]).sum(axis=1), np.hypot(*back.T)
    clear = (patches[:, WEIGHT] > _FLAT) & (lengths < np.minimum(2 * depths, _NEAR * size))
    clear &= depths > _DOUBLED[-1] * size
    places, inward = patches[clear, :2], size * back[clear] / depths[clear, None]
    through = np.any([grid.at(places + gap * inward) == OCCUPIED for gap in _DOUBLED], axis=0)
    keyframes = built.graph.rows(scans.keyframes[rows])[owners[clear]]
    shares = np.bincount(keyframes, through) / (np.bincount(keyframes) + _FEWEST_CELLS)
    return built.graph.ids[np.flatnonzero(shares > _THROUGH)].tolist()


def _neighbours(graph: KeyframeGraph, keyframes: list[int], reach: float) -> list[tuple[int, int]]:
    if len(keyframes) < 2:
        return []
    places = graph.poses[graph.rows(np.array(keyframes)), :2]
    nearest = KDTree(places).query(places, _NEIGHBOURS + 1, distance_upper_bound=reach)[1]
    pairs = {
        (keyframes[min(one, other)], keyframes[max(one, other)])
        for one, row in enumerate(nearest.tolist())
        for other in row
        if other != one and other < len(keyframes)
    }
    return sorted(pairs)


def _walls(submap: Submap) -> Array:
    """Its flat walls near by, without the clutter."""
    patches = submap.patches_near(Pose(), _NEAR * submap.size)
    return patches[patches[:, WEIGHT] > _FLAT]


def _compare(one: Submap, other: Submap, offset: Pose) -> tuple[float, float]:
    """How far a fit would move the other's walls (NaN if they do not overlap), and the conflict."""
    ours = _walls(one)
    theirs = _walls(other)
    if min(len(ours), len(theirs)) < _FEWEST_CELLS:
        return math.nan, 0.0
    conflict = (one.intrusion(theirs, offset) + other.intrusion(ours, offset.inverse())) / 2
    fit = matcher.fit(one, theirs, offset, Spread(one.size, 0.05))
    if fit.overlap < 0.5 or not fit.firm:
        return math.nan, conflict
    shifts = placed(theirs, fit.pose)[:, :2] - placed(theirs, offset)[:, :2]
    return float(np.hypot(*shifts.T).mean()), conflict


def _unmeasured(graph: KeyframeGraph, sigma: float) -> list[int]:
    """The ends of links that are weaker than a sigma, which no better chain makes up for."""
    weak = graph.links[(graph.links["weight"][:, 0] < sigma**-2) & ~graph.links["rejected"]]
    ends = zip(weak["source"].tolist(), graph.ids[weak["target"]].tolist(), strict=True)
    return [target for source, target in ends if graph.drifts(target)[source, 0] > sigma**2]


def _spread_out(graph: KeyframeGraph, causes: dict[int, str], gap: float) -> list[Doubt]:
    """One doubt for each stretch of the map."""
    doubts: list[Doubt] = []
    for keyframe, cause in sorted(causes.items()):
        x, y, _ = graph.pose(keyframe)
        if all(math.hypot(x - doubt.x, y - doubt.y) > gap for doubt in doubts):
            doubts.append(Doubt(x, y, cause))
    return doubts

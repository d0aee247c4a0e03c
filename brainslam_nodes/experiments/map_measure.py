"""How well a map's graph matches the maze that the animal travelled."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from brainslam_nodes.decoding.skeleton import points_along
from brainslam_nodes.mapping.map import Map
from ratnav.analysis.topology import Paths, evenly_along, merged
from ratnav.arrays import Array

_TOLERANCE = 0.1  # of the track's longer side
_STEPS = 8  # points in a length of one tolerance
_LONG_WAY = 8.0  # tolerances
_SAME_FEATURE = 2.5  # tolerances within which an end or a junction is the maze's own


@dataclass(frozen=True)
class Count:
    """Ends or junctions: the maze's, the map's, and those of the map that are the maze's."""

    maze: int
    map: int
    right: int


@dataclass(frozen=True)
class MapScores:
    """Mean distances from the graph to the track and back, and faults of its shape.

    A stray experience is further than `tolerance` from the track, and so is part of a false link.
    At each of the `cuts`, the animal went from one experience to another that is a long way round
    by the links. `chance` is `to_track` for points anywhere in the box round the track, unless it
    is a line. An open field has no ends or junctions. Rejected links count nowhere.
    """

    to_track: float
    from_track: float
    chance: float
    tolerance: float
    stray_experiences: int
    false_links: int
    pieces: int
    ends: Count | None
    junctions: Count | None
    cuts: int = 0


def measure_map(
    built: Map, travelled: Array, session: Array, shift: tuple[float, float] = (0, 0)
) -> MapScores:
    """`travelled` (n, 2) is the track while mapping, and `session` the whole, with NaN in gaps.

    The maze's shape is taken from the whole, since a few runs do not tell arms from glances.
    """
    low, high = np.nanpercentile(session, [1, 99], axis=0)
    tolerance = _TOLERANCE * float((high - low).max())
    step = tolerance / _STEPS
    path = evenly_along(travelled, step)
    on_track = KDTree(path)
    box = np.stack(np.meshgrid(*map(np.linspace, low, high, (40, 40))), axis=-1).reshape(-1, 2)
    chance = float(on_track.query(box)[0].mean()) if (high - low).min() > tolerance else math.nan
    places = built.experiences["pose"][:, :2] + shift
    links = built.links[~built.links["rejected"]]
    if not len(places):
        return MapScores(math.nan, math.nan, chance, tolerance, 0, 0, 0, None, None)

    joined = places[np.column_stack([links["source"], links["target"]])]
    lines = [points_along(link[None], step) for link in joined]
    graph = np.vstack([places, *lines])
    ends = junctions = None
    whole = Paths(evenly_along(session, step), step, tolerance)
    middle = whole.beaten_track()
    if middle is not None and (visited := on_track.query(middle)[0] < tolerance).any():
        maze = Paths(middle[visited], whole.pixel, tolerance).ends_and_junctions()
        own = Paths(graph, step, tolerance).ends_and_junctions()
        ends, junctions = (_count(*pair, tolerance) for pair in zip(maze, own, strict=True))
    return MapScores(
        to_track=float(on_track.query(_once_each(graph, step))[0].mean()),
        from_track=float(KDTree(graph).query(_once_each(path, step))[0].mean()),
        chance=chance,
        tolerance=tolerance,
        stray_experiences=int((on_track.query(places)[0] > tolerance).sum()),
        false_links=sum(bool(on_track.query(line)[0].max() > tolerance) for line in lines),
        pieces=len(np.unique(built.pieces())),
        ends=ends,
        junctions=junctions,
        cuts=_cuts(places, links, travelled, tolerance),
    )


def _cuts(places: Array, links: Array, travelled: Array, tolerance: float) -> int:
    known = np.isfinite(travelled[:, 0])
    distances, nearest = KDTree(places).query(np.nan_to_num(travelled))
    beside = np.flatnonzero(known & (distances < tolerance))
    followed = np.diff(beside) == 1
    steps = np.column_stack([nearest[beside[:-1]], nearest[beside[1:]]])[followed]
    first, second = np.unique(np.sort(steps), axis=0).T
    ends = links["source"], links["target"]
    lengths = np.linalg.norm(places[ends[0]] - places[ends[1]], axis=1) + 1e-9
    graph = csr_matrix((lengths, ends), (len(places),) * 2)
    longest = _LONG_WAY * tolerance
    cut = [
        a
        for a, b in zip(first, second, strict=True)
        if dijkstra(graph, False, a, limit=longest)[b] > longest
    ]
    return len(merged(places[cut], _SAME_FEATURE * tolerance))


def _once_each(points: Array, step: float) -> Array:
    """One point of each square, so that a place counts no more for being passed often."""
    return points[np.unique(np.round(points / step), axis=0, return_index=True)[1]]


def _count(maze: Array, own: Array, tolerance: float) -> Count:
    near = cdist(maze, own) < _SAME_FEATURE * tolerance
    return Count(len(maze), len(own), int(near[linear_sum_assignment(near, maximize=True)].sum()))

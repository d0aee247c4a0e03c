"""The graph of a maze, found from where an animal ran."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from ratnav.analysis.topology import Paths, evenly_along
from ratnav.arrays import Array
from ratnav.tracking import MOVING, Motion

_BRISK = 0.3  # of the speed at which it runs fast
_HESITATION = 0.5  # s of slowing that end no run
# As shares of the floor's size: what a run crosses, the room for turning round, and an arm.
_FAR, _TURN, _ARM = 0.35, 0.25, 0.2
_SIDE = 0.85  # a floor's size, against its greatest breadth
_STRAIGHT = 0.9  # a chord against its arc
_LEAST_PASSES = 1.5
_SELDOM = 0.12  # of the usual number of passes
_ASTRAY = 0.1  # of the distance run, which may lie off a maze's graph


@dataclass(frozen=True)
class Maze:
    """`points` (n, 2) along the middle of its corridors, and the `links` (m, 2) between them.

    An animal within `reach` of a point is on the maze.
    """

    points: Array
    links: Array
    reach: float

    @cached_property
    def degrees(self) -> Array:
        """How many links each point has: 1 at an end, and 3 or more at a junction."""
        return np.bincount(self.links.ravel(), minlength=len(self.points))

    @cached_property
    def _shortest(self) -> tuple[Array, Array]:
        graph = _graph(self.points, self.links)
        return dijkstra(graph, directed=False, return_predecessors=True)

    @property
    def apart(self) -> Array:
        """The distances (n, n) along the maze."""
        return self._shortest[0]

    def way(self, start: int, end: int) -> list[int]:
        """The points on the shortest way from one to another, which must be joined."""
        points = [start]
        while points[-1] != end:
            points.append(int(self._shortest[1][end, points[-1]]))
        return points

    def nearest(self, positions: Array) -> Array:
        """The point that each position (n, 2) is at, or -1."""
        points = np.full(len(positions), -1)
        known = np.isfinite(positions[:, 0])
        gaps, nearest = KDTree(self.points).query(positions[known])
        points[known] = np.where(gaps <= self.reach, nearest, -1)
        return points


def find_maze(motion: Motion, rate: float) -> Maze | None:
    """From motion that is sampled at an even rate. An open field has none.

    Only brisk runs that get somewhere count, so a platform on which the animal potters is no part.
    """
    if (motion.speed > MOVING).sum() < rate:
        return None
    across = (
        motion.position[motion.known] @ [1, 1j] * np.exp(1j * np.arange(12)[:, None] * np.pi / 12)
    )
    size = _SIDE * np.ptp(np.percentile(across.real, [0.5, 99.5], axis=1), axis=0).max()
    tolerance = float(np.clip(size / 25, min(0.04, size / 10), 0.08))
    if not (runs := _runs(motion, rate, size, tolerance)):
        return None
    points = np.vstack([evenly_along(run, tolerance / 4) for run in runs])
    paths = Paths(points, tolerance / 4, tolerance)
    if (middle := paths.beaten_track(_SELDOM, _LEAST_PASSES, (_TURN * size) ** 2)) is None or len(
        middle
    ) < 2:
        return None
    coarse = _coarsened(middle, 1.5 * paths.pixel, max(tolerance, 3 * paths.pixel))
    maze = _pruned(Maze(*coarse, 2 * tolerance), min(_ARM * size, 6 * tolerance))
    return maze if len(maze.links) and np.mean(maze.nearest(points) < 0) < _ASTRAY else None


def _runs(motion: Motion, rate: float, size: float, tolerance: float) -> list[Array]:
    """The track of each brisk run. In turning round the head swings aside, so that is left out."""
    speeds = np.nan_to_num(motion.speed)
    fast = np.percentile(speeds[speeds > MOVING], 95)
    brisk = speeds > max(_BRISK * fast, MOVING)
    brisk |= ndimage.binary_closing(brisk, np.ones(round(_HESITATION * rate) + 1)) & motion.known
    runs = []
    for (span,) in ndimage.find_objects(ndimage.label(brisk)[0]):
        rows = np.arange(span.start, span.stop)
        places = motion.position[rows] @ [1, 1j]
        first, last = (_curl(way, _TURN * size) for way in (places, places[::-1]))
        rows = rows[first : len(rows) - last]
        if len(rows) and np.linalg.norm(np.ptp(motion.position[rows], axis=0)) >= _FAR * size:
            runs.append(motion[rows])
    if not runs:
        return []
    ways = KDTree(np.vstack([_with_heading(run[len(run) // 2 :], tolerance) for run in runs]))
    tracks = []
    for run in runs:
        # It has turned round once it is where some run arrives the other way.
        back = ways.query(_with_heading(run, -tolerance), distance_upper_bound=tolerance)[0]
        near = np.linalg.norm(run.position - run.position[0], axis=1) < 2 * _TURN * size
        tracks.append(run.position[(np.isfinite(back) & near).argmax() :])
    halts = ((one[-1:], other[:1]) for one, other in pairwise(runs))
    onward = (halt for halt in halts if _goes_on(*halt, _TURN * size))
    return tracks + [np.vstack([end.position, start.position]) for end, start in onward]


def _with_heading(run: Motion, length: float) -> Array:
    return np.hstack([run.position, length * run.velocity / run.speed.clip(1e-9)[:, None]])


def _goes_on(end: Motion, start: Motion, room: float) -> bool:
    """Whether a run takes up the last one's way after a halt, as at a feeder along a track."""
    step = complex(*(start.position - end.position)[0])
    turns = np.angle(step) - np.r_[end.direction, start.direction]
    return abs(step) < room and bool((np.cos(turns) > 0.7).all())


def _curl(places: Array, room: float) -> int:
    """For how many samples a run's start curls."""
    along = np.r_[0, np.abs(np.diff(places)).cumsum()]
    chords = np.abs(np.interp(along + room, along, places) - places)
    return int(np.r_[chords >= _STRAIGHT * room, True].argmax())


def _graph(points: Array, links: Array) -> sparse.csr_matrix:
    lengths = np.linalg.norm(np.subtract(*points[links.T]), axis=1) + 1e-9
    return sparse.csr_matrix((lengths, tuple(links.T)), (len(points),) * 2)


def _coarsened(pixels: Array, touching: float, spacing: float) -> tuple[Array, Array]:
    """A point for each piece of a skeleton that lies at one distance along it from its far end."""
    pairs = KDTree(pixels).query_pairs(touching, output_type="ndarray")
    graph = _graph(pixels, pairs)
    count, pieces = connected_components(graph, directed=False)
    distances = dijkstra(graph, False, np.unique(pieces, return_index=True)[1], min_only=True)
    ends = [np.where(pieces == piece, distances, -1).argmax() for piece in range(count)]
    levels = dijkstra(graph, False, ends, min_only=True) // spacing
    level = np.equal(*levels[pairs.T])
    labels = connected_components(_graph(pixels, pairs[level]), directed=False)[1]
    points = np.column_stack([np.bincount(labels, axis) for axis in pixels.T])
    links = np.unique(np.sort(labels[pairs[~level]], axis=1), axis=0)
    return points / np.bincount(labels)[:, None], links


def _pruned(maze: Maze, shortest: float) -> Maze:
    """Without short side arms, from the shortest on, and without short separate pieces."""
    while len(maze.links):
        ends, forks = (np.flatnonzero(kind) for kind in (maze.degrees <= 1, maze.degrees > 2))
        extents = np.where(np.isfinite(maze.apart), maze.apart, 0).max(axis=1)
        spans = np.where(np.isfinite(maze.apart), extents, 0).max(axis=1)
        gone = (
            spans < max(2 * shortest, spans.max() / 3) if spans.max() > spans.min() else spans < 0
        )
        gone &= spans < spans.max()
        arms = maze.apart[np.ix_(ends, forks)]
        if not gone.any() and arms.size and arms.min() < shortest:
            end, fork = np.unravel_index(arms.argmin(), arms.shape)
            gone[maze.way(ends[end], forks[fork])[:-1]] = True
        if not gone.any():
            break
        numbers = np.cumsum(~gone) - 1
        maze = Maze(
            maze.points[~gone], numbers[maze.links[~gone[maze.links].any(axis=1)]], maze.reach
        )
    return maze

"""The routes that an animal ran through a maze, and each trial on them, from its track alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from ratnav.analysis.maze import Maze, find_maze
from ratnav.analysis.ring import find_ring, on_ring
from ratnav.arrays import Array
from ratnav.tracking import MOVING, Tracking

_RATE = 20.0  # Hz
#: Shares of the longest way across. Trials start and stop so far short of an end: by the first of
#: these that nearly all of them reach.
_END_ZONES = (0.05, 0.1, 0.15)
_NEARLY_ALL = 0.97
_UNSEEN = 0.25  # of that way, which a trial may skip where tracking was lost
_LONGEST_GAP = 3.0  # s in which it may be lost
_REPEATED = 0.2  # of the distance run, which trials on repeated routes make up in a maze
_FINE = 0.005  # m


@dataclass(frozen=True)
class Route:
    """A `line` (n, 2) in the direction of running. On a loop it ends where it starts."""

    name: str
    line: Array

    @cached_property
    def reached(self) -> Array:
        """The distance along it of each of the line's points."""
        return np.r_[0, np.linalg.norm(np.diff(self.line, axis=0), axis=1).cumsum()]

    @property
    def length(self) -> float:
        """In metres."""
        return float(self.reached[-1])

    @property
    def closed(self) -> bool:
        """Whether it is a lap."""
        return bool(np.array_equal(self.line[0], self.line[-1]))

    def at(self, distances: Array) -> Array:
        """The points (n, 2) so far along it."""
        return np.column_stack([np.interp(distances, self.reached, axis) for axis in self.line.T])


class Trial(NamedTuple):
    """One run along a `route`, by its index, from `start` to `end` in seconds."""

    route: int
    start: float
    end: float


@dataclass(frozen=True)
class Routes:
    """A `maze`, its `routes` and the `trials` on them, in the order of time.

    A track that wraps, as a belt does, is laid on a circle in `tracking`.
    """

    maze: Maze
    routes: list[Route]
    trials: list[Trial]
    tracking: Tracking
    #: The times at which trials passed points of their routes, and how far along those are.
    _passed: tuple[Array, Array]

    def locate(self, times: Array) -> tuple[Array, Array]:
        """Each time's trial, or -1; and the metres along its route, or NaN off that.

        Args:
            times: In seconds, rising.
        """
        numbers, along = np.full(len(times), -1), np.full(len(times), np.nan)
        positions = self.tracking.motion(times).position
        for number, trial in enumerate(self.trials):
            rows = np.arange(*np.searchsorted(times, [trial.start, trial.end]))
            numbers[rows] = number
            rows = rows[np.isfinite(positions[rows, 0])]
            route = self.routes[trial.route]
            marks = np.arange(0, route.length, _FINE)
            # Progress is a third axis, which keeps apart two visits of a route to one place.
            roughly = np.interp(times[rows], *self._passed)
            tree = KDTree(np.column_stack([route.at(marks), marks / 10]))
            gaps, nearest = tree.query(np.column_stack([positions[rows], roughly / 10]))
            along[rows] = np.where(gaps <= self.maze.reach, marks[nearest], np.nan)
        return numbers, along


class _Passage(NamedTuple):
    points: tuple[int, ...]
    times: tuple[float, ...]


def find_routes(tracking: Tracking) -> Routes | None:
    """Find a maze's graph, the routes between its ends, and each run from one end to another.

    A loop with no ends is cut where the animal rests most. A run that turns back is no trial, nor
    is one in which the animal is carried.

    Args:
        tracking: The animal's track.

    Returns:
        None for an open field, or if no route is run twice.

    Example:
        >>> from ratnav.readers import read_recording
        >>> rat = read_recording("rat.nwb")
        >>> routes = find_routes(rat.tracking)
        >>> len(routes.trials) > 10
        True
    """
    if len(tracking.times) < 2:
        return None
    ring = find_ring(tracking)
    tracking = on_ring(tracking, ring)
    times = np.arange(tracking.times[0], tracking.times[-1], 1 / _RATE)
    motion = tracking.motion(times)
    if (maze := find_maze(motion, _RATE)) is None:
        return None
    points = maze.nearest(motion.position)
    times, points = times[points >= 0], points[points >= 0]
    tries = []
    for zone in _END_ZONES:
        stops, gates = _stops(maze, points, zone, wraps=bool(ring))
        tries.append((stops, _passages(maze, times, gates[points], stops)))
    most = max(len(passages) for _, passages in tries)
    stops, passages = next(each for each in tries if len(each[1]) >= _NEARLY_ALL * most)
    ways = sorted({each.points for each in passages}, key=lambda way: _order(way, stops))
    routes = _named(maze, ways, stops)
    numbers = [ways.index(each.points) for each in passages]
    repeated = sum(routes[n].length for n in numbers if numbers.count(n) > 1)
    if repeated <= _REPEATED * np.nansum(motion.speed[motion.speed > 2 * MOVING]) / _RATE:
        return None
    pairs = list(zip(numbers, passages, strict=True))
    trials = [Trial(number, each.times[0], each.times[-1]) for number, each in pairs]
    passed = np.hstack([np.array([each.times, routes[number].reached]) for number, each in pairs])
    return Routes(maze, routes, trials, tracking, (passed[0], passed[1]))


def _stops(maze: Maze, points: Array, share: float, wraps: bool) -> tuple[list[int], Array]:
    """Where trials start and stop; and what each point counts as, since an end's zone is one."""
    gates = np.arange(len(maze.points))
    zone = share * maze.apart[np.isfinite(maze.apart)].max()
    ends = np.flatnonzero(maze.degrees == 1)
    stops = []
    for end in ends[np.lexsort(np.round(maze.points[ends] / (2 * maze.reach)).T[::-1])]:
        arm = maze.apart[end, maze.degrees > 2].min(initial=np.inf)
        inside = np.flatnonzero(maze.apart[end] <= min(zone, arm / 2))
        stops.append(int(inside[maze.apart[end, inside].argmax()]))
        gates[inside] = stops[-1]
    if wraps:
        return [int(maze.points[:, 0].argmax())], gates
    if not stops:
        rests = np.bincount(points, minlength=len(gates))
        stops = [int(np.where(maze.degrees == 2, rests, -1).argmax())]
    return stops, gates


def _passages(maze: Maze, times: Array, points: Array, stops: list[int]) -> list[_Passage]:
    """Follows the walk over the graph, striking out every step that is taken back."""
    unseen = _UNSEEN * maze.apart[np.isfinite(maze.apart)].max()
    passages = []
    walk: list[tuple[int, float]] = []
    for row in np.flatnonzero(np.diff(points)):
        here, there = int(points[row]), int(points[row + 1])
        apart = maze.apart[here, there]
        straight = np.linalg.norm(maze.points[here] - maze.points[there])
        lost = times[row + 1] - times[row] > _LONGEST_GAP and apart > 2 * maze.reach
        if lost or apart > min(unseen, 2 * straight + maze.reach):
            walk = [(there, times[row + 1])] * (there in stops)
            continue
        if here in stops and len(walk) < 2:
            walk = [(here, times[row])]
        way = maze.way(here, there)
        for point, time in zip(
            way[1:], np.linspace(times[row], times[row + 1], len(way))[1:], strict=True
        ):
            if len(walk) > 1 and walk[-2][0] == point:
                walk.pop()
            elif walk or point in stops:
                walk.append((point, float(time)))
            if point in stops and len(walk) > 1:
                passages.append(_Passage(*zip(*walk, strict=True)))
                walk = walk[-1:]
    return passages


def _order(way: tuple[int, ...], stops: list[int]) -> tuple[int, int, tuple[int, ...]]:
    return stops.index(way[0]), stops.index(way[-1]), way


def _named(maze: Maze, ways: list[tuple[int, ...]], stops: list[int]) -> list[Route]:
    names, routes = [], []
    for way in ways:
        line = maze.points[list(way)]
        line[1:-1] = gaussian_filter1d(line, 0.7, axis=0, mode="nearest")[1:-1]
        name = f"end {stops.index(way[0]) + 1} to {stops.index(way[-1]) + 1}"
        if way[0] == way[-1]:
            area = (line[:-1] @ [1, -1j] * (line[1:] @ [1, 1j])).imag.sum()
            name = "lap, anticlockwise" if area > 0 else "lap, clockwise"
        names.append(name)
        routes.append(Route(name + f", way {names.count(name)}" * (names.count(name) > 1), line))
    return routes

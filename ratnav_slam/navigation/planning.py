"""A route to a goal over the keyframes, by straight stretches that the grid shows to be free."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav_slam.map.grid import OCCUPIED, Grid
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.parameters import StackParameters

_REACH = 3  # spacings between two keyframes
_END_REACH = 8  # spacings from the start or the goal
_ROOMY = 1.7  # radii of clearance, below which a stretch costs more


def _room(grid: Grid, starts: Array, ends: Array, longest: float) -> Array:
    """The least clearance along each stretch."""
    shares = np.linspace(0, 1, math.ceil(longest / grid.resolution) + 2)[:, None, None]
    return grid.clearance(starts + shares * (ends - starts)).min(axis=0)


class Planner:
    """Takes no more than a moment's note of the map, and does its work in `route`."""

    def __init__(
        self,
        built: KeyframeMap,
        start: Pose | None,
        parameters: StackParameters,
        keep_out: Grid | None = None,
    ) -> None:
        self._keep_out = keep_out
        self._drawing = built.drawing
        self._layout = built.layout()
        self._keyframes = built.graph.poses[:, :2].copy()
        self._start = start
        self._parameters = parameters

    def route(self, goal: Pose) -> Array:
        """Waypoints (n, 2) to a goal.

        Raises:
            InputError: The robot is lost, the map has no scans, or no free route leads there.
        """
        grid = self._drawing.update(self._layout)
        if grid is None or self._start is None:
            raise InputError("the robot is lost" if grid else "driving needs scans")
        if self._keep_out:
            barred = self._keep_out.resampled(grid) == OCCUPIED
            grid = replace(grid, cells=np.where(barred, np.int8(OCCUPIED), grid.cells))
        visited = np.vstack([self._keyframes, self._layout.placed("origin")[:, 0]])
        return plan(visited, grid, np.array(self._start[:2]), np.array(goal[:2]), self._parameters)


def plan(
    places: Array, grid: Grid, start: Array, goal: Array, parameters: StackParameters
) -> Array:
    """Waypoints (n, 2) from `start` to `goal`, by way of the keyframes' `places`."""
    radius = parameters.driving.radius
    spacing = parameters.places.spacing
    if grid.clearance(goal) < radius:
        raise InputError("the goal is too near an obstacle or a keep-out zone, or is off the map")
    route = _search(places, grid, start, goal, radius, spacing)
    if (
        route is None
    ):  # The goal was seen from afar, so the way leaves the places that were visited.
        left, right, bottom, top = grid.extent
        lattice = np.mgrid[left:right:spacing, bottom:top:spacing].reshape(2, -1).T
        seen = np.vstack([places, lattice[grid.clearance(lattice) >= radius]])
        route = _search(seen, grid, start, goal, radius, spacing)
    if route is None:
        raise InputError("no free route leads to the goal; explore more, or lower driving.radius")
    return _straightened(route, grid, _ROOMY * radius)


def _search(
    places: Array, grid: Grid, start: Array, goal: Array, radius: float, spacing: float
) -> Array | None:
    distinct = np.unique(np.round(2 * places / spacing), axis=0, return_index=True)[1]
    points = np.vstack([start, goal, places[distinct]])
    tree = KDTree(points)
    ends = [
        (e, i)
        for e in (0, 1)
        for i in tree.query_ball_point(points[e], _END_REACH * spacing)
        if i > e
    ]
    inner = tree.query_pairs(_REACH * spacing, output_type="ndarray")
    a, b = (
        np.vstack([np.array(ends, int).reshape(-1, 2), inner[inner[:, 0] > 1]]).astype(np.int32).T
    )
    room = _room(grid, points[a], points[b], _END_REACH * spacing)
    # A robot that is already too near something may leave, if it comes no nearer.
    free = room >= np.where(a == 0, np.clip(grid.clearance(start), 1e-3, radius), radius)
    cramped = np.maximum(_ROOMY - room / radius, 0)
    costs = (np.linalg.norm(points[a] - points[b], axis=1) + spacing) * (1 + 10 * cramped**2)
    graph = csr_array((costs[free], (a[free], b[free])), (len(points),) * 2)
    onward = dijkstra(graph, False, 1, return_predecessors=True)[1]
    route = [0]
    if onward[0] < 0:
        return None
    while route[-1] != 1:
        route.append(onward[route[-1]])
    return points[route]


def _straightened(route: Array, grid: Grid, room: float) -> Array:
    kept = [0]
    while (at := kept[-1]) < len(route) - 1:
        ahead = route[at + 1 : at + 12]
        longest = np.linalg.norm(ahead - route[at], axis=1).max()
        kept.append(
            at + 1 + np.flatnonzero(_room(grid, route[at], ahead, longest) >= room).max(initial=0)
        )
    return route[kept]

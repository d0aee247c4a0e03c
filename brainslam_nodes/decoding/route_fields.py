"""Each unit's rate while running along each route, which a decoder keeps for finding replay."""

import math
from dataclasses import dataclass

import numpy as np

from brainslam_nodes.decoding.examples import blocks
from brainslam_nodes.decoding.places import nearness
from ratnav.analysis.routes import Route, Routes, find_routes
from ratnav.arrays import Array
from ratnav.tracking import MOVING, Motion, Tracking

_SPACING = 0.04  # m
_MOST_STATES = 1000
_SMOOTHING = 0.05  # m
_AGAINST = 0.1  # the weight of running the other way, for where the animal never ran this way
_BRISK = 0.2  # of the speed at which it runs fast
_PRIOR = 0.2  # s of a unit's mean rate, at each place
_CHORDS = 8, 5  # across an open field: directions, and lines in each


@dataclass(frozen=True)
class RouteFields:
    """`rates` (units, states) in Hz, at `points` (states, 2) that lie `spacing` apart.

    Route i has a name, and the states from `edges[i]` to `edges[i + 1]` in the order of running.
    An open field's routes are straight lines across it. `pace` is the usual speed of running.
    """

    names: Array
    edges: Array
    points: Array
    rates: Array
    spacing: float
    pace: float

    def states(self, route: int) -> slice:
        """Those of one route."""
        return slice(*self.edges[route : route + 2].tolist())


def fit_route_fields(
    tracking: Tracking, motion: Motion, counts: Array, step: float
) -> RouteFields | None:
    """From counts (bins, units) in bins of `step` seconds. None, if the animal does not run."""
    if not (moving := motion.speed > MOVING).any():
        return None
    running = motion.speed > max(MOVING, _BRISK * np.percentile(motion.speed[moving], 95))
    found = find_routes(tracking)
    if found:
        running &= found.maze.nearest(motion.position) >= 0
    routes = _whole_routes(found) if found else _chords(motion.position[running])
    spacing = max(_SPACING, sum(route.length for route in routes) / _MOST_STATES)
    if not (routes := [route for route in routes if route.length > 4 * spacing]):
        return None
    lines = [route.at(np.arange(0, route.length, spacing)) for route in routes]
    points = np.vstack(lines)
    headings = np.concatenate([np.angle(np.gradient(line @ [1, 1j])) for line in lines])
    spikes, seconds = np.zeros((2, counts.shape[1], len(points)))
    for block in blocks(np.flatnonzero(running)):
        weights = nearness(motion.position[block], points, max(_SMOOTHING, spacing))
        if found:
            weights *= np.where(
                np.cos(motion[block].direction[:, None] - headings) > 0, 1, _AGAINST
            )
        spikes += np.nan_to_num(counts[block]).T @ weights
        seconds += step * (np.isfinite(counts[block]).T.astype(np.float32) @ weights)
    usual = spikes.sum(axis=1, keepdims=True) / seconds.sum(axis=1, keepdims=True).clip(step)
    return RouteFields(
        np.array([route.name for route in routes]),
        np.cumsum([0, *map(len, lines)]),
        points,
        ((spikes + _PRIOR * usual) / (seconds + _PRIOR)).astype(np.float32),
        spacing,
        float(np.median(motion.speed[running])),
    )


def _whole_routes(found: Routes) -> list[Route]:
    """Each reaches the maze's very ends. A lap goes round twice, as replay starts anywhere."""
    maze, routes = found.maze, []
    ends = np.flatnonzero(maze.degrees == 1)
    for route in found.routes:
        if route.closed:
            routes.append(Route(route.name, np.vstack([route.line, route.line[1:]])))
            continue
        stops = maze.nearest(route.line[[0, -1]])
        before, after = (maze.way(s, ends[maze.apart[s, ends].argmin()])[1:] for s in stops)
        line = np.vstack([maze.points[before[::-1]], route.line, maze.points[after]])
        routes.append(Route(route.name, line))
    return routes


def _chords(positions: Array) -> list[Route]:
    directions, count = _CHORDS
    routes = []
    for angle in np.arange(directions) * math.pi / directions:
        turned = positions @ [1, 1j] * np.exp(-1j * angle)
        for number, band in enumerate(np.array_split(turned[turned.imag.argsort()], count), 1):
            if len(band):
                ends = (np.percentile(band.real, [1, 99]) + 1j * band.imag.mean()) * np.exp(
                    1j * angle
                )
                name = f"line {number} at {math.degrees(angle):g} degrees"
                routes.append(Route(name, np.column_stack([ends.real, ends.imag])))
    return routes

"""Where a robot fits on the grid, and the cheapest ways over that."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav_slam.map.grid import OCCUPIED, UNKNOWN, Grid
from ratnav_slam.navigation import search_kernel
from ratnav_slam.navigation.search_kernel import SIDE, UNREACHED

_OPEN, _CRAMPED = 8, 40  # the cost of a cell with ample room, and what one with none adds
_AMPLE = 0.5  # m beyond the radius; a table's foot is wider than the stem that a lidar sees
_NO_POINTS = np.zeros((0, 2))
_SQUARE = np.ones((3, 3), np.uint8)


class Route(NamedTuple):
    """Waypoints (n, 2), and the heading at the last."""

    places: Array
    yaw: float

    @property
    def length(self) -> float:
        """In metres."""
        return float(np.abs(np.diff(self.places @ [1, 1j])).sum())

    def sampled(self, spacing: float) -> Array:
        """Points x + iy along it, from end to end, and at most about this far apart."""
        corners = self.places @ [1, 1j]
        along = np.r_[0, np.abs(np.diff(corners)).cumsum()]
        count = math.ceil(min(along[-1] / spacing, 1e6)) + 1
        return np.interp(np.linspace(0, along[-1], count), along, corners)


class Terrain:
    """A grid as a robot of some `radius` finds it. Its centre never leaves the known floor.

    Args:
        grid: The map.
        radius: Of a circle that holds the robot.
        keep_out: A mask, whose occupied cells count as walls.
        seen: Further obstacles (n, 2).

    Attributes:
        room: Each cell's distance from the nearest obstacle.
        unknown: The cells that were never seen, but for slivers between two beams.
        costs: Of crossing each, which rise near obstacles; or 0, if it is shut.
    """

    def __init__(
        self, grid: Grid, radius: float, keep_out: Grid | None = None, seen: Array = _NO_POINTS
    ) -> None:
        self.size, self.radius = grid.resolution, radius
        self._origin = np.array(grid.origin) - self.size
        self._last = np.array(grid.cells.shape[::-1]) + 1
        clear = grid.cells != OCCUPIED
        if keep_out:
            clear &= keep_out.resampled(grid) != OCCUPIED
        clear = np.pad(clear, 1, constant_values=True)
        clear[self.index(seen)] = False
        metres = cv2.distanceTransform(clear.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        self.room = np.minimum(metres * np.float32(self.size), np.float32(radius + _AMPLE))
        unseen = cv2.morphologyEx((grid.cells == UNKNOWN).view(np.uint8), cv2.MORPH_OPEN, _SQUARE)
        self.unknown = np.pad(unseen.view(bool), 1, constant_values=True)
        lack = np.minimum((radius + _AMPLE - self.room) / _AMPLE, 2)
        self.costs = (_OPEN + _CRAMPED * lack**2).astype(np.uint8) * (clear & ~self.unknown)

    @property
    def passable(self) -> Array:
        """The cells on which the robot fits."""
        return (self.costs > 0) & (self.room >= self.radius)

    def index(self, points: Array) -> tuple[Array, Array]:
        """The rows and columns of points (..., 2). Off the grid, they are on its border."""
        cells = np.clip((points - self._origin) / self.size, 0, self._last).astype(int)
        return cells[..., 1], cells[..., 0]

    def centres(self, cells: Array) -> Array:
        """The places (n, 2) of some columns and rows."""
        return self._origin + (cells + 0.5) * self.size

    def route(self, start: Pose, goal: Pose, tolerance: float) -> Route:
        """The cheapest, to the goal or to the nearest place within a tolerance at which it fits.

        Raises:
            InputError: There is none. It says why.
        """
        wanted = np.array(goal[:2])
        reach = np.linspace(-1, 1, 2 * int(tolerance / self.size) + 3) * tolerance
        offsets = np.stack(np.meshgrid(reach, reach), axis=-1).reshape(-1, 2)
        gaps = np.hypot(*offsets.T)
        near = wanted + offsets[np.argsort(gaps)[: np.count_nonzero(gaps <= tolerance * 1.001)]]
        cells = self.index(near)
        fitting = near[(self.costs[cells] > 0) & (self.room[cells] >= self.radius)]
        if self.unknown[cells].all() and self.room[cells][0] >= self.radius:
            raise InputError("the goal is off the map, or on floor that was never seen")
        if not len(fitting):
            raise InputError("the goal is too near an obstacle or a keep-out zone")
        return Route(Ways(self, start, fitting[0]).to(fitting[0]), goal.yaw)

    def short_of_obstacles(self, route: Route) -> Route | None:
        """As much of a route as ends well before the robot would not fit; if any does."""
        line = route.sampled(self.size)
        fits = self.room[self.index(np.column_stack([line.real, line.imag]))] >= self.radius
        line = line[: max(np.append(fits, False).argmin() - round(_AMPLE / self.size), 0)]
        if len(line) < 2:
            return None
        return Route(np.column_stack([line.real, line.imag]), float(np.angle(line[-1] - line[-2])))


class Ways:
    """The cheapest ways over a terrain from a start: to everywhere, or only to an `end`."""

    def __init__(self, terrain: Terrain, start: Pose, end: Array | None = None) -> None:
        self._terrain, self._start = terrain, np.array(start[:2])
        rows, columns = terrain.room.shape
        row, column = terrain.index(self._start)
        if not (0 < row < rows - 1 and 0 < column < columns - 1):
            raise InputError("the robot is off the map")
        self._ground = terrain.costs, terrain.room, float(np.float32(terrain.radius))
        last = -1 if end is None else self._number(end)
        self._found = search_kernel.spread(*self._ground, self._number(self._start), last)

    @property
    def lengths(self) -> Array:
        """To each cell, in metres of open floor; and infinity where no way leads."""
        total = self._found[0].reshape(self._terrain.room.shape)
        return np.where(total < UNREACHED, total * (self._terrain.size / (SIDE * _OPEN)), np.inf)

    def to(self, end: Array) -> Array:
        """Waypoints (n, 2). Raises `InputError` if no way leads there."""
        if self._found[0][last := self._number(end)] == UNREACHED:
            raise InputError("no way that is wide enough leads to the goal")
        inner = search_kernel.corners(*self._ground, *self._found, last)[1:-1]
        return np.vstack([self._start, self._terrain.centres(inner), end])

    def _number(self, point: Array) -> int:
        return int(np.ravel_multi_index(self._terrain.index(point), self._terrain.room.shape))


def warm_up() -> None:
    """Compile or load the search now, and not while a robot waits."""
    Terrain(Grid(np.zeros((9, 9), np.int8), (0.0, 0.0), 0.1), 0.1).route(Pose(), Pose(0.5), 0.1)

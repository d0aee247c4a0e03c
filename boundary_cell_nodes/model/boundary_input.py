"""How well the walls that are sensed fit those that the boundary cells expect at a pose."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from boundary_cell_nodes.model.boundary_cells import wall_ends
from boundary_cell_nodes.model.pairing import Reading
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.kernels import kernel
from ratnav.sensors.outlines import outline

_BEAMS = 32
_FINEST = 0.025  # m
_MOST_PIXELS = 1000  # along a side
_BORDER = 0.6  # m
_SLACK = 0.02  # m of misfit that mean little
_SLACK_GROWTH = 0.03  # and this share of the range
_STOOD_ON = 0.08  # m from a place cell's centre
_PLAIN_VIEW = 0.7  # of the reach, within which a wall would have been learnt
_MOST_VIEWPOINTS = 200
_CLEARANCE = 0.1  # m


class Beams(NamedTuple):
    """A few beams in the robot's frame: their origin, their ends (n, 2), and which met a wall."""

    origin: Array
    ends: Array
    hit: Array

    @classmethod
    def of(cls, reading: Reading, reach: float) -> "Beams":
        """Spread over the scan. Those that tell nothing, or end beyond `reach`, are left out."""
        view = outline(reading.scan, reading.mount)
        lengths = np.linalg.norm(view["ends"] - view["origin"], axis=1)
        usable = np.flatnonzero((lengths > 1e-3) & (lengths <= reach + 1e-3))
        count = min(len(usable), _BEAMS)
        kept = usable[np.arange(count) * len(usable) // max(count, 1)]
        return cls(
            view["origin"].astype(float), view["ends"][kept].astype(float), view["hit"][kept]
        )


class BeamVotes(NamedTuple):
    """How many beams bear a pose out, and how many cannot be true there."""

    confirming: int
    conflicting: int

    @classmethod
    def at(cls, pose: Pose, beams: Beams, cells: Array, places: Array) -> "BeamVotes":
        """A beam conflicts if it goes through a wall, or ends where the robot has stood.

        One that ends on unknown ground does neither, so new rooms raise no doubt.
        """
        turn = complex(math.cos(pose.yaw), math.sin(pose.yaw))
        origin = complex(pose.x, pose.y) + turn * complex(*beams.origin)
        ends = complex(pose.x, pose.y) + turn * (beams.ends @ [1, 1j])
        return cls(*_agreement(origin, ends, beams.hit, cells, places @ [1, 1j]))


@kernel
def _agreement(
    origin: complex, ends: Array, hit: Array, cells: Array, places: Array
) -> tuple[int, int]:
    confirming = conflicting = 0
    for beam, end in enumerate(ends):
        slack = 2.5 * (_SLACK + _SLACK_GROWTH * abs(end - origin))
        on_a_wall = through = False
        for cell in cells:
            # In the cell's frame, the real part is the distance in front of its wall.
            to_cell = complex(cell.nx, -cell.ny)
            first = (origin - complex(cell.x, cell.y)) * to_cell
            last = (end - complex(cell.x, cell.y)) * to_cell
            on_a_wall |= abs(last.real) < slack and abs(last.imag) < cell.span / 2 + slack
            if first.real > 0 and last.real < -slack:
                crossing = first + (last - first) * first.real / (first.real - last.real)
                through |= abs(crossing.imag) < cell.span / 2
        if through:
            conflicting += 1
        elif hit[beam] and on_a_wall:
            confirming += 1
        elif hit[beam] and len(places):
            conflicting += np.abs(places - end).min() < _STOOD_ON
    return confirming, conflicting


class WallField:
    """The distance and the normal of the nearest boundary cell's wall, over the whole floor.

    Ground is known if it was within `reach` of a place cell.
    """

    def __init__(self, cells: Array, places: Array, reach: float) -> None:
        ends = wall_ends(cells)
        mapped = np.vstack([ends.reshape(-1, 2), places])
        size = np.ptp(mapped, axis=0) + 2 * _BORDER
        self._pixel = max(_FINEST, float(size.max()) / _MOST_PIXELS)
        self._corner = mapped.min(axis=0) - _BORDER
        along = np.linspace(-0.2, 1.2, int(3 * cells["span"].max() / self._pixel) + 2)[:, None]
        points = ends[:, :1] + along * (ends[:, 1:] - ends[:, :1])  # Neighbours overlap a little.
        owner = np.full((size / self._pixel).astype(int) + 1, -1)
        owner[self._pixels(points, owner.shape)] = np.arange(len(cells))[:, None]
        distance, nearest = distance_transform_edt(owner < 0, self._pixel, return_indices=True)
        owner = owner[nearest[0], nearest[1]]
        normals = np.stack([cells["nx"][owner], cells["ny"][owner]])
        untrodden = np.ones(owner.shape, bool)
        untrodden[self._pixels(places, owner.shape)] = False
        known = distance_transform_edt(untrodden, self._pixel) < reach
        self._field = np.stack([distance, *normals], axis=-1).astype(np.float32)
        in_front = ((np.indices(owner.shape) - nearest) * normals).sum(axis=0) > 0
        self._floor = np.argwhere(known & in_front)
        self._viewpoints = places[:: 1 + len(places) // _MOST_VIEWPOINTS] @ [1, 1j]
        self._plain_view = _PLAIN_VIEW * reach

    def _pixels(self, points: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        pixels = ((points - self._corner) / self._pixel).astype(int).clip(0, np.subtract(shape, 1))
        return pixels[..., 0], pixels[..., 1]

    def distance(self, points: Array) -> Array:
        """From each point, given as x + iy, to the nearest wall."""
        places = np.stack([points.real, points.imag], axis=-1)
        rows, columns = self._pixels(places, self._field.shape[:2])
        return self._field[rows, columns, 0]

    def blocked(self, origins: Array, ends: Array, margin: float) -> Array:
        """Whether each ray, given as x + iy, meets a wall more than `margin` before its end."""
        origins, ends = np.broadcast_arrays(origins, ends)
        starts = origins.ravel() - complex(*self._corner)
        found = _blocked(self._field, self._pixel, starts, (ends - origins).ravel(), margin)
        return found.reshape(ends.shape)

    def seen_open(self, points: Array, margin: float) -> Array:
        """Whether each is `margin` from any wall, though in plain view of where the robot was."""
        near = np.abs(points[..., None] - self._viewpoints) < self._plain_view
        near &= (self.distance(points) > margin)[..., None]
        *which, viewpoints = np.nonzero(near)
        starts = self._viewpoints[viewpoints]
        rays = points[tuple(which)] - starts
        near[near] = _clear(self._field, self._pixel, starts - complex(*self._corner), rays)
        return near.any(axis=-1)

    def floor(self, spacing: float, most: int, rng: np.random.Generator) -> Array:
        """Random places (n, 2) on known ground in front of the walls, about this far apart."""
        count = min(int(len(self._floor) * (self._pixel / spacing) ** 2), most, len(self._floor))
        return self._corner + self._pixel * (rng.permutation(self._floor)[:count] + 0.5)

    def misfit(self, poses: Array, beams: Beams) -> Array:
        """For each pose (n, 3), the mean over beams of a cost from 0 to 1."""
        shifted = poses - [*self._corner, 0.0]
        return _misfit(self._field, self._pixel, shifted, *beams)


@kernel(inline="always")
def _pixel_at(field: Array, pixel: float, x: float, y: float) -> tuple[int, int]:
    row = min(max(int(x / pixel), 0), field.shape[0] - 1)
    column = min(max(int(y / pixel), 0), field.shape[1] - 1)
    return row, column


@kernel(inline="always")
def _distance(field: Array, pixel: float, x: float, y: float) -> float:
    row, column = _pixel_at(field, pixel, x, y)
    return float(field[row, column, 0])


@kernel(inline="always")
def _first_wall(
    field: Array, pixel: float, x: float, y: float, dx: float, dy: float, length: float
) -> float:
    """How far along a ray it meets the front of a wall; `length` or more if it does not."""
    gone = 0.0
    while gone < length:
        row, column = _pixel_at(field, pixel, x + gone * dx, y + gone * dy)
        room = field[row, column, 0]
        if room < 1.2 * pixel and dx * field[row, column, 1] + dy * field[row, column, 2] < -0.2:
            break
        gone += max(room - pixel, pixel)
    return gone


@kernel
def _blocked(field: Array, pixel: float, starts: Array, rays: Array, margin: float) -> Array:
    blocked = np.zeros(len(rays), np.bool_)
    for i, start in enumerate(starts):
        length = abs(rays[i]) - margin
        way = rays[i] / max(abs(rays[i]), 1e-9)
        gone = _first_wall(field, pixel, start.real, start.imag, way.real, way.imag, length)
        blocked[i] = gone < length
    return blocked


@kernel
def _clear(field: Array, pixel: float, starts: Array, rays: Array) -> Array:
    """Whether each ray keeps well away from all walls, whose ends and gaps are known roughly."""
    clear = np.ones(len(rays), np.bool_)
    for i, start in enumerate(starts):
        gone = 0.0
        while clear[i] and gone < abs(rays[i]):
            point = start + rays[i] * gone / abs(rays[i])
            room = _distance(field, pixel, point.real, point.imag) - _CLEARANCE
            clear[i] = room > 0
            gone += max(room, pixel)
    return clear


@kernel(fastmath=True)
def _misfit(
    field: Array, pixel: float, poses: Array, origin: Array, ends: Array, hit: Array
) -> Array:
    """A beam costs by how far it ends from a wall that it met, or behind one that it passed."""
    costs = np.zeros(len(poses))
    lengths = np.hypot(ends[:, 0] - origin[0], ends[:, 1] - origin[1])
    directions = (ends - origin) / lengths.reshape(-1, 1)
    for i in range(len(poses)):
        cos = math.cos(poses[i, 2])
        sin = math.sin(poses[i, 2])
        x = poses[i, 0] + cos * origin[0] - sin * origin[1]
        y = poses[i, 1] + sin * origin[0] + cos * origin[1]
        for beam, length in enumerate(lengths):
            dx = cos * directions[beam, 0] - sin * directions[beam, 1]
            dy = sin * directions[beam, 0] + cos * directions[beam, 1]
            wall = _first_wall(field, pixel, x, y, dx, dy, length)
            error = 0.0
            if hit[beam] or wall < length:
                error = _distance(field, pixel, x + length * dx, y + length * dy)
            if wall < length:
                halfway = (wall + length) / 2
                error = max(error, _distance(field, pixel, x + halfway * dx, y + halfway * dy))
            excess = max(error / (_SLACK + _SLACK_GROWTH * length) - 0.5, 0.0)
            costs[i] += min(excess**2 / 4, 1.0)
    return costs / max(len(ends), 1)

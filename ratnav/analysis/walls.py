"""The walls of an open field, as a border score needs them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage
from skimage.measure import approximate_polygon, find_contours

from ratnav.arrays import Array
from ratnav.simulation.arena import from_segments

_MARGIN = 3  # bins
_BESIDE = 2  # bins from a wall
_ROUND = 0.06  # the outline's spread of radius against its mean; a square has 0.11
_STRAIGHT = 0.1  # of the floor's size, by which a wall's outline may stray
_SHORTEST = 0.25  # of the longest wall


@dataclass(frozen=True)
class Walls:
    """Each bin's `depth` from the walls, in bins; and the bins beside each of the `sides`."""

    depth: Array
    sides: list[Array]


def find_walls(visited: Array, inner: Array | None = None) -> Walls:
    """The straight sides of the visited area, however it is turned; or any quarter, if it is round.

    `inner` has further walls (n, 2, 2), as the column and row of each end.
    """
    floor = ndimage.binary_closing(np.pad(visited, _MARGIN), iterations=2)
    floor = ndimage.binary_fill_holes(floor)
    depth = ndimage.distance_transform_edt(floor)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    if not depth.any():
        return Walls(depth, [])
    rows, columns = np.indices(visited.shape)
    bins: Array = np.asarray(columns + 1j * rows)
    edge = visited & (depth > 0) & (depth <= _BESIDE)
    outline = max(find_contours(floor, 0.5), key=len) - _MARGIN
    sides = [edge & side for side in _sides(outline[:-1] @ [1j, 1], bins)]
    for ends in () if inner is None else inner:
        start, end = ends @ [1, 1j]
        apart = from_segments(bins, start, end)
        depth = np.minimum(depth, apart + 0.5)
        left = ((bins - start) * np.conj(end - start)).imag > 0
        sides += [visited & (apart <= _BESIDE + 1) & face for face in (left, ~left)]
    return Walls(depth, [side for side in sides if side.any()])


def _sides(outline: Array, bins: Array) -> list[Array]:
    """For each wall, the bins that are nearest to it. Points are x + iy."""
    centre = outline.mean()
    radii = np.abs(outline - centre)
    if radii.std() < _ROUND * radii.mean():
        turns = np.exp(1j * np.arange(24) * math.tau / 24)
        return [np.abs(np.angle((bins - centre) * turn)) <= math.tau / 8 for turn in turns]
    ring = np.roll(outline, -radii.argmax())  # It starts and ends at a corner.
    points = np.column_stack([ring.real, ring.imag])[np.r_[: len(ring), 0]]
    corners = approximate_polygon(points, 2 * _STRAIGHT * radii.min()) @ [1, 1j]
    longest = np.abs(np.diff(corners)).max()
    walls = [(a, b) for a, b in pairwise(corners) if abs(b - a) >= _SHORTEST * longest]
    nearest = np.argmin([from_segments(bins, *ends) for ends in walls], axis=0)
    return [nearest == wall for wall in range(len(walls))]

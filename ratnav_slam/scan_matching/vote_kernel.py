"""A search of a wide window by votes, compiled.

The directions of the walls suggest a few headings. At each, every patch votes for the shifts that
would lay it on a cell that faces the same way.
"""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from ratnav.sensors.patches import NX, NY, WEIGHT, X, Y

_DIRECTIONS = 120
_PARALLEL = 0.93  # the least cosine between the normals of a patch and a cell that vote


@kernel
def _direction_counts(walls: Array) -> Array:
    counts = np.zeros(_DIRECTIONS)
    for i in range(len(walls)):
        place = math.atan2(walls[i, NY], walls[i, NX]) / math.tau * _DIRECTIONS
        for index in range(math.floor(place) - 1, math.floor(place) + 3):
            counts[index % _DIRECTIONS] += walls[i, WEIGHT] ** 2 * (2 - abs(index - place))
    return counts


@kernel
def headings(cells: Array, patches: Array, yaw: float, window: float, most: int) -> Array:
    """The headings within `window` of `yaw` at which the walls' directions agree best."""
    known = _direction_counts(cells)
    seen = _direction_counts(patches)
    agreement = np.zeros(_DIRECTIONS)
    for turn in range(_DIRECTIONS):
        for index in range(_DIRECTIONS):
            turned = index + turn - _DIRECTIONS * (index + turn >= _DIRECTIONS)
            agreement[turn] += math.sqrt(seen[index] * known[turned])
    angles = np.zeros(_DIRECTIONS)
    heights = np.zeros(_DIRECTIONS)
    for turn in range(_DIRECTIONS):
        before = agreement[turn - 1]
        top = agreement[turn]
        after = agreement[(turn + 1) % _DIRECTIONS]
        if top > before and top >= after:
            between = (before - after) / (2 * (before - 2 * top + after))
            angles[turn] = (turn + between) * math.tau / _DIRECTIONS
            if abs((angles[turn] - yaw + math.pi) % math.tau - math.pi) <= window:
                heights[turn] = top
    found = np.empty(most)
    for count in range(most):
        best = np.argmax(heights)
        if heights[best] == 0:
            return found[:count]
        found[count] = angles[best]
        heights[best] = 0.0
    return found


@kernel(fastmath=True)
def _votes(
    cells: Array, patches: Array, x: float, y: float, yaw: float, side: int, step: float
) -> Array:
    """Votes for each shift on a grid whose corner is (x, y). A patch counts once for each."""
    votes = np.zeros((side + 1, side + 1))
    voter = np.full((side + 1, side + 1), -1, np.int32)
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(patches)):
        from_x = x + cos * patches[i, X] - sin * patches[i, Y]
        from_y = y + sin * patches[i, X] + cos * patches[i, Y]
        nx = cos * patches[i, NX] - sin * patches[i, NY]
        ny = sin * patches[i, NX] + cos * patches[i, NY]
        for cell in range(len(cells)):
            u = (cells[cell, X] - from_x) / step
            v = (cells[cell, Y] - from_y) / step
            inside = (u >= 0) & (u < side) & (v >= 0) & (v < side)
            if inside & (cells[cell, NX] * nx + cells[cell, NY] * ny > _PARALLEL):
                for column in range(int(u), int(u) + 2):
                    for row in range(int(v), int(v) + 2):
                        if voter[column, row] != i:
                            voter[column, row] = i
                            votes[column, row] += patches[i, WEIGHT]
    return votes


@kernel
def shifts(
    cells: Array,
    patches: Array,
    x: float,
    y: float,
    yaw: float,
    window: float,
    step: float,
    most: int,
) -> Array:
    """The `most` best distinct poses within `window` of (x, y), as rows of x, y, yaw and votes."""
    half = math.ceil(window / step)
    left = x - half * step
    bottom = y - half * step
    votes = _votes(cells, patches, left, bottom, yaw, 2 * half, step)
    peaks = np.empty((most, 4))
    for peak in range(most):
        column, row = divmod(np.argmax(votes), len(votes))
        peaks[peak, 0] = left + column * step
        peaks[peak, 1] = bottom + row * step
        peaks[peak, 2] = yaw
        peaks[peak, 3] = votes[column, row]
        votes[max(column - 3, 0) : column + 4, max(row - 3, 0) : row + 4] = 0.0
    return peaks

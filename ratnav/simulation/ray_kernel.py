"""Ray casting, compiled. All solids are upright, so one level ray serves a column of pixels.

A face is (x0, y0, x1, y1, u, height, surface), and a cylinder (x, y, radius, height, surface).
"""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from ratnav.simulation.textures import SIZE

_LEVELS = SIZE.bit_length()
_STARTS = np.cumsum([0, *((SIZE >> level) ** 2 for level in range(_LEVELS))])
#: Towards the light, along the floor. Faces that turn from it are darker, so corners show.
LIGHT = (0.6, 0.8)
# Columns of a hit. FACING is the ray along the normal: below zero on the way in.
_DISTANCE, _HEIGHT, _SURFACE, _U, _FACING, _LIT = range(6)


@kernel(nogil=True)
def _cast(
    faces: Array, cylinders: Array, x: float, y: float, dx: float, dy: float, hits: Array
) -> int:
    """Fill `hits` with each crossing of a ray, in units of its length, and count them."""
    count = 0
    for i in range(len(faces)):
        ox = faces[i, 0] - x
        oy = faces[i, 1] - y
        ex = faces[i, 2] - faces[i, 0]
        ey = faces[i, 3] - faces[i, 1]
        cross = dx * ey - dy * ex
        if cross == 0:
            continue
        distance = (ox * ey - oy * ex) / cross
        along = (ox * dy - oy * dx) / cross
        if distance > 1e-6 and -1e-9 <= along <= 1 + 1e-9:
            length = math.hypot(ex, ey)
            hits[count, _DISTANCE] = distance
            hits[count, _U] = faces[i, 4] + along * length
            hits[count, _HEIGHT] = faces[i, 5]
            hits[count, _SURFACE] = faces[i, 6]
            hits[count, _FACING] = cross / length
            hits[count, _LIT] = (ey * LIGHT[0] - ex * LIGHT[1]) / length
            count += 1
    squared = dx * dx + dy * dy
    for i in range(len(cylinders)):
        ox = cylinders[i, 0] - x
        oy = cylinders[i, 1] - y
        radius = cylinders[i, 2]
        middle = (ox * dx + oy * dy) / squared
        half = middle * middle - (ox * ox + oy * oy - radius * radius) / squared
        for side in range(-1, 2 if half > 0 else -1, 2):
            distance = middle + side * math.sqrt(half)
            if distance > 1e-6:
                nx, ny = (distance * dx - ox) / radius, (distance * dy - oy) / radius
                hits[count, _DISTANCE] = distance
                hits[count, _U] = 0.0
                hits[count, _HEIGHT] = cylinders[i, 3]
                hits[count, _SURFACE] = cylinders[i, 4]
                hits[count, _FACING] = nx * dx + ny * dy
                hits[count, _LIT] = nx * LIGHT[0] + ny * LIGHT[1]
                count += 1
    return count


@kernel(nogil=True)
def ranges(faces: Array, cylinders: Array, x: float, y: float, z: float, angles: Array) -> Array:
    """The distance to the first solid along each angle, at height `z`; infinite if none."""
    hits = np.empty((len(faces) + 2 * len(cylinders), 6))
    found = np.full(len(angles), np.inf)
    for beam, angle in enumerate(angles):
        for i in range(_cast(faces, cylinders, x, y, math.cos(angle), math.sin(angle), hits)):
            if hits[i, _HEIGHT] > z:
                found[beam] = min(found[beam], hits[i, _DISTANCE])
    return found


@kernel(nogil=True)
def _level(texels_per_pixel: float) -> int:
    return min(int(np.log2(max(texels_per_pixel, 1.0)) + 0.5), _LEVELS - 1)


@kernel(nogil=True)
def _texel(u: float, v: float, level: int) -> int:
    """Where a mipmap holds the point that is (u, v) tiles across and up."""
    size = SIZE >> level
    column, row = math.floor(u * size) & (size - 1), ~math.floor(v * size) & (size - 1)
    return _STARTS[level] + row * size + column


@kernel(nogil=True)
def render(
    faces: Array,
    cylinders: Array,
    texels: Array,
    tiles: Array,
    view: tuple[float, float, float, float, float],
    image: Array,
) -> None:
    """Draw over a sky-coloured `image`. The view is (x, y, z, yaw, focal length in pixels), and
    surface 0 is the floor."""
    x, y, z, yaw, focal = view
    height, width = image.shape[:2]
    cos = math.cos(yaw)
    sin = math.sin(yaw)
    horizon = (height - 1) / 2
    rightward = (np.arange(width) - (width - 1) / 2) / focal
    dx, dy = cos + rightward * sin, sin - rightward * cos

    for row in range(math.floor(horizon) + 1, height):
        distance = z * focal / (row - horizon)
        level = _level(max(1.0, distance / z) ** 0.5 * distance / focal * SIZE / tiles[0])
        for column in range(width):
            u = (x + distance * dx[column]) / tiles[0]
            v = (y + distance * dy[column]) / tiles[0]
            texel = _texel(u, v, level)
            for channel in range(3):
                image[row, column, channel] = texels[0, texel, channel]

    hits = np.empty((len(faces) + 2 * len(cylinders), 6))
    for column in range(width):
        count = _cast(faces, cylinders, x, y, dx[column], dy[column], hits)
        drawn = height  # Nearer solids hide what is behind them, from this row down.
        for i in np.argsort(hits[:count, _DISTANCE]):
            drop = hits[i, _DISTANCE] / focal  # metres a row
            surface = int(hits[i, _SURFACE])
            top = max(0, math.ceil(horizon + (z - hits[i, _HEIGHT]) / drop))
            foot = min(drawn, math.floor(horizon + z / drop) + 1)
            tile = tiles[surface]
            facing = hits[i, _FACING]
            if facing < 0:
                level = _level(drop * SIZE / tile / math.sqrt(min(1.0, -facing)))
                shade = int(256 * (0.82 + 0.18 * hits[i, _LIT]))
            else:  # On the way out, the ray has crossed the top, which shows if it is low.
                level = _LEVELS - 1
                shade = 256
            for row in range(top, foot):
                texel = _texel(hits[i, _U] / tile, (z + (horizon - row) * drop) / tile, level)
                for channel in range(3):
                    image[row, column, channel] = texels[surface, texel, channel] * shade >> 8
            drawn = min(drawn, top)

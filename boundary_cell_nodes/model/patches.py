"""From a scan's returns to short, flat patches of wall."""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel

#: Columns of a patch: its middle, its normal towards the scanner, its range, and its variance.
X, Y, NX, NY, RANGE, VARIANCE = range(6)
_GROWTH = 0.05  # of the range: the least length that a patch is given
_STRAIGHT = 3.0  # times a patch's length, over which a straight wall gives its direction
_ROUGHNESS = 0.5  # of the range noise, which averaging does not remove


@kernel
def span(spacing: float, distance: float) -> float:
    """The length of wall that a cell stands for, when it is seen from a distance."""
    return max(spacing, 2 * _GROWTH * distance)


@kernel
def _fit(
    points: Array, ranges: Array, first: int, last: int, x: float, y: float, radius: float
) -> tuple[float, float, float]:
    """The direction, length and thickness of the unbroken run of returns about (x, y)."""
    count = len(points)
    total = np.zeros(6)
    for start, way in ((first, 1), (first - 1, -1)):
        for steps in range(count // 2 + (way > 0) * (count % 2)):
            i = (start + way * steps) % count
            dx, dy = points[i, 0] - x, points[i, 1] - y
            if dx * dx + dy * dy > radius * radius and not first <= i < last:
                break
            weight = ranges[i] ** 2  # about the length of wall that the beam covers
            for k, term in enumerate((1.0, dx, dy, dx * dx, dx * dy, dy * dy)):
                total[k] += weight * term
    _, mx, my, xx, xy, yy = total / total[0]
    xx = xx - mx * mx
    xy = xy - mx * my
    yy = yy - my * my
    middle = (xx + yy) / 2
    half = math.hypot((xx - yy) / 2, xy)
    return math.atan2(2 * xy, xx - yy) / 2, (middle + half) ** 0.5, max(middle - half, 0) ** 0.5


@kernel
def find_patches(
    points: Array, origin: Array, beam_angle: float, spacing: float, noise: float
) -> Array:
    """`points` are in the order of their beams, which start at `origin`."""
    ranges = np.hypot(points[:, 0] - origin[0], points[:, 1] - origin[1])
    patches = np.empty((len(points), 6))
    found = 0
    last = 0
    while last < len(points):
        first = last
        length = span(spacing, ranges[last])
        last += 1
        while last < len(points) and (
            math.hypot(points[last, 0] - points[first, 0], points[last, 1] - points[first, 1])
            < length / 2
        ):
            last += 1
        x, y = points[first:last, 0].mean(), points[first:last, 1].mean()
        distance = math.hypot(x - origin[0], y - origin[1])
        radius = max(length, 2.5 * beam_angle * distance)
        sigma = noise * (1 + distance / 2)
        along, extent, thickness = _fit(points, ranges, first, last, x, y, radius)
        if extent < 0.25 * length or thickness > min(1.2 * sigma + 0.03 * extent, 0.4 * extent):
            continue  # Clutter or a corner has no one direction.
        # Cells whose normals scatter seem to say where along their wall the robot is.
        longer, _, thickness = _fit(points, ranges, first, last, x, y, _STRAIGHT * radius)
        along = longer if thickness < 1.2 * sigma else along
        nx, ny = -math.sin(along), math.cos(along)
        side = 1.0 if nx * (origin[0] - x) + ny * (origin[1] - y) > 0 else -1.0
        variance = sigma**2 * (1 / (last - first) + _ROUGHNESS**2)
        patches[found] = x, y, side * nx, side * ny, distance, variance
        found += 1
    return patches[:found]

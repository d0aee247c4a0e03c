"""From a scan's returns to short patches of wall, each with a middle and a normal."""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.kernels import kernel

#: The columns of a patch. The normal faces the scanner. `PHASE` is when in the sweep the patch was
#: seen, from -0.5 to 0.5, and is 0 for a scanner that takes all its beams at once.
X, Y, NX, NY, WEIGHT, PHASE = range(6)
COLUMNS = 6

_FLAT = 0.25  # the most thickness that a wall has for its length
_LONGEST_GAP = 1.5  # m between two returns from one wall that is seen at a glancing angle
_CLUTTER_WEIGHT = 0.3


@kernel
def range_noise(points: Array) -> float:
    """Estimate the sigma of a range, in metres, from how returns (n, 2) stray from their line."""
    if len(points) < 3:
        return 0.0
    strays = np.empty(len(points) - 2)
    for i in range(len(strays)):
        x = points[i + 1, 0] - (points[i, 0] + points[i + 2, 0]) / 2
        y = points[i + 1, 1] - (points[i, 1] + points[i + 2, 1]) / 2
        strays[i] = x * x + y * y
    # A stray has 1.22 of a range's sigma, and its median size is 0.67 of its own sigma.
    return math.sqrt(np.median(strays)) / 0.826


@kernel(inline="always")
def _within(points: Array, index: int, x: float, y: float, radius: float) -> bool:
    return (points[index, 0] - x) ** 2 + (points[index, 1] - y) ** 2 < radius * radius


@kernel
def _line(points: Array, first: int, end: int) -> tuple[float, float, float, float]:
    """The normal, and the sigmas along and across, of the line through a run of returns."""
    x = y = xx = xy = yy = 0.0
    for i in range(first, end):
        dx = points[i, 0] - points[first, 0]
        dy = points[i, 1] - points[first, 1]
        x += dx
        y += dy
        xx += dx * dx
        xy += dx * dy
        yy += dy * dy
    count = end - first
    xx = (xx - x * x / count) / count
    xy = (xy - x * y / count) / count
    yy = (yy - y * y / count) / count
    half_gap = math.sqrt((xx - yy) ** 2 / 4 + xy * xy)
    across = max((xx + yy) / 2 - half_gap, 0.0)
    along = (xx + yy) / 2 + half_gap
    nx, ny = (xy, across - xx) if xx > yy else (across - yy, xy)
    size = math.sqrt(nx * nx + ny * ny) + 1e-18
    return nx / size, ny / size, math.sqrt(along), math.sqrt(across)


@kernel
def _wall_normal(
    points: Array, first: int, end: int, x: float, y: float, radius: float
) -> tuple[float, float]:
    """The normal of the wall that holds a run of returns about (x, y); zero if there is none."""
    low, high = first, end
    while low > 0 and _within(points, low - 1, x, y, radius):
        low -= 1
    while high < len(points) and _within(points, high, x, y, radius):
        high += 1
    if high - low < 3:
        low = first - (first > 0 and _within(points, first - 1, x, y, _LONGEST_GAP))
        high = end + (end < len(points) and _within(points, end, x, y, _LONGEST_GAP))
    # Beside a corner, only the returns on one side belong to the wall.
    for start, stop in ((low, high), (low, end), (first, high)):
        if stop - start >= 3:
            nx, ny, along, across = _line(points, start, stop)
            if along > 0.2 * radius and across < _FLAT * min(along, radius / 2):
                return nx, ny
    return 0.0, 0.0


@kernel
def find_patches(points: Array, phases: Array, origin: Array, size: float) -> Array:
    """Gather returns into patches.

    Args:
        points: The returns (n, 2), in the order of their beams.
        phases: When in the sweep each was taken, from -0.5 to 0.5.
        origin: Where the scanner was.
        size: The length of wall that a boundary cell stands for, in metres.

    Returns:
        Patches (m, `COLUMNS`). Clutter has no direction of its own, so it is taken to face the
        scanner, as a post does, and weighs less.
    """
    radius = max(1.3 * size, 10 * range_noise(points))
    patches = np.empty((len(points), COLUMNS))
    count = end = 0
    while end < len(points):
        first = end
        x = y = 0.0
        while end < len(points) and _within(
            points, end, points[first, 0], points[first, 1], 0.6 * size
        ):
            x += points[end, 0]
            y += points[end, 1]
            end += 1
        x /= end - first
        y /= end - first
        nx, ny = _wall_normal(points, first, end, x, y, radius)
        back_x = origin[0] - x
        back_y = origin[1] - y
        weight = 1.0
        if nx == 0 and ny == 0:
            if end - first < 2:
                continue
            distance = math.sqrt(back_x * back_x + back_y * back_y) + 1e-18
            nx = back_x / distance
            ny = back_y / distance
            weight = _CLUTTER_WEIGHT
        side = 1.0 if nx * back_x + ny * back_y > 0 else -1.0
        patches[count, X] = x
        patches[count, Y] = y
        patches[count, NX] = side * nx
        patches[count, NY] = side * ny
        patches[count, WEIGHT] = weight
        patches[count, PHASE] = (phases[first] + phases[end - 1]) / 2
        count += 1
    return patches[:count].copy()


@kernel
def _placed(patches: Array, x: float, y: float, yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    placed = patches.copy()
    for i in range(len(patches)):
        placed[i, X] = x + cos * patches[i, X] - sin * patches[i, Y]
        placed[i, Y] = y + sin * patches[i, X] + cos * patches[i, Y]
        placed[i, NX] = cos * patches[i, NX] - sin * patches[i, NY]
        placed[i, NY] = sin * patches[i, NX] + cos * patches[i, NY]
    return placed


def placed(patches: Array, pose: Pose) -> Array:
    """The same patches, in a frame in which their own has this pose."""
    return _placed(patches, float(pose.x), float(pose.y), float(pose.yaw))

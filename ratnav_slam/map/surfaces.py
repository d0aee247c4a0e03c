"""Casts beams at the walls in a grid. Coordinates are in cells, with x across and y down."""

import math

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel


def room(walls: Array) -> Array:
    """How many cells each is from the nearest of a mask."""
    return cv2.distanceTransform((~walls).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_3)


@kernel
def inside(cells: Array, x: float, y: float) -> bool:
    """Whether a point, and every cell within three of it, is in the grid."""
    return 3 <= x < cells.shape[1] - 3 and 3 <= y < cells.shape[0] - 3


@kernel
def run(clear: Array, x: float, y: float, dx: float, dy: float, length: float) -> float:
    """How far a beam goes along the unit vector (dx, dy), before it is beside a wall.

    `clear` is the `room` of the walls. If the beam meets none within `length`, that is infinite.
    """
    along = 0.0
    while along < length:
        if not inside(clear, x + along * dx, y + along * dy):
            along += 2.0
            continue
        ahead = clear[int(y + along * dy), int(x + along * dx)]
        if ahead <= 1:
            return along
        along += max(ahead - 2.5, 0.5)
    return math.inf


@kernel
def middle(returns: Array, x: float, y: float) -> tuple[float, float]:
    """The mean of the returns in the nine cells round a point; or the point, if there are none.

    `returns` (rows, columns, 3) has their count in each cell, and their sums of x and y within it.
    """
    count = sum_x = sum_y = 0.0
    for row in range(int(y) - 1, int(y) + 2):
        for column in range(int(x) - 1, int(x) + 2):
            here = returns[row, column, 0]
            count += here
            sum_x += here * column + returns[row, column, 1]
            sum_y += here * row + returns[row, column, 2]
    return (sum_x / count, sum_y / count) if count else (x, y)

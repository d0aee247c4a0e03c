"""Walks beams over a grid, to count the floor that they saw to be free."""

import math

from ratnav.arrays import Array
from ratnav.kernels import kernel


@kernel(nogil=True)
def trace(
    passes: Array, start: Array, ends: Array, lengths: Array, amount: int, marks: Array, mark: int
) -> None:
    """Add an amount to the cells that beams pass, from `start` some `lengths` towards their `ends`.

    Coordinates and lengths are in cells, with x across `passes` and y down it. Unless `marks` is
    empty, a cell that has this `mark` is passed over and the others get it, so each counts once.
    """
    height, width = passes.shape
    x, y = start[0], start[1]
    for beam in range(len(ends)):
        if not lengths[beam] >= 1:
            continue
        dx, dy = ends[beam, 0] - x, ends[beam, 1] - y
        whole = math.hypot(dx, dy)
        for along in range(int(lengths[beam])):
            column, row = int(x + dx * along / whole), int(y + dy * along / whole)
            if not (0 < column < width and 0 < row < height):
                break
            if not marks.size or marks[row, column] != mark:
                passes[row, column] += amount
                if marks.size:
                    marks[row, column] = mark

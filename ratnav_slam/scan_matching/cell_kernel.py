"""The inner loops of a local map, compiled.

A boundary cell is a row that starts as a patch does. `squares` is a grid that wraps round, and
holds the first cell in each square, or -1; `chain` holds the next cell in the same square.
"""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from ratnav.sensors.patches import NX, NY, WEIGHT, X, Y
from ratnav_slam.scan_matching.sweep import SECTORS, sector

#: A cell's further columns: how often it was seen, less how often it was seen through; and the
#: distance that the robot had travelled when it last saw it.
SIGHTINGS, LAST_SEEN = 5, 6
COLUMNS = 7
SIDE = 128  # squares
#: The least cosine between the normals of a cell and of a patch that it answers to.
ALIGNED = 0.7
_SETTLED = 10.0  # sightings, after which a cell no longer moves


@kernel(inline="always")
def square(coordinate: float, size: float) -> int:
    """The row or column of `squares` for a coordinate."""
    return math.floor(coordinate / size) & (SIDE - 1)


@kernel(inline="always")
def nearest_cell(
    cells: Array,
    squares: Array,
    chain: Array,
    size: float,
    x: float,
    y: float,
    nx: float,
    ny: float,
    reach: int,
) -> int:
    """The nearest cell that faces as a patch does, within `reach` squares; or else -1.

    With a normal of zero, any cell will do.
    """
    column, row = square(x, size), square(y, size)
    aligned = ALIGNED * (nx * nx + ny * ny)
    nearest = -1
    least = ((reach + 0.5) * size) ** 2
    for i in range(column - reach, column + reach + 1):
        for j in range(row - reach, row + reach + 1):
            cell = squares[i & (SIDE - 1), j & (SIDE - 1)]
            while cell >= 0:
                squared = (cells[cell, X] - x) ** 2 + (cells[cell, Y] - y) ** 2
                if squared < least and cells[cell, NX] * nx + cells[cell, NY] * ny >= aligned:
                    nearest = cell
                    least = squared
                cell = chain[cell]
    return nearest


@kernel(inline="always")
def _file(cells: Array, squares: Array, chain: Array, size: float, cell: int) -> None:
    column, row = square(cells[cell, X], size), square(cells[cell, Y], size)
    chain[cell] = squares[column, row]
    squares[column, row] = cell


@kernel
def index(cells: Array, count: int, squares: Array, chain: Array, size: float) -> None:
    """File the first `count` cells afresh."""
    squares[:] = -1
    for cell in range(count):
        _file(cells, squares, chain, size, cell)


@kernel
def learn(
    cells: Array,
    count: int,
    squares: Array,
    chain: Array,
    size: float,
    patches: Array,
    travelled: float,
) -> int:
    """Average each patch into the cell that answers it, or recruit one. Returns the new count."""
    for i in range(len(patches)):
        x = patches[i, X]
        y = patches[i, Y]
        nx = patches[i, NX]
        ny = patches[i, NY]
        cell = nearest_cell(cells, squares, chain, size, x, y, nx, ny, 1)
        if cell >= 0:
            dx, dy = x - cells[cell, X], y - cells[cell, Y]
            ahead = dx * cells[cell, NX] + dy * cells[cell, NY]
            aside = dx * cells[cell, NY] - dy * cells[cell, NX]
            if abs(aside) > 0.7 * size or abs(ahead) > 0.5 * size:
                cell = -1
        if cell < 0:
            cell = count
            count += 1
            cells[cell, X] = x
            cells[cell, Y] = y
            cells[cell, NX] = nx
            cells[cell, NY] = ny
            cells[cell, WEIGHT] = patches[i, WEIGHT]
            cells[cell, SIGHTINGS] = 1.0
            _file(cells, squares, chain, size, cell)
        elif cells[cell, SIGHTINGS] < _SETTLED:
            cells[cell, SIGHTINGS] += 1
            share = 1 / max(cells[cell, SIGHTINGS], 1.0)
            for column in range(WEIGHT + 1):
                cells[cell, column] += share * (patches[i, column] - cells[cell, column])
            length = math.sqrt(cells[cell, NX] ** 2 + cells[cell, NY] ** 2)
            cells[cell, NX] /= length
            cells[cell, NY] /= length
        cells[cell, LAST_SEEN] = travelled
    return count


@kernel
def seen_through(
    cells: Array, size: float, horizon: Array, x: float, y: float, yaw: float
) -> Array:
    """Which cells face a scanner at (x, y, yaw), and yet lie well short of its `horizon`."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    gone = np.zeros(len(cells), np.bool_)
    for cell in range(len(cells)):
        dx, dy = cells[cell, X] - x, cells[cell, Y] - y
        if dx * cells[cell, NX] + dy * cells[cell, NY] > -size:
            continue
        middle = sector(cos * dx + sin * dy, cos * dy - sin * dx)
        clear = min(horizon[middle - 1], horizon[middle], horizon[(middle + 1) % SECTORS])
        gone[cell] = clear > 2 * size and dx * dx + dy * dy < (clear - 2 * size) ** 2
    return gone

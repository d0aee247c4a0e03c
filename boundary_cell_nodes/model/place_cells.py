"""Place cells, by competitive Hebbian learning on the grid cells (section 3)."""

import math
from typing import NamedTuple

import numpy as np

from boundary_cell_nodes.parameters import PlaceParameters
from ratnav.arrays import Array, GrowingTable
from ratnav.kernels import kernel

_GRID_WIDTH = 0.3  # of the mean squared difference between the grid cells and a cell's weights
_BOUNDARY_SHARE = 0.2
_BOUNDARY_WIDTH = 0.5
_RATE = 0.02


def place_table(grid_cells: int) -> "np.dtype[np.void]":
    """A place cell's centre, and its weights from the boundary vector and from the grid cells."""
    return np.dtype([("centre", "f8", 2), ("boundary", "f4", 2), ("grid", "f4", grid_cells)])


class PlaceResponse(NamedTuple):
    """Every cell's `graded` answer to the grid cells; the one `winner`, and its `centre`."""

    graded: Array
    winner: int
    centre: tuple[float, float]

    @property
    def activity(self) -> Array:
        """After the competition, which leaves one cell firing."""
        return np.where(np.arange(len(self.graded)) == self.winner, self.graded, 0)


class PlaceCells:
    """The population. Which cell wins depends on grid and boundary cells, and not on the pose."""

    def __init__(self, parameters: PlaceParameters, rows: Array) -> None:
        self._parameters = parameters
        self.table = GrowingTable(rows.dtype, rows)

    def keep_first(self, count: int) -> None:
        """Drop the cells that were recruited after these."""
        self.table = GrowingTable(self.table.rows.dtype, self.table.rows[:count])

    def step(
        self, grid: Array, boundary: Array, position: Array, learning: bool = True
    ) -> PlaceResponse:
        """Answer, and then learn. A new cell takes the oscillators' `position` as its centre."""
        if not len(self.table):
            self.table.append((position, boundary, grid))
        cells = self.table.rows
        graded = np.exp(-_squared(cells["grid"], grid) / (len(grid) * _GRID_WIDTH))
        # Equation 15: a cell gains if the walls are where it learnt them.
        agreement = np.exp(-_squared(cells["boundary"], boundary) / (2 * _BOUNDARY_WIDTH**2))
        winner = int((graded + _BOUNDARY_SHARE * graded.max() * agreement).argmax())
        response = PlaceResponse(graded, winner, tuple(cells["centre"][winner].tolist()))
        if not learning:
            return response

        radius = self._parameters.radius
        if math.dist(response.centre, position) < radius:  # Algorithm 1.
            for name, value in (("centre", position), ("boundary", boundary), ("grid", grid)):
                weights = cells[name][winner]
                weights += _RATE * (value - weights)
        elif (
            len(cells) < self._parameters.most
            and _squared(cells["centre"], position).min() >= radius**2
        ):
            self.table.append((position, boundary, grid))
        return response


@kernel(fastmath=True)
def _squared(rows: Array, point: Array) -> Array:
    """Each row's squared distance from the point."""
    distances = np.empty(len(rows))
    for i in range(len(rows)):
        total = 0.0
        for j in range(len(point)):
            total += (rows[i, j] - point[j]) ** 2
        distances[i] = total
    return distances

"""An occupancy grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from scipy.ndimage import distance_transform_edt

from ratnav.arrays import Array

FREE = 0
OCCUPIED = 100
UNKNOWN = -1
_ROUNDING = 1e-3  # cells


@dataclass(frozen=True)
class Grid:
    """`cells` as in `nav_msgs/OccupancyGrid`, with the lowest row first, from `origin`."""

    cells: Array
    origin: tuple[float, float]
    resolution: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        x, y = self.origin
        height, width = np.multiply(self.cells.shape, self.resolution)
        return x, x + width, y, y + height

    @cached_property
    def _room(self) -> Array:
        return distance_transform_edt(self.cells == FREE) * self.resolution

    def clearance(self, points: Array) -> Array:
        """How far points (..., 2) are from anything that is not known to be free."""
        return self._room[self._index(points)]

    def at(self, points: Array) -> Array:
        """The cells that hold points (..., 2), or else the nearest."""
        return self.cells[self._index(points)]

    def resampled(self, like: "Grid") -> Array:
        """These cells on another grid's squares. Where several meet, a wall wins, then floor."""
        cells = np.pad(self.cells, 1, constant_values=UNKNOWN)
        for axis, ours, theirs in zip((1, 0), self.origin, like.origin, strict=True):
            edges = theirs - ours + like.resolution * np.arange(like.cells.shape[axis] + 1)
            edges = edges / self.resolution + 1
            first = np.floor(edges[:-1] + _ROUNDING).astype(int)
            last = np.floor(edges[1:] - _ROUNDING).astype(int)
            layers = (np.minimum(first + n, last) for n in range((last - first).max() + 1))
            cells = np.maximum.reduce([cells.take(each, axis, mode="clip") for each in layers])
        return cells

    def with_picture(self, picture: "Grid") -> "Grid":
        """With all of another grid's walls, and its floor wherever this one knows nothing."""
        left, right, bottom, top = picture.extent
        whole = self._holding(np.array([[left, bottom], [right, top]]))
        return replace(whole, cells=np.maximum(whole.cells, picture.resampled(whole)))

    def wall_points(self) -> Array:
        """Points (n, 2) on the walls, so close that no turn leaves a cell between them."""
        cells = np.argwhere(self.cells == OCCUPIED)[:, None, ::-1]
        quarters = np.array([[1, 1], [1, 3], [3, 1], [3, 3]]) / 4
        return (cells + quarters).reshape(-1, 2) * self.resolution + self.origin

    def with_walls(self, points: Array) -> "Grid":
        """With a wall at each of some points (n, 2)."""
        whole = self._holding(np.vstack([points - self.resolution, points + self.resolution]))
        columns, rows = ((points - whole.origin) / self.resolution).astype(int).T
        whole.cells[rows, columns] = OCCUPIED
        return whole

    def with_floor(self, legs: Array, width: float) -> "Grid":
        """With the unknown cells along some straight legs (n, 2, 2) made free."""
        if not len(legs):
            return self
        points = legs.reshape(-1, 2)
        whole = self._holding(np.vstack([points - width, points + width]))
        driven = np.zeros(whole.cells.shape, np.uint8)
        lines = np.floor((legs - whole.origin) / self.resolution).astype(np.int32)
        cv2.polylines(driven, list(lines), False, (1,), math.ceil(width / self.resolution))
        return replace(whole, cells=np.maximum(whole.cells, driven.view(np.int8) - 1))

    def _index(self, points: Array) -> tuple[Array, Array]:
        last = np.array(self.cells.shape[::-1]) - 1
        cells = np.clip((points - self.origin) / self.resolution, 0, last).astype(int)
        return cells[..., 1], cells[..., 0]

    def _holding(self, points: Array) -> "Grid":
        """Padded with the unknown, until it holds some points (n, 2)."""
        places = (points - self.origin) / self.resolution
        left, bottom = np.ceil(-places.min(axis=0) - _ROUNDING).clip(0).astype(int).tolist()
        beyond = places.max(axis=0) - self.cells.shape[::-1]
        right, top = np.ceil(beyond - _ROUNDING).clip(0).astype(int).tolist()
        cells = np.pad(self.cells, ((bottom, top), (left, right)), constant_values=UNKNOWN)
        x, y = self.origin
        origin = x - left * self.resolution, y - bottom * self.resolution
        return Grid(cells, origin, self.resolution)

"""An occupancy grid, which is kept up to date as the map's scans come, move and go."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ratnav.arrays import Array
from ratnav.files.storage import atomic_write, write_text
from ratnav.geometry import wrap
from ratnav.kernels import kernel
from ratnav_slam.scan_matching.rays import trace

FREE = 0
OCCUPIED = 100
UNKNOWN = -1
_POINTS = "origin", "ends"
_WALL = 0.2  # of the beams that reach a cell, which must end in it
_MOST_CELLS = 4000  # along a side
_MARGIN = 0.15  # of the map's width, that is kept free on each side for it to grow into


class ScanLayout(NamedTuple):
    """Scans' `outlines` and serial numbers, and the pose (n, 3) in the map of each one's frame."""

    outlines: Array
    serials: Array
    origins: Array

    def take(self, chosen: Array) -> "ScanLayout":
        """Some of them."""
        return ScanLayout(*(column[chosen] for column in self))

    def placed(self, name: str) -> Array:
        """The scans' `origin` or `ends` in the map, as (n, 1 or beams, 2)."""
        x, y, yaw = self.origins.T[..., None]
        points = self.outlines[name] @ [1, 1j]
        points = x + 1j * y + np.exp(1j * yaw) * (points if points.ndim > 1 else points[:, None])
        return np.stack([points.real, points.imag], axis=-1)


@kernel(nogil=True)
def _trace(starts: Array, ends: Array, hit: Array, counts: Array, sign: int) -> None:
    """Coordinates are in cells. A beam stops short of its end, so that it does not erode walls."""
    unmarked = np.zeros((0, 0), np.uint8)
    for view in range(len(ends)):
        start = starts[view, 0]
        lengths = np.hypot(ends[view, :, 0] - start[0], ends[view, :, 1] - start[1])
        trace(counts[1], start, ends[view], lengths - 0.5, sign, unmarked, 0)
        for beam in np.flatnonzero(hit[view] & (lengths > 0)):
            counts[0, int(ends[view, beam, 1]), int(ends[view, beam, 0])] += sign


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

    def coarsened(self, wanted: float) -> str:
        """A notice if its cells are larger than was `wanted`; or nothing."""
        return (self.resolution > wanted) * (
            f"The map is too wide for {_MOST_CELLS:,} cells of {wanted:g} m a side, so the grid's "
            "cells are larger; map.yaml gives their size."
        )

    @cached_property
    def _room(self) -> Array:
        return distance_transform_edt(self.cells == FREE) * self.resolution

    def clearance(self, points: Array) -> Array:
        """How far points (..., 2) are from anything that is not known to be free."""
        cells = np.clip(
            (points - self.origin) / self.resolution, 0, np.array(self.cells.shape[::-1]) - 1
        ).astype(int)
        return self._room[cells[..., 1], cells[..., 0]]

    def save(self, folder: Path) -> Path:
        """As `map.yaml` and `map.pgm`, for Nav2's map server."""
        pixels = np.select([self.cells == FREE, self.cells == OCCUPIED], [254, 0], 205)[::-1]
        with atomic_write(folder / "map.pgm") as file:
            file.write(b"P5\n%d %d\n255\n" % pixels.shape[::-1] + pixels.astype(np.uint8).tobytes())
        # Grey is 0.196 occupied, so a greater free_thresh would make the unknown free.
        write_text(
            folder / "map.yaml",
            f"image: map.pgm\nmode: trinary\nresolution: {self.resolution:.6f}\n"
            f"origin: [{self.origin[0]:.6f}, {self.origin[1]:.6f}, 0.0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        )
        return folder / "map.yaml"


class GridDrawing:
    """Counts the beams that end in and pass each cell. Any thread may ask for an `update`."""

    def __init__(self, resolution: float) -> None:
        self._wanted = self._resolution = resolution
        self._lock = Lock()
        self._drawn: ScanLayout | None = None
        self._grid: Grid | None = None
        self._low = np.zeros(2)
        self._counts = np.zeros((2, 0, 0), np.int32)

    def update(self, layout: ScanLayout) -> Grid | None:
        """The grid of these scans, if there are any. Only those that have changed are redrawn."""
        if not len(layout.serials):
            return None
        with self._lock:
            drawn = self._drawn or layout.take(np.zeros(0, int))
            before, now = self._unmoved(drawn, layout)
            gone = np.delete(np.arange(len(drawn.serials)), before)
            fresh = layout.take(np.delete(np.arange(len(layout.serials)), now))
            if not len(gone) + len(fresh.serials):
                return self._grid
            origins = layout.origins.copy()
            if len(gone) > len(before) or not self._holds(fresh):
                self._clear(layout)
                self._draw(layout, 1)
            else:
                self._draw(drawn.take(gone), -1)
                self._draw(fresh, 1)
                origins[now] = drawn.origins[before]
            self._drawn = layout._replace(origins=origins)
            self._grid = self._classify()
            return self._grid

    def _unmoved(self, drawn: ScanLayout, layout: ScanLayout) -> tuple[Array, Array]:
        """The rows in each, of the scans whose walls have moved by under half a cell."""
        _, before, now = np.intersect1d(drawn.serials, layout.serials, True, return_indices=True)
        x, y, yaw = (layout.origins[now] - drawn.origins[before]).T
        reach = np.nan_to_num(layout.outlines["profile"][now]).max(axis=1, initial=0)
        still = np.hypot(x, y) + np.abs(wrap(yaw)) * reach < self._resolution / 2
        return before[still], now[still]

    def _holds(self, layout: ScanLayout) -> bool:
        low, high = ((corner - self._low) / self._resolution for corner in _corners(layout))
        return bool((low > 2).all() and (high < np.array(self._counts.shape[:0:-1]) - 3).all())

    def _clear(self, layout: ScanLayout) -> None:
        low, high = _corners(layout)
        self._resolution = size = max(self._wanted, float((high - low).max()) / _MOST_CELLS)
        margin = 4 * size + (_MARGIN * (high - low) if self._drawn else 0)
        self._low = np.floor((low - margin) / size) * size
        width, height = ((high + margin - self._low) / size).astype(int) + 1
        self._counts = np.zeros((2, height, width), np.int32)

    def _draw(self, layout: ScanLayout, sign: int) -> None:
        starts, ends = ((layout.placed(name) - self._low) / self._resolution for name in _POINTS)
        _trace(starts, ends, layout.outlines["hit"], self._counts, sign)

    def _classify(self) -> Grid:
        """Cut to what is known, with two cells of the unknown round that."""
        known = self._counts.sum(axis=0)
        rows, columns = (np.flatnonzero(known.any(axis=axis)) for axis in (1, 0))
        (bottom, top), (left, right) = (
            (each[0] - 2, each[-1] + 3) if len(each) else (0, 1) for each in (rows, columns)
        )
        hits, passes = self._counts[:, bottom:top, left:right]
        cells = np.where(hits > _WALL * (hits + passes), OCCUPIED, np.where(passes, FREE, UNKNOWN))
        x, y = (self._low + self._resolution * np.array([left, bottom])).tolist()
        return Grid(cells.astype(np.int8), (x, y), self._resolution)


def _corners(layout: ScanLayout) -> tuple[Array, Array]:
    points = np.vstack([layout.placed(name).reshape(-1, 2) for name in _POINTS])
    return np.fmin.reduce(points, initial=np.inf), np.fmax.reduce(points, initial=-np.inf)

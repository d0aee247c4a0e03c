"""Draws the occupancy grid, and keeps it up to date as the map's scans come, move and go."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import wrap
from ratnav.graph.places import Places
from ratnav.kernels import kernel
from ratnav_slam.map.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ratnav_slam.scan_matching.rays import trace

_POINTS = "origin", "ends"
_WALL = 0.2  # of the beams that reach a cell, which must end in it
_MOST_CELLS = 4000  # along a side
_MARGIN = 0.15  # of the map's width, that is kept free on each side for it to grow into
_LONGEST_LEG = 2.0  # m between two keyframes, for which the robot is taken to have gone straight
_TRACK = 0.3  # m; no robot is much narrower


class ScanLayout(NamedTuple):
    """Scans' `outlines`, a key for each that changes when it does, and their frames' poses (n, 3).

    `driven` (legs, 2, 2) has the ends of the straight legs that the robot drove.
    """

    outlines: Array
    keys: Array
    origins: Array
    driven: Array = np.zeros((0, 2, 2))

    @classmethod
    def of(cls, scans: Array, keys: Array, origins: Array, places: Places) -> "ScanLayout":
        """Of a map's views. Those that were only cast into a picture add nothing to that."""
        ends = np.column_stack([places.links["source"], places.links["target"]])
        legs = places.experiences["pose"][ends, :2]
        pictured = (places.experiences["prior_weight"][ends, 1] > 0).any(axis=1)
        short = np.linalg.norm(legs[:, 1] - legs[:, 0], axis=1) < _LONGEST_LEG
        measured = places.links["weight"][:, 0] > _TRACK**-2
        driven = legs[short & measured & ~pictured & ~places.links["closure"]]
        whole = cls(scans["outline"], keys, origins, driven)
        return whole if scans["sensed"].all() else whole.take(scans["sensed"])

    def take(self, chosen: Array) -> "ScanLayout":
        """Some of the scans."""
        return ScanLayout(
            self.outlines[chosen], self.keys[chosen], self.origins[chosen], self.driven
        )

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


class GridDrawing:
    """Counts the beams that end in and pass each cell. Any thread may ask for an `update`.

    The walls of a user's `picture` stay whatever the scans show, and its cells are the grid's.
    """

    def __init__(self, resolution: float, picture: Grid | None = None) -> None:
        self._wanted = self._resolution = picture.resolution if picture else resolution
        self._picture = picture
        self._lock = Lock()
        self._drawn: ScanLayout | None = None
        self._grid: Grid | None = None
        self._low = np.zeros(2)
        self._counts = np.zeros((2, 0, 0), np.int32)

    @property
    def notice(self) -> str:
        """That the cells are larger than was wanted; or nothing."""
        return (self._resolution > self._wanted) * (
            f"The map is too wide for {_MOST_CELLS:,} cells of {self._wanted:g} m a side, so the "
            "grid's cells are larger; map.yaml gives their size."
        )

    def update(self, layout: ScanLayout) -> Grid | None:
        """The grid of these scans, if there are any. Only those that have changed are redrawn."""
        if not len(layout.keys):
            return self._picture
        with self._lock:
            drawn = self._drawn or layout.take(np.zeros(0, int))
            before, now = self._unmoved(drawn, layout)
            gone = np.delete(np.arange(len(drawn.keys)), before)
            fresh = layout.take(np.delete(np.arange(len(layout.keys)), now))
            if not len(gone) + len(fresh.keys) and len(drawn.driven) == len(layout.driven):
                return self._grid
            origins = layout.origins.copy()
            if not self._drawn or len(gone) > len(before) or not self._holds(fresh):
                self._clear(layout)
                self._draw(layout, 1)
            else:
                self._draw(drawn.take(gone), -1)
                self._draw(fresh, 1)
                origins[now] = drawn.origins[before]
            self._drawn = layout._replace(origins=origins)
            grid = self._classify().with_floor(layout.driven, _TRACK)
            self._grid = grid.with_picture(self._picture) if self._picture else grid
            return self._grid

    def _unmoved(self, drawn: ScanLayout, layout: ScanLayout) -> tuple[Array, Array]:
        """The rows in each, of the scans whose walls have moved by under half a cell."""
        _, before, now = np.intersect1d(drawn.keys, layout.keys, True, return_indices=True)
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
        corner = np.array(self._picture.origin if self._picture else (0.0, 0.0))
        self._low = corner + np.floor((low - margin - corner) / size) * size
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

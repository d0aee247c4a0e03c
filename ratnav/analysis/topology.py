"""The ends and junctions of a maze, from points along its paths."""

import math

import numpy as np
from scipy import ndimage
from scipy.cluster.hierarchy import fclusterdata
from skimage.measure import euler_number
from skimage.morphology import skeletonize

from ratnav.arrays import Array

_SHORTEST_ARM = 2.0  # tolerances; a shorter one is a glance over the side
_BEATEN = 0.3  # of the usual number of passes
_OPEN = 0.75  # of its box, which the beaten track of an open field fills
_SLENDER = 0.2  # a straight track's breadth against its length
_MOST_PIXELS = 600  # along one side
_RING = [(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)]


def evenly_along(track: Array, step: float) -> Array:
    """Points at equal distances along a track, and none across its NaNs."""
    known = np.isfinite(track[:, 0])
    parts = []
    for (rows,) in ndimage.find_objects(ndimage.label(known)[0]):
        along = np.r_[0, np.linalg.norm(np.diff(track[rows], axis=0), axis=1).cumsum()]
        at = np.arange(0, along[-1] + step / 2, step)
        parts.append(np.column_stack([np.interp(at, along, axis) for axis in track[rows].T]))
    return np.vstack(parts)


class Paths:
    """How many paths pass each pixel, from points `step` apart, blurred by half a `tolerance`."""

    def __init__(self, points: Array, step: float, tolerance: float) -> None:
        self.pixel = max(tolerance / 4, np.ptp(points, axis=0).max() / _MOST_PIXELS)
        self._arm = _SHORTEST_ARM * tolerance / self.pixel
        margin = round(3 * tolerance / self.pixel) + 2
        self._corner = points.min(axis=0) - margin * self.pixel
        self._cells = ((points - self._corner) / self.pixel).astype(int)
        length = np.zeros(self._cells.max(axis=0) + margin + 1)
        np.add.at(length, tuple(self._cells.T), step / self.pixel)
        blur = tolerance / self.pixel / 2
        self._near = ndimage.distance_transform_edt(length == 0) <= blur
        self._passes = ndimage.gaussian_filter(length, blur) * blur * math.sqrt(math.tau)

    def beaten_track(
        self, share: float = _BEATEN, least: float = 0.0, hole: float = 0.0
    ) -> Array | None:
        """Points along the middle of the paths that were usually taken; None in an open field.

        Those have a `share` of the usual number of passes, and at `least` so many. They go through
        the middle of any `hole` of up to that area.
        """
        beaten = self._passes > max(share * np.median(self._passes[tuple(self._cells.T)]), least)
        low, high = np.percentile(self._cells, [1, 99], axis=0).astype(int)
        box = beaten[low[0] : high[0] + 1, low[1] : high[1] + 1]
        if box.mean() > _OPEN and min(box.shape) > max(self._arm, _SLENDER * max(box.shape)):
            return None
        return self._points(self._skeleton(_without_small_holes(beaten, hole / self.pixel**2)))

    def ends_and_junctions(self) -> tuple[Array, Array]:
        """Where arms end and where they meet, each (n, 2), counting every path."""
        skeleton = self._skeleton(self._near)
        for _ in range(round(self._arm)):
            skeleton &= _branches(skeleton) > 1
        branches = _branches(skeleton)
        junctions = merged(self._points(skeleton & (branches > 2)), self._arm * self.pixel)
        return self._points(skeleton & (branches == 1)), junctions

    def loops(self) -> int:
        """How many areas the paths enclose."""
        skeleton = self._skeleton(self._near)
        return ndimage.label(skeleton, np.ones((3, 3)))[1] - int(euler_number(skeleton))

    def _skeleton(self, paths: Array) -> Array:
        return skeletonize(_without_small_holes(paths, self._arm**2))

    def _points(self, pixels: Array) -> Array:
        return self._corner + (np.argwhere(pixels) + 0.5) * self.pixel


def _without_small_holes(paths: Array, area: float) -> Array:
    holes, _ = ndimage.label(~paths)
    return paths | (np.bincount(holes.ravel()) < area)[holes]


def _branches(skeleton: Array) -> Array:
    """How many lines leave each pixel."""
    ring = np.array([np.roll(skeleton, offset, axis=(0, 1)) for offset in _RING])
    return (ring & ~np.roll(ring, 1, axis=0)).sum(axis=0)


def merged(points: Array, reach: float) -> Array:
    """One point for each group of those that lie within `reach` of another."""
    if len(points) < 2:
        return points
    groups = fclusterdata(points, reach, "distance")
    return np.array([points[groups == group].mean(axis=0) for group in np.unique(groups)])

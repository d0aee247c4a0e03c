"""Rate maps and their autocorrelograms."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_closing, gaussian_filter
from scipy.signal import fftconvolve

from ratnav.analysis.shuffles import shifted_sums
from ratnav.arrays import Array
from ratnav.errors import InputError

__all__ = ["Occupancy", "autocorrelogram"]

_MOST_BINS = 250_000
_AT_ONCE = 100_000  # bins of several maps
_LONG_SIDE = 500  # bins
_LEAST_OVERLAP = 20  # bins


class Occupancy:
    """Where samples were taken, from which a rate map of any values at them follows.

    Maps are indexed [y, x], from `origin`, and are NaN where nothing was sampled. Smoothing
    bridges gaps of a bin or two. Maps with the same `bounds`, which are points that enclose the
    positions, have the same bins.
    """

    def __init__(
        self,
        positions: Array,
        size: float = 0.025,
        smoothing: float = 0.05,
        bounds: Array | None = None,
    ) -> None:
        if np.ndim(positions) != 2 or np.shape(positions)[1] != 2:
            raise InputError(f"the positions' shape is {np.shape(positions)}, and must be (n, 2)")
        if not len(positions) or not np.isfinite(positions).all():
            raise InputError("positions are missing or NaN; leave those samples out")
        bounds = positions if bounds is None else bounds
        self.size = size
        self.origin = bounds.min(axis=0)
        self._sigma = smoothing / size
        columns, rows = (np.floor((positions - self.origin) / size + 1e-9).astype(int)).T
        last_column, last_row = np.floor(np.ptp(bounds, axis=0) / size + 1e-9)
        self.shape = int(last_row) + 1, int(last_column) + 1
        if self.shape[0] * self.shape[1] > _MOST_BINS:
            width, height = np.ptp(bounds, axis=0)
            raise InputError(f"the track spans {width:.0f} x {height:.0f} m; use larger bins")
        self._bins = rows * self.shape[1] + columns
        #: Samples in each bin.
        self.counts = self._sum(None)
        weights = self._smooth(self.counts)
        visited = self.counts > 0
        bridged = visited | (binary_closing(visited, np.ones((3, 3))) & (weights > 0))
        self._weights = np.where(bridged, weights, np.nan)

    def _sum(self, values: Array | None) -> Array:
        sums = np.bincount(self._bins, values, self.shape[0] * self.shape[1])
        return sums.reshape(self.shape).astype(float)

    def _smooth(self, sums: Array) -> Array:
        return gaussian_filter(sums, self._sigma, mode="constant")

    def rate_map(self, values: Array) -> Array:
        """The mean value about each bin: sums and counts are smoothed, and then divided."""
        return self._smooth(self._sum(values)) / self._weights

    def sums_near(self, values: Array | None = None) -> Array:
        """For each sample, the sum of the values about it, or their count, by the Gaussian."""
        centre = np.zeros(self.shape)
        centre[self.shape[0] // 2, self.shape[1] // 2] = 1
        return (self._smooth(self._sum(values)) / self._smooth(centre).max()).ravel()[self._bins]

    def shifted_maps(self, values: Array, sampled: Array, shifts: Array) -> Iterator[Array]:
        """The rate map of each `np.roll(values, shift)[sampled]`, some (n, y, x) at once."""
        bins = np.full(len(values), self.counts.size, np.int32)
        bins[sampled] = self._bins
        for some in np.array_split(shifts, len(shifts) * self.counts.size // _AT_ONCE + 1):
            sums = shifted_sums(values, bins, self.counts.size, some)
            yield self._smooth_all(sums.reshape(-1, *self.shape)) / self._weights.astype(np.float32)

    def _smooth_all(self, maps: Array) -> Array:
        """Matrices are faster than a filter, unless a side is long."""
        if max(self.shape) > _LONG_SIDE:
            return gaussian_filter(maps, (0, self._sigma, self._sigma), mode="constant")
        down, across = self._smoothers
        return down @ (maps.reshape(-1, self.shape[1]) @ across).reshape(maps.shape)

    @cached_property
    def _smoothers(self) -> list[Array]:
        """The Gaussian along each axis, as a matrix."""
        units = (np.eye(side, dtype=np.float32) for side in self.shape)
        return [gaussian_filter(unit, (self._sigma, 0), mode="constant") for unit in units]


def autocorrelogram(rate_map: Array) -> Array:
    """Pearson's r of a map with itself at each shift, over the bins that both have.

    Shifts stop at 0.9 of the map's size, beyond which too little overlaps.
    """
    known = np.isfinite(rate_map)
    values = np.where(known, rate_map - np.nanmean(rate_map), 0).astype(float)
    values /= np.abs(values).max() or 1

    def summed(a: Array, b: Array) -> Array:
        return fftconvolve(a, b[::-1, ::-1])

    mask = known.astype(float)
    count = summed(mask, mask).round()
    sums = summed(values, mask)
    squares = summed(values**2, mask)
    covariance = count * summed(values, values) - sums * sums[::-1, ::-1]
    variance = np.maximum(count * squares - sums**2, 0)
    scale = np.sqrt(variance * variance[::-1, ::-1])
    usable = (count >= _LEAST_OVERLAP) & (scale > 1e-6)
    r = np.divide(covariance, scale, out=np.zeros_like(scale), where=usable)
    rows, columns = (max(0, round(0.1 * size - 0.01)) for size in rate_map.shape)
    return np.clip(r[rows : len(r) - rows, columns : r.shape[1] - columns], -1, 1)

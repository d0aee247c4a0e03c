"""Takes a statistic of a unit's activity at many shifts in time at once, and tests by those."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from ratnav.arrays import Array
from ratnav.kernels import kernel


def shifted_sums(activity: Array, bins: Array, count: int, shifts: Array) -> Array:
    """For each shift, the sum of `np.roll(activity, shift)` in each of `count` bins.

    `bins` has each moment's, or `count` if it is in none. The work follows the number of spikes.
    """
    active = np.flatnonzero(activity)
    sums = np.zeros((len(shifts), count + 1), np.float32)
    _add(active, activity[active].astype(np.float32), np.tile(bins, 2), shifts, sums)
    return sums[:, :count]


@kernel
def _add(moments: Array, values: Array, bins: Array, shifts: Array, sums: Array) -> None:
    for row in range(len(shifts)):
        shifted, total = bins[shifts[row] :], sums[row]
        for index in range(len(moments)):
            total[shifted[moments[index]]] += values[index]


class ShiftedProducts:
    """The dot products of some fixed series (k, n) with `np.roll(values, shift)`."""

    def __init__(self, series: Array) -> None:
        self._length = fft.next_fast_len(2 * series.shape[1], True)
        self._spectra = fft.rfft(np.tile(series, 2), self._length)

    def __call__(self, values: Array, shifts: Array, rows: slice) -> Array:
        """For those `rows` of the series, as (rows, shifts)."""
        spectrum = fft.rfft(values, self._length).conj()
        return fft.irfft(self._spectra[rows] * spectrum, self._length)[:, shifts]


def p_value(score: float, shuffles: Array) -> float:
    """The chance that a shuffle scores as high; NaN with no score or no shuffles."""
    if not (math.isfinite(score) and len(shuffles)):
        return math.nan
    return float(1 + (shuffles >= score).sum()) / (1 + len(shuffles))


def chance(shuffles: Array) -> float:
    """Their 95th percentile."""
    finite = shuffles[np.isfinite(shuffles)]
    return float(np.percentile(finite, 95)) if len(finite) else math.nan


def corrected(scores: Sequence[float], shuffles: Sequence[Array]) -> Array:
    """p values that allow for the number of units, each of which has as many shuffles.

    It is Westfall and Young's step-down test, on each unit's standardised scores. So, unlike
    Bonferroni's, it needs no more shuffles for more units. A unit with no score stays NaN.
    """
    p = np.full(len(scores), np.nan)
    tested = [i for i, score in enumerate(scores) if math.isfinite(score) and len(shuffles[i])]
    if not tested:
        return p
    table = np.array([np.r_[scores[i], shuffles[i]] for i in tested])
    mean, sigma = np.nanmean(table, axis=1), np.nanstd(table, axis=1)
    z = np.nan_to_num((table - mean[:, None]) / (sigma[:, None] + 1e-12), nan=-np.inf)
    order = np.argsort(z[:, 0])
    greatest = np.maximum.accumulate(z[order], axis=0)  # of each unit and all the weaker
    shares = np.mean(greatest >= z[order, :1], axis=1)
    p[np.array(tested)[order]] = np.maximum.accumulate(shares[::-1])[::-1]
    return p

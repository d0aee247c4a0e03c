"""How activity follows the head's direction, running speed, and position in each direction."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.analysis import shuffles
from ratnav.analysis.maps import Occupancy
from ratnav.analysis.scores import informations
from ratnav.arrays import Array

__all__ = ["Measure", "Tuning", "head_direction", "running_along", "running_speed"]

_ANGLES = 60  # bins
_SPEEDS = 12  # bins
_RATE_SMOOTHING = 0.25  # s, as Kropff et al. 2015


@dataclass(frozen=True)
class Tuning:
    """The mean activity in bins at `centres`; its `score`, and that of each shuffle."""

    centres: Array
    curve: Array
    score: float
    shuffles: Array

    @property
    def p_value(self) -> float:
        """The chance that a shuffle scores as far from zero."""
        return shuffles.p_value(abs(self.score), np.abs(self.shuffles))

    @property
    def chance(self) -> float:
        """The 95th percentile of the shuffles' sizes."""
        return shuffles.chance(np.abs(self.shuffles))


@dataclass(frozen=True)
class Measure:
    """Takes a `curve` of the activity at some `rows`, and its `scores` at some shifts in time."""

    rows: Array
    centres: Array
    curve: Callable[[Array], Array]
    scores: Callable[[Array, Array], Array]

    def __call__(self, activity: Array, scored: Array, shifts: Array) -> Tuning:
        """The curve is of the activity, and the scores of another form of that."""
        scores = self.scores(scored, np.r_[0, shifts])
        return Tuning(self.centres, self.curve(activity[self.rows]), float(scores[0]), scores[1:])


def _means(bins: Array, count: int) -> Callable[[Array], Array]:
    samples = np.bincount(bins, minlength=count)
    return lambda values: np.bincount(bins, values, count) / np.where(samples, samples, np.nan)


def head_direction(headings: Array, counted: Array) -> Measure:
    """The curve in bins of 6 degrees, and the length of its mean vector."""
    rows = np.flatnonzero(counted & np.isfinite(headings))
    bins = np.floor(headings[rows] / math.tau * _ANGLES + 1e-9).astype(int) % _ANGLES
    centres = (np.arange(_ANGLES) + 0.5) * math.tau / _ANGLES
    every = np.full(len(headings), _ANGLES, np.int32)
    every[rows] = bins
    samples = np.maximum(np.bincount(bins, minlength=_ANGLES), 1)

    def lengths(activity: Array, shifts: Array) -> Array:
        rates = shuffles.shifted_sums(activity, every, _ANGLES, shifts) / samples
        totals = rates.sum(axis=1)
        return np.abs(rates @ np.exp(1j * centres)) / np.where(totals > 0, totals, np.nan)

    return Measure(rows, centres, _means(bins, _ANGLES), lengths)


def running_speed(speeds: Array, counted: Array, rate: float) -> Measure:
    """Pearson's r of speed with the smoothed activity."""
    rows = np.flatnonzero(counted)
    edges = np.linspace(speeds[rows].min(), np.percentile(speeds[rows], 99), _SPEEDS + 1)
    bins = np.digitize(speeds[rows], edges[1:-1])
    centred = np.where(counted, speeds - speeds[rows].mean(), 0)
    products = shuffles.ShiftedProducts(np.array([centred, counted]) / len(rows))

    def correlations(activity: Array, shifts: Array) -> Array:
        smooth = gaussian_filter1d(activity - activity.mean(), _RATE_SMOOTHING * rate)
        covariance, mean = products(smooth, shifts, slice(2))
        variance = products(smooth**2, shifts, slice(1, 2))[0] - mean**2
        spread = centred[rows].std() * np.sqrt(variance.clip(0))
        return covariance / np.where(spread > 1e-9, spread, np.nan)

    return Measure(rows, (edges[1:] + edges[:-1]) / 2, _means(bins, _SPEEDS), correlations)


def running_along(
    distances: Array, counted: Array, length: float, size: float, smoothing: float
) -> Measure:
    """The fields on a line from 0 to `length`, and their information."""
    rows = np.flatnonzero(counted)
    points = np.column_stack([distances, 0 * distances])
    occupancy = Occupancy(points[rows], size, smoothing, np.array([[0, 0], [length, 0]]))

    def information(activity: Array, shifts: Array) -> Array:
        return informations(occupancy.shifted_maps(activity, counted, shifts), occupancy.counts)

    centres = occupancy.origin[0] + size * (np.arange(occupancy.shape[1]) + 0.5)
    return Measure(rows, centres, lambda values: occupancy.rate_map(values)[0], information)

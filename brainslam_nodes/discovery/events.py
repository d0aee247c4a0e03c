"""Any binned activity as steady, count-like events, which is what discovery works on."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from brainslam_nodes.decoding.features import spread_over
from ratnav.arrays import Array

_STEP = 0.2  # s; longer than a theta cycle, within which cells sweep ahead of the animal
_DRIFT = 100.0  # s; a change of rate that is slower than this is no movement
_DRIFT_PRIOR = 8.0  # events' weight of no drift
_ONSET = 0.5  # standard deviations at which a trace counts as active
_NOISE_FLOOR = 0.3  # of a channel's noise, which whitening takes for its own


@dataclass(frozen=True)
class Events:
    """`counts` (bins, units) in bins of `step` seconds, whose middles are at `times`."""

    counts: Array
    times: Array
    step: float

    @classmethod
    def of(cls, ends: Array, features: Array, step: float) -> "Events":
        """From activity (bins, channels) in bins that end at `ends`.

        Bins with no data and channels that never change are left out.
        """
        joined = max(1, round(_STEP / step))
        bins = len(features) // joined
        sums = features[: bins * joined].reshape(bins, joined, features.shape[1]).sum(axis=1)
        times = ends[: bins * joined].reshape(bins, joined).mean(axis=1) - step / 2
        observed = np.isfinite(sums).any(axis=1)
        sums = sums[observed]
        varies = np.fmax.reduce(sums, initial=-np.inf) > np.fmin.reduce(sums, initial=np.inf)
        sums = sums[:, varies]
        step *= joined
        if sums.size:
            np.copyto(sums, np.nanmedian(spread_over(sums), axis=0), where=~np.isfinite(sums))
            sums = _steadied(_compressed(np.nan_to_num(sums, copy=False), step), step)
        return cls(sums, times[observed], step)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, rows: Array) -> "Events":
        return Events(self.counts[rows], self.times[rows], self.step)

    def bins(self, seconds: float) -> int:
        """How many bins last about so long."""
        return max(1, round(seconds / self.step))

    def away_from_gaps(self) -> Array:
        """Which bins have a second of others on each side."""
        gaps = np.r_[False, np.diff(self.times) > 1.5 * self.step]
        return ~maximum_filter1d(gaps, 2 * self.bins(1.0))

    def smoothed(self, values: Array, seconds: float) -> Array:
        """Values with a row for each bin, through a Gaussian of that sigma."""
        return gaussian_filter1d(values, seconds / self.step, axis=0, mode="nearest")


def _compressed(sums: Array, step: float) -> Array:
    """The square root, since a burst says little more than its first spike."""
    sample = spread_over(sums)
    if sums.min() == 0 and sample.any():
        one = sample[sample > 0].min()
        if np.abs(sample / one - np.round(sample / one)).max() < 0.05 and sample.max() < 1e3 * one:
            return np.sqrt(sums / one)
    return np.sqrt(np.maximum(_standardised(sums, step) - np.float32(_ONSET), 0))


def _standardised(traces: Array, step: float) -> Array:
    """Less each channel's baseline, and less the fast noise that channels share."""
    traces = traces - _running_mean(traces, _DRIFT / 2 / step)
    noise = spread_over(np.diff(traces, axis=0, prepend=traces[:1]))
    scale = noise.std(axis=0) + 1e-30
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov((noise / scale).T)))
    whitening = axes / np.sqrt(variances + _NOISE_FLOOR) @ axes.T / scale[:, None]
    traces = traces @ whitening.astype(np.float32)
    return traces / (traces.std(axis=0) + np.float32(1e-30))


def _steadied(counts: Array, step: float) -> Array:
    """Each unit keeps one share of the population's activity, or early and late would be places."""
    local = _running_mean(counts, _DRIFT / step)
    usual = counts.mean(axis=0)
    steady = local.sum(axis=1, keepdims=True) * (usual / (usual.sum() + np.float32(1e-30)))
    prior = np.float32(_DRIFT_PRIOR * step / _DRIFT)
    return counts * (steady + prior) / (local + prior)


def _running_mean(values: Array, bins: float) -> Array:
    size = max(1, round(bins))
    return uniform_filter1d(uniform_filter1d(values, size, axis=0), size, axis=0)

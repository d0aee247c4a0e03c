"""From frames of a signal to one row of features for each bin, and their normalisation."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from brainslam_nodes.decoding.wavelets import MorletBank, frequencies
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.arrays import Array
from ratnav.recording import Frame, Signal, SignalKind

_CLIP = 12.0  # MADs; beyond this a value is an artefact
_FOREIGN = 6.0  # MADs; a bin whose typical feature is further off is not the trained signal
_SPARSE = 0.05  # the share of zeros from which non-negative activity is treated as counts
_DEAD = 1e-8  # of the loudest channel's power, which no live electrode falls below
_MOST_ROWS = 20_000  # for statistics


@dataclass(frozen=True)
class Layout:
    """The signal that a decoder takes, and how it is binned."""

    kind: SignalKind
    rate: float
    channels: int
    bin_samples: int
    bands: int

    @classmethod
    def of(cls, signal: Signal, parameters: BrainSlamParameters) -> "Layout":
        """Activity that is binned more coarsely than `signal.bin` keeps its own bins."""
        bands = len(frequencies(signal.rate, parameters.wavelets)) if signal.kind == "lfp" else 1
        bin_samples = max(1, round(parameters.signal.bin * signal.rate))
        return cls(signal.kind, signal.rate, signal.channels, bin_samples, bands)

    @property
    def step(self) -> float:
        """The width of a bin in seconds."""
        return self.bin_samples / self.rate

    @property
    def width(self) -> int:
        """Features in a row."""
        return self.channels * self.bands


class FeatureStream:
    """Bins frames of any size: Morlet power for LFP, and sums for other activity.

    A frame whose time does not follow from the last one's starts a new bin, and counts in `gaps`.
    """

    def __init__(self, layout: Layout, parameters: BrainSlamParameters) -> None:
        self.gaps = 0
        self._layout = layout
        self._wavelets = parameters.wavelets
        self._expected: float | None = None
        self._restart()

    def _restart(self) -> None:
        layout = self._layout
        self._pending = 0
        self._leftover = np.zeros((layout.channels, 0), np.float32)
        self._bank = None
        if layout.kind == "lfp":
            self._bank = MorletBank(
                layout.rate, layout.channels, layout.bin_samples, self._wavelets
            )

    def step(self, frame: Frame) -> tuple[Array, Array]:
        """The times at which the completed bins end, and their features (bins, width)."""
        layout = self._layout
        samples = frame.data.shape[1]
        if self._expected is not None and abs(frame.time - self._expected) > layout.step / 2:
            self.gaps += 1
            self._restart()
        self._expected = frame.time + samples / layout.rate
        rows = self._power(self._bank, frame.data) if self._bank else self._sums(frame.data)
        ends = layout.bin_samples * np.arange(1, len(rows) + 1) - self._pending
        self._pending = (self._pending + samples) % layout.bin_samples
        return frame.time + ends / layout.rate, rows.reshape(len(rows), layout.width)

    def _power(self, bank: MorletBank, data: Array) -> Array:
        power = bank.step(data)
        loudness = power[..., power.shape[2] // 2 :].sum(axis=2)  # The slow bands lag.
        power[loudness < _DEAD * np.fmax.reduce(loudness, axis=1, keepdims=True)] = np.nan
        if self._wavelets.logarithm:
            power = np.log(np.where(power > 0, power, np.float32(np.nan)))
        if self._wavelets.subtract_channel_mean:
            present = np.maximum(np.isfinite(power).sum(axis=1, keepdims=True), 1)
            power -= np.nansum(power, axis=1, keepdims=True) / present
        return power

    def _sums(self, data: Array) -> Array:
        size = self._layout.bin_samples
        data = np.concatenate([self._leftover, data], axis=1, dtype=np.float32)
        used = data.shape[1] // size * size
        self._leftover = data[:, used:]
        return data[:, :used].reshape(len(data), -1, size).sum(axis=2).T


def extract(signal: Signal, layout: Layout, parameters: BrainSlamParameters) -> tuple[Array, Array]:
    """Times and features of a whole signal, of which only a block is in memory at once."""
    stream = FeatureStream(layout, parameters)
    count = signal.samples // layout.bin_samples
    times = np.empty(count)
    features = np.empty((count, layout.width), np.float32)
    done = 0
    for frame in signal.frames():
        ends, rows = stream.step(frame)
        times[done : done + len(rows)] = ends
        features[done : done + len(rows)] = rows
        done += len(rows)
    return times, features


def spread_over(rows: Array, most: int = _MOST_ROWS) -> Array:
    """At most `most` of the rows, evenly spaced, so that length costs no memory."""
    return rows[:: max(1, math.ceil(len(rows) / most))]


@dataclass(frozen=True)
class Normaliser:
    """Equation 2: each feature less its median, over its median absolute deviation.

    Counts are mostly zero and so have no such deviation; they are only scaled so that one event
    is about 1. A missing value becomes `fill`, which says nothing about position. `limit` is how
    far a row's typical feature may go: 6 deviations, or further if it often did in training.
    """

    counts: bool
    centre: Array
    scale: Array
    fill: Array
    limit: Array = field(default_factory=lambda: np.array(_FOREIGN))

    @classmethod
    def fit(cls, features: Array) -> "Normaliser":
        """From training rows."""
        columns = _columns(features)
        zeros = np.mean([np.mean(column == 0) for column in columns if column.any()] or [0])
        nothing = np.zeros(len(columns), np.float32)
        if zeros > _SPARSE and all(column.min() >= 0 for column in columns):
            event = np.percentile(np.concatenate([column[column > 0] for column in columns]), 5)
            means = np.array([column.mean() for column in columns])
            return cls(True, nothing, np.full_like(nothing, event), means / np.float32(event))
        fitted = cls(False, *_medians_and_deviations(columns), nothing)
        typical = np.abs(np.median(fitted(spread_over(features, 2000)), axis=1))
        return replace(fitted, limit=np.maximum(np.quantile(typical, 0.99), _FOREIGN))

    def extended(self, features: Array) -> "Normaliser":
        """For rows that go on with these further features."""
        columns = _columns(features)
        centre = fill = np.zeros(len(columns), np.float32)
        if self.counts:
            scale = np.full_like(fill, self.scale[0])
            fill = np.array([column.mean() for column in columns], np.float32) / scale
        else:
            centre, scale = _medians_and_deviations(columns)
        added = {"centre": centre, "scale": scale, "fill": fill}
        return replace(self, **{k: np.r_[getattr(self, k), more] for k, more in added.items()})

    def foreign(self, scaled: Array) -> bool:
        """Whether a normalised row is unlike training in most features at once.

        That is a saturated amplifier, a loose cable or another unit, and no place.
        """
        return not self.counts and bool(abs(np.median(scaled)) > self.limit)

    def __call__(self, features: Array) -> Array:
        """Normalise one row or many."""
        scaled = np.where(np.isfinite(features), (features - self.centre) / self.scale, self.fill)
        return np.clip(scaled, 0, 1e4) if self.counts else np.clip(scaled, -_CLIP, _CLIP)


def _columns(features: Array) -> list[Array]:
    """A sample of each feature's known values, and never an empty one."""
    columns = [column[np.isfinite(column)] for column in spread_over(features).T]
    return [column if len(column) else np.zeros(1, np.float32) for column in columns]


def _medians_and_deviations(columns: list[Array]) -> tuple[Array, Array]:
    centre = np.array([np.median(column) for column in columns], np.float32)
    scale = [np.median(np.abs(c - m)) or c.std() or 1 for c, m in zip(columns, centre, strict=True)]
    return centre, np.array(scale, np.float32)

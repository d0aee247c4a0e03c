"""A neural recording, whatever file it came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.tracking import Tracking

__all__ = ["Frame", "Part", "Recording", "Signal"]

SignalKind = Literal["lfp", "activity"]
_BLOCK_VALUES = 2**20
_MANY_CHANNELS = 500


def within(spans: Array, times: Array) -> Array:
    """Which times lie in any of some spans (n, 2)."""
    starts, ends = np.sort(spans, axis=0).T
    return np.searchsorted(starts, times, "right") > np.searchsorted(ends, times)


def are_counts(values: Array) -> bool:
    """Whether all that are known could be numbers of spikes."""
    known = values[np.isfinite(values)]
    return bool((known >= 0).all() and (known == np.round(known)).all())


@dataclass(frozen=True)
class Frame:
    """Consecutive samples (channels, samples), and the time at which the first one starts."""

    time: float
    data: Array


@dataclass(frozen=True)
class Signal:
    """Evenly sampled channels, read on demand so that length costs no memory.

    Sample i covers the time from `start + i / rate` to the next sample's start. `kind` is "lfp"
    for voltages, and "activity" for spike counts, amplitudes and other binned values.
    `read(first, last)` gives (channels, last - first) as float32. If it counts spikes, `spikes` has
    each unit's times, in order. If some were not `observed` throughout, that has each unit's spans
    of time (n, 2), outside which its counts are NaN.

    Example:
        >>> signal = Signal.from_array("activity", np.ones((3, 100)), rate=10.0)
        >>> training, test = signal.split(0.8)
        >>> training.samples, test.samples
        (80, 20)
    """

    kind: SignalKind
    rate: float
    start: float
    channels: int
    samples: int
    read: Callable[[int, int], Array]
    spikes: tuple[Array, ...] = field(default=(), repr=False, compare=False)
    observed: tuple[Array, ...] = field(default=(), repr=False, compare=False)

    @classmethod
    def from_array(cls, kind: SignalKind, data: Array, rate: float, start: float = 0.0) -> "Signal":
        """Wrap an array.

        Args:
            kind: "lfp" for voltages, or "activity" for binned values.
            data: As (channels, samples).
            rate: Samples a second.
            start: When the first sample starts, in seconds.

        Raises:
            InputError: It has not two axes, or they are plainly the wrong way round.
        """
        values = np.asarray(data, np.float32)
        timed = hasattr(data, "time_support")
        if timed or values.ndim != 2 or len(values) > max(4 * values.shape[1], _MANY_CHANNELS):
            raise InputError(
                f"the data's shape is {values.shape}, and must be (channels, samples); "
                "if time is its first axis, transpose it, and give pynapple's to from_pynapple"
            )
        return cls.of_channels(kind, values, rate, start)

    @classmethod
    def of_channels(cls, kind: SignalKind, values: Array, rate: float, start: float) -> "Signal":
        """As `from_array`, for float32 whose axes are in no doubt."""
        return cls(
            kind, rate, float(start), len(values), values.shape[1], lambda a, b: values[:, a:b]
        )

    @classmethod
    def from_spikes(
        cls, trains: list[Array], width: float, observed: Sequence[Array] = ()
    ) -> "Signal":
        """Count each unit's spikes in bins.

        Args:
            trains: Each unit's spike times, in seconds.
            width: Of a bin, in seconds.
            observed: Each unit's spans of time (n, 2), unless all were observed throughout.

        Raises:
            ValueError: There are no spikes.
        """
        trains = [np.sort(train[np.isfinite(train)]) for train in trains]
        if not any(map(len, trains)):
            raise ValueError("it has no spikes")
        start = np.floor(min(train[0] for train in trains if len(train)) / width) * width
        end = max(train[-1] for train in trains if len(train))

        def read(first: int, last: int) -> Array:
            edges = start + width * np.arange(first, last + 1)
            counts = np.empty((len(trains), last - first), np.float32)
            for row, train in zip(counts, trains, strict=True):
                row[:] = np.diff(np.searchsorted(train, edges))
            for row, spans in zip(counts, observed, strict=False):
                row[(row == 0) & ~within(spans, edges[:-1] + width / 2)] = np.nan
            return counts

        samples = int((end - start) / width) + 1
        layout = 1 / width, float(start), len(trains), samples
        return cls("activity", *layout, read, tuple(trains), tuple(observed))

    @property
    def duration(self) -> float:
        """Its length, in seconds."""
        return self.samples / self.rate

    @property
    def end(self) -> float:
        """The time at which the last sample ends."""
        return self.start + self.duration

    def section(self, first: int, last: int) -> "Signal":
        """Samples `first` to `last`, on the same clock."""
        return replace(
            self,
            start=self.start + first / self.rate,
            samples=last - first,
            read=lambda a, b: self.read(first + a, first + b),
        )

    def rows(self, channels: Sequence[int]) -> "Signal":
        """Some of the channels."""
        kept = list(channels)
        if kept == list(range(self.channels)):
            return self
        return replace(
            self,
            channels=len(kept),
            read=lambda a, b: self.read(a, b)[kept],
            spikes=tuple(self.spikes[row] for row in kept if self.spikes),
            observed=tuple(self.observed[row] for row in kept if self.observed),
        )

    def moved(self, seconds: float) -> "Signal":
        """The same signal, with so many seconds added to its times."""
        spikes = tuple(train + seconds for train in self.spikes)
        observed = tuple(spans + seconds for spans in self.observed)
        return replace(self, start=self.start + seconds, spikes=spikes, observed=observed)

    def split(self, fraction: float) -> tuple["Signal", "Signal"]:
        """The first `fraction` of the samples, and the rest."""
        cut = round(fraction * self.samples)
        return self.section(0, cut), self.section(cut, self.samples)

    def frames(self, size: int | None = None) -> Iterator[Frame]:
        """The signal in frames of `size` samples; by default, of a few megabytes."""
        block = max(1, _BLOCK_VALUES // self.channels)
        size = size or block
        block = max(1, block // size) * size
        for first in range(0, self.samples, block):
            data = self.read(first, min(first + block, self.samples))
            for i in range(0, data.shape[1], size):
                yield Frame(self.start + (first + i) / self.rate, data[:, i : i + size])


class Part(NamedTuple):
    """Something that a file holds, and whether it was read."""

    description: str
    used: bool


@dataclass(frozen=True)
class Recording:
    """A signal and, where the file has it, the animal's track.

    `untracked` says why `tracking` is None, and how to mend that. `channel_names` has each
    unit's own id, and `channel_labels` its sorter's verdict. `notices` says what was chosen or
    assumed in reading, `doubts` repeats those that name a fault, and `parts` is all that the
    file holds.
    """

    name: str
    signal: Signal
    tracking: Tracking | None = None
    synthetic: bool = False
    untracked: str = "has no tracking; this needs the animal's x and y, so pass --tracking"
    channel_names: tuple[str, ...] = ()
    channel_labels: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    parts: tuple[Part, ...] = ()

    def require_tracking(self) -> Tracking:
        """The track, or an error that says why there is none."""
        if self.tracking is None:
            raise InputError(f"{self.name}: {self.untracked}")
        return self.tracking

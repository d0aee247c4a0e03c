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
    each unit's times, in order.
    """

    kind: SignalKind
    rate: float
    start: float
    channels: int
    samples: int
    read: Callable[[int, int], Array]
    spikes: tuple[Array, ...] = field(default=(), repr=False, compare=False)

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
        if values.ndim != 2 or len(values) > max(4 * values.shape[1], _MANY_CHANNELS):
            raise InputError(
                f"the data's shape is {values.shape}, and must be (channels, samples); "
                "if time is its first axis, as in pynapple, transpose it"
            )
        return cls(kind, rate, start, len(values), values.shape[1], lambda a, b: values[:, a:b])

    @classmethod
    def from_spikes(cls, trains: list[Array], width: float) -> "Signal":
        """Count each unit's spikes in bins.

        Args:
            trains: Each unit's spike times, in seconds.
            width: Of a bin, in seconds.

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
            return counts

        samples = int((end - start) / width) + 1
        return cls("activity", 1 / width, float(start), len(trains), samples, read, tuple(trains))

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
        spikes = tuple(self.spikes[row] for row in kept) if self.spikes else ()
        return replace(
            self, channels=len(kept), read=lambda a, b: self.read(a, b)[kept], spikes=spikes
        )

    def moved(self, seconds: float) -> "Signal":
        """The same signal, with so many seconds added to its times."""
        spikes = tuple(train + seconds for train in self.spikes)
        return replace(self, start=self.start + seconds, spikes=spikes)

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

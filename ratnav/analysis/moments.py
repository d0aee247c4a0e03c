"""A recording's activity at the moments at which position is known."""

from collections.abc import Iterator

import numpy as np

from ratnav.arrays import Array
from ratnav.recording import Signal, are_counts, within
from ratnav.tracking import Tracking


class Moments:
    """The tracker's frames, if spikes' own times are known; or else the signal's bins.

    They are at `times`, and `rate` of them fill a second. In each, some unit was observed.
    """

    def __init__(self, signal: Signal, tracking: Tracking) -> None:
        self._signal = signal
        if signal.spikes:
            frames = np.array(tracking.between(signal.start, signal.end).frames())
            if signal.observed:
                frames = frames[:, within(np.vstack(signal.observed), frames[0])]
            self.times, self._starts, self._ends = frames
            seconds = (self._ends - self._starts).sum()
            self.rate = len(self.times) / seconds if seconds else signal.rate
            self.counts_spikes = True
            return
        times = signal.start + (np.arange(signal.samples) + 0.5) / signal.rate
        values = signal.read(0, signal.samples)
        known = tracking.motion(times).known & np.isfinite(values).any(axis=0)
        self.times = times[known]
        self.rate = signal.rate
        self._values = values[:, known]
        self.counts_spikes = all(map(are_counts, self._values))

    def activity(self) -> Iterator[Array]:
        """Of each unit; in Hz, if it `counts_spikes`. It is NaN where the unit was not observed."""
        signal = self._signal
        for row, train in enumerate(signal.spikes):
            counts = np.searchsorted(train, self._ends) - np.searchsorted(train, self._starts)
            seen = within(signal.observed[row], self.times) if signal.observed else True
            yield np.where(seen, self.rate * counts, np.nan)
        for values in () if signal.spikes else self._values:
            yield values.astype(float) * (self.rate if self.counts_spikes else 1)

"""Replay events: all of a recording's, or each as it happens."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.parameters import ReplayParameters
from brainslam_nodes.replay.bursts import Burst, BurstFinder
from brainslam_nodes.replay.sequences import Sequence, SequenceModel, surrogate
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.progress import progress
from ratnav.recording import Frame, Signal, are_counts

_BEFORE = 5.0  # s up to a burst's end, over which each unit's usual rate is taken
_FEWEST_BINS = 3
_LOOK_EVERY = 0.04  # s, or a quarter of the burst so far
_LIVE_SHUFFLES = 79


@dataclass(frozen=True)
class Event:
    """A burst, and what it shows.

    Attributes:
        start: In seconds, on the signal's clock.
        end: Likewise.
        p_values: Against each kind of shuffle, as far as the first that it fails.
        evidence: The log likelihood of a sequence, against that of bins in no order.
        counts: The spikes of the units with fields, as (bins, units).
        sequence: Its route, direction, speed and path.
    """

    start: float
    end: float
    p_values: Array
    evidence: float
    counts: Array
    sequence: Sequence

    @property
    def p(self) -> float:
        """The chance of so orderly a burst, by the strictest shuffle."""
        return float(np.nanmax(self.p_values))


class ReplayFinder:
    """Finds replay of the routes on which a decoder was trained.

    Args:
        decoder: One that was trained on spikes.
        parameters: Its parameters; by default, the defaults.
        seed: Fixes the shuffles.

    Raises:
        InputError: The decoder has no place fields, or too few.
    """

    def __init__(
        self, decoder: Decoder, parameters: ReplayParameters | None = None, seed: int = 0
    ) -> None:
        self.parameters = parameters = parameters or ReplayParameters()
        if decoder.fields is None:
            raise InputError(
                "the model has no place fields to replay; train one on spikes while the animal "
                "runs, with 'ratnav brainslam train RECORDING --source units'"
            )
        self.model = SequenceModel(decoder.fields, parameters.bin)
        if self.model.sparse.sum() < parameters.least_units:
            raise InputError(
                f"the model has {self.model.sparse.sum()} units with fields, and replay needs "
                f"{parameters.least_units}; record more"
            )
        self._channels = decoder.card.layout.channels
        self._before = round(_BEFORE / parameters.bin)
        self._rng = np.random.default_rng(seed)
        #: How many live frames did not follow the one before.
        self.gaps = 0
        self._restart()

    def warm_up(self) -> None:
        """Compile the kernels now, so that the first live burst need not wait for that."""
        counts = np.ones((_FEWEST_BINS, len(self.model.units)), np.float32)
        shares = self.model.shares(counts, counts[0])
        self.model.decode(counts, shares)
        self.model.test(counts, shares, 1, 1, np.random.default_rng(0))

    def _restart(self) -> None:
        self._finder = BurstFinder(self.parameters.bin)
        self._recent = deque[Array](maxlen=self._before)
        self._bins = 0
        self._next_look = 0.0
        self._end = math.nan

    def bursts(self, signal: Signal) -> Iterator[tuple[int, int]]:
        """The first bin of each burst, and the one past its last.

        Raises:
            InputError: The signal is not counts of spikes in the parameters' bins.
        """
        if not math.isclose(signal.rate * self.parameters.bin, 1, rel_tol=1e-3):
            raise InputError(
                f"has bins of {1 / signal.rate:g} s, and replay takes {self.parameters.bin:g} s; "
                "give each spike's time, or set replay.bin"
            )
        finder = BurstFinder(self.parameters.bin)
        for frame in signal.frames():
            for active in self._active(self._own(frame.data)).tolist():
                if (burst := finder.step(active)) and burst.ended:
                    yield burst.first, burst.last
        if (burst := finder.step(math.nan)) and burst.ended:
            yield burst.first, burst.last

    def find(
        self, signal: Signal, spans: list[tuple[int, int]] | None = None, shuffle: str = ""
    ) -> list[Event]:
        """Decode and test every burst, but for those that go no faster than an animal runs.

        Args:
            signal: The model's units, counted in bins of `parameters.bin`.
            spans: The bins to test in place of the `bursts`.
            shuffle: First spoil each burst, to measure false alarms: "time", "unit_time" or "cell".

        Raises:
            InputError: It is not counts in those bins.
        """
        spans = list(self.bursts(signal)) if spans is None else spans
        shuffles, alpha = self.parameters.shuffles, self.parameters.alpha
        events = []
        for first, last in progress(spans, "bursts", len(spans)):
            recent = np.nan_to_num(self._own(signal.read(max(last - self._before, 0), last)))
            counts, usual = recent[first - last :], recent.mean(axis=0)
            if shuffle:
                counts = surrogate(shuffle, counts, self.model.shares(counts, usual), self._rng)
            burst = signal.start + first / signal.rate, counts, usual
            events.append(self._event(*burst, shuffles, math.ceil(alpha * shuffles)))
        return [event for event in events if event]

    def step(self, frame: Frame) -> list[Event]:
        """Watch a live signal. A burst is tested again and again as it grows, and told of once.

        Args:
            frame: Counts (units, bins) in bins of `parameters.bin`.

        Returns:
            The replays that have just become clear. Each ends at the bin that showed it.
        """
        step = self.parameters.bin
        if not abs(frame.time - self._end) < step / 2:
            self.gaps += math.isfinite(self._end)
            self._restart()
        self._end = frame.time + step * frame.data.shape[1]
        counts = self._own(frame.data)
        events = []
        for index, active in enumerate(self._active(counts).tolist()):
            self._recent.append(np.nan_to_num(counts[index]))
            self._bins += 1
            if burst := self._finder.step(active):
                events.append(self._look(burst, frame.time + step * (index + 1)))
        return [event for event in events if event]

    def _look(self, burst: Burst, now: float) -> Event | None:
        """Many looks give many chances, so one passes only if it beats every shuffle."""
        step, event = self.parameters.bin, None
        seconds, age = (burst.last - burst.first) * step, self._bins - burst.first
        if seconds >= self._next_look:
            recent = np.array(self._recent)
            counts = recent[-age:][: burst.last - burst.first]
            event = self._event(now - age * step, counts, recent.mean(axis=0), _LIVE_SHUFFLES, 1)
            event = event if event and event.p < 1 / _LIVE_SHUFFLES else None
            self._next_look = math.inf if event else seconds + max(_LOOK_EVERY, seconds / 4) - 1e-9
        if burst.ended:
            self._next_look = 0.0
        return event

    def _event(
        self, start: float, counts: Array, usual: Array, shuffles: int, enough: int
    ) -> Event | None:
        parameters = self.parameters
        if (
            len(counts) < _FEWEST_BINS
            or counts[:, self.model.sparse].any(axis=0).sum() < parameters.least_units
        ):
            return None
        shares = self.model.shares(counts, usual)
        sequence = self.model.decode(counts, shares)
        if sequence.speed < parameters.least_speed * self.model.fields.pace:
            return None
        evidence, p_values = self.model.test(counts, shares, shuffles, enough, self._rng)
        end = start + len(counts) * parameters.bin
        return Event(start, end, p_values, evidence, counts, sequence)

    def _own(self, data: Array) -> Array:
        if len(data) != self._channels or not are_counts(data):
            raise InputError(f"replay takes the counts of spikes of {self._channels} units")
        return data[self.model.units].T

    def _active(self, counts: Array) -> Array:
        active = (counts[:, self.model.sparse] > 0).sum(axis=1)
        return np.where(np.isnan(counts).all(axis=1), np.nan, active)

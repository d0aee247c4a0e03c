"""Finds bursts of a population's activity as they happen."""

import math
from typing import NamedTuple

_RAISED = 2.0  # times the usual activity
_EVIDENCE = 3.0  # nats for a burst, and against its going on
_MEMORY = 20.0  # s over which the usual activity is taken
_QUIET = 0.2  # s with no new evidence, which end a burst
_LEAST_RATE = 10.0  # Hz; the usual activity is taken for no less
_LONGEST = 3.0  # s


class Burst(NamedTuple):
    """The bins from `first` to `last`, which is past its end; and whether it has `ended`."""

    first: int
    last: int
    ended: bool


class BurstFinder:
    """Page's test for raised activity, which finds a brief strong burst and a long faint one alike.

    It takes the number of active units in each bin of `step` seconds.
    """

    def __init__(self, step: float) -> None:
        self._step = step
        self._bins = self._first = self._last = 0
        self._usual = self._evidence = self._peak = 0.0

    def step(self, active: float) -> Burst | None:
        """The burst that is under way, or that this bin ends. NaN marks a bin with no signal."""
        self._bins += 1
        if math.isnan(active):
            self._evidence = 0.0
        else:
            self._usual += (active - self._usual) * max(self._step / _MEMORY, 1 / self._bins)
            usual = max(self._usual, _LEAST_RATE * self._step)
            self._evidence += active * math.log(_RAISED) - (_RAISED - 1) * usual
        if self._evidence > self._peak:
            self._peak, self._last = self._evidence, self._bins
        ended = (
            self._evidence <= max(self._peak - _EVIDENCE, 0)
            or (self._bins - self._last) * self._step > _QUIET
            or (self._bins - self._first) * self._step >= _LONGEST
        )
        burst = Burst(self._first, self._last, ended) if self._peak >= _EVIDENCE else None
        if ended:
            self._first = self._last = self._bins
            self._evidence = self._peak = 0.0
        return burst

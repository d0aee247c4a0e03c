"""Stamped inputs: telling a restarted clock from a late message, and joining topics."""

import math
from collections.abc import Callable
from typing import Any

from ratnav.errors import InputError

_JUMP = 1.0  # s; an input that is further in the past means that the clock went back
_PAUSE = 5.0  # times the interval before it
_MAX_PENDING = 2000


class Timeline:
    """Watches the times of one stream."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._interval = math.inf

    def interrupted(self, time: float) -> bool:
        """As `jumped_back`, but also true after a pause, in which anything may have happened."""
        last = self._last
        usual = self._interval
        if self.jumped_back(time):
            return True
        self._interval = math.inf if last is None else time - last
        return self._interval > max(_JUMP, _PAUSE * usual)

    def jumped_back(self, time: float) -> bool:
        """Accept `time`, and say whether the clock restarted. A merely late input is refused."""
        last = self._last
        if last is not None and last - _JUMP < time <= last:
            raise InputError("a stamp is repeated or out of order")
        self._last = time
        return last is not None and time < last


class StampJoin:
    """Calls back with one item from each input, once all have arrived with the same stamp.

    The result does not depend on how the inputs interleave. `on_loss` hears of each stamp that a
    later one overtook, or that waited too long.
    """

    def __init__(
        self, inputs: int, callback: Callable[..., None], on_loss: Callable[[], None]
    ) -> None:
        self._inputs = inputs
        self._callback = callback
        self._on_loss = on_loss
        self._pending: dict[int, dict[int, Any]] = {}

    def add(self, index: int, stamp: int, item: Any) -> None:
        """Offer the item of input `index`."""
        items = self._pending.setdefault(stamp, {})
        items[index] = item
        complete = len(items) == self._inputs
        while (oldest := next(iter(self._pending))) != stamp and (
            complete or len(self._pending) > _MAX_PENDING
        ):
            del self._pending[oldest]
            self._on_loss()
        if complete:
            del self._pending[stamp]
            self._callback(*(items[i] for i in range(self._inputs)))

"""Tells by how much a node has fallen behind its input."""

_SAME_CLOCK = 0.3  # s; a delay as short as this shows that the stamps are on the node's clock


class Pace:
    """`behind` is in seconds. It needs no common clock, but uses one if there is one."""

    def __init__(self) -> None:
        self.behind = 0.0
        self._backlog = 0.0
        self._stamp: float | None = None
        self._same_clock = False

    def add(self, stamp: float, work: float, now: float | None) -> None:
        """Take an input's stamp, the seconds of work that it took, and the time when it was done.

        Work that takes longer than the time between two inputs adds to the backlog.
        """
        interval = abs(stamp - self._stamp) if self._stamp is not None else work
        self._stamp = stamp
        self._backlog = max(self._backlog + work - interval, 0.0)
        delay = now - stamp if now is not None else None
        self._same_clock |= delay is not None and abs(delay) < _SAME_CLOCK
        self.behind = delay if delay is not None and self._same_clock else self._backlog

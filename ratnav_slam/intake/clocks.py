"""Puts a sensor that keeps another clock on the odometry's."""

from collections import deque
from collections.abc import Callable

_WINDOW = 2.0  # s of arrivals, over which a stream's delay is measured
_STEADY = 0.3  # s by which that delay varies at most, if the stream runs in real time
_DELAY = 1.0  # s that a lidar may be late; up to this, its motion tells a clock from a delay
_EPOCH = 1000.0  # s that no backlog explains
_IN_A_ROW = 3  # messages, since the streams do not all show a step of the clock at once


class _Delays:
    """A stream's latest times of arrival, each with how much later that was than its stamp."""

    def __init__(self) -> None:
        self.rows: deque[tuple[float, float]] = deque()

    def add(self, stamp: float, arrival: float) -> None:
        self.rows.append((arrival, arrival - stamp))
        while len(self.rows) > _IN_A_ROW and abs(arrival - self.rows[1][0]) >= _WINDOW:
            self.rows.popleft()

    @property
    def latest(self) -> list[float]:
        return [self.rows[-1 - i][1] for i in range(min(_IN_A_ROW, len(self.rows)))]

    @property
    def steady(self) -> float | None:
        """The least delay, if it holds steady. In a fast replay it does not."""
        delays = [delay for _, delay in self.rows]
        whole = abs(self.rows[-1][0] - self.rows[0][0]) >= _WINDOW
        return min(delays) if whole and max(delays) - min(delays) < _STEADY else None


class Clocks:
    """`offsets` has the seconds that are added to each topic's stamps."""

    def __init__(self, notice: Callable[[str], None]) -> None:
        self.offsets: dict[str, float] = {}
        self._notice = notice
        self._odometry = _Delays()
        self._delays: dict[str, _Delays] = {}

    def hear_odometry(self, stamp: float, arrival: float) -> None:
        """Note a message on the clock that the others are held to."""
        self._odometry.add(stamp, arrival)

    def placed(self, topic: str, stamp: float, arrival: float, sweep: float | None = None) -> float:
        """A stamp on the odometry's clock. A lidar also gives the duration of its `sweep`.

        Other cues may be slow to work out, so a delay of theirs is no sign of a clock.
        """
        delays = self._delays.setdefault(topic, _Delays())
        delays.add(stamp, arrival)
        offset = self.offsets.get(topic, 0.0)
        if not self._odometry.rows:
            return stamp + offset
        gaps = [delay - self._odometry.latest[0] for delay in delays.latest]
        if len(gaps) == _IN_A_ROW and all(abs(gap - offset) > _EPOCH for gap in gaps):
            self._move(topic, min(gaps) - (sweep or 0.0))
        elif sweep is not None and abs(gaps[0] - sweep - offset) > _DELAY:
            ours, theirs = self._odometry.steady, delays.steady
            if ours is not None and theirs is not None:
                self._move(topic, theirs - ours - sweep)
        return stamp + self.offsets.get(topic, 0.0)

    def _move(self, topic: str, gap: float) -> None:
        if abs(gap - self.offsets.get(topic, 0.0)) <= _DELAY:
            return
        self.offsets[topic] = gap if abs(gap) > _DELAY else 0.0
        if self.offsets[topic]:
            self._notice(
                f"The stamps of {topic} are not on the odometry's clock, but {abs(gap):.1f} s "
                f"{'behind' if gap > 0 else 'ahead of'} it, and that is made up for. Synchronise "
                "the two; on an Ouster, set timestamp_mode to TIME_FROM_ROS_TIME."
            )

"""A live mapper's first measurements, kept so that they can be mapped again."""

from ratnav.sensors.clouds import Cloud
from ratnav_slam.intake.measurements import Measurement, Odometry, Ranges

_LONGEST = 120.0  # s, since the pose waits while they are mapped again
_MOST, _MOST_POINTS = 50_000, 10_000_000  # measurements, and points of clouds


class Journal:
    """`entries` holds each measurement with its time of arrival, for as long as it is `whole`."""

    def __init__(self) -> None:
        self.entries: list[tuple[Measurement, float]] = []
        self.whole = True
        self._starts: dict[str, float] = {}  # of each stream, as their clocks may differ
        self._points = 0

    def add(self, measurement: Measurement, arrival: float) -> None:
        """Keep a measurement."""
        if not self.whole:
            return
        self.entries.append((measurement, arrival))
        age = 0.0
        if isinstance(measurement, Odometry | Ranges):
            age = measurement.time - self._starts.setdefault(measurement.frame, measurement.time)
        if isinstance(measurement, Ranges) and isinstance(measurement.data, Cloud):
            self._points += len(measurement.data.points)
        if abs(age) > _LONGEST or len(self.entries) > _MOST or self._points > _MOST_POINTS:
            self.abandon()

    def abandon(self) -> None:
        """Let the map so far stand, whatever is found later."""
        self.entries = []
        self.whole = False

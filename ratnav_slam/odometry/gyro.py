"""The turn that a gyro has counted, whichever way up it is mounted."""

import bisect
import math

import numpy as np

from ratnav.arrays import Array

_GRAVITY = 9.81  # m/s^2
_LONGEST_GAP = 0.5  # s between two readings, or past the last, for which a rate is taken to hold
_KEPT = 2000  # readings


class Gyro:
    """Integrates the rate about the vertical, which the mean acceleration gives (REP 145)."""

    def __init__(self) -> None:
        self._up = np.array([0.0, 0.0, _GRAVITY / 100])  # for a unit that gives no acceleration
        self._times: list[float] = []
        self._angles: list[float] = []
        self._rate = 0.0

    def add(self, time: float, rates: Array, acceleration: Array) -> None:
        """Take a reading, in rad/s and m/s^2 along the unit's own axes."""
        self._up += acceleration
        rate = float(rates @ self._up) / (math.hypot(*self._up) + 1e-12)
        if self._times and 0 < (gap := time - self._times[-1]) <= _LONGEST_GAP:
            self._angles.append(self._angles[-1] + gap * (rate + self._rate) / 2)
            self._times.append(time)
        else:
            self._times, self._angles = [time], [0.0]
        self._rate = rate
        if len(self._times) > 2 * _KEPT:
            del self._times[:_KEPT], self._angles[:_KEPT]

    def turn(self, start: float, end: float) -> float | None:
        """The radians between two times; or None, if the readings do not cover them."""
        times = self._times
        if not times or min(start, end) < times[0] or max(start, end) > times[-1] + _LONGEST_GAP:
            return None
        return self._angle(end) - self._angle(start)

    def _angle(self, time: float) -> float:
        times, angles = self._times, self._angles
        after = bisect.bisect(times, time)
        if after == len(times):
            return angles[-1] + self._rate * (time - times[-1])
        share = (time - times[after - 1]) / (times[after] - times[after - 1])
        return angles[after - 1] + share * (angles[after] - angles[after - 1])

"""Dead reckoning by the wheels and a gyro, whose scale, veer and bias the scans teach."""

import math
from typing import NamedTuple

from ratnav.geometry import Pose
from ratnav_slam.scan_matching.matcher import Spread

_STRETCH = 1.0, 0.4, 3.0  # m, rad or s that make one lesson, so that jitter and lag count little
_MEMORY = 30  # lessons over which a source's errors are averaged
_OUTLIER = 3.0  # sigmas, beyond which a lesson counts less
_SURE = 2.0  # sigmas, within which a scale or a drift is taken for none
_GYRO_NOISE = 0.004  # rad in one lesson, until it has shown its own
_LEAST_NOISE = 0.001  # likewise, in m or rad
_WANDER = 1e-5  # of its first variance, that a scale or a bias regains at each lesson


class Counted(NamedTuple):
    """A `step` of the wheels, the seconds that it took, and the gyro's turn if it gave one."""

    step: Pose
    seconds: float
    turn: float | None


def _shrunk(value: float, variance: float) -> float:
    return value * max(1 - _SURE**2 * variance / value**2, 0.0) if value else 0.0


class _Gauge:
    """A Kalman filter for `truth = scale * reading + drift * exposure`, which learns its noise."""

    def __init__(self, scale_sigma: float, drift_sigma: float, noise: float) -> None:
        self.scale, self.drift = 1.0, 0.0
        self.noise = noise**2
        self._first = scale_sigma**2, drift_sigma**2
        self._covariance = scale_sigma**2, 0.0, drift_sigma**2
        self._lessons = 2

    def read(self, reading: float, exposure: float) -> float:
        """A scale or a drift counts only as far as it stands out from its own doubt."""
        scale = 1 + _shrunk(self.scale - 1, self._covariance[0])
        return scale * reading + _shrunk(self.drift, self._covariance[2]) * exposure

    def teach(self, reading: float, exposure: float, truth: float, doubt: float = 0.0) -> None:
        """`doubt` is the variance of a truth that is no better than the reading."""
        ss, sd, dd = self._covariance
        ss, dd = ss + _WANDER * self._first[0], dd + _WANDER * self._first[1]
        by_scale, by_drift = ss * reading + sd * exposure, sd * reading + dd * exposure
        error = truth - self.scale * reading - self.drift * exposure
        variance = by_scale * reading + by_drift * exposure + self.noise + doubt
        variance *= max(error**2 / (_OUTLIER**2 * variance), 1.0)
        self.scale += by_scale * error / variance
        self.drift += by_drift * error / variance
        self._covariance = (
            ss - by_scale**2 / variance,
            sd - by_scale * by_drift / variance,
            dd - by_drift**2 / variance,
        )
        if not doubt:
            self._lessons = min(self._lessons + 1, _MEMORY)
            left = (truth - self.read(reading, exposure)) ** 2
            self.noise += (max(left, _LEAST_NOISE**2) - self.noise) / self._lessons


class Reckoning:
    """The turns of the wheels and of the gyro are weighed by the errors that each has made."""

    def __init__(self, noise: Spread) -> None:
        self._way = _Gauge(0.05, 0.0, noise.position)
        self._turn = _Gauge(0.15, 0.02, noise.heading)  # It drifts with the way.
        self._gyro = _Gauge(0.02, 0.01, _GYRO_NOISE)  # It drifts with time.
        self._sums = [0.0] * 6
        self._firm = True
        self._kind: tuple[bool, bool] | None = None

    @property
    def gyro_share(self) -> float:
        """The gyro's weight in a turn, from 0 to 1."""
        return self._turn.noise / (self._turn.noise + self._gyro.noise)

    @property
    def gyro_bias(self) -> float:
        """What it reads at rest, in rad/s."""
        return -self._gyro.drift / self._gyro.scale

    def step(self, counted: Counted) -> Pose:
        """The likeliest step."""
        (x, y, yaw), seconds, gyro = counted
        turn = self._turn.read(yaw, x)
        if gyro is not None:
            turn += self.gyro_share * (self._gyro.read(gyro, seconds) - turn)
        bend = (turn - yaw) / 2
        scale = self._way.read(1.0, 0.0)
        return Pose(scale * (x - bend * y), scale * (y + bend * x), turn)

    def teach(self, counted: Counted, seen: Pose | None, firm: bool = False) -> None:
        """Take a step, as the walls showed it if they did. Only a `firm` fit shows its length.

        With no walls, the wheels teach the gyro its bias, most of all while they stand.
        """
        kind = seen is None, counted.turn is None
        if kind != self._kind:
            self._begin_lesson()
            self._kind = kind
        self._firm &= firm
        step = counted.step
        true = seen or Pose(yaw=self._turn.read(step.yaw, step.x))
        terms = step.x, step.yaw, counted.seconds, counted.turn or 0.0, true.x, true.yaw
        self._sums = [total + term for total, term in zip(self._sums, terms, strict=True)]
        way, turn, seconds, gyro, true_way, true_turn = self._sums
        if abs(way) < _STRETCH[0] and abs(true_turn) < _STRETCH[1] and seconds < _STRETCH[2]:
            return
        moved = max(abs(way) / _STRETCH[0], abs(true_turn) / _STRETCH[1], abs(turn) / _STRETCH[1])
        if counted.turn is not None:
            doubt = 0.0 if seen else self._turn.noise * moved + (0.3 * turn) ** 2 + _LEAST_NOISE**2
            self._gyro.teach(gyro, seconds, true_turn, doubt)
        if seen and moved > 0.1:
            self._turn.teach(turn, way, true_turn)
            if self._firm and math.isclose(way, true_way, rel_tol=0.5):
                self._way.teach(way, 0.0, true_way)
        self._begin_lesson()
        self._kind = kind

    def _begin_lesson(self) -> None:
        self._sums = [0.0] * 6
        self._firm = True
        self._kind = None

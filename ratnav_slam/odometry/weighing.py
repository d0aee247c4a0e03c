"""Weighs the fit of a scan against the wheels, by how each has really erred.

No truth is at hand, but both measure one motion. When the fits jerk to and fro and the wheels run
smoothly, that is the fits' own error. So it is when the scans keep contradicting each other. The
rest of their difference, and all of it that lasts, is put down to the wheels.
"""

import math

from ratnav.geometry import Pose
from ratnav_slam.scan_matching.matcher import Spread

_MEMORY = 30  # scans
_USUAL = Spread(0.015, 0.01)  # by which the fits of any lidar jitter; such fits count in full
_LEAST = Spread(0.003, 0.002)  # by which any wheels err in a step
_OUTLIER = 4.0  # sigmas, beyond which one jerk says no more
_CALM = 0.06  # of a scan, that sees through cells where people walk about
_RESTLESS = Spread(0.3, 0.06)  # the sigma of a fit, for each whole scan of conflict beyond that


class _Blame:
    """Variances of a step, in one quantity. A position is a complex number."""

    def __init__(self, usual: float, least: float, restless: float) -> None:
        self._usual, self._least, self._restless = usual, least, restless
        self._steps: tuple[complex, complex] | None = None
        self._unshared = 0j  # of the last jerk
        self._count = _MEMORY // 3
        self._of_fits = self._of_both = self._of_motion = 0.0
        self._lasting = 0j

    def gain(self, conflict: float) -> float:
        """The weight of a fit. Wheels that lag would explain jerks as great as the motion's own."""
        jitter = min(self._of_fits, self._of_both) - self._usual**2 - self._of_motion
        fits = max(jitter, (self._restless * max(conflict - _CALM, 0.0)) ** 2)
        wheels = max(self._of_both - max(fits, self._of_fits), self._least**2)
        wheels += abs(self._lasting) ** 2
        return wheels / (wheels + fits)

    def note(self, fitted: complex, counted: complex) -> None:
        last, self._steps = self._steps, (fitted, counted)
        if last is None:
            return
        jerk, of_wheels = fitted - last[0], counted - last[1]
        limit = _OUTLIER * (math.sqrt(2 * self._of_both) + self._usual)
        kept = limit / max(abs(jerk - of_wheels), limit)
        taken_back = -(kept * jerk * self._unshared.conjugate()).real
        self._unshared = kept * (jerk - of_wheels)
        self._count = count = min(self._count + 1, _MEMORY)
        self._of_fits += (taken_back - self._of_fits) / count
        self._of_both += (abs(self._unshared) ** 2 / 2 - self._of_both) / count
        self._of_motion += (abs(of_wheels) ** 2 - self._of_motion) / count
        self._lasting += (kept * (fitted - counted) - self._lasting) / count


class Weighing:
    """Learns from each fit, and from the wheels' step since the last."""

    def __init__(self) -> None:
        self._position, self._heading = map(_Blame, _USUAL, _LEAST, _RESTLESS)
        self._fitted: Pose | None = None

    def shares(self, fitted: Pose, wheel_step: Pose, conflict: float) -> tuple[float, float]:
        """The weights of this fit's position and heading. For `conflict`, see `Usual`."""
        before, self._fitted = self._fitted, fitted
        if before is not None:
            x, y, yaw = before.to(fitted)
            self._position.note(complex(x, y), complex(wheel_step.x, wheel_step.y))
            self._heading.note(yaw, wheel_step.yaw)
        return self._position.gain(conflict), self._heading.gain(conflict)

    def interrupt(self) -> None:
        """The next fit does not follow on the last."""
        self._fitted = None

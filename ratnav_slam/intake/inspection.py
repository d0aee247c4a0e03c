"""Looks for the faults that show only once the robot moves, and calibrates the lidars by them."""

from collections.abc import Callable

import numpy as np

from ratnav.sensors.synchroniser import Step
from ratnav_slam.intake.agreement import Agreement, FittedScan
from ratnav_slam.intake.body import BodySearch
from ratnav_slam.intake.calibration import Calibration
from ratnav_slam.intake.measurements import SCAN

_EVERY = 20  # scans between two looks; ten times as many once the clock has been timed
_FEW_RETURNS = 40  # in a scan
_EMPTY_SCANS = 30  # such scans in a row that are worth a notice
_LEAST_LAG = 0.08  # s; wheels that are filtered lag so much, though their clock is right
_LEAST_ANGLE = 0.35  # rad that are worth one


class Inspection:
    """Watches the scans for a wrong order of beams, clock, sign or mount, and for the robot's body.

    `timed` says that the clock has been measured. If it then moves, `on_drift` is told the seconds.
    `at_odds` says that the scans and the wheels disagree on a direction, so the map may be wrong.
    """

    def __init__(
        self,
        calibration: Calibration,
        notice: Callable[[str], None],
        on_drift: Callable[[float], None],
    ) -> None:
        self.timed = self.at_odds = False
        self._calibration = calibration
        self._notice = notice
        self._on_drift = on_drift
        self._agreement = Agreement()
        self._body = BodySearch()
        self._ordered = calibration.backwards
        self._directed = False
        self._scans = self._empty = 0

    def add(self, step: Step, fitted: FittedScan | None) -> None:
        """Take a step, and the front end's last scan."""
        seen = step.newest(SCAN)
        if fitted is None:
            if seen:
                self._count_returns(int(seen.value[0].returned.sum()))
            return
        if seen and (body := self._body.add(*seen.value, fitted.pose)) is not None:
            self._calibration.body = body
            self._revise(
                f"{np.isfinite(body).mean():.0%} of the lidar's beams strike the robot itself, and "
                "are left out of the map."
            )
        if self._agreement.add(step.time, step.odometry, fitted):
            self._scans += 1
            if self._scans % _EVERY == 0:
                self._check_directions()
                self._check_order()
            if self._scans % (10 * _EVERY if self.timed else _EVERY) == 0:
                self._check_clock(fitted.duration)

    def _count_returns(self, returns: int) -> None:
        self._empty = self._empty + 1 if returns < _FEW_RETURNS else 0
        if self._empty == _EMPTY_SCANS:
            self._notice(
                "For a while the scans held too few returns to be fitted. If walls were in reach, "
                "see that the lidar works."
            )

    def _check_order(self) -> None:
        if self._ordered or (backwards := self._agreement.backwards()) is None:
            return
        self._ordered = True
        if backwards:
            self._calibration.backwards = True
            self._revise("The lidar takes its beams from last to first, and they are used so.")

    def _check_directions(self) -> None:
        if self._directed or not (found := self._agreement.directions()):
            return
        self._directed = True
        self.at_odds = found.mirrored or abs(found.angle) > _LEAST_ANGLE
        if found.mirrored:
            self._notice(
                "The scans and the wheels disagree: they turn opposite ways. If the lidar is "
                "upside down, the map is mirrored; set scanner.flipped. If not, mend the "
                "odometry's sign."
            )
        elif abs(found.angle) > _LEAST_ANGLE:
            self._notice(
                f"The scans and the wheels disagree on which way is forward, by {found.angle:.2f} "
                "rad, so the heading is wrong. Add that to the lidar's mount, in TF or in "
                "scanner.yaw."
            )

    def _check_clock(self, sweep: float) -> None:
        if (lag := self._agreement.lag()) is None:
            return
        lag = lag if abs(lag) > _LEAST_LAG or _is_sweep(lag, sweep) else 0.0
        if lag and self.timed:
            self._notice(f"The lidar's clock stepped by {-lag:+.2f} s, and that is made up for.")
            self._on_drift(lag)
            self._agreement = Agreement()
        elif lag:
            self._calibration.lag += lag
            self._revise(_named(self._calibration.lag, sweep))
        self.timed = self.timed or not lag

    def _revise(self, notice: str) -> None:
        self._notice(notice)
        self._calibration.revision += 1
        self._agreement = Agreement()


def _is_sweep(lag: float, sweep: float) -> bool:
    return abs(lag + sweep) < sweep / 3


def _named(lag: float, sweep: float) -> str:
    if _is_sweep(lag, sweep):
        return f"The lidar stamps the end of each sweep, and those {-lag:.2f} s are made up for."
    return (
        f"The lidar's clock is {abs(lag):.2f} s {'behind' if lag > 0 else 'ahead of'} the "
        "odometry's, and that is made up for. Synchronise the two."
    )

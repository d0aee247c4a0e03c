"""The sensors' noise, learnt from the filter's own corrections and from the scans."""

import math

import numpy as np

from boundary_cell_nodes.parameters import PathIntegrationParameters
from ratnav.scans import Scan

_FIRST_GUESS = 2.0  # independent errors that the given sigma counts as
_MEMORY = 100.0  # independent errors
_RANGE = 4.0  # times more or less than the given sigma, so that one wrong match teaches little
_SCANS = 50
_FEWEST_RETURNS = 12


class ErrorSize:
    """The sigma of an error of the odometry that wanders, over a known `time`.

    The filter says how large it expects its corrections to be. If their running sum is larger or
    smaller than that, so is the noise.
    """

    def __init__(self, sigma: float, time: float) -> None:
        self.sigma = self._given = sigma
        self._time = time
        self._sum = self._expected = 0.0  # The second is a share of the variance.
        self._squares = _FIRST_GUESS * sigma**2
        self._count = _FIRST_GUESS

    def corrected(self, change: float, variance: float) -> None:
        """Take a correction, and the variance that it took off the error."""
        self._sum += change
        self._expected += variance / self.sigma**2

    def wait(self, elapsed: float) -> float:
        """Let some seconds pass, and return the share of the error that lasts."""
        keep = math.exp(-elapsed / self._time)
        weight = (1 - keep) * min(self._expected, 1.0)
        kept = 1 - weight / _MEMORY
        self._squares = kept * self._squares + weight * self._sum**2
        self._count = kept * self._count + weight * self._expected
        sigma = math.sqrt(self._squares / self._count)
        self.sigma = min(max(sigma, self._given / _RANGE), self._given * _RANGE)
        self._sum *= keep
        self._expected *= keep**2
        return keep


class OdometryNoise:
    """The errors of `heading` and of `speed`, which start from the parameters."""

    def __init__(self, parameters: PathIntegrationParameters) -> None:
        self.heading = ErrorSize(parameters.heading_error, parameters.heading_time)
        self.speed = ErrorSize(parameters.speed_error, parameters.speed_time)

    @property
    def level(self) -> float:
        """The share of the distance by which a short move errs."""
        return math.hypot(self.heading.sigma, self.speed.sigma)


class RangeNoise:
    """The sigma of a short range, from how neighbouring beams stray from a smooth curve.

    It is never below the `given` one, since a real scanner also errs alike in all its beams.
    """

    def __init__(self, given: float) -> None:
        self.sigma = self._given = given
        self._scans = 1

    def learn(self, scan: Scan) -> None:
        """Take a scan."""
        ranges = np.where(scan.returned, scan.ranges, np.nan)
        strays = np.abs(np.diff(ranges, 3)) / (1 + ranges[3:] / 2)
        strays = strays[np.isfinite(strays)]
        if len(strays) >= _FEWEST_RETURNS:
            # A third difference has 20 times the variance, and the median is 0.6745 sigmas.
            sigma = float(np.sort(strays)[len(strays) // 2]) / (0.6745 * math.sqrt(20))
            self._scans = min(self._scans + 1, _SCANS)
            sigma = min(max(sigma, self._given), self._given * _RANGE)
            self.sigma += (sigma - self.sigma) / self._scans

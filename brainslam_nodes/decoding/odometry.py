"""Dead reckoning from a decoder's velocity."""

import math

import numpy as np

from brainslam_nodes.decoding.examples import NetworkOutput
from ratnav.arrays import Array
from ratnav.geometry import Pose

#: Seconds in which a newly trained decoder's odometry makes up for travel that it missed.
CATCH_UP = 0.5
_LEAP = 0.3  # m in one bin, which is a change of mind and no travel
_TURNING = 0.3  # of the travel that is made up, which counts for the direction too


class Odometry:
    """Integrates the expected velocity, and makes up for what later bins show it to have missed.

    The expectation is small whenever direction is in doubt, and so covers a third of the way on
    real data. The rest shows as surprises in the decoded position. With an infinite `catch_up`,
    those are ignored.
    """

    def __init__(self, step: float, catch_up: float) -> None:
        self._step = step
        self._share = 1 - math.exp(-step / catch_up)
        self._travelled = np.zeros(2)
        self._owed = np.zeros(2)
        self._position: Array | None = None

    def step(self, estimate: NetworkOutput) -> Pose:
        """The pose after a bin, facing the direction of travel."""
        expected = estimate.velocity * self._step
        if self._position is not None and math.dist(estimate.position, self._position) < _LEAP:
            self._owed += estimate.position - self._position - expected
        self._position = estimate.position
        made_up = self._share * self._owed
        self._owed -= made_up
        self._travelled += expected + made_up
        east, north = (expected + _TURNING * made_up).tolist()
        return Pose(*self._travelled.tolist())._replace(yaw=math.atan2(north, east))

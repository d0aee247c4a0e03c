"""Drives a route on a differential drive. What is in the way is the safety check's concern."""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav.safety.braking import BRAKING, LATENCY, approach
from ratnav_slam.parameters import DrivingParameters

_TURN_BRAKING = 1.5  # rad/s^2
_LOOK_AHEAD = 0.2  # m along the stretch
_AIMED, _FACING = 0.35, 0.06  # rad off the way, and off the goal's heading


class DriveCommand(NamedTuple):
    """A velocity, and whether the robot is `driving` or has `arrived`."""

    speed: float
    turn_rate: float
    state: str


class RouteFollower:
    """Keeps to each stretch of a `route` (n, 2), and ends facing `yaw`."""

    def __init__(self, route: Array, yaw: float, parameters: DrivingParameters) -> None:
        self._route = list(route @ [1, 1j])
        self._yaw = yaw
        self._parameters = parameters

    def step(self, pose: Pose) -> DriveCommand:
        """Return the next command."""
        p = self._parameters
        route = self._route
        here = complex(pose.x, pose.y)
        while len(route) > 1 and abs(route[1] - here) < (p.tolerance if len(route) == 2 else 0.06):
            route.pop(0)
        if len(route) < 2:
            off = wrap(self._yaw - pose.yaw)
            if abs(off) < _FACING:
                return DriveCommand(0.0, 0.0, "arrived")
            return DriveCommand(0.0, approach(off, p.turn_rate, _TURN_BRAKING), "driving")
        length = abs(route[1] - route[0])
        left = abs(route[1] - here)
        share = min(max(left - _LOOK_AHEAD, 0) / max(length, 1e-9), 1)
        off = wrap(float(np.angle(route[1] + share * (route[0] - route[1]) - here)) - pose.yaw)
        turn_rate = approach(off, p.turn_rate, _TURN_BRAKING)
        if abs(off) > _AIMED:
            return DriveCommand(0.0, turn_rate, "driving")
        speed = min(approach(left, p.speed, BRAKING), left / (2 * LATENCY))
        return DriveCommand(speed * (1 - 0.7 * abs(off) / _AIMED), turn_rate, "driving")

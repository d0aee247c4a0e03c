"""Drives a route on a differential drive. What is in the way is the safety check's concern."""

import math

import numpy as np

from ratnav.geometry import Pose, wrap
from ratnav.safety.braking import BRAKING, LATENCY, approach
from ratnav.safety.check import Verdict
from ratnav_slam.navigation.planning import Route
from ratnav_slam.parameters import DrivingParameters

_TURN_BRAKING = 1.5  # rad/s^2
_LOOK_AHEAD = 0.15, 0.5  # m along the route: with no room to spare, and at the most
_SPACING = 0.02  # m
_AIMED, _FACING = 0.8, 0.06  # rad off the way, at which it only turns; and off the goal's heading


class RouteFollower:
    """Steers for a point a little way along the route, and ends facing as that asks.

    Attributes:
        there: Whether the last place has been reached, so that only the turn is left.
        arrived: Whether that is done too.
    """

    def __init__(self, route: Route, parameters: DrivingParameters) -> None:
        self.route = route
        self.there = self.arrived = False
        self._ahead = route.sampled(_SPACING)
        self._parameters = parameters

    @property
    def length_left(self) -> float:
        """In metres, as of the last step."""
        return _SPACING * (len(self._ahead) - 1)

    def step(self, pose: Pose, spare: float = 0.0) -> Verdict:
        """The velocity that is wanted. With room to `spare` round it, the robot cuts corners."""
        p, here = self._parameters, complex(pose.x, pose.y)
        near = self._ahead[: round(2 * _LOOK_AHEAD[1] / _SPACING)]
        self._ahead = ahead = self._ahead[np.abs(near - here).argmin() :]
        left = max(self.length_left, abs(ahead[-1] - here))
        aside = abs(wrap(float(np.angle(ahead[-1] - here)) - pose.yaw)) > _AIMED / 2
        self.there |= left < p.tolerance * (1 if aside else 0.5)  # It goes on while that is easy.
        if self.there:
            off = wrap(self.route.yaw - pose.yaw)
            self.arrived = abs(off) < _FACING
            return Verdict(0.0, 0.0 if self.arrived else approach(off, p.turn_rate, _TURN_BRAKING))
        look = min(_LOOK_AHEAD[0] + max(spare, 0.0), _LOOK_AHEAD[1])
        aim = ahead[min(round(look / _SPACING), len(ahead) - 1)]
        off = wrap(float(np.angle(aim - here)) - pose.yaw)
        speed = min(approach(left, p.speed, BRAKING), left / (2 * LATENCY))
        speed *= max(1 - (off / _AIMED) ** 2, 0.0)
        if (turn := 2 * abs(math.sin(off)) * speed / max(abs(aim - here), _SPACING)) > p.turn_rate:
            speed *= p.turn_rate / turn  # The arc to that point is too tight for this speed.
        return Verdict(speed, approach(off, p.turn_rate, _TURN_BRAKING))

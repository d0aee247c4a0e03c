"""A ball with the traits that the paper measured (section 2.3 and Figure 2).

Its turning, heading drift, stalling thresholds and the floor's roughness are our guesses.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np

from ratnav.geometry import wrap

RADIUS = 0.0365
_COMMANDS = (4, 10, 30, 50, 70, 255)
_BARE = (0.06, 0.1829, 0.3521, 0.5158, 0.6762, 2.307)
_WITH_CART = (0.06, 0.1314, 0.2983, 0.5019, 0.7004, 1.776)
_BREAKAWAY = 8  # the least command that starts it; below the first of _COMMANDS it stalls
# Time constants that give starts of 27, 28, 30 and 35 cm, and stops near 4, 15, 15 and 19 cm.
_RISING = (0.13, 0.3, 0.5, 0.7), (1.0, 0.455, 0.29, 0.245)
_FALLING = (0.13, 0.17, 0.28, 0.32, 0.5, 0.7), (0.33, 0.62, 0.62, 0.13, 0.13, 0.22)
_PLUGGED = 0.04  # s; a guess, since Sphero only calls that stop far too aggressive
_AT_REST = 0.01  # m/s
_TURNING = 0.05  # s
_FASTEST_TURN = math.radians(540)  # rad/s
_SKID = 0.09  # s for sideways speed to die away
_DRIFT, _WANDER = math.radians(0.3), math.radians(0.3)  # sigma a second, and after a second
_ROUGHNESS = 0.015  # sigma as a share of speed
_BUMPS = 0.3  # s
_IMPACT = 0.05  # m/s lost, that count as a collision


class Body:
    """Positions and velocities are x + iy on the floor. `yaw` and `heading` are by its own gyro."""

    def __init__(
        self,
        position: complex,
        clearance: Callable[[complex], float],
        rng: np.random.Generator,
        cart: bool = True,
        friction: float = 1.0,
    ) -> None:
        self.position = position
        self.velocity = 0j
        self.command = 0.0
        self.heading = 0.0
        self.yaw = self.turn_rate = 0.0
        #: Where it believes it is, and its last acceleration, in the gyro's frame.
        self.locator = self.acceleration = 0j
        #: The floor's direction of yaw zero.
        self.north = rng.uniform(-math.pi, math.pi)
        self.collisions = 0
        self._touching = False
        #: How often the motors were thrown into reverse at speed.
        self.harsh_stops = 0
        self._plugged = False
        self._speeds = _WITH_CART if cart else _BARE
        self._friction = friction
        self._clearance = clearance
        self._room = 0.0
        self._rng = rng
        self._drift = rng.normal(0, _DRIFT)
        self._bump = 0j

    def reset_yaw(self) -> None:
        """Take the present facing as zero."""
        self.north = self.north + self.yaw
        self.yaw = 0.0
        self.heading = 0.0

    def drive(self, command: float, harshly: bool = False) -> None:
        """Take a new command. A stop is by braking, unless it is made `harshly`."""
        plugged = harshly and not command and abs(self.velocity) > _IMPACT
        self.harsh_stops += plugged and not self._plugged
        self.command = command
        self._plugged = plugged

    def step(self, duration: float) -> None:
        """Move on by a few milliseconds."""
        wander, along, across = (self._rng.standard_normal(3) * math.sqrt(duration)).tolist()
        self.north += self._drift * duration + _WANDER * wander
        self._bump += complex(along, across) * _ROUGHNESS * math.sqrt(2 / _BUMPS)
        self._bump *= 1 - duration / _BUMPS
        turn = wrap(self.heading - self.yaw) / _TURNING
        self.turn_rate = min(max(turn, -_FASTEST_TURN), _FASTEST_TURN)
        self.yaw = wrap(self.yaw + self.turn_rate * duration)

        facing = cmath.rect(1, self.north + self.yaw)
        before = self.velocity
        own = before / facing
        wanted = self._steady_speed()
        if wanted > abs(own):
            lag = float(np.interp(wanted, *_RISING)) * self._friction
        else:
            lag = float(np.interp(abs(own), *_FALLING)) / self._friction
        lag = _PLUGGED if self._plugged else lag
        own += complex((wanted - own.real) / lag, -own.imag / _SKID) * duration
        self.velocity = 0j if not wanted and abs(own) < _AT_REST else own * facing
        self._move(self.velocity * (1 + self._bump) * duration)
        self.acceleration = (self.velocity - before) / duration * cmath.rect(1, -self.north)

    def _steady_speed(self) -> float:
        least = _COMMANDS[0] if self.velocity else _BREAKAWAY
        if self.command < least * self._friction:
            return 0.0
        return float(np.interp(self.command / self._friction, _COMMANDS, self._speeds))

    def _move(self, stride: complex) -> None:
        self._room -= abs(stride)
        if self._room < 0:
            self._room = self._clearance(self.position + stride) - RADIUS
        if self._room < 0 and self._room < self._clearance(self.position) - RADIUS:
            self.collisions += abs(self.velocity) > _IMPACT and not self._touching
            self.velocity = 0j
            self._touching = True
        elif stride:
            self._touching &= self._room < 0.005
            self.position += stride
            self.locator += stride * cmath.rect(1, -self.north)

"""Learns, from what the camera sees, how the toy answers to commands."""

import cmath
import math
from collections import deque

import numpy as np

from ratnav.geometry import wrap

MOVING = 0.03  # m/s
_WINDOW = 0.15  # s of sightings in a velocity
_HISTORY = 1.5  # s of commands
_LAG = 0.2, 0.08, 0.6  # s: the first guess, the least and the most
_HEADING_RATE = 1.5  # 1/s
_LAG_RATE = 0.4  # 1/s
_FASTEST_TURN = 2.5  # rad/s; nothing is learnt in a tighter turn
_SPEEDS = np.array([0.1, 0.25, 0.5, 1.0])  # m/s at which the friction factor is kept
_RESPONSE = 0.3  # s
_SPEED_RATE = 3.2  # 1/s
_CORRECTION = 1.0  # the proportional gain
_SHARED = 0.3  # of what is learnt at one speed holds at the others
_FRICTION = math.log(3)  # the farthest that the factor goes from one
_LEARNING = 3.0  # s
_KICK = 0.2  # m/s
_KICK_RATE = 0.3  # m/s^2 added while the toy will not start


class Odometer:
    """The robot's velocity, from a line through its latest sightings."""

    def __init__(self) -> None:
        self.position = self.velocity = 0j
        #: How long ago the velocity held.
        self.age = 0.0
        self._seen: deque[tuple[float, complex]] = deque()

    def add(self, time: float, position: complex) -> None:
        """Take a sighting."""
        seen = self._seen
        seen.append((time, position))
        while time - seen[0][0] > _WINDOW:
            seen.popleft()
        self.age = sum(time - at for at, _ in seen) / len(seen)
        spread = sum((at - time + self.age) ** 2 for at, _ in seen)
        moment = sum((at - time + self.age) * (place - position) for at, place in seen)
        self.position = position
        self.velocity = moment / spread if spread else 0j


class Steering:
    """The angle from the toy's frame to the floor's, and the lag from a command to its effect."""

    def __init__(self) -> None:
        self.offset: float | None = None
        self.lag = _LAG[0]
        self._commands: deque[tuple[float, complex]] = deque()

    def to_toy(self, velocity: complex) -> complex:
        """A velocity on the floor, in the toy's frame."""
        return velocity * cmath.rect(1, -(self.offset or 0.0))

    def sent(self, time: float, command: complex) -> None:
        """Note a command, in the toy's frame."""
        self._commands.append((time, command))
        while time - self._commands[0][0] > _HISTORY:
            self._commands.popleft()

    def learn(self, time: float, duration: float, odometer: Odometer) -> None:
        """Compare the direction of travel with the commands that should have caused it."""
        then = time - odometer.age - self.lag
        span = 0.15
        halves = [
            [c for at, c in self._commands if start <= at < start + span]
            for start in (then - span, then)
        ]
        if abs(odometer.velocity) < 2 * MOVING or not all(half and all(half) for half in halves):
            return
        early, late = (sum(c / abs(c) for c in half) / len(half) for half in halves)
        if min(abs(early), abs(late)) < 0.9:
            return
        turn_rate = cmath.phase(late / early) / span
        seen = cmath.phase(odometer.velocity) - cmath.phase(early + late)
        if self.offset is None:
            self.offset = wrap(seen) if abs(turn_rate) < 0.5 else None
        elif abs(turn_rate) < _FASTEST_TURN:
            error = wrap(seen - self.offset) * duration
            self.offset = wrap(self.offset + _HEADING_RATE * error / (1 + 4 * turn_rate**2))
            lag = self.lag - _LAG_RATE * error * turn_rate / (0.25 + turn_rate**2)
            self.lag = min(max(lag, _LAG[1]), _LAG[2])


class Throttle:
    """Closed-loop speed. Its integral term is the paper's friction factor, kept for each speed."""

    def __init__(self) -> None:
        #: The speed last aimed at, over that wanted. It is under one while braking.
        self.effort = 1.0
        self._logs = np.zeros(len(_SPEEDS))
        self._delayed = self._expected = self._kick = self._stood = self._driven = 0.0

    @property
    def doubt(self) -> float:
        """How many times too fast the toy may go, while the floor's friction is being learnt."""
        return 1 + math.exp(-self._driven / _LEARNING)

    def friction_factor(self, speed: float) -> float:
        """A command is the wanted speed times one plus this."""
        return math.expm1(np.interp(speed, _SPEEDS, self._logs))

    def command(
        self, wanted: float, speed: float, duration: float, lag: float, most: float, recent: float
    ) -> float:
        """The nominal speed to ask for, which aims at no more than `most`.

        A speed that has just fallen from a `recent` one is not made up for: it may be misread.
        """
        self._delayed += (wanted - self._delayed) * min(1.0, duration / lag)
        self._expected += (self._delayed - self._expected) * min(1.0, duration / _RESPONSE)
        error = self._expected - speed
        if not wanted:
            self._kick = self._stood = 0.0
            return 0.0
        self._stood = self._stood + duration if speed < MOVING else 0.0
        if speed < MOVING:
            overdue = self._stood > lag + _RESPONSE
            self._kick = min(self._kick + _KICK_RATE * duration * overdue, _KICK)
        else:
            self._kick *= 1 - min(1.0, duration / _RESPONSE)
            self._driven += duration
            # A change of speed, or a push from the rat, says little about friction.
            settled = math.exp(-((4 * (wanted - self._expected) / wanted) ** 2))
            highest = 0.3 * (most > wanted)  # At the limit, the factor may only fall.
            change = _SPEED_RATE * duration * settled * min(max(error / wanted, -0.3), highest)
            near = _SHARED + np.exp(-(np.log(_SPEEDS / wanted) ** 2))
            self._logs = (self._logs + change * near / near.max()).clip(-_FRICTION, _FRICTION)
        error = min(error, max(0.0, self._expected - recent))
        corrected = min(max(wanted + _CORRECTION * error, 0.2 * wanted), 1.5 * wanted, most)
        self.effort = corrected / wanted
        return corrected * (1 + self.friction_factor(wanted)) + self._kick

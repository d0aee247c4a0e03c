"""Algorithm 1: a random walk in eight directions, which looks all round after each move."""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav.safety.braking import approach
from vpce_nodes.parameters import ExplorerParameters

HEADINGS = wrap(np.arange(8) * math.tau / 8)
# The authors' scores for an action, by its eighths of a turn from the last one; then a softmax.
_ODDS = np.exp([4, 3, 2, 1, 1, 1, 2, 3])
_BRAKING = 0.5  # m/s^2
_TURN_BRAKING = 2.0  # rad/s^2; half of what a ROSbot can do
_NEAR = 0.01  # m
_AIMED = 0.03  # rad
_STILL = 0.15  # rad/s
_SQUEEZE = 0.85  # of the clearance, at which a move is cut short
_ROOMY = 1.22  # radii of clearance, so that a move is cut short before the safety check ends it
_PATIENCE = 5.0  # s, beyond three times what a motion should take


def is_clear(points: Array, bearing: float, distance: float, clearance: float) -> bool:
    """Whether a straight move keeps its distance from a scan's returns (n, 2).

    Returns that it leaves behind do not count, so a robot that is too near a wall can get away.
    """
    along = points @ [math.cos(bearing), math.sin(bearing)]
    aside = points @ [-math.sin(bearing), math.cos(bearing)]
    gaps = np.hypot(np.maximum(along - distance, 0), aside)
    return not np.any((along > 0.3 * np.abs(aside)) & (gaps < clearance))


def clear_ways(yaw: float, points: Array, settings: ExplorerParameters) -> Array:
    """Along which of the `HEADINGS` a move is clear."""
    return np.array(
        [is_clear(points, h - yaw, settings.stride, settings.clearance) for h in HEADINGS]
    )


def wander(previous: int, clear: Array, rng: np.random.Generator) -> int:
    """One of the clear ways, biased towards the previous one.

    Leaving blocked actions out is the same as drawing again, as Algorithm 1 does.
    """
    odds = np.roll(_ODDS, previous) * clear
    return int(rng.choice(8, p=odds / odds.sum()))


def choose_action(
    previous: int, yaw: float, points: Array, settings: ExplorerParameters, rng: np.random.Generator
) -> int | None:
    """The walk's next index into `HEADINGS`; None if every way is blocked."""
    clear = clear_ways(yaw, points, settings)
    return wander(previous, clear, rng) if clear.any() else None


class ExplorerCommand(NamedTuple):
    """A velocity. With `capture`, the robot is at rest and an image is wanted."""

    speed: float = 0.0
    turn_rate: float = 0.0
    capture: bool = False


class Explorer:
    """Drives Algorithm 1 from odometry and scans. Headings are the odometry's.

    It keeps more than its parameters' clearance if a robot of this `radius` needs that to turn.
    """

    def __init__(
        self, parameters: ExplorerParameters, rng: np.random.Generator, radius: float = 0.0
    ) -> None:
        self.moves = 0
        self.done = self.trapped = False
        self._parameters = replace(parameters, clearance=max(parameters.clearance, _ROOMY * radius))
        self._blocked = False
        self._rng = rng
        self._time = math.nan
        self._pose = Pose()
        self._turn_rate = 0.0
        self._points = np.zeros((0, 2))
        self._plan = self._explore()

    def step(
        self, time: float, odometry: Pose, points: Array, blocked: bool = False
    ) -> ExplorerCommand:
        """Return the next command, given the obstacles (n, 2) in the robot's frame.

        If the last command was `blocked` by the safety check, that move is given up.
        """
        self._blocked = blocked
        if time > self._time:
            self._turn_rate = wrap(odometry.yaw - self._pose.yaw) / (time - self._time)
        self._time = time
        self._pose = odometry
        self._points = points
        return next(self._plan, ExplorerCommand())

    def _explore(self) -> Generator[ExplorerCommand, None, None]:
        settings = self._parameters
        previous = int(self._rng.integers(8))
        while self.moves < settings.actions:
            action = choose_action(previous, self._pose.yaw, self._points, settings, self._rng)
            self.trapped = action is None
            if action is None:
                yield ExplorerCommand()
                continue
            yield from self._turn(HEADINGS[action])
            yield from self._drive(HEADINGS[action])
            # Starting one past the last heading, it ends facing the likeliest next move.
            for heading in np.roll(HEADINGS, -action - 1) if settings.look else ():
                yield from self._turn(heading)
                yield from self._look()
            previous = action
            self.moves = self.moves + 1
        self.done = True

    def _within(self, start: float, allowed: float) -> bool:
        return 0 <= self._time - start < allowed - 1e-6

    def _turn(self, heading: float) -> Generator[ExplorerCommand, None, None]:
        start = self._time
        limit = self._parameters.turn_rate
        while self._within(start, _PATIENCE + 3 * math.pi / limit):
            error = wrap(heading - self._pose.yaw)
            if abs(error) < _AIMED and abs(self._turn_rate) < _STILL:
                return
            yield ExplorerCommand(0.0, approach(error, limit, _TURN_BRAKING))

    def _drive(self, heading: float) -> Generator[ExplorerCommand, None, None]:
        settings = self._parameters
        start = self._time
        origin = self._pose._replace(yaw=heading)
        while self._within(start, _PATIENCE + 3 * settings.stride / settings.speed):
            made = origin.to(self._pose)
            left = settings.stride - made.x
            # Checked again: a scanner may not see all round, and the world may change.
            clear = is_clear(self._points, 0.0, left, _SQUEEZE * settings.clearance)
            if left < _NEAR or self._blocked or not clear:
                return
            steering = approach(-made.yaw, settings.turn_rate, _TURN_BRAKING)
            yield ExplorerCommand(approach(left, settings.speed, _BRAKING), steering)

    def _look(self) -> Generator[ExplorerCommand, None, None]:
        start = self._time
        yield ExplorerCommand(capture=True)
        while self._within(start, self._parameters.dwell):
            yield ExplorerCommand()

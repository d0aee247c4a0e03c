"""How the robot moved, by its odometry or by keeping its pace, and how far each is trusted."""

import math
from typing import NamedTuple

import numpy as np

from ratnav.geometry import Pose
from ratnav.sensors.odometry import SPARSE, is_leap
from ratnav.sensors.synchroniser import Timed
from ratnav_slam.odometry.belief import Move
from ratnav_slam.odometry.gyro import Gyro
from ratnav_slam.odometry.reckoning import Counted, Reckoning
from ratnav_slam.parameters import OdometryParameters
from ratnav_slam.scan_matching.matcher import Spread

_VISUAL = Spread(0.3, 0.5)  # after 1 m
_FIRST_SPEED = 10.0  # m/s that the robot may have, until its wheels have said
_LEAST_SIGMA = Spread(0.003, 0.002)
_MEMORY = 30  # scans over which a guess's errors are averaged
_LEVER = 2.0  # m at which an error of heading is weighed against one of position
_DEAD = 0.5  # m that the scans show, while the wheels count nothing at all
_PREFERENCE = 1.5  # by which the wheels may err more than a steady pace, and still come first


class Guess(NamedTuple):
    """A step that the robot may have taken, its sigma, and whether trusted wheels `counted` it."""

    step: Pose
    sigma: Spread
    counted: bool = False


class _Record:
    """The mean error of one way of guessing, of late."""

    def __init__(self, first: Spread) -> None:
        self.position, self.heading = first
        self._count = 1

    @property
    def size(self) -> float:
        return self.position + _LEVER * self.heading

    def note(self, error: Pose, position_known: bool) -> None:
        self._count = min(self._count + 1, _MEMORY)
        self.heading += (abs(error.yaw) - self.heading) / self._count
        if position_known:
            self.position += (error.distance - self.position) / self._count


class MotionModel:
    """Guesses each step from the wheels and from the last step, and learns which to believe."""

    def __init__(self, parameters: OdometryParameters) -> None:
        given = Spread(parameters.noise, parameters.heading_noise)
        noise = _VISUAL if parameters.visual else given
        self._noise = noise._replace(heading=1e-4) if parameters.compass else noise
        self.gyro = Gyro()
        self.reckoning = Reckoning(self._noise)
        self._wheels = _Record(Spread(0.02, 0.01))
        self._steady = _Record(Spread(0.05, 0.05))
        self._velocity = Pose()  # per second
        self._uncounted = Pose()  # the way since the wheels last went any
        self._speed = _FIRST_SPEED
        self._last: Timed | None = None

    @property
    def trusts_wheels(self) -> bool:
        """Whether the odometry counts, and has lately guessed about as well as a steady pace."""
        if self._uncounted.distance > _DEAD:
            return False
        return self._wheels.size < _PREFERENCE * self._steady.size + _LEAST_SIGMA.position

    def count(self, before: Timed, after: Timed) -> Counted:
        """What was counted between two poses of the odometry. A leap is only a reset."""
        step, seconds = before[1].to(after[1]), after[0] - before[0]
        leapt = is_leap(step, seconds, self._speed, SPARSE)
        return Counted(Pose() if leapt else step, seconds, self.gyro.turn(before[0], after[0]))

    def follow(self, time: float, wheels: Pose) -> None:
        """Note the wheels' pose at the end of a step, and so their speed."""
        if self._last and time > self._last[0]:
            self._speed = self._last[1].to(wheels).distance / (time - self._last[0])
        self._last = time, wheels

    def dead_reckon(self, counted: Counted) -> Move:
        """A step that nothing has checked."""
        step = self.reckoning.step(counted)
        self.reckoning.teach(counted, None)
        position, heading = self._wheel_sigma(step)
        return Move(step, np.diag([position**2, position**2, heading**2]))

    def guesses(self, wheel_step: Pose, elapsed: float) -> list[Guess]:
        """The wheels' step, and that of a steady pace, with the more trusted first."""
        position, heading = self._wheel_sigma(wheel_step)
        by_wheels = Spread(
            max(position, self._wheels.position, _LEAST_SIGMA.position),
            max(heading, self._wheels.heading, _LEAST_SIGMA.heading),
        )
        by_pace = Spread(
            max(2 * self._steady.position, 3 * _LEAST_SIGMA.position),
            max(2 * self._steady.heading, 3 * _LEAST_SIGMA.heading),
        )
        wheels = Guess(wheel_step, by_wheels, self.trusts_wheels)
        pace = Guess(self._velocity.scaled(elapsed), by_pace)
        return [wheels, pace] if wheels.counted else [pace, wheels]

    def during(self, counted: Counted, duration: float) -> Pose:
        """The step during a sweep of this duration, given that since the last sweep began."""
        pace = self.guesses(self.reckoning.step(counted), counted.seconds)[0].step
        return pace.scaled(duration / max(counted.seconds, duration / 2))

    def learn(self, step: Pose, wheel_step: Pose, elapsed: float, position_known: bool) -> None:
        """Take the step that the walls showed. In a plain corridor they show only its turn.

        A pace would keep its error all the way there, so any wheels that are about right set it.
        """
        self._uncounted = Pose() if any(wheel_step[:2]) else self._uncounted.compose(step)
        paced = self._velocity.scaled(elapsed)
        counted = not position_known and math.isclose(step.x, wheel_step.x, rel_tol=0.5)
        self._velocity = (step._replace(x=wheel_step.x) if counted else step).scaled(1 / elapsed)
        if max(step.distance, abs(step.yaw), wheel_step.distance) > 2 * _LEAST_SIGMA.position:
            self._wheels.note(step.to(wheel_step), position_known)
            self._steady.note(step.to(paced), position_known)

    def _wheel_sigma(self, step: Pose) -> Spread:
        return Spread(
            self._noise.position * math.sqrt(step.distance),
            self._noise.heading * math.sqrt(step.distance + abs(step.yaw)),
        )

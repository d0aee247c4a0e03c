"""Motion needs fresh evidence that it is safe. The absence of an alarm is none."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.safety.braking import free_ahead, stoppable_speed
from ratnav.safety.progress import WheelProgress, travel
from ratnav.safety.view import AHEAD, SECTORS, View, run_totals
from ratnav.safety.watch import PATIENCE, WIDEST_GAP, Look, Watch
from ratnav.sensors.odometry import is_leap
from ratnav.sensors.synchroniser import interpolate

_SPIN = 0.2, 8.0  # rad and rad/s, beyond which a turn is a reset
_CLOCK_RESET = 1.0  # s
_SPAN = 0.2  # s over which a velocity is measured
_SHORT, _CLEARED = 0.02, 0.08  # m of free way at which the robot stops, and goes on
_CREEP = 0.04, 0.12  # m/s and rad/s
_ASTERN = 0.1  # m/s
_BLIND_WAY = 0.4  # m that may be driven on one view
_NOISE = 0.01  # m by which a return may stray into the radius
_INTRUSION = 0.02  # m, summed over the returns that are farther inside


class Verdict(NamedTuple):
    """The velocity that may be sent, and the `cause` if the robot is held.

    A cause begins with "blocked:" for an obstacle, and with "waiting:" for a want of evidence.
    """

    speed: float = 0.0
    turn_rate: float = 0.0
    cause: str = ""


class SafetyCheck:
    """Passes a command only as far as the odometry and every range sensor show it to be safe.

    Give it each pose with `move` and each view with `see`, and send only what `limit` returns.
    Its clock is the odometry's stamps. `radius` is that of a circle that holds the robot.
    `sent` is the last verdict.
    """

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._watches: dict[str, Watch] = {}
        self._wheels = WheelProgress()
        self._path: deque[tuple[float, Pose]] = deque(maxlen=1000)
        self._told = Pose()
        self.sent = Verdict()
        self._blocked = False

    def move(self, time: float, odometry: Pose) -> bool:
        """Take a pose of the odometry, and return whether it is new. A leap is no movement."""
        before, pose = self._path[-1] if self._path else (-math.inf, odometry)
        step = self._told.to(odometry) if self._path else Pose()
        if time < before - _CLOCK_RESET:
            self._path.clear()
            self._wheels = WheelProgress()
            for watch in self._watches.values():
                watch.restart_clock()
        elif time <= before:
            return False
        elapsed = max(time - before, 0)
        if not is_leap(step, elapsed) and abs(step.yaw) < _SPIN[0] + _SPIN[1] * elapsed:
            pose = pose.compose(step)
        self._told = odometry
        self._path.append((time, pose))
        self._wheels.add(time, pose, *self.sent[:2])
        return True

    def see(self, sensor: str, time: float, view: View) -> None:
        """Take a sensor's view, after the first pose. From then on, that sensor is needed."""
        if sensor not in self._watches:
            self._watches[sensor] = Watch(self._radius)
        now, pose = self._path[-1]
        # The odometry may lag the sensor, and is then taken to go on as it went.
        ahead = self.moved_since(2 * now - time) if time > now else self.moved_since(time).inverse()
        driven = any(self.sent[:2]) and self._moves_as_at(min(time, now))
        self._watches[sensor].add(now, time, view, pose.compose(ahead), driven)

    def moved_since(self, time: float) -> Pose:
        """Return the robot's present pose, as seen from its pose at an earlier time."""
        recent = []
        for timed in reversed(self._path):
            recent.append(timed)
            if timed[0] <= time:
                break
        return interpolate(recent[::-1], time).to(recent[0][1])

    @property
    def patience(self) -> float:
        """The seconds for which a view of the slowest sensor is evidence."""
        return max((watch.patience for watch in self._watches.values()), default=PATIENCE)

    @property
    def obstacles(self) -> Array:
        """What every sensor sees or remembers (n, 2), in the robot's frame as it now is."""
        seen = [watch.obstacles(self._path[-1][1]) for watch in self._watches.values()]
        return np.vstack([np.zeros((0, 2)), *seen])

    @property
    def looks(self) -> dict[str, Look]:
        """Each sensor's last, with its pose as seen from the robot's now."""
        looks = {sensor: watch.look for sensor, watch in self._watches.items() if watch.look}
        return {name: it._replace(pose=self._path[-1][1].to(it.pose)) for name, it in looks.items()}

    @property
    def fault(self) -> str:
        """Why the robot may not move at all, as a `Verdict`'s cause; or nothing."""
        if not self._watches:
            return "waiting: no scan is recent"
        now = self._path[-1][0]
        for sensor, watch in self._watches.items():
            if fault := watch.fault(now):
                return f"waiting: {sensor} {fault}"
        if not self._covers(AHEAD):
            return f"waiting: no valid range on {', '.join(self._watches)} covers the way ahead"
        if self._wheels.stuck:
            return "waiting: the robot is stuck, or its odometry is frozen"
        return ""

    def limit(self, speed: float, turn_rate: float) -> Verdict:
        """Return what may be sent of a command. Backwards it is slow and straight."""
        if fault := self.fault:
            self.sent = Verdict(cause=fault)
        elif speed >= 0:
            self.sent = self._clear_of(self.obstacles, speed, turn_rate)
        elif self._covers(np.roll(AHEAD, SECTORS // 2)):
            back = self._clear_of(-self.obstacles, min(-speed, _ASTERN), 0.0)
            self.sent = back._replace(speed=-back.speed)
        else:
            self.sent = Verdict(cause="blocked: no sensor covers the way back")
        return self.sent

    def retry(self) -> None:
        """Let a robot that was stuck try again, as when someone gives it a new goal."""
        self._wheels = WheelProgress()
        for watch in self._watches.values():
            watch.progress.retry()

    def _covers(self, sectors: Array) -> bool:
        now = self._path[-1][0]
        unseen = sectors & ~np.any([watch.covered(now) for watch in self._watches.values()], axis=0)
        return bool(run_totals(unseen, unseen).max() <= WIDEST_GAP)

    def _moves_as_at(self, time: float) -> bool:
        """If a sensor's clock is behind, its view shows the motion of now, and not of its stamp."""
        then = self.moved_since(time - _SPAN).compose(self.moved_since(time).inverse())
        lately = self.moved_since(self._path[-1][0] - _SPAN)
        return travel(then, lately) < travel(Pose(), then) / 2 + _NOISE

    def _clear_of(self, obstacles: Array, speed: float, turn_rate: float) -> Verdict:
        watches = self._watches.values()
        in_sight = min(watch.reach for watch in watches) - self._radius
        unseen = max(watch.progress.unseen_way(self._path[-1][1]) for watch in watches)
        free = min(free_ahead(obstacles, self._radius), max(in_sight, _BLIND_WAY)) - unseen
        self._blocked = speed > 0 and free < (_CLEARED if self._blocked else _SHORT)
        stoppable = max(stoppable_speed(free - _SHORT), _CREEP[0])
        speed = 0.0 if self._blocked else min(speed, stoppable, _BLIND_WAY / self.patience)
        if any(watch.body.untested for watch in watches):
            speed, turn_rate = min(speed, _CREEP[0]), min(max(turn_rate, -_CREEP[1]), _CREEP[1])
        # The outline is not known, so in a turn it may sweep any part of the circle.
        depths = self._radius - _NOISE - np.hypot(obstacles[:, 0], obstacles[:, 1])
        cramped = depths[depths > 0].sum() > _INTRUSION
        if self._blocked:
            return Verdict(0.0, 0.0 if cramped else turn_rate, "blocked: something is in the way")
        if cramped and turn_rate and not speed:
            return Verdict(cause="blocked: no room to turn, as something is within driving.radius")
        return Verdict(speed, 0.0 if cramped else turn_rate)

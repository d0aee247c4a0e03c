"""Whether the robot moves as it is told to, by its wheels and by its scans."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.safety.view import View, placed

_BASELINES = (0.03, 0.08, 0.25)  # m of travel between two views that are compared
_LEVER = 0.5  # m of travel that a turn of 1 rad counts as
_WOBBLE = math.radians(1)  # by which the wheels may be wrong about a short move's turn
_VEER = 0.16  # rad for each metre of a longer one
_SURFACE = math.radians(10)  # between two returns, beyond which nothing is interpolated
_LEAST_CHANGE = 0.02  # m of a range
_FEWEST = 6  # beams that must tell moving from standing
_CONFIRMED = 0.15  # s for which scans must stand
_SETTLING = 0.4  # s after a start, in which a scan may be older than its stamp says

_FIRM = 0.05, 0.3  # m/s and rad/s, below which friction may hold a sound robot
_PROGRESS = 0.005  # m of travel
_UNDER_WAY, _FROM_REST = 0.35, 1.5  # s in which it must be made
_FREED = 0.05  # m of travel


def travel(start: Pose, end: Pose) -> float:
    """Return the size of a move in metres, with its turn counted in."""
    move = start.to(end)
    return move.distance + _LEVER * abs(move.yaw)


def _ranges_at(offsets: Array, bearings: Array) -> Array:
    """Along a flat wall the inverse of the range is nearly linear, so that is interpolated."""
    known = np.arctan2(offsets[:, 1], offsets[:, 0])
    if len(known) < 2:
        return np.full(bearings.shape, np.nan)
    order = np.argsort(known)
    known = known[order]
    inverse = 1 / np.maximum(np.hypot(offsets[order, 0], offsets[order, 1]), 1e-6)
    gaps = np.r_[np.inf, np.diff(known), np.inf][np.searchsorted(known, bearings)]
    return np.where(gaps < _SURFACE, 1 / np.interp(bearings, known, inverse), np.nan)


class _Test(NamedTuple):
    """The beams that a move from `start` should change: their old ranges, and by how much."""

    start: Pose
    bearings: Array
    ranges: Array
    changes: Array

    def share_changed(self, view: View) -> float:
        ranges = _ranges_at(view.points - view.origin, self.bearings)
        return float(np.mean(np.abs(ranges - self.ranges) > self.changes / 2))


def _test_of(before: View, start: Pose, view: View, end: Pose) -> _Test | None:
    """None if the move would change too little to be seen, as along a plain corridor."""
    offsets = view.points - view.origin
    bearings = np.arctan2(offsets[:, 1], offsets[:, 0])
    ranges = np.hypot(offsets[:, 0], offsets[:, 1])
    around = bearings + np.array([[0], [-1], [1]]) * max(_WOBBLE, _VEER * start.to(end).distance)
    stood = _ranges_at(before.points - view.origin, around)
    moved = _ranges_at(placed(before.points, end.to(start)) - view.origin, around)
    both = np.isfinite(stood + moved).all(axis=0)
    if both.sum() < _FEWEST:
        return None
    stood, moved, ranges = stood[:, both], moved[:, both], ranges[both]
    noise = min(np.median(np.abs(ranges - each[0])) for each in (stood, moved))
    wobble = np.maximum(np.abs(stood - stood[0]), np.abs(moved - moved[0])).max(axis=0)
    changes = np.abs(moved[0] - stood[0])
    telling = changes > np.maximum(_LEAST_CHANGE + wobble, 5 * noise)
    if telling.sum() < _FEWEST:
        return None
    return _Test(start, bearings[both][telling], stood[0, telling], changes[telling])


class ScanProgress:
    """Is `stuck` when the wheels turn and the scans stand, and until the scans change.

    Either the sensor has frozen or the robot is held, and nothing tells which.
    """

    def __init__(self) -> None:
        self.stuck = False
        self._views: deque[tuple[View, Pose]] = deque(maxlen=40)
        self._rested = -math.inf
        self._standing_since = math.inf
        self._failed: _Test | None = None

    def add(self, time: float, view: View, odometry: Pose, driven: bool) -> None:
        """Take a view. Nothing is expected of it unless the robot is being `driven`."""
        if self._failed and self._failed.share_changed(view) > 0.5:
            self._failed = None
            self.retry()
        if not driven:
            self._rested = time
            self._views.clear()
        under_way = abs(time - self._rested) > _SETTLING and not self.stuck
        test = self._test(view, odometry) if under_way else None
        if test and test.share_changed(view) < 0.25:
            self._standing_since = min(self._standing_since, time)
            if time - self._standing_since >= _CONFIRMED:
                self.stuck = True
                self._failed = self._failed or test
        else:
            self._standing_since = math.inf
        if not self._views or travel(self._views[-1][1], odometry) > _BASELINES[0] / 3:
            self._views.append((view, odometry))

    def retry(self) -> None:
        """Let the robot try again."""
        self.stuck = False
        self._views.clear()

    def unseen_way(self, odometry: Pose) -> float:
        """Return how far the wheels have gone since the scans stuck, which they may not show."""
        return self._failed.start.to(odometry).distance if self._failed else 0.0

    def _test(self, view: View, odometry: Pose) -> _Test | None:
        baselines = list(_BASELINES)
        for before, start in reversed(self._views):
            way = travel(start, odometry)
            if baselines and way >= baselines[0]:
                baselines = [baseline for baseline in baselines if baseline > way]
                if test := _test_of(before, start, view, odometry):
                    return test
        return None


class WheelProgress:
    """Is `stuck` when the odometry stands though the robot is driven, and until it moves."""

    def __init__(self) -> None:
        self.stuck = False
        self._motion = ""
        self._mark = Pose()
        self._deadline = math.inf

    def add(self, time: float, odometry: Pose, speed: float, turn_rate: float) -> None:
        """Take a pose, and the command that has held since the last one."""
        if self.stuck:
            self.stuck = travel(self._mark, odometry) < _FREED
            return
        motion = "drive" if abs(speed) >= _FIRM[0] else "turn" if abs(turn_rate) >= _FIRM[1] else ""
        made = self._mark.to(odometry)
        progress = made.distance if motion == "drive" else _LEVER * abs(made.yaw)
        if not motion or motion != self._motion:
            self._mark, self._deadline = odometry, time + _FROM_REST
        elif progress > _PROGRESS:
            self._mark, self._deadline = odometry, time + _UNDER_WAY
        self.stuck = time > self._deadline
        self._motion = "" if self.stuck else motion

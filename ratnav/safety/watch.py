"""The evidence of one range sensor."""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.safety.body import Body
from ratnav.safety.coverage import Coverage
from ratnav.safety.progress import ScanProgress, travel
from ratnav.safety.view import AHEAD, SECTORS, View, placed, run_totals

#: Seconds for which the evidence of a quick sensor lasts, so that a fault stops a robot in 0.5 s.
PATIENCE = 0.39
#: The widest gap in the view ahead, in sectors.
WIDEST_GAP = 15
_SLOWEST = 2.0  # s between two views
_WIDEST_LOSS = 60  # sectors, in any direction
_STIRRED = 0.005  # m of travel
_ROUGH = 0.02  # m; the fourth difference of ranges that have 4 mm of noise


class Look(NamedTuple):
    """A view without the robot's body, the sectors of which it is evidence, and the pose then."""

    time: float
    view: View
    known: Array
    pose: Pose


class Watch:
    """Takes a sensor's views, and says where they are evidence, or why they are none."""

    def __init__(self, radius: float) -> None:
        self.body = Body(radius)
        self.progress = ScanProgress()
        self.reach = math.inf
        self.look: Look | None = None
        self._coverage = Coverage()
        self._last: tuple[float, View, Pose] | None = None
        self._periods: deque[float] = deque(maxlen=9)
        self._heard = -math.inf
        self._known_at = np.full(SECTORS, -np.inf)
        self._too_close = np.zeros((0, 3))
        self._refusal = ""

    @property
    def patience(self) -> float:
        """The seconds for which a view is evidence, which follow the sensor's own rate."""
        period = statistics.median_low(self._periods or [0.0])
        return max(PATIENCE, 1.5 * min(period, _SLOWEST))

    def add(self, now: float, time: float, view: View, odometry: Pose, driven: bool) -> None:
        """Take a view that arrives `now`, and was made at this `time` and pose."""
        self._refusal = self._why_not_new(now, time, view, odometry)
        if self._refusal:
            return
        if self._last:
            self._periods.append(time - self._last[0])
        self._last = time, view, odometry
        self._heard = now
        self.reach = view.reach
        view = view.without(self.body.sectors(view, odometry))
        self._coverage.add(view, odometry)
        self._known_at[self._coverage.known] = now
        self.look = Look(time, view, self._coverage.known, odometry)
        self._too_close = view.offsets[view.too_close & (view.ranges > 0)] + view.origin
        self.progress.add(time, view, odometry, driven)

    def restart_clock(self) -> None:
        """Forget all times, since the clock has gone back."""
        self._last = None
        self._heard = -math.inf
        self._known_at[:] = -np.inf

    def fault(self, now: float) -> str:
        """Return what is wrong, in words that follow the sensor's name; or nothing."""
        doubted = self._coverage.doubted
        if now - self._heard > self.patience:
            return self._refusal or "is silent"
        if self._coverage.blind:
            return "has no returns"
        lost = run_totals(doubted, doubted).max() > _WIDEST_LOSS
        if lost or run_totals(doubted & AHEAD, doubted).max() > WIDEST_GAP:
            return "has lost sight of what it just saw"
        if self.progress.stuck:
            return "did not change as the wheels turned: the robot is stuck, or the sensor frozen"
        return ""

    def covered(self, now: float) -> Array:
        """Return the sectors of which there is fresh evidence."""
        return now - self._known_at <= self.patience

    def obstacles(self, odometry: Pose) -> Array:
        """Return the obstacles (n, 2), as seen from a pose of the odometry."""
        measured = placed(self._coverage.points, odometry.inverse())
        return np.vstack([measured, self._too_close])[:, :2]

    def _why_not_new(self, now: float, time: float, view: View, odometry: Pose) -> str:
        if abs(now - time) > 2 * self.patience:
            return "is late, or its stamps are not on the odometry's clock"
        if not self._last:
            return ""
        then, before, start = self._last
        if time <= then:
            return "has stamps that do not advance"
        # Noise never repeats. A simulator's ranges may, if they have none.
        readings = view.readings
        same = len(readings) > 4 and np.array_equal(readings, before.readings)
        noisy = same and np.median(np.abs(np.diff(readings, 4))) > _ROUGH
        return "repeats itself" if noisy and travel(start, odometry) > _STIRRED else ""

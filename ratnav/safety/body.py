"""Tells the parts of a robot that its own sensor sees from obstacles inside its radius."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.safety.view import AHEAD, SECTORS, View, run_totals

_FIRST_VIEWS = 5  # in any of which a part must show
_POST = 0.08  # m across, at most
_BLUR = 5  # sectors, since a beam that grazes a part meets it only at times
_TESTED = 0.06, 0.15  # m or rad, over which an obstacle would have left its sectors
_PROVED = math.pi / 2  # rad


class Body:
    """A part is inside the radius from the start, and nothing farther is ever seen through it.

    A post, or what is within half of the radius, is presumed to be a part, and the robot creeps
    while that is `untested`. Anything else is an obstacle until it has turned with the robot.
    """

    def __init__(self, radius: float) -> None:
        self.untested = False
        self._radius = radius
        self._views = 0
        self._start = Pose()
        self._turned = 0.0
        self._gone = 0.0
        self._steady = np.zeros(SECTORS, bool)
        self._presumed = np.zeros(SECTORS, bool)

    def sectors(self, view: View, odometry: Pose) -> Array:
        """Take a view, and return the sectors in which it shows the robot itself."""
        if self._views > _FIRST_VIEWS and not self._steady.any():
            return self._steady
        distances = np.hypot(*(view.offsets + view.origin)[:, :2].T)
        inside = distances < self._radius
        if not self._views:
            self._start = odometry
        self._views += bool(view.echoed.any())  # A lidar that is spinning up has no echo.
        moved = self._start.to(odometry)
        self._gone = max(self._gone, moved.distance)
        self._turned = max(self._turned, abs(moved.yaw))
        tested = self._gone > _TESTED[0] or self._turned > _TESTED[1]
        if self._views <= _FIRST_VIEWS and not tested:
            self._steady |= inside
            self._presumed |= self._likely_parts(view, distances)
        self._steady &= ~(distances >= self._radius)
        parts = self._steady if self._turned > _PROVED else self._steady & self._presumed
        self.untested = bool(parts.any()) and not tested
        return maximum_filter1d(parts, _BLUR, mode="wrap") & ~(distances >= self._radius)

    def _likely_parts(self, view: View, distances: Array) -> Array:
        # A wall that dips into the circle is no post, so what adjoins a thing counts with it.
        near = maximum_filter1d(distances < self._radius + _POST, _BLUR, mode="wrap")
        ranges = np.where(view.too_close, max(view.nearest, self._radius), view.ranges)
        widths = run_totals(near, np.nan_to_num(ranges) * (distances < self._radius + _POST))
        thin = near & (widths * math.tau / SECTORS < _POST)
        deep = (distances < self._radius / 2) & ~view.too_close
        return (thin | deep) & ~(AHEAD & view.too_close)

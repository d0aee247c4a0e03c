"""The obstacles that the range sensors have shown on the way, whether or not the map has them."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import minimum_filter1d

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.safety.view import placed, sectors_of
from ratnav.safety.watch import Look

_REACH = 4.0  # m, beyond which an error of heading would narrow a door
_GRAIN = 0.03  # m between two points that are kept
_BEYOND = 0.06  # m past a point, to which a sensor must see for it to be gone
_MOST = 20_000  # points of one sensor


class Sightings:
    """A point stays until the sensor that saw it sees through it, as another may look over it."""

    def __init__(self) -> None:
        self._points: dict[str, Array] = {}
        self._taken: dict[str, float] = {}

    @property
    def points(self) -> Array:
        """In the map, as (n, 2)."""
        return np.vstack([np.zeros((0, 3)), *self._points.values()])[:, :2]

    def take(self, looks: Mapping[str, Look], pose: Pose) -> None:
        """Take each sensor's last look, if it is new. The robot now has this pose in the map."""
        for sensor, look in looks.items():
            if self._taken.get(sensor) != look.time:
                self._taken[sensor] = look.time
                old = self._points.get(sensor, np.zeros((0, 3)))
                self._points[sensor] = _updated(old, look, pose.compose(look.pose))


def _updated(old: Array, look: Look, pose: Pose) -> Array:
    view = look.view
    offsets = placed(old, pose.inverse()) - view.origin
    ranges, sectors = np.hypot(offsets[:, 0], offsets[:, 1]), sectors_of(offsets)
    free = np.where(np.isnan(view.ranges), min(view.reach, _REACH) * look.known, view.ranges)
    in_sight = (ranges > view.nearest) & (offsets[:, 2] > (view.dip + 0.02) * ranges.clip(1e-6))
    gone = in_sight & (minimum_filter1d(free, 3, mode="wrap")[sectors] > ranges + _BEYOND)
    again = np.abs(view.ranges[sectors] - ranges) < _BEYOND  # Its noise would build up.
    new = view.points[np.hypot(*(view.points - view.origin)[:, :2].T) < _REACH]
    points = np.vstack([placed(new, pose), old[~gone & ~again]])
    distinct = np.unique(np.round(points[:, :2] / _GRAIN) @ [1, 1j], return_index=True)[1]
    return points[np.sort(distinct)[:_MOST]]

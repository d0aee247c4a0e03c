"""Point clouds, and the scans of several lidars, as one scan."""

import math
from typing import Any, NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.scans import Scan
from ratnav.sensors.message_fields import seconds

_BEAMS = 1440
_KINDS = {5: "i4", 6: "u4", 7: "f4", 8: "f8"}  # PointField's datatypes
#: The field of each point's time: Velodyne's, Ouster's, Livox's, and Hesai's and RoboSense's.
_TIMES = ("time", "t", "offset_time", "timestamp", "time_stamp")
_LONGEST_SWEEP = 0.6  # s
_FLAT = 0.05  # m


class Cloud(NamedTuple):
    """Finite `points` (n, 3), and their `times` in seconds from the stamp; zeros if not given."""

    points: Array
    times: Array

    @classmethod
    def from_message(cls, message: Any) -> "Cloud":
        """From a `sensor_msgs/PointCloud2` of rclpy's, or of a bag."""
        fields = {field.name: field for field in message.fields if field.datatype in _KINDS}
        for name in "xyz":
            if name not in fields or _KINDS[fields[name].datatype][0] != "f":
                raise InputError(f"a point cloud has no field {name} of floats")
        points = np.column_stack([_column(message, fields[name]) for name in "xyz"])
        timed = next((fields[name] for name in _TIMES if name in fields), None)
        times = _column(message, timed) if timed else np.zeros(len(points))
        # An unorganised cloud may keep its failed beams at the origin, with no time.
        kept = np.isfinite(points.sum(axis=1) + times) & points.any(axis=1)
        return cls(points[kept], _from_stamp(times[kept], seconds(message.header.stamp)))

    @property
    def is_solid(self) -> bool:
        """Whether it has heights, which a scan that was only turned into a cloud has not."""
        return len(self.points) > 0 and bool(np.ptp(self.points[:, 2]) > _FLAT)


def _column(message: Any, field: Any) -> Array:
    kind = "<>"[message.is_bigendian] + _KINDS[field.datatype]
    shape = (message.height, message.width)
    strides = (message.row_step, message.point_step)
    if not all(shape):
        return np.zeros(0)
    try:
        return np.ndarray(shape, kind, message.data, field.offset, strides).ravel().astype(float)
    except (ValueError, TypeError):
        raise InputError("a point cloud's data does not match its layout") from None


def _from_stamp(times: Array, stamp: float) -> Array:
    """Makers differ in the unit and the zero. Only one unit gives a sweep of a likely length."""
    span = np.ptp(times) if len(times) else 0.0
    unit = next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if 0 < unit * span < _LONGEST_SWEEP), 0)
    times = unit * times
    first = times.min(initial=math.inf)
    return times - next((zero for zero in (0, stamp) if abs(first - zero) < 1), first)


def in_band(points: Array, mount: Array, lowest: float, highest: float) -> Array:
    """Those of a sensor's points that lie between two heights, at their places on the robot.

    A row is x and y, followed by any columns that came after z.
    """
    placed = points[:, :3] @ mount[:3, :3].T + mount[:3, 3]
    between = (placed[:, 2] >= lowest) & (placed[:, 2] <= highest)
    return np.hstack([placed[between, :2], points[between, 3:]])


def as_scan(points: Array, times: Array | None = None) -> Scan:
    """The nearest of some points (n, 2) in each direction from the origin. The rest is unknown.

    `times` are the seconds into the sweep at which they were taken.
    """
    width = math.tau / _BEAMS
    ranges = np.full(_BEAMS, np.nan)
    beams = np.rint(np.arctan2(points[:, 1], points[:, 0]) / width).astype(int) % _BEAMS
    distances = np.hypot(points[:, 0], points[:, 1])
    np.fmin.at(ranges, beams, distances)
    if times is None or not times.any():
        return Scan(ranges, 0.0, width)
    nearest = distances == ranges[beams]
    phases = np.zeros(_BEAMS)
    phases[beams[nearest]] = times[nearest] / times.max()
    return Scan(ranges, 0.0, width, time_increment=times.max() / (_BEAMS - 1), phases=phases)

"""Point clouds, and the scans of several lidars, as one scan."""

import math
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.scans import Scan

_BEAMS = 1440
_KINDS = {7: "f4", 8: "f8"}  # PointField's FLOAT32 and FLOAT64


def cloud_points(message: Any) -> Array:
    """The finite points (n, 3) of a `sensor_msgs/PointCloud2`, from rclpy or a bag."""
    fields = {field.name: field for field in message.fields}
    columns = []
    for name in "xyz":
        if name not in fields or fields[name].datatype not in _KINDS:
            raise InputError(f"a point cloud has no field {name} of floats")
        kind = "<>"[message.is_bigendian] + _KINDS[fields[name].datatype]
        shape = (message.height, message.width)
        strides = (message.row_step, message.point_step)
        if not all(shape):
            return np.zeros((0, 3))
        try:
            columns.append(np.ndarray(shape, kind, message.data, fields[name].offset, strides))
        except (ValueError, TypeError):
            raise InputError("a point cloud's data does not match its layout") from None
    points = np.stack(columns, axis=-1).reshape(-1, 3).astype(float)
    return points[np.isfinite(points).all(axis=1)]


def in_band(points: Array, mount: Array, lowest: float, highest: float) -> Array:
    """The places (m, 2) on the robot of those of a sensor's points that lie between two heights."""
    placed = points @ mount[:3, :3].T + mount[:3, 3]
    return placed[(placed[:, 2] >= lowest) & (placed[:, 2] <= highest), :2]


def as_scan(points: Array) -> Scan:
    """The nearest of some points (n, 2) in each direction from the origin. The rest is unknown."""
    width = math.tau / _BEAMS
    ranges = np.full(_BEAMS, np.nan)
    beams = np.rint(np.arctan2(points[:, 1], points[:, 0]) / width).astype(int) % _BEAMS
    np.fmin.at(ranges, beams, np.hypot(points[:, 0], points[:, 1]))
    return Scan(ranges, 0.0, width)

"""Conversions between arrays and standard messages. A malformed message raises `InputError`."""

import array
import importlib
import math
import struct
from collections.abc import Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from numpy.lib import recfunctions
from sensor_msgs.msg import Image, LaserScan, PointCloud2, PointField
from std_msgs.msg import Header

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose, yaw_to_quaternion
from ratnav.scans import Scan

# In the order of PointField's constants, which count from 1.
_FIELD_TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")


def message_class(name: str) -> Any:
    """The class of a type such as 'sensor_msgs/msg/Image', or None if it is not installed."""
    module, _, leaf = name.replace("/", ".").rpartition(".")
    try:
        return getattr(importlib.import_module(module), leaf)
    except (ImportError, AttributeError):
        return None


def to_stamp(time: float) -> Time:
    """Seconds as a stamp, to the nearest nanosecond."""
    whole = math.floor(time)
    carry, nanosec = divmod(round((time - whole) * 1e9), 10**9)
    if not -(2**31) <= whole + carry < 2**31:
        raise InputError(f"the time {time:g} s does not fit a ROS stamp; shift the clock")
    return Time(sec=whole + carry, nanosec=nanosec)


def nanoseconds(stamp: Time) -> int:
    """A stamp as an exact integer."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def has_header(message_type: Any) -> bool:
    """Whether messages of a class start with a `std_msgs/Header`."""
    fields = message_type.get_fields_and_field_types()
    return next(iter(fields.values()), "") == "std_msgs/Header"


def serialised_stamp(data: bytes) -> int:
    """The nanoseconds in the header of a serialised message."""
    # CDR starts with four bytes, of which the second gives the byte order.
    sec, nanosec = struct.unpack_from("><"[data[1] & 1] + "iI", data, 4)
    return int(sec * 10**9 + nanosec)


def to_image(header: Header, values: Array) -> Image:
    """A 2-D array as a 32FC1 image."""
    height, width = values.shape
    image = Image(header=header, height=height, width=width, encoding="32FC1", step=4 * width)
    image.data = array.array("B", values.astype("<f4").tobytes())
    return image


def to_camera_image(header: Header, rgb: Array) -> Image:
    """(height, width, 3) bytes as an rgb8 image."""
    height, width, _ = rgb.shape
    image = Image(header=header, height=height, width=width, encoding="rgb8", step=3 * width)
    image.data = array.array("B", rgb.tobytes())
    return image


def to_scan(header: Header, scan: Scan) -> LaserScan:
    """A scan as a `sensor_msgs/LaserScan`."""
    message = LaserScan(header=header, range_min=scan.range_min, range_max=scan.range_max)
    message.angle_min = scan.angle_min
    message.angle_increment = scan.angle_increment
    message.angle_max = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    message.ranges = array.array("f", scan.ranges.astype(np.float32).tobytes())
    return message


def to_odometry(
    header: Header, child_frame: str, pose: Pose, twist: tuple[float, float] = (0.0, 0.0)
) -> Odometry:
    """A pose, with its speed and rate of turn, as a `nav_msgs/Odometry`."""
    message = Odometry(header=header, child_frame_id=child_frame)
    message.pose.pose = to_pose(pose)
    message.twist.twist.linear.x, message.twist.twist.angular.z = map(float, twist)
    return message


def from_image(image: Image) -> Array:
    """A 32FC1 image as a 2-D array. Rows may be padded, and of either byte order."""
    if image.encoding != "32FC1":
        raise InputError(f"an image is {image.encoding!r}; publish 32FC1")
    if image.step < 4 * image.width or len(image.data) != image.step * image.height:
        raise InputError("an image's data does not match its height, width and step")
    kind = ">f4" if image.is_bigendian else "<f4"
    shape = (image.height, image.width)
    strides = (image.step, 4)
    return np.ndarray(shape, kind, image.data, strides=strides).astype(np.float32)


def to_table(header: Header, rows: Array) -> PointCloud2:
    """A structured array with scalar fields as a one-row point cloud."""
    rows = recfunctions.repack_fields(rows)
    fields = [
        PointField(name=name, offset=offset, datatype=_FIELD_TYPES.index(kind.str[1:]) + 1, count=1)
        for name, (kind, offset, *_) in (rows.dtype.fields or {}).items()
    ]
    cloud = PointCloud2(header=header, height=1, width=len(rows), fields=fields)
    cloud.point_step = rows.itemsize
    cloud.row_step = rows.nbytes
    cloud.data = array.array("B", rows.tobytes())
    return cloud


def from_table(cloud: PointCloud2, dtype: "np.dtype[Any]") -> Array:
    """The fields that `dtype` names, from a point cloud that may have more."""
    fields = {field.name: field for field in cloud.fields}
    if cloud.height * cloud.width > len(cloud.data):
        raise InputError("a table's data does not match its layout")
    rows = np.zeros((cloud.height, cloud.width), dtype)
    for name in dtype.names or ():
        if name not in fields or not 1 <= fields[name].datatype <= len(_FIELD_TYPES):
            raise InputError(f"a table lacks the field {name!r}")
        if rows.size:
            kind = "<>"[cloud.is_bigendian] + _FIELD_TYPES[fields[name].datatype - 1]
            strides = cloud.row_step, cloud.point_step
            try:
                rows[name] = np.ndarray(rows.shape, kind, cloud.data, fields[name].offset, strides)
            except (ValueError, TypeError):
                raise InputError("a table's data does not match its layout") from None
    return rows.ravel()


def to_pose(pose: Iterable[float]) -> PoseMessage:
    """(x, y, yaw) as a `geometry_msgs/Pose`."""
    x, y, yaw = map(float, pose)
    message = PoseMessage()
    message.position.x, message.position.y = x, y
    _, _, message.orientation.z, message.orientation.w = yaw_to_quaternion(yaw)
    return message


def to_pose_stamped(header: Header, pose: Iterable[float]) -> PoseStamped:
    """(x, y, yaw) as a `geometry_msgs/PoseStamped`."""
    return PoseStamped(header=header, pose=to_pose(pose))


def to_belief(
    header: Header, pose: Iterable[float], covariance: Array
) -> PoseWithCovarianceStamped:
    """(x, y, yaw), and their covariance (3, 3), as a `geometry_msgs/PoseWithCovarianceStamped`."""
    message = PoseWithCovarianceStamped(header=header)
    spatial = np.zeros((6, 6))
    spatial[np.ix_([0, 1, 5], [0, 1, 5])] = covariance
    message.pose.pose, message.pose.covariance = to_pose(pose), spatial.ravel()
    return message

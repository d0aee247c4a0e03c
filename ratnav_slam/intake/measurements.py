"""What each sensor gives, and how its messages are read.

A sensor that is listed in `CUE_SENSORS` is heard by the node, found in a bag, played, and joined
to the steps under its cue's name, with no other change.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.scans import Scan
from ratnav.sensors.clouds import Cloud
from ratnav.sensors.fixes import Fix
from ratnav.sensors.message_fields import from_pose
from ratnav.sensors.synchroniser import Cue
from vpce_nodes import from_row

T = TypeVar("T")


class MountedScan(NamedTuple):
    """A scan, and its scanner's 4 x 4 pose on the robot."""

    scan: Scan
    mount: Array


class Inertia(NamedTuple):
    """Rates of turn (3,) in rad/s, and the acceleration (3,) in m/s^2, in a gyro's own frame."""

    rates: Array
    acceleration: Array


ODOMETRY = Cue[Pose]("odometry")
SCAN = Cue[MountedScan]("scan")
CAMERA = Cue[Array]("camera")
BRAIN = Cue[Fix]("brain")
GYRO = Cue[Inertia]("gyro")


@dataclass(frozen=True)
class Reading(Generic[T]):
    """One value of a cue, which needs nothing more before it joins a step."""

    time: float
    cue: Cue[T]
    value: T


class Odometry(NamedTuple):
    """The pose of the frame `base` in `frame`, and its twist in m/s and rad/s."""

    time: float
    pose: Pose
    twist: Pose
    frame: str
    base: str


class Transforms(NamedTuple):
    """`geometry_msgs/TransformStamped` messages. The `time` serves those that have no stamp."""

    time: float
    links: list[Any]


class Ranges(NamedTuple):
    """A lidar's scan or cloud, in its own frame."""

    time: float
    topic: str
    frame: str
    data: Scan | Cloud

    @property
    def lidar(self) -> tuple[str, str]:
        """Two lidars may share a topic."""
        return self.topic, self.frame


Measurement = Reading[Any] | Odometry | Transforms | Ranges


class Sensor(NamedTuple):
    """`topic` is the mapper's name for it. `read` takes a message, its time and its topic."""

    name: str
    topic: str
    type: str
    read: Callable[[Any, float, str], Measurement]


def _odometry(message: Any, time: float, _: str) -> Odometry:
    speeds = message.twist.twist
    twist = Pose(speeds.linear.x, speeds.linear.y, speeds.angular.z)
    return Odometry(
        time,
        from_pose(message.pose.pose),
        twist if math.isfinite(sum(twist)) else Pose(),
        message.header.frame_id.lstrip("/"),
        message.child_frame_id.lstrip("/"),
    )


def _transforms(message: Any, time: float, _: str) -> Transforms:
    return Transforms(time, list(message.transforms))


def _glimpse(message: Any) -> Array:
    return from_row(np.frombuffer(message.data, np.float32, len(message.data) // 4))


def _inertia(message: Any) -> Inertia:
    """A covariance that starts with -1 marks what a unit does not measure."""
    vectors = message.angular_velocity, message.linear_acceleration
    rates, acceleration = (np.array([each.x, each.y, each.z]) for each in vectors)
    if message.angular_velocity_covariance[0] == -1 or not np.isfinite(rates).all():
        raise InputError("it holds no rate of turn")
    measured = message.linear_acceleration_covariance[0] != -1 and np.isfinite(acceleration).all()
    return Inertia(rates, acceleration if measured else np.zeros(3))


def _lidar(topic: str, kind: str, read: Callable[[Any], Scan | Cloud]) -> Sensor:
    def ranges(message: Any, time: float, heard_on: str) -> Ranges:
        return Ranges(time, heard_on, message.header.frame_id.lstrip("/"), read(message))

    return Sensor(SCAN, topic, kind, ranges)


def cue_sensor(cue: Cue[T], topic: str, kind: str, read: Callable[[Any], T]) -> Sensor:
    """A sensor whose every message is one value. A parameter `cues.NAME` would switch it off."""
    return Sensor(cue, topic, kind, lambda message, time, _: Reading(time, cue, read(message)))


WHEELS = Sensor(ODOMETRY, "odom", "nav_msgs/msg/Odometry", _odometry)
TF = Sensor("tf", "/tf", "tf2_msgs/msg/TFMessage", _transforms)
LASER = _lidar("scan", "sensor_msgs/msg/LaserScan", Scan.from_message)
CLOUD = _lidar("points", "sensor_msgs/msg/PointCloud2", Cloud.from_message)
#: The camera's images are first described, in a node of their own; see `intake.camera`.
GLIMPSES = cue_sensor(CAMERA, "vpce/view", "sensor_msgs/msg/Image", _glimpse)
IMU = cue_sensor(GYRO, "imu", "sensor_msgs/msg/Imu", _inertia)
CUE_SENSORS = [
    IMU,
    cue_sensor(
        BRAIN, "decoded_pose", "geometry_msgs/msg/PoseWithCovarianceStamped", Fix.from_message
    ),
]


def sensor_of(message_type: str) -> Sensor:
    """The sensor whose messages are of this type."""
    return next(each for each in (WHEELS, LASER, CLOUD, *CUE_SENSORS) if each.type == message_type)

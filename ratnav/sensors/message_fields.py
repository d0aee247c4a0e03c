"""Reads the fields of messages, whether rclpy made them or a bag did. It needs no ROS."""

from typing import Any

from ratnav.errors import InputError
from ratnav.geometry import Pose, quaternion_to_yaw

_FARTHEST = 1e9  # m


def seconds(stamp: Any) -> float:
    """A stamp as seconds."""
    return float(stamp.sec + stamp.nanosec / 1e9)


def from_pose(message: Any) -> Pose:
    """A `geometry_msgs/Pose`, projected on the floor."""
    p = message.position
    q = message.orientation
    pose = Pose(p.x, p.y, quaternion_to_yaw(q.x, q.y, q.z, q.w))
    if not all(abs(value) < _FARTHEST for value in pose):
        raise InputError("a pose holds NaN or infinity, or is beyond any map")
    return pose

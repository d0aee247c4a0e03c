"""Publishes `map -> odom` as Nav2 needs it: at a steady rate, and dated a little ahead."""

from collections import deque
from typing import Any

from std_msgs.msg import Header

from ratnav.geometry import Pose
from ratnav.ros.messages import nanoseconds, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.qos import STREAM_DEPTH
from ratnav.ros.transforms import TransformPublisher
from ratnav.sensors.mounts import FrameParameters
from ratnav_slam.intake.intake import Intake, Motion

_PERIOD, _AHEAD = 0.02, 0.2  # s, as slam_toolbox has them
_SAME_CLOCK = 2.0  # s between the node's clock and the last step


class MapToOdomPublisher:
    """Once the steps stop, or if they are on another clock, it is dated by the last of them.

    While the robot has no odometry, it also holds the robot still in `odom`. So no frame changes
    its parent if odometry begins later.
    """

    def __init__(self, node: RatnavNode, frames: FrameParameters) -> None:
        self._node = node
        self._map_frame = frames.map
        self._publisher = TransformPublisher(node, frames.publish_tf)
        self._latest: tuple[float, Intake, Pose] | None = None
        self._sent_at: float | None = None
        self._stand_ins: deque[tuple[str, int]] = deque(maxlen=2 * STREAM_DEPTH)
        node.every(_PERIOD, self._send)

    def update(self, time: float, pose: Pose, intake: Intake) -> None:
        """Take the robot's pose in the map at a step."""
        self._latest = time, intake, pose.compose(intake.published(time).inverse())

    def forget(self) -> None:
        """Send nothing until the next `update`."""
        self._latest = None

    def is_own(self, message: Any) -> bool:
        """Whether a message on /tf is this publisher's stand-in for odometry."""
        headers = (link.header for link in message.transforms[:1] if self._stand_ins)
        return any((h.frame_id, nanoseconds(h.stamp)) in self._stand_ins for h in headers)

    def _send(self) -> None:
        if self._latest is None:
            return
        time, intake, pose = self._latest
        now = self._node.get_clock().now().nanoseconds / 1e9
        if abs(now - time) < _SAME_CLOCK:
            time = now
        elif self._sent_at is not None and 0 < self._sent_at - time < _SAME_CLOCK:
            return
        if time == self._sent_at:
            return
        self._sent_at = time
        stamp = to_stamp(time + _AHEAD)
        frames = intake.frames
        header = Header(stamp=stamp, frame_id=self._map_frame)
        self._publisher.send(header, frames.odom, pose, frames.tree)
        if intake.motion is Motion.SCANS:
            stamp.nanosec |= 1  # No odometry that is stamped by whole microseconds can match it.
            self._stand_ins.append((frames.odom, nanoseconds(stamp)))
            header = Header(stamp=stamp, frame_id=frames.odom)
            self._publisher.send(header, frames.base, Pose(), frames.tree)

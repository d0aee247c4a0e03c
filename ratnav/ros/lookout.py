"""Feeds the safety check from the odometry and from every range sensor."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2

from ratnav.geometry import Pose
from ratnav.ros.node import RatnavNode
from ratnav.ros.transforms import ScannerMount
from ratnav.safety.check import SafetyCheck
from ratnav.safety.parameters import BandParameters
from ratnav.safety.view import View
from ratnav.scans import Scan
from ratnav.sensors.clouds import Cloud
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.sensors.mounts import ScannerParameters

_MOST_SENSORS = 16


class Lookout:
    """Subscribes to `scan`, `points`, `stack/lidars` and the topics in `lidars`.

    Those in `lidars` are needed from the start, and the others once they have been heard.
    """

    def __init__(
        self,
        node: RatnavNode,
        check: SafetyCheck,
        scanner: ScannerParameters,
        band: BandParameters,
        lidars: Sequence[str],
    ) -> None:
        #: The odometry's last time and pose.
        self.time = 0.0
        self.odometry = Pose()
        self._node = node
        self._check = check
        self._band = band
        self._main_mount = ScannerMount(node, scanner)
        self._mounts: dict[str, ScannerMount] = {}
        self._waiting: dict[tuple[str, str], Any] = {}
        self._frames: dict[str, list[str]] = {}
        self._wants = {topic: f"waiting: {topic} is silent" for topic in lidars}
        self._first: Pose | None = None
        self._posed = False
        for topic in ("scan", *lidars):
            node.subscribe(LaserScan, topic, partial(self._on_ranges, topic))
        for kind, topic in ((LaserScan, "stack/lidars"), (PointCloud2, "points")):
            node.overhear(kind, topic, partial(self._on_ranges, topic))

    @property
    def fault(self) -> str:
        """Why the robot may not move at all; or nothing."""
        return next(iter(self._wants.values()), self._check.fault)

    def move(self, message: Odometry) -> bool:
        """Take the odometry, and the ranges that have come since. Return whether it is new."""
        time = seconds(message.header.stamp) or self._node.get_clock().now().nanoseconds / 1e9
        pose = self._pose_of(message, time)
        if not self._check.move(time, pose):
            return False
        self.time, self.odometry = time, pose
        while self._waiting:
            (topic, frame), ranges = self._waiting.popitem()
            look = partial(self._look, message.child_frame_id, topic, frame)
            self._node.guarded(topic, look)(ranges)
        return True

    def _pose_of(self, message: Odometry, time: float) -> Pose:
        """Some bases never fill the pose in, and their twist is integrated."""
        pose = from_pose(message.pose.pose)
        twist = message.twist.twist
        step = Pose(twist.linear.x, twist.linear.y, twist.angular.z).scaled(time - self.time)
        self._first = self._first or pose
        self._posed |= pose != self._first
        integrated = not self._posed and 0 <= time - self.time < 1 and step.distance < 1
        return self.odometry.compose(step) if integrated and abs(step.yaw) < 3 else pose

    def _on_ranges(self, topic: str, message: Any) -> None:
        frame = message.header.frame_id
        frames = self._frames.setdefault(topic, [])
        if frame not in frames and len(frames) < _MOST_SENSORS:
            frames.append(frame)
        if frame in frames:
            self._waiting[topic, frame] = message
        if "scan" not in self._frames and topic == "points":
            self._node.health.heard(self._node.resolve_topic_name("scan"))

    def _look(self, base: str, topic: str, frame: str, message: Any) -> None:
        leads = frame == self._frames[topic][0]  # Several lidars may share a topic.
        sensor = topic if leads else f"{topic} ({frame})"
        main = leads and topic == ("scan" if "scan" in self._frames else "points")
        if not main and sensor not in self._mounts:
            self._mounts[sensor] = ScannerMount(self._node, ScannerParameters())
        mounts = self._main_mount if main else self._mounts[sensor]
        mount = mounts.of(base, frame)
        if mounts.guessed:
            cure = "publish one, or set scanner.*" if main else "publish one"
            self._wants[sensor] = f"waiting: no transform places {frame}; {cure}"
            return
        self._wants[sensor] = f"waiting: {sensor} cannot be read"
        if isinstance(message, PointCloud2):
            view = View.of_cloud(Cloud.from_message(message).points, mount, self._band)
        else:
            view = View.of_scan(Scan.from_message(message), mount)
        del self._wants[sensor]
        self._check.see(sensor, seconds(message.header.stamp) or self.time, view)

"""Turns odometry, transforms, scans and point clouds into poses and mounted scans."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.message_fields import from_pose, seconds
from ratnav.scans import Scan
from ratnav.sensors import clouds
from ratnav.synchroniser import interpolate
from ratnav_slam.intake.inspection import InputFault
from ratnav_slam.intake.lidars import Lidars, Ranges
from ratnav_slam.intake.wheels import Timed, Wheels
from ratnav_slam.parameters import StackParameters

_WAIT = 2.0  # s of scans, for odometry and a mount
_RECENT = 400  # poses


class Sink(Protocol):
    """What takes the poses and scans."""

    def odometry(self, time: float, pose: Pose) -> None:
        """Take a pose."""

    def scan(self, time: float, scan: Scan, mount: Array) -> None:
        """Take a scan, whose scanner has the 4 x 4 pose `mount` on the robot."""


class Intake:
    """Messages come with their time of `arrival`, which stands in for a stamp of zero.

    At the start, scans are held until their mount and the source of odometry are known. `source` is
    then "topic", "tf" or "none". `notice` is told of all that is assumed or mended, as often as it
    happens.
    """

    def __init__(
        self, parameters: StackParameters, sink: Sink, notice: Callable[[str], None]
    ) -> None:
        self.lidars = Lidars(parameters, notice)
        self._lag = 0.0
        self.odom_frame = parameters.inputs.odom_frame
        self.base = parameters.inputs.base_frame
        self.source = ""
        self._sink = sink
        self._notice = notice
        self._wheels = Wheels(notice)
        self._told: deque[Timed] = deque(maxlen=_RECENT)  # by the odometry's messages
        self._on_tf: deque[Timed] = deque(maxlen=_RECENT)
        self._path: deque[Timed] = deque(maxlen=_RECENT)  # as the sink has it
        self._held: list[Ranges | Timed] | None = []

    def odometry(self, message: Any, arrival: float) -> None:
        """Take a `nav_msgs/Odometry`."""
        time = self._time(message, arrival, "odometry")
        pose = from_pose(message.pose.pose)
        linear = message.twist.twist.linear
        angular = message.twist.twist.angular
        twist = Pose(linear.x, linear.y, angular.z)
        self.source = "topic"
        self.odom_frame = message.header.frame_id.lstrip("/") or self.odom_frame
        self.base = message.child_frame_id.lstrip("/") or self.base
        self._told.append((time, pose))
        for timed in self._wheels.add(time, pose, twist if math.isfinite(sum(twist)) else Pose()):
            self._pass(timed)

    def transforms(self, message: Any, arrival: float) -> None:
        """Take a message of `/tf` or `/tf_static`."""
        self.lidars.mounts.add(message.transforms)
        for link in message.transforms:
            if link.header.frame_id.lstrip("/") != self.odom_frame:
                continue
            if (matrix := self.lidars.mounts.tree.lookup(self.odom_frame, self.base)) is None:
                continue
            time = seconds(link.header.stamp) or arrival
            if self._on_tf and time == self._on_tf[-1][0]:
                continue
            yaw = math.atan2(matrix[1, 0], matrix[0, 0])
            self._on_tf.append((time, Pose(float(matrix[0, 3]), float(matrix[1, 3]), yaw)))
            if self.source == "tf":
                self._drive(*self._on_tf[-1])

    def ranges(self, topic: str, message: Any, arrival: float) -> None:
        """Take a `sensor_msgs/LaserScan` or `PointCloud2`."""
        cloud = hasattr(message, "fields")
        data = clouds.cloud_points(message) if cloud else Scan.from_message(message)
        time = self._time(message, arrival, topic) + self._lag
        self.lidars.main = self.lidars.main or topic
        self._pass(Ranges(time, topic, message.header.frame_id.lstrip("/"), data))

    def mend(self, finding: InputFault) -> None:
        """Make up for a fault in all scans from now on."""
        self._lag += finding.lag
        if finding.body is not None:
            self.lidars.body = finding.body

    @property
    def root(self) -> str:
        """The topmost of the robot's frames, to which the map's is to be joined."""
        return self.base if self.source == "none" else self.odom_frame

    def published(self, time: float) -> Pose:
        """The robot's pose in the odometry's frame as others see it: by TF, if that has it."""
        if not (self._on_tf and abs(self._on_tf[-1][0] - time) < _WAIT):
            return interpolate(self._told, time) if self._told else Pose()
        latest, pose = self._on_tf[-1]
        if latest >= time or not self._path:
            return interpolate(self._on_tf, time)
        # TF has yet to come for that time, so the wheels bring it up to date.
        return pose.compose(interpolate(self._path, latest).to(interpolate(self._path, time)))

    def release(self) -> None:
        """Wait no longer for a mount or for odometry."""
        held = self._held or []
        self._held = None
        if not self.source and held:
            self.source = "tf" if self._on_tf else "none"
            self._notice(
                f"No topic has odometry, so {self.odom_frame} -> {self.base} is taken from TF."
                if self._on_tf
                else "There is no odometry, so the scans alone give the motion."
            )
            for timed in self._on_tf:
                self._drive(*timed)
        for each in held:
            try:
                self._pass(each)
            except InputError as error:
                self._notice(f"Dropped an early message: {error}.")

    def _time(self, message: Any, arrival: float, name: str) -> float:
        """A simulator's clock does start at zero, but then so does the time of arrival."""
        if seconds(message.header.stamp) or arrival < 1:
            return seconds(message.header.stamp)
        self._notice(f"The stamps of {name} are zero, so the times of arrival are used.")
        return arrival

    def _drive(self, time: float, pose: Pose) -> None:
        for timed in self._wheels.add(time, pose, Pose()):
            self._pass(timed)

    def _pass(self, each: Ranges | Timed) -> None:
        if self._held or (self._held is not None and isinstance(each, Ranges)):
            self._held.append(each)
            if self._settled(self._held, each[0]):
                self.release()
        elif isinstance(each, Ranges):
            self.lidars.add(each, self.base)
            self._send_scans()
        else:
            self._path.append(each)
            self._sink.odometry(*each)
            self._send_scans()

    def _settled(self, held: list[Ranges | Timed], time: float) -> bool:
        frames = {each.frame for each in held if isinstance(each, Ranges)}
        mounted = not any(self.lidars.mounts.guessed(self.base, frame) for frame in frames)
        return bool(self.source and mounted) or abs(time - held[0][0]) > _WAIT

    def _send_scans(self) -> None:
        wheeled = self.source != "none"
        for time, scan, mount in self.lidars.ready(self.base, self._path if wheeled else None):
            self._sink.scan(time, scan, mount)
            if not wheeled:
                self._sink.odometry(time, Pose())

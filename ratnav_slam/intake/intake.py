"""Turns odometry, transforms, scans and point clouds into poses and mounted scans."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.message_fields import from_pose, seconds
from ratnav.scans import Mounts, Scan, level_transform
from ratnav.synchroniser import interpolate
from ratnav_slam.intake import clouds
from ratnav_slam.intake.wheels import Timed, Wheels
from ratnav_slam.parameters import StackParameters

_WAIT, _WAIT_FOR_TF = 2.0, 10.0  # s of scans: for odometry and a mount; and if TF is heard at all
_RECENT = 400  # poses
_PAIRED = 0.5  # s between the scans of two lidars


class Sink(Protocol):
    """What takes the poses and scans."""

    def odometry(self, time: float, pose: Pose) -> None:
        """Take a pose."""

    def scan(self, time: float, scan: Scan, mount: Array) -> None:
        """Take a scan, whose scanner has the 4 x 4 pose `mount` on the robot."""


class _Ranges(NamedTuple):
    """A scan, or the points (n, 3) of a cloud."""

    time: float
    topic: str
    frame: str
    data: Scan | Array


class Intake:
    """Messages come with their time of `arrival`, which stands in for a stamp of zero.

    At the start, scans are held until their mount and the source of odometry are known. `source` is
    then "topic", "tf" or "none". `lag` is added to the stamps of scans. `notice` is told of all
    that is assumed or mended, as often as it happens. The `main` lidar is the first to be heard,
    unless it is set.
    """

    def __init__(
        self, parameters: StackParameters, sink: Sink, notice: Callable[[str], None]
    ) -> None:
        self.mounts, self.lag = Mounts(parameters.scanner), 0.0
        self.odom_frame, self.base = parameters.inputs.odom_frame, parameters.inputs.base_frame
        self.source = self.main = ""
        self._parameters, self._sink, self._notice = parameters.inputs, sink, notice
        self._wheels = Wheels(notice)
        self._told: deque[Timed] = deque(maxlen=_RECENT)  # by the odometry's messages
        self._on_tf: deque[Timed] = deque(maxlen=_RECENT)
        self._path: deque[Timed] = deque(maxlen=_RECENT)  # as the sink has it
        self._held: list[_Ranges | Timed] | None = []
        self._others: dict[str, _Ranges] = {}
        self._heard_tf = False

    def odometry(self, message: Any, arrival: float) -> None:
        """Take a `nav_msgs/Odometry`."""
        time, pose = self._time(message, arrival, "odometry"), from_pose(message.pose.pose)
        linear, angular = message.twist.twist.linear, message.twist.twist.angular
        twist = Pose(linear.x, linear.y, angular.z)
        self.source = "topic"
        self.odom_frame = message.header.frame_id.lstrip("/") or self.odom_frame
        self.base = message.child_frame_id.lstrip("/") or self.base
        self._told.append((time, pose))
        for timed in self._wheels.add(time, pose, twist if math.isfinite(sum(twist)) else Pose()):
            self._pass(timed)

    def transforms(self, message: Any, arrival: float) -> None:
        """Take a message of `/tf` or `/tf_static`."""
        self._heard_tf = True
        self.mounts.add(message.transforms)
        for link in message.transforms:
            if link.header.frame_id.lstrip("/") != self.odom_frame:
                continue
            if (matrix := self.mounts.tree.lookup(self.odom_frame, self.base)) is None:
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
        time = self._time(message, arrival, topic) + self.lag
        self.main = self.main or topic
        self._pass(_Ranges(time, topic, message.header.frame_id.lstrip("/"), data))

    def published(self, time: float) -> Pose:
        """The robot's pose in the odometry's frame as others see it: by TF, if that has it."""
        on_tf = self._on_tf and abs(self._on_tf[-1][0] - time) < _WAIT
        poses = self._on_tf if on_tf else self._told
        return interpolate(poses, time) if poses else Pose()

    def release(self) -> None:
        """Wait no longer for a mount or for odometry."""
        held, self._held = self._held or [], None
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

    def _pass(self, each: _Ranges | Timed) -> None:
        if self._held or (self._held is not None and isinstance(each, _Ranges)):
            self._held.append(each)
            if self._settled(self._held, each[0]):
                self.release()
        elif isinstance(each, _Ranges):
            self._mount(each)
        else:
            self._path.append(each)
            self._sink.odometry(*each)

    def _settled(self, held: list[_Ranges | Timed], time: float) -> bool:
        frames = {each.frame for each in held if isinstance(each, _Ranges)}
        mounted = not any(self.mounts.guessed(self.base, frame) for frame in frames)
        waited = abs(time - held[0][0])
        patience = _WAIT_FOR_TF if self._heard_tf else _WAIT
        return bool(self.source or waited > _WAIT) and (mounted or waited > patience)

    def _mount(self, ranges: _Ranges) -> None:
        guessed = self.mounts.guessed(self.base, ranges.frame)
        if ranges.topic != self.main:
            if self.mounts.transform(self.base, ranges.frame) is None:
                self._notice(f"Left out {ranges.topic}, since no transform places {ranges.frame}.")
            else:
                self._others[ranges.topic] = ranges
            return
        if guessed:
            self._notice(
                f"There is no transform from {self.base} to {ranges.frame}, so the scanner is "
                "taken to be central and to face forward. If not, set scanner.x, .y and .yaw."
            )
        scan, mount = self._as_scan(ranges, guessed)
        self._sink.scan(ranges.time, scan, mount)
        if self.source == "none":
            self._sink.odometry(ranges.time, Pose())

    def _as_scan(self, main: _Ranges, guessed: bool) -> tuple[Scan, Array]:
        """With other lidars' latest returns in it, as if the main one had seen them all."""
        mount = self.mounts.of(self.base, main.frame)
        others = [each for each in self._others.values() if abs(each.time - main.time) < _PAIRED]
        if isinstance(main.data, Scan) and (guessed or not others):
            return main.data, mount
        points = [self._points(each, main.time) for each in (main, *([] if guessed else others))]
        origin = Pose(*mount[:2, 3].tolist())
        return clouds.as_scan(np.vstack(points) - origin[:2]), level_transform(origin)

    def _points(self, ranges: _Ranges, time: float) -> Array:
        """Its returns (n, 2), in the frame that the robot has at a time."""
        mount = self.mounts.of(self.base, ranges.frame)
        if self._path and ranges.time != time:
            moved = interpolate(self._path, time).to(interpolate(self._path, ranges.time))
            mount = level_transform(moved) @ mount
        if isinstance(ranges.data, Scan):
            return ranges.data.points(mount)
        return clouds.in_band(ranges.data, mount, self._parameters.lowest, self._parameters.highest)

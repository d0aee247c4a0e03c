"""Runs headless Gazebo on loopback, and relays its robot to and from ROS. Import it first."""

import math
import os
import signal
import subprocess
import tempfile
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from gz.msgs11 import (
    contacts_pb2,
    entity_factory_pb2,
    entity_pb2,
    image_pb2,
    imu_pb2,
    laserscan_pb2,
    odometry_pb2,
    pose_pb2,
    twist_pb2,
    world_control_pb2,
)
from gz.transport14 import Node as GzNode

# isort: split
import gazebo_world
import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, Imu, LaserScan
from std_msgs.msg import Header

from ratnav.geometry import Pose, quaternion_to_yaw
from ratnav.ros import qos
from ratnav.ros.messages import to_camera_image, to_odometry, to_scan, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.scans import Scan

STEP = 0.1  # s that Gazebo runs at once, and so the most by which it can be ahead of the nodes
_KINDS = {
    "odom": odometry_pb2.Odometry,
    "truth": odometry_pb2.Odometry,
    "scan": laserscan_pb2.LaserScan,
    "imu": imu_pb2.IMU,
    "bumper": contacts_pb2.Contacts,
}


def _pose(message: Any) -> Pose:
    at, turn = message.pose.position, message.pose.orientation
    return Pose(at.x, at.y, quaternion_to_yaw(turn.x, turn.y, turn.z, turn.w))


def _time(message: Any) -> float:
    return message.header.stamp.sec + message.header.stamp.nsec / 1e9


def to_ranges(message: Any) -> Scan:
    """From Gazebo's."""
    limits = message.range_min, message.range_max
    return Scan(np.array(message.ranges), message.angle_min, message.angle_step, *limits)


_node = cache(GzNode)


def _request(service: str, request: bytes, kind: str) -> bool:
    """It holds Python's lock, for which a subscription would wait; so it has its own process."""
    return _node().request_raw(service, request, kind, "gz.msgs.Boolean", 30_000)[0]


class Gazebo:
    """A world with our robot in it, which runs only when told to. `heard` has its messages.

    Attributes:
        truth: The robot's pose, for scoring alone.
        collisions: How often its body has begun to touch something.
    """

    def __init__(self, sdf: str, start: Pose, camera: bool) -> None:
        os.environ.update(GZ_IP="127.0.0.1", GZ_PARTITION=f"ratnav{os.getpid()}")
        self._home = tempfile.TemporaryDirectory()
        root = ElementTree.fromstring(sdf)
        world = root.find("world")
        assert world is not None
        for own in (*world.findall("plugin"), *world.findall("physics")):
            world.remove(own)
        ours = gazebo_world.SETTINGS + gazebo_world.GROUND + gazebo_world.robot(start)
        world.extend(ElementTree.fromstring(f"<all>{ours}</all>"))
        file = Path(self._home.name, "world.sdf")
        file.write_bytes(ElementTree.tostring(root))
        own = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
        self._process = subprocess.Popen(
            ["gz", "sim", "-s", "-v", "1", "--headless-rendering", str(file)],
            env=own | {"HOME": self._home.name},
            start_new_session=True,
        )
        self.heard = deque[tuple[str, Any]]()
        self.time, self.truth, self.collisions = 0.0, start, 0
        self._due, self._touched = 0.0, -math.inf
        self._services = f"/world/{world.get('name')}/"
        self._asker = ProcessPoolExecutor(1)
        self._ask("control", world_control_pb2.WorldControl(pause=True))
        self._node = GzNode()
        for topic, kind in (_KINDS | ({"image": image_pb2.Image} if camera else {})).items():
            self._node.subscribe(kind, f"/{topic}", lambda m, topic=topic: self._hear(topic, m))
        self._commands = self._node.advertise("/cmd_vel", twist_pb2.Twist)

    def run(self) -> None:
        """Wait for the step that is under way, and begin the next."""
        deadline = time.monotonic() + 120
        while self.time < self._due - STEP / 2 - 0.015:
            if time.monotonic() > deadline or self._process.poll() is not None:
                raise RuntimeError("Gazebo has stopped")
            time.sleep(0.001)
        self._ask("control", world_control_pb2.WorldControl(pause=True, multi_step=10))
        self._due += STEP

    def drive(self, speed: float, turn_rate: float) -> None:
        """It holds until the next."""
        self._commands.publish(twist_pb2.Twist(linear={"x": speed}, angular={"z": turn_rate}))

    def carry(self, pose: Pose) -> Scan:
        """Put the robot down at rest, and give what it sees there."""
        self.drive(0.0, 0.0)
        turn = {"z": math.sin(pose.yaw / 2), "w": math.cos(pose.yaw / 2)}
        place = {"x": pose.x, "y": pose.y, "z": 0.002}
        self._ask("set_pose", pose_pb2.Pose(name="robot", position=place, orientation=turn))
        self.heard.clear()
        for _ in range(8):
            self.run()
        while not (scans := [message for topic, message in list(self.heard) if topic == "scan"]):
            self.run()
        self.heard.clear()
        return to_ranges(scans[-1])

    def add(self, name: str, centre: Pose, length: float, width: float) -> None:
        """A box."""
        sdf = f"<sdf version='1.9'>{gazebo_world.box(name, centre, length, width)}</sdf>"
        self._ask("create", entity_factory_pb2.EntityFactory(sdf=sdf))

    def remove(self, name: str) -> None:
        """One that was added."""
        self._ask("remove", entity_pb2.Entity(name=name, type=entity_pb2.Entity.MODEL))

    def close(self) -> None:
        """End its process."""
        os.killpg(self._process.pid, signal.SIGKILL)
        self._asker.shutdown()
        self._home.cleanup()

    def _ask(self, service: str, request: Any) -> None:
        name, kind = self._services + service, request.DESCRIPTOR.full_name
        if not self._asker.submit(_request, name, request.SerializeToString(), kind).result():
            raise RuntimeError(f"Gazebo does not answer {name}")

    def _hear(self, topic: str, message: Any) -> None:
        if topic == "truth":
            self.time, self.truth = _time(message), _pose(message)
        elif topic == "bumper":
            self.collisions += self.time > self._touched + 1
            self._touched = self.time
        else:
            self.heard.append((topic, message))


class Relay(RatnavNode):
    """Offers the robot on our topics. Its odometry starts at zero."""

    def __init__(self, gazebo: Gazebo, **options: Any) -> None:
        super().__init__("gazebo_relay", **options)
        self._gazebo = gazebo
        self._zero: Pose | None = None
        #: The time of the last odometry that was sent.
        self.sent = -math.inf
        kinds = {"/clock": Clock, "odom": Odometry, "scan": LaserScan, "imu": Imu, "image": Image}
        self._to = {name: self.create_publisher(k, name, qos.STREAM) for name, k in kinds.items()}
        self.create_subscription(Twist, "cmd_vel", self._on_command, qos.NEWEST)

    def forward(self) -> None:
        """Publish what Gazebo has sent since the last call."""
        while self._gazebo.heard:
            topic, message = self._gazebo.heard.popleft()
            header = Header(stamp=to_stamp(_time(message)), frame_id="base_link")
            self._to[topic].publish(getattr(self, f"_{topic}")(header, message))

    def _odom(self, header: Header, message: Any) -> Odometry:
        self._zero, self.sent = self._zero or _pose(message), _time(message)
        self._to["/clock"].publish(Clock(clock=header.stamp))
        header.frame_id = "odom"
        return to_odometry(header, "base_link", self._zero.to(_pose(message)))

    def _scan(self, header: Header, message: Any) -> LaserScan:
        return to_scan(header, to_ranges(message))

    def _imu(self, header: Header, message: Any) -> Imu:
        imu = Imu(header=header)
        imu.angular_velocity.z = message.angular_velocity.z
        imu.linear_acceleration.z = message.linear_acceleration.z
        return imu

    def _image(self, header: Header, message: Any) -> Image:
        pixels = np.frombuffer(message.data, np.uint8).reshape(message.height, message.width, 3)
        return to_camera_image(header, pixels)

    def _on_command(self, message: Twist) -> None:
        self._gazebo.drive(message.linear.x, message.angular.z)

"""Checks a running simulator of the open octagon against what that arena should give."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import cv2
import numpy as np
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, LaserScan
from std_msgs.msg import String

from ratnav.errors import RatnavError
from ratnav.geometry import Pose
from ratnav.images.decoding import decode_message
from ratnav.ros import qos
from ratnav.ros.driving import VelocityPublisher
from ratnav.ros.messages import message_class
from ratnav.ros.node import RatnavNode
from ratnav.ros.runner import Composition
from ratnav.ros.transforms import TF_TYPE
from ratnav.scans import Scan
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.sensors.mounts import FrameTree
from ratnav.sensors.rolling import RollingSweep
from ratnav.simulation import Arena, SimulatorParameters, load_arena
from ratnav.simulation.scene import Scene
from webots_bridge.host import Finding

ARENA = "open_octagon"
_WALL = "south"
_TOPICS = {
    "/clock": Clock,
    "ground_truth": Odometry,
    "odom": Odometry,
    "scan": LaserScan,
    "image": Image,
}
_NO_CONTROLLER = "a controller that takes cmd_vel, there or on /rosbot_base_controller/cmd_vel"
_RANGE_ERROR = 0.1  # m; the ROSbot's scanner is 2 cm off centre, and noisy
_STALLED = 60.0  # s of real time for a few of simulated time


class SelfCheck:
    """Drives the robot a little, and adds and removes a wall."""

    def __init__(self, ros: Composition) -> None:
        self._ros = ros
        self._node = ros.add(partial(RatnavNode, "self_check"))
        self._latest: dict[str, Any] = {}
        for topic, kind in _TOPICS.items():
            self._node.create_subscription(
                kind, topic, partial(self._latest.__setitem__, topic), qos.DISPLAY
            )
        self._scans: list[LaserScan] = []
        self._node.create_subscription(
            LaserScan, "scan", lambda scan: self._scans.append(scan), qos.STREAM
        )
        self._tree = FrameTree()
        if tree := message_class(TF_TYPE):
            for topic, profile in (("tf", qos.STREAM), ("tf_static", qos.STATIC)):
                self._node.create_subscription(
                    tree, topic, lambda message: self._tree.add(message.transforms), profile
                )
        self._velocity = VelocityPublisher(self._node)
        self._edits = {
            verb: self._node.create_publisher(String, f"arena/{verb}", qos.DISPLAY)
            for verb in ("add", "remove")
        }

    def run(self, patience: float, ended: Callable[[], bool] = bool) -> Iterator[Finding]:
        """Wait `patience` seconds for the simulator, or until it has `ended`; then check it."""
        with suppress(RatnavError):
            self._ros.spin_until(lambda: ended() or not self._missing(), patience)
        missing = self._missing()
        yield "topics", not missing, f"missing {', '.join(missing)}" if missing else "all are there"
        if missing:
            return
        arena = load_arena(ARENA)
        self._drive(0.0, 0.0, 1.0)
        offset = math.dist(self._pose("ground_truth")[:2], arena.start[:2])
        yield "ground truth", offset < 0.05, f"{offset:.2f} m from the arena's start"
        yield self._camera(arena)
        yield self._motion("driving", 0.2, 0.0)
        yield self._motion("turning", 0.0, 0.5)
        yield self._lidar("lidar", arena)
        yield self._sweep()
        yield self._transforms()
        for verb, changed in (("add", arena.with_wall(arena.wall(_WALL))), ("remove", arena)):
            self._edits[verb].publish(String(data=_WALL))
            self._drive(0.0, 0.0, 2.0)
            yield self._lidar(f"arena/{verb}", changed)

    def _missing(self) -> list[str]:
        silent = [topic for topic in _TOPICS if topic not in self._latest]
        deaf = [
            f"arena/{v}" for v, edits in self._edits.items() if not edits.get_subscription_count()
        ]
        return silent + deaf + ([] if self._velocity.connected() else [_NO_CONTROLLER])

    def _pose(self, topic: str) -> Pose:
        return from_pose(self._latest[topic].pose.pose)

    def _drive(self, speed: float, turn_rate: float, duration: float) -> None:
        end = seconds(self._latest["odom"].header.stamp) + duration
        while seconds((last := self._latest["odom"]).header.stamp) < end:
            self._velocity.send(last.header.stamp, speed, turn_rate)
            self._ros.spin_until(lambda: self._latest["odom"] is not last, _STALLED)

    def _motion(self, name: str, speed: float, turn_rate: float) -> Finding:
        before = {topic: self._pose(topic) for topic in ("ground_truth", "odom")}
        self._drive(speed, turn_rate, 2.0)
        self._drive(0.0, 0.0, 1.0)
        true, reckoned = (start.to(self._pose(topic)) for topic, start in before.items())
        asked = 2 * (speed + turn_rate)
        axis = 0 if speed else 2
        seen = f"asked for {asked:.2f}, moved {true[axis]:.2f}, odometry {reckoned[axis]:.2f}"
        # Skid steering turns a good deal more or less than it is asked to.
        return name, all(0.6 < moved[axis] / asked < 1.4 for moved in (true, reckoned)), seen

    def _lidar(self, name: str, arena: Arena) -> Finding:
        scan = Scan.from_message(self._latest["scan"])
        expected = Scene(arena).ranges(self._pose("ground_truth"), scan.angles, 0.13)
        # The ROSbot's own mast hides a few beams, which then have no return.
        matching = np.sum(np.abs(scan.ranges - expected) < _RANGE_ERROR)
        share = matching / max(scan.returned.sum(), 0.75 * len(expected))
        return name, bool(share > 0.9), f"{share:.0%} of beams match the arena"

    def _sweep(self) -> Finding:
        """In a turn, a scan whose beams are of different ages is bent, unless those can be told."""
        self._drive(0.0, 0.5, 1.0)
        scans = [
            (seconds(each.header.stamp), Scan.from_message(each)) for each in self._scans[-20:]
        ]
        self._drive(0.0, 0.0, 1.0)
        rolling = RollingSweep()
        for timed in scans:
            rolling.take(*timed)
        (_, before), (_, last) = scans[-2:]
        if period := rolling.period or last.duration:
            return "sweep", True, f"it turns at {1 / period:.0f} Hz, which the mapper undoes"
        old = np.mean((last.ranges == before.ranges)[last.returned])
        cause = f"{old:.0%} of a scan's beams are left from the last, at times that cannot be told"
        return "sweep", bool(old < 0.1), "all beams are taken at once" if old < 0.1 else cause

    def _transforms(self) -> Finding:
        base, laser = self._latest["odom"].child_frame_id, self._latest["scan"].header.frame_id
        topic = self._node.resolve_topic_name("tf")
        if laser in ("", base) or self._tree.lookup(base, laser) is not None:
            return "transforms", True, f"the lidar is placed on {base}"
        return "transforms", False, f"nothing on {topic} places {laser}, so nothing would drive"

    def _camera(self, arena: Arena) -> Finding:
        """Lighting differs, so this asks only where the image is red: at the landmark ahead."""
        expected = Scene(arena).image(self._pose("ground_truth"), SimulatorParameters().camera)
        seen = cv2.resize(decode_message(self._latest["image"]), expected.shape[1::-1])
        ours, theirs = (
            rgb[..., 0] > 20 + 2.0 * rgb[..., 1:].max(axis=2) for rgb in (expected, seen)
        )
        overlap = (ours & theirs).sum() / max((ours | theirs).sum(), 1)
        return "camera", overlap > 0.5, f"{overlap:.0%} overlap on the red landmark"

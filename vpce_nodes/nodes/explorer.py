"""The explorer as a node."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from ratnav.message_fields import from_pose, seconds
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.driving import CMD_VEL_TYPES, VelocityPublisher
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import ScannerMount
from ratnav.scans import Scan
from vpce_nodes.model.exploration import Command, Explorer
from vpce_nodes.parameters import VpceParameters

_STALE = 0.6  # s between a scan and the odometry, beyond which the robot stands still


@dataclass(frozen=True)
class ExplorerOptions(Parameters):
    """How the explorer meets the robot."""

    cmd_vel_type: str = parameter("auto", "auto follows the robot", choices=tuple(CMD_VEL_TYPES))
    wait_for_collector: bool = parameter(False, "Stand still until something takes `capture`")
    until_goal: bool = parameter(False, "End when a goal comes on `goal_pose`")
    seed: int = parameter(0, "Of the walk", "", (0, 2**32 - 1))


class ExplorerNode(RatnavNode):
    """From `odom` and `scan` to `cmd_vel`, and to `capture` when an image is wanted."""

    def __init__(self, **options: Any) -> None:
        super().__init__("explorer", **options)
        self._settings, parameters = declare_with_model(
            self, ExplorerOptions(), VpceParameters(), ["explorer", "scanner"]
        )
        self.explorer = Explorer(parameters.explorer, np.random.default_rng(self._settings.seed))
        self._mount = ScannerMount(self, parameters.scanner)
        self._velocity = VelocityPublisher(self, self._settings.cmd_vel_type)
        self._capture = self.create_publisher(Header, "capture", qos.STREAM)
        self._scan: tuple[Header, Scan] | None = None
        self._stamp = Time()
        self.subscribe(LaserScan, "scan", self._on_scan)
        self.subscribe(Odometry, "odom", self._on_odometry)
        if self._settings.until_goal:
            self.create_subscription(PoseStamped, "goal_pose", self._on_goal, qos.DISPLAY)

    def _on_goal(self, _: PoseStamped) -> None:
        if not self.finished:
            self._velocity.send(self._stamp, 0.0, 0.0)
        self.finished = True

    def _on_scan(self, message: LaserScan) -> None:
        self._scan = message.header, Scan.from_message(message)

    def _hindrance(self) -> str:
        if not self._velocity.connected():
            return "nothing takes cmd_vel"
        if self._settings.wait_for_collector and not self._capture.get_subscription_count():
            return "nothing takes capture"
        if not self._scan or abs(seconds(self._scan[0].stamp) - seconds(self._stamp)) > _STALE:
            return "no scan is recent"
        return "" if self._scan[1].working else "the scan holds no valid range"

    def _on_odometry(self, odometry: Odometry) -> None:
        self._stamp, command = odometry.header.stamp, Command()
        hindrance = self._hindrance()
        self.health.warning = hindrance and f"standing still: {hindrance}"
        try:
            if self._scan and not hindrance:
                header, scan = self._scan
                points = scan.points(self._mount.of(odometry.child_frame_id, header.frame_id))
                pose = from_pose(odometry.pose.pose)
                command = self.explorer.step(seconds(self._stamp), pose, points)
        finally:
            if command.capture:
                self._capture.publish(Header(stamp=self._stamp))
            if not self.finished:
                self._velocity.send(self._stamp, command.speed, command.turn_rate)
        self.health.values["moves"] = self.explorer.moves
        if self.explorer.trapped and not hindrance:
            self.health.warning = "standing still: every move is blocked; see explorer.clearance"
        if self.explorer.done and not self.finished:
            self.get_logger().info(f"exploration has ended, after {self.explorer.moves} moves")
            self.finished = True

    def close(self) -> None:
        """Stop the robot."""
        if self.context.ok():
            self._velocity.send(self._stamp, 0.0, 0.0)


def main() -> None:
    """Run the node."""
    run_node(ExplorerNode)

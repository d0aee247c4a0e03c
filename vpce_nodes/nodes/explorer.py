"""The explorer as a node."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Empty, Header

from ratnav.parameters import parameter
from ratnav.ros import qos
from ratnav.ros.driving import CANCELLED, DrivingNode, DrivingOptions
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.safety.check import Verdict
from ratnav.sensors.message_fields import seconds
from vpce_nodes.model.exploration import Explorer
from vpce_nodes.parameters import VpceParameters


@dataclass(frozen=True)
class ExplorerOptions(DrivingOptions):
    """How the explorer meets the robot."""

    wait_for_collector: bool = parameter(False, "Stand still until something takes `capture`")
    until_goal: bool = parameter(False, "End when a goal comes on `goal_pose`")
    needs_mapper: bool = parameter(False, "Stand still unless `view_cells` keeps up with `odom`")
    in_stack: bool = parameter(False, "Share the stack's parameters, and its `driving/cancel`")
    seed: int = parameter(0, "Of the walk", "", (0, 2**32 - 1))


class ExplorerNode(DrivingNode):
    """From `odom` and the range sensors to `cmd_vel`, and to `capture` when an image is wanted."""

    def __init__(self, **options: Any) -> None:
        super().__init__("explorer", **options)
        if self.get_parameter_or("in_stack").value:
            self._drop_the_stacks_own_parameters()
        settings, parameters = declare_with_model(
            self, ExplorerOptions(), VpceParameters(), ["explorer", "driving", "scanner", "inputs"]
        )
        self._settings = settings
        radius = parameters.driving.radius
        self.explorer = Explorer(parameters.explorer, np.random.default_rng(settings.seed), radius)
        self._capture = self.create_publisher(Header, "capture", qos.STREAM)
        self._mapped = -math.inf
        if settings.needs_mapper:
            self.subscribe(PointCloud2, "view_cells", self._on_mapped)
        if settings.until_goal:
            self.create_subscription(PoseStamped, "goal_pose", self._end, qos.DISPLAY)
        self.create_subscription(Empty, CANCELLED, self._on_cancelled, qos.DISPLAY)
        if not settings.in_stack:
            self.serve("driving/cancel", self._on_cancelled)
        self.connect(settings, radius, parameters.scanner, parameters.inputs)
        self.active = True

    def steer(self) -> Verdict:
        """Walk on, if all that the walk is for is there."""
        if self._settings.wait_for_collector and not self._capture.get_subscription_count():
            return Verdict(cause="waiting: nothing takes capture")
        if self._settings.needs_mapper and self.mapper_lags(self._mapped):
            return Verdict(cause="waiting: the mapper is silent or late")
        explorer, lookout = self.explorer, self.lookout
        blocked = self.state == "blocked"
        command = explorer.step(lookout.time, lookout.odometry, self.check.obstacles, blocked)
        self.health.values["moves"] = explorer.moves
        if command.capture:
            self._capture.publish(Header(stamp=self.stamp))
        if explorer.done:
            self.get_logger().info(f"exploration has ended, after {explorer.moves} moves")
            self._on_cancelled()
        if explorer.trapped:
            return Verdict(cause="blocked: every move is; see explorer.clearance")
        return Verdict(command.speed, command.turn_rate)

    def _drop_the_stacks_own_parameters(self) -> None:
        """The mapper checks their spelling."""
        own = ExplorerOptions().as_dict() | VpceParameters().as_dict()
        for name in self.get_parameters_by_prefix(""):
            if name not in own and "." in name and not name.startswith(("explorer.", "qos_")):
                self.undeclare_parameter(name)

    def _end(self, _: object = None) -> None:
        self.release()
        self.finished = True

    def _on_cancelled(self, _: object = None) -> None:
        if self.active:
            self._end()
            self.tell("idle")

    def _on_mapped(self, message: PointCloud2) -> None:
        self._mapped = seconds(message.header.stamp)


def main() -> None:
    """Run the node."""
    run_node(ExplorerNode)

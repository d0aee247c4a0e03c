"""The follower as a node. It sends nothing while it has no route, so others can drive."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Empty

from ratnav.geometry import Pose
from ratnav.ros import qos
from ratnav.ros.driving import CANCELLED, DrivingNode, DrivingOptions
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.safety.check import Verdict
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav_slam.navigation.driving import RouteFollower
from ratnav_slam.parameters import StackParameters


class DriverNode(DrivingNode):
    """From `stack/route`, `pose`, `odom` and the range sensors to `cmd_vel` and `driving/state`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("stack_driver", **options)
        settings, parameters = declare_with_model(
            self, DrivingOptions(), StackParameters(), ["driving", "scanner", "inputs"]
        )
        self._driving = parameters.driving
        self._follower: RouteFollower | None = None
        self._pose = -math.inf, Pose()
        self._cancelled = self.create_publisher(Empty, CANCELLED, qos.DISPLAY)
        on_route = self.guarded("stack/route", self._on_route)
        self.create_subscription(Path, "stack/route", on_route, qos.DISPLAY)
        self.subscribe(PoseStamped, "pose", self._on_pose)
        self.serve("driving/cancel", self._on_cancel)
        self.connect(settings, parameters.driving.radius, parameters.scanner, parameters.inputs)
        self.tell("idle")

    def steer(self) -> Verdict:
        """Follow the route. The mapper's pose is a little old, so odometry brings it up to now."""
        posed, pose = self._pose
        if not self._follower or self.mapper_lags(posed):
            return Verdict(cause="waiting: no pose is recent")
        speed, turn_rate, state = self._follower.step(pose.compose(self.check.moved_since(posed)))
        if state == "arrived":
            self._end(state)
        return Verdict(speed, turn_rate)

    def _end(self, state: str) -> None:
        self.release()
        self.health.warning = state if state == "refused" else ""
        self.tell(state)

    def _on_route(self, message: Path) -> None:
        self._end("idle" if message.poses else "refused")
        if poses := [from_pose(stamped.pose) for stamped in message.poses]:
            self._follower = RouteFollower(np.array(poses)[:, :2], poses[-1].yaw, self._driving)
            self.check.retry()
            self.active = True
            self.tell("driving")

    def _on_cancel(self, _: object) -> None:
        self._cancelled.publish(Empty())
        self._end("idle")

    def _on_pose(self, message: PoseStamped) -> None:
        self._pose = seconds(message.header.stamp), from_pose(message.pose)


def main() -> None:
    """Run the node."""
    run_node(DriverNode)

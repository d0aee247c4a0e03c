"""The navigator as a node. It sends nothing while it has no task, so others can drive."""

import math
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path as File
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Empty, Header, String
from std_srvs.srv import Trigger

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.parameters import parameter
from ratnav.ros import qos
from ratnav.ros.driving import CANCELLED, DrivingNode, DrivingOptions
from ratnav.ros.messages import to_pose_stamped
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.safety.check import Verdict
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav_slam.map.nav2 import Nav2Map
from ratnav_slam.navigation.navigator import Navigator
from ratnav_slam.navigation.planning import Route, warm_up
from ratnav_slam.nodes.messages import ROUTE, from_occupancy, in_frame
from ratnav_slam.parameters import StackParameters


@dataclass(frozen=True)
class DriverOptions(DrivingOptions):
    """What the navigator does at first, and where it may not go."""

    explore: bool = parameter(False, "Explore from the start")
    keep_out: str = parameter("", "The YAML file of a Nav2 mask, into which no route leads")


class DriverNode(DrivingNode):
    """From `goal_pose`, `map`, `pose`, `odom` and the range sensors to `cmd_vel`.

    If `stack/route` is remapped to another planner's topic, it only follows that.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("stack_driver", **options)
        settings, parameters = declare_with_model(
            self, DriverOptions(), StackParameters(), ["driving", "scanner", "inputs", "frames"]
        )
        mask = Nav2Map.read(File(settings.keep_out).expanduser()) if settings.keep_out else None
        warm_up()
        self.connect(settings, parameters.driving.radius, parameters.scanner, parameters.inputs)
        self._worker = ThreadPoolExecutor(1, "planning")
        self.navigator = Navigator(parameters.driving, self.check, mask and mask.grid, self._worker)
        self._frame = parameters.frames.map
        self._pose = -math.inf, Pose()
        self._shown: Route | None = None
        self._own = deque[Path](maxlen=2 * qos.DISPLAY.depth)
        self._cancelled = self.create_publisher(Empty, CANCELLED, qos.DISPLAY)
        self._why = self.create_publisher(String, "driving/why", qos.LATCHED)
        self._save = self.create_client(Trigger, "stack/save")
        self._routes = []
        self.create_subscription(Path, ROUTE, self.guarded(ROUTE, self._on_route), qos.DISPLAY)
        if self.resolve_topic_name(ROUTE).endswith(ROUTE):
            self._routes = [self.create_publisher(Path, to, qos.DISPLAY) for to in (ROUTE, "plan")]
            self.create_subscription(PoseStamped, "goal_pose", self._on_goal, qos.DISPLAY)
        on_map = self.guarded("map", self._on_map)
        self.create_subscription(OccupancyGrid, "map", on_map, qos.LATCHED)
        self.subscribe(PoseStamped, "pose", self._on_pose)
        self.serve("driving/cancel", self._on_cancel)
        self.serve("driving/explore", self._on_explore)
        self.tell("idle")
        if settings.explore:
            self.explore()

    def explore(self) -> None:
        """Begin to, in place of anything else."""
        self.navigator.explore()
        self._follow_navigator(news=True)

    def steer(self) -> Verdict:
        """The mapper's pose is a little old, so odometry brings it up to now."""
        posed, pose = self._pose
        if self.mapper_lags(posed):
            return self.wait("waiting: no pose is recent")
        wanted = self.navigator.step(self.lookout.time, pose.compose(self.check.moved_since(posed)))
        self._follow_navigator()
        return wanted

    def wait(self, cause: str) -> Verdict:
        """The navigator gives up, if this lasts."""
        wanted = self.navigator.wait(self.lookout.time, cause)
        self._follow_navigator()
        return wanted

    def close(self) -> None:
        """Stop the robot, and the planning."""
        super().close()
        self._worker.shutdown(cancel_futures=True)

    def _follow_navigator(self, news: bool = False) -> None:
        """Drive, or stop driving, as it does; and say what has changed."""
        navigator = self.navigator
        driving = navigator.state == "driving"
        news |= driving != self.active
        if navigator.route is not self._shown or (news and navigator.state == "refused"):
            self._show(navigator.route)
        if not news:
            return
        self.release()
        self.active = driving
        self.outcome = self.health.warning = navigator.why and f"{navigator.state}: {navigator.why}"
        if self.outcome:
            self.get_logger().warning(self.outcome)
        self._why.publish(String(data=navigator.why))
        self.state = ""  # A second refusal is news too.
        self.tell(navigator.state)
        if navigator.state == "explored" and self._save.service_is_ready():
            self._save.call_async(Trigger.Request())

    def _show(self, route: Route | None) -> None:
        self._shown = route
        if self.navigator.following or not (route or self.navigator.state == "refused"):
            return
        path = Path(header=Header(stamp=self.stamp, frame_id=self._frame))
        if route:
            yaws = np.angle(np.diff(route.places @ [1, 1j]))
            rows = np.c_[route.places, np.r_[yaws, route.yaw]]
            path.poses = [to_pose_stamped(path.header, row) for row in rows]
        self._own.append(path)
        for publisher in self._routes:
            publisher.publish(path)

    def _on_goal(self, message: PoseStamped) -> None:
        try:
            self.navigator.go_to(in_frame(self._frame, message.header, message.pose))
        except InputError as error:
            self.navigator.end("refused", f"the goal cannot be used: {error}")
        self._follow_navigator(news=True)

    def _on_route(self, message: Path) -> None:
        """The mapper sends an empty one when the map's frame has moved."""
        navigator = self.navigator
        if message in self._own:
            self._own.remove(message)
            return
        if poses := [from_pose(stamped.pose) for stamped in message.poses]:
            navigator.follow(Route(np.array(poses)[:, :2], poses[-1].yaw))
        elif navigator.exploring:
            navigator.explore()
        elif self.active:
            navigator.end("refused", "its route was withdrawn, as when the map is reset")
        else:
            return
        self._follow_navigator(news=True)

    def _on_explore(self, _: object) -> None:
        self._cancelled.publish(Empty())
        self.explore()

    def _on_cancel(self, _: object) -> None:
        self._cancelled.publish(Empty())
        self.navigator.end()
        self._follow_navigator(news=True)

    def _on_map(self, message: OccupancyGrid) -> None:
        self.navigator.grid = from_occupancy(message)

    def _on_pose(self, message: PoseStamped) -> None:
        self._pose = seconds(message.header.stamp), from_pose(message.pose)


def main() -> None:
    """Run the node."""
    run_node(DriverNode)

"""The mapper as a node."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from time import time
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header, String
from std_srvs.srv import SetBool

from ratnav.errors import InputError, ParameterError
from ratnav.geometry import Pose
from ratnav.images.lens import Lens
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_belief, to_pose_stamped, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.pace import Pace
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import from_pose
from ratnav.sensors.synchroniser import Step
from ratnav_slam.back_end import Estimate
from ratnav_slam.map.nav2 import Nav2Map
from ratnav_slam.map.stored import STACK_MAP, StackMap
from ratnav_slam.mapper import Mapper, start_pose
from ratnav_slam.nodes.correction import MapToOdomPublisher
from ratnav_slam.nodes.display import StackDisplay
from ratnav_slam.nodes.inputs import Inputs
from ratnav_slam.nodes.keeper import MapKeeper
from ratnav_slam.nodes.planner import RoutePublisher
from ratnav_slam.offline.warm_up import warm_up
from ratnav_slam.parameters import StackParameters
from vpce_nodes import warm_up_recogniser

_BEHIND = 1.0  # s


@dataclass(frozen=True)
class MapperOptions(Parameters):
    """Where the map comes from and goes."""

    map: str = parameter("", "A stored map to resume, or Nav2's map.yaml")
    start: str = parameter("", "About where in that map the robot starts: x, y and yaw")
    keep_out: str = parameter("", "The YAML file of a Nav2 mask, into which no route leads")
    save_map: str = parameter("", "The folder in which the map and its grid are saved")
    save_period: float = parameter(4.0, "Time between saves", "s", (0.1, 1e6))
    localise_only: bool = parameter(False, "Leave the map as it is")
    lidars: str = parameter("", "Further lidars' topics, separated by commas")


class MapperNode(RatnavNode):
    """From odometry and the cues to `pose`, `map -> odom` and the map; from `goal_pose` to `plan`.

    Each of `observers` is called with every step and its estimate.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("stack_mapper", **options)
        used = [group.name for group in fields(StackParameters)]
        settings, parameters = declare_with_model(self, MapperOptions(), StackParameters(), used)
        if settings.localise_only and not settings.map:
            raise ParameterError("localise_only needs a stored map; set the parameter 'map'")
        if settings.start and not settings.map:
            raise ParameterError("start is a pose in a stored map; set the parameter 'map'")
        start = start_pose(re.findall(r"[^\s,\[\]]+", settings.start)) if settings.start else None
        mask = (
            Nav2Map.read(Path(settings.keep_out).expanduser()).grid if settings.keep_out else None
        )
        self._localise_only = settings.localise_only
        stored = StackMap.load(settings.map, parameters) if settings.map else None
        save_to = STACK_MAP.claim(settings.save_map, settings.map)
        warm_up()
        if parameters.cues.camera and not parameters.cues.boundary:
            warm_up_recogniser()
        mapper = Mapper(parameters, stored, settings.localise_only, start, mask)
        for notice in stored.notices if stored else ():
            self.health.notice(notice)
        self._pace = Pace()
        self.observers: list[Callable[[Step, Estimate], None]] = []
        self._header = Header(frame_id=parameters.frames.map)
        self._pose = self.create_publisher(PoseStamped, "pose", qos.STREAM)
        self._belief = self.create_publisher(
            PoseWithCovarianceStamped, "pose_with_covariance", qos.STREAM
        )
        self._routes = RoutePublisher(self)
        self._correction = MapToOdomPublisher(self, parameters.frames)
        self._display = StackDisplay(self, mapper)
        lidars = [topic.strip() for topic in settings.lidars.split(",") if topic.strip()]
        self._inputs = Inputs(self, mapper, self._correction, self._on_step, self._follow, lidars)
        for kind, topic, callback in (
            (PoseStamped, "goal_pose", self._on_goal),
            (PoseWithCovarianceStamped, "initialpose", self._on_initial_pose),
        ):
            self.create_subscription(kind, topic, self.guarded(topic, callback), qos.DISPLAY)
        self._keeper = MapKeeper(self, self.mapper, save_to, settings.save_period)
        features = self.create_publisher(String, "vpce/features", qos.LATCHED)
        features.publish(String(data=self.mapper.parameters.features.name))
        self.create_subscription(CameraInfo, "vpce/camera_info", self._on_info, qos.LATCHED)
        self.serve("stack/pause", self._on_pause, SetBool)
        self.serve("stack/reset", self._on_reset)

    @property
    def mapper(self) -> Mapper:
        """The one that takes the steps now."""
        return self._inputs.pipeline.mapper

    def _on_info(self, message: CameraInfo) -> None:
        if lens := Lens.from_message(message):
            self.mapper.set_field_of_view(lens.central_view)

    def _follow(self, moved: bool) -> None:
        """A new mapper has taken over. A route still holds, unless the map's frame has `moved`."""
        self._display.follow(self.mapper)
        self._keeper.follow(self.mapper)
        if moved:
            self._correction.forget()
            self._routes.cancel(self._header)

    def _on_step(self, step: Step, estimate: Estimate) -> None:
        self._publish(step.time, estimate)
        for observer in self.observers:
            observer(step, estimate)
        simulated = self.get_parameter("use_sim_time").value
        self._pace.add(step.time, self._inputs.pipeline.effort, None if simulated else time())
        self.health.values["seconds behind"] = round(self._pace.behind, 2)
        self.health.warning = self._warning(estimate)

    def _publish(self, stamp: float, estimate: Estimate) -> None:
        self._header = header = Header(stamp=to_stamp(stamp), frame_id=self._header.frame_id)
        if estimate.pose:
            self._correction.update(stamp, estimate.pose, self._inputs.pipeline.intake)
            if not estimate.lost:
                self._pose.publish(to_pose_stamped(header, estimate.pose))
            if estimate.covariance is not None:
                self._belief.publish(to_belief(header, estimate.pose, estimate.covariance))
        self._display.show(header, estimate)

    def _warning(self, estimate: Estimate) -> str:
        if estimate.lost:
            return f"lost: {estimate.why_lost}"
        if self._pace.behind > _BEHIND:
            return (
                "falling behind its sensors, so nothing drives; lower their rates, or free a core"
            )
        return "paused" if self.mapper.localise_only != self._localise_only else ""

    def _on_pause(self, request: SetBool.Request) -> str:
        if self._localise_only or not len(self.mapper.built):
            raise InputError("nothing is being mapped")
        self._inputs.journal.abandon()
        self.mapper.localise_only = request.data
        return "the map is left as it is" if request.data else "mapping goes on"

    def _on_reset(self, _: object) -> str:
        """Start an empty map; or, if only localising, forget where the robot is."""
        done = "the robot's place is forgotten" if self._localise_only else self._keeper.set_aside()
        self._inputs.journal.abandon()
        self._inputs.pipeline.mapper = self.mapper.afresh(self._localise_only, placed=False)
        self._follow(moved=True)
        return done

    def _in_map(self, header: Header, pose: Any) -> Pose:
        if header.frame_id not in ("", self._header.frame_id):
            raise InputError(f"it is in {header.frame_id}; give it in {self._header.frame_id}")
        return from_pose(pose)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        self.mapper.place_at(self._in_map(message.header, message.pose.pose))
        self._inputs.journal.abandon()

    def _on_goal(self, message: PoseStamped) -> None:
        try:
            goal = self._in_map(message.header, message.pose)
        except InputError:
            self._routes.cancel(self._header)
            raise
        self._routes.plan(self._header, self.mapper.planner().route, goal)

    def close(self) -> None:
        """Relax and save the map, if it has changed."""
        self._routes.close()
        self._display.close()
        if self.mapper.built.graph.strained or self.mapper.prologue.back_end:
            self.mapper.finish()
        self._keeper.close()


def main() -> None:
    """Run the node."""
    run_node(MapperNode)

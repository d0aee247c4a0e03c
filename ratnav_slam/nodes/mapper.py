"""The mapper as a node."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from time import time
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header, String
from std_srvs.srv import SetBool

from ratnav.errors import InputError, ParameterError
from ratnav.images.lens import Lens
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_belief, to_pose_stamped, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.pace import Pace
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.sensors.synchroniser import Step
from ratnav_slam.back_end import Estimate
from ratnav_slam.map.stored import STACK_MAP, StackMap
from ratnav_slam.mapper import Mapper, start_pose
from ratnav_slam.nodes.correction import MapToOdomPublisher
from ratnav_slam.nodes.display import StackDisplay
from ratnav_slam.nodes.inputs import Inputs
from ratnav_slam.nodes.keeper import MapKeeper
from ratnav_slam.nodes.messages import ROUTE, in_frame
from ratnav_slam.nodes.stand_in import StandIn
from ratnav_slam.offline.warm_up import warm_up
from ratnav_slam.parameters import StackParameters
from vpce_nodes import warm_up_recogniser

_BEHIND = 1.0  # s


@dataclass(frozen=True)
class MapperOptions(Parameters):
    """Where the map comes from and goes."""

    map: str = parameter("", "A stored map to resume, or Nav2's map.yaml")
    start: str = parameter("", "About where in that map the robot starts: x, y and yaw")
    save_map: str = parameter("", "The folder in which the map and its grid are saved")
    save_period: float = parameter(4.0, "Time between saves", "s", (0.1, 1e6))
    localise_only: bool = parameter(False, "Leave the map as it is")
    lidars: str = parameter("", "Further lidars' topics, separated by commas")
    stand_in: bool = parameter(False, "Answer Nav2's scripts as AMCL and slam_toolbox do")


class MapperNode(RatnavNode):
    """From odometry and the cues to `pose`, `map -> odom` and the map.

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
        self._localise_only = settings.localise_only
        stored = StackMap.load(settings.map, parameters) if settings.map else None
        save_to = STACK_MAP.claim(settings.save_map, settings.map)
        warm_up()
        if parameters.cues.camera and not parameters.cues.boundary:
            warm_up_recogniser()
        mapper = Mapper(parameters, stored, settings.localise_only, start)
        for notice in stored.notices if stored else ():
            self.health.notice(notice)
        self._pace = Pace()
        self.observers: list[Callable[[Step, Estimate], None]] = []
        self._header = Header(frame_id=parameters.frames.map)
        self._pose = self.create_publisher(PoseStamped, "pose", qos.STREAM)
        self._belief = self.create_publisher(
            PoseWithCovarianceStamped, "pose_with_covariance", qos.STREAM
        )
        self._routes = self.create_publisher(Path, ROUTE, qos.DISPLAY)
        self._correction = MapToOdomPublisher(self, parameters.frames)
        self._display = StackDisplay(self, mapper)
        lidars = [topic.strip() for topic in settings.lidars.split(",") if topic.strip()]
        self._inputs = Inputs(self, mapper, self._correction, self._on_step, self._follow, lidars)
        on_given = self.guarded("initialpose", self._on_initial_pose)
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", on_given, qos.DISPLAY)
        self._stand_in = StandIn(self, bool(stored)) if settings.stand_in else None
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
            self._routes.publish(Path(header=self._header))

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
                belief = to_belief(header, estimate.pose, estimate.covariance)
                self._belief.publish(belief)
                if self._stand_in:
                    self._stand_in.publish(belief)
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

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        if not self._stand_in or self._stand_in.heeds(message, self.mapper.placed):
            self.mapper.place_at(in_frame(self._header.frame_id, message.header, message.pose.pose))
            self._inputs.journal.abandon()

    def close(self) -> None:
        """Relax and save the map, if it has changed."""
        self._display.close()
        if self.mapper.built.graph.strained or self.mapper.prologue.back_end:
            self.mapper.finish()
        self._keeper.close()


def main() -> None:
    """Run the node."""
    run_node(MapperNode)

"""The network as a node."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header

from ratnav.errors import InputError, ParameterError
from ratnav.geometry import Pose
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_table
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import from_pose, seconds
from rsc_snn_node import Activity, LiveNetwork, RscModel, RscParameters
from rsc_snn_node.nodes.display import NetworkDisplay

SPIKE = np.dtype([("neuron", "u2"), ("age_ms", "u2")])
ROUTE = np.dtype([("route", "i4"), ("progress", "f4"), ("correlation", "f4")])


@dataclass(frozen=True)
class RscOptions(Parameters):
    """Which network runs."""

    model: str = parameter("", "The folder or file that `ratnav rsc evolve` wrote")
    lesions: str = parameter("", "What is silenced, separated by commas", changeable=True)
    seed: int = parameter(0, "Of the input spikes", "", (0, 2**32 - 1))


class RscNode(RatnavNode):
    """From `odom` to the neurons' rates and spikes, and the place on a route that they code."""

    def __init__(self, **options: Any) -> None:
        super().__init__("rsc_snn_node", **options)
        settings, parameters = declare_with_model(self, RscOptions(), RscParameters(), ["live"])
        if not settings.model:
            raise ParameterError("no network is named; run `ratnav rsc evolve`, and set 'model'")
        model = RscModel.load(settings.model)
        rehearsal = LiveNetwork(model)  # Compiles the engine now, and not while data waits.
        for time in (0.0, 0.01):
            rehearsal.step(time, Pose())
        self.live = LiveNetwork(model, parameters.live, settings.seed)
        self._lesion(settings.lesions)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._activity = self.create_publisher(Image, "rsc/activity", qos.STREAM)
        self._spikes = self.create_publisher(PointCloud2, "rsc/spikes", qos.STREAM)
        self._route = self.create_publisher(PointCloud2, "rsc/route", qos.STREAM)
        self._position = self.create_publisher(PointStamped, "rsc/position", qos.STREAM)
        self._display = NetworkDisplay(self, self.live.paths)
        self.subscribe_either([Odometry, PoseStamped], "odom", self._on_motion)

    def _lesion(self, text: str) -> None:
        names = text.replace(",", " ").split()
        self.live.network.lesion(names)
        self.health.values["lesions"] = ", ".join(names) or "none"

    def _on_parameters(self, changes: list[Any]) -> SetParametersResult:
        try:
            for change in changes:
                if change.name == "lesions":
                    self._lesion(change.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _on_motion(self, message: Odometry | PoseStamped) -> None:
        time = seconds(message.header.stamp)
        if isinstance(message, Odometry):
            pose = from_pose(message.pose.pose)
            twist = message.twist.twist
            activity = self.live.step(time, pose, (twist.linear.x, twist.linear.y, twist.angular.z))
        else:
            pose = from_pose(message.pose)
            activity = self.live.step(time, pose)
        outside = "the pose is outside the model's room; set live.x, .y, .yaw or .scale"
        self.health.warning = "" if activity.in_room else outside
        self._publish(message.header, activity)
        self._display.show(message.header, pose, activity)

    def _publish(self, header: Header, activity: Activity) -> None:
        ages, neurons = np.nonzero(activity.raster[::-1])
        spikes = np.zeros(len(ages), SPIKE)
        spikes["neuron"] = neurons
        spikes["age_ms"] = ages
        self._activity.publish(to_image(header, activity.rates[None]))
        self._spikes.publish(to_table(header, spikes))
        if activity.route >= 0 and activity.in_room:
            position = PointStamped(header=header)
            position.point.x, position.point.y = activity.position
            self._position.publish(position)
        route = activity.route, activity.progress, activity.correlation
        self._route.publish(to_table(header, np.array([route], ROUTE)))


def main() -> None:
    """Run the node."""
    run_node(RscNode)

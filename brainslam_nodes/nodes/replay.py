"""A node that tells of each replay while it lasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.nodes.topics import REPLAY, SIGNAL_TOPICS
from brainslam_nodes.parameters import BrainSlamParameters
from brainslam_nodes.replay.events import Event, ReplayFinder
from ratnav.errors import ParameterError
from ratnav.parameters import Parameters, parameter
from ratnav.recording import Frame
from ratnav.ros import qos
from ratnav.ros.markers import point_marker
from ratnav.ros.messages import from_image, to_stamp, to_table
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import seconds

_ROUTES, _REPLAYED = (0.7, 0.7, 0.7), (0.9, 0.3, 0.1)


@dataclass(frozen=True)
class ReplayOptions(Parameters):
    """Whose place fields to use."""

    model: str = parameter("", "A decoder of spikes: its folder or its file")


class ReplayNode(RatnavNode):
    """From `neural_activity`, in bins of `replay.bin`, to `replay`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("replay", **options)
        settings, parameters = declare_with_model(
            self, ReplayOptions(), BrainSlamParameters(), ["replay", "frames"]
        )
        if not settings.model:
            raise ParameterError(
                "no model is named; set 'model' to one from 'ratnav brainslam train'"
            )
        self.finder = ReplayFinder(Decoder.load(settings.model), parameters.replay)
        self.finder.warm_up()
        self._frame = parameters.frames.map
        self._replays = 0
        self._events = self.create_publisher(PointCloud2, "replay", qos.STREAM)
        self._markers = self.create_publisher(MarkerArray, "replay/markers", qos.LATCHED)
        self._draw(Header(frame_id=self._frame), np.zeros((0, 2)))
        self.subscribe(Image, SIGNAL_TOPICS["activity"], self._on_frame)

    def _on_frame(self, image: Image) -> None:
        gaps = self.finder.gaps
        for event in self.finder.step(Frame(seconds(image.header.stamp), from_image(image))):
            self._tell(event)
        if self.finder.gaps > gaps:
            self.health.drop(
                "a frame does not follow the last; one is lost, or replay.bin is wrong"
            )

    def _tell(self, event: Event) -> None:
        header = Header(stamp=to_stamp(event.end), frame_id=self._frame)
        way = event.sequence
        row = event.start, event.end, event.p, way.speed, *way.path[-1], way.route, way.reverse
        self._events.publish(to_table(header, np.array([row], REPLAY)))
        self._draw(header, way.path)
        self._replays += 1
        self.health.values["replays"] = self._replays

    def _draw(self, header: Header, path: np.ndarray) -> None:
        points = self.finder.model.fields.points
        routes = point_marker(header, "routes", Marker.SPHERE_LIST, points, 0.02, _ROUTES)
        replayed = point_marker(header, "replay", Marker.SPHERE_LIST, path, 0.06, _REPLAYED)
        self._markers.publish(MarkerArray(markers=[routes, replayed]))


def main() -> None:
    """Run the node."""
    run_node(ReplayNode, by_events=True)

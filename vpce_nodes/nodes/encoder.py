"""The encoder as a node."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sensor_msgs.msg import CompressedImage, Image, PointCloud2
from std_msgs.msg import Header

from ratnav.errors import ParameterError
from ratnav.images.decoding import decode_message
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_table
from ratnav.ros.newest import NewestOnly
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import seconds
from ratnav.sensors.timeline import Timeline
from vpce_nodes.model.encoder import Encoder, Encoding
from vpce_nodes.model.route_finder import warm_up_recogniser
from vpce_nodes.nodes.field_display import FieldDisplay
from vpce_nodes.parameters import VpceParameters

#: A row of `vpce/place`. `reference` is `likeliest`, or -1 at an unknown place.
PLACE = np.dtype([("reference", "i4"), ("likeliest", "i4"), ("confidence", "f4")])


@dataclass(frozen=True)
class EncoderOptions(Parameters):
    """Which model to run, and how."""

    model: str = parameter("", "A fitted model: its folder or its file")
    drop_frames: bool = parameter(True, "When behind, skip to the newest image; off for a bag")


class EncoderNode(RatnavNode):
    """From `image` to `vpce/activity`, `vpce/place`, and the fields for rviz."""

    def __init__(self, **options: Any) -> None:
        super().__init__("vpce", **options)
        settings, parameters = declare_with_model(
            self, EncoderOptions(), VpceParameters(), ["features", "activity", "recognition"]
        )
        if not settings.model:
            raise ParameterError("no model is named; set 'model' to one from 'ratnav vpce fit'")
        encoder = Encoder.load(settings.model)
        self._stream = encoder.stream(parameters)
        self._timeline = Timeline()
        self._stream.step(np.zeros((8, 8, 3), np.uint8))  # Compiles now, not while data waits.
        self._stream.restart()
        warm_up_recogniser()
        self._activity = self.create_publisher(Image, "vpce/activity", qos.STREAM)
        self._place = self.create_publisher(PointCloud2, "vpce/place", qos.STREAM)
        self._display = FieldDisplay(self, encoder)
        self._newest = NewestOnly(self, "image", self._encode, self._publish)
        take = self._newest.offer if settings.drop_frames else self._encode_now
        self.subscribe_either([Image, CompressedImage], "image", take)

    def _encode(self, message: Image | CompressedImage) -> tuple[Header, Encoding]:
        image = decode_message(message)
        time = seconds(message.header.stamp)
        if time and self._timeline.jumped_back(time):  # Some cameras leave the stamp at zero.
            self._stream.recogniser.forget()
        return message.header, self._stream.step(image)

    def _encode_now(self, message: Image | CompressedImage) -> None:
        self._publish(self._encode(message))

    def _publish(self, result: tuple[Header, Encoding]) -> None:
        header, encoding = result
        best, confidence, known = encoding.match
        self._activity.publish(to_image(header, encoding.activity[None]))
        place = np.array([(best if known else -1, best, confidence)], PLACE)
        self._place.publish(to_table(header, place))
        self._display.show(header.stamp, encoding.activity)

    def close(self) -> None:
        """Wait for the image in hand."""
        self._newest.close()


def main() -> None:
    """Run the node."""
    run_node(EncoderNode)

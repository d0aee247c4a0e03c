"""The decoder as a node."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image

from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.nodes.topics import SIGNAL_TOPICS, decoded_messages
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.errors import ParameterError
from ratnav.parameters import Parameters, parameter
from ratnav.recording import Frame
from ratnav.ros import qos
from ratnav.ros.messages import from_image
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import TransformPublisher
from ratnav.sensors.message_fields import seconds

_VERDICTS = {True: "yes", False: "no", None: "not yet known"}


@dataclass(frozen=True)
class DecoderOptions(Parameters):
    """Which decoder to run."""

    model: str = parameter("", "A trained decoder: its folder or its file")


class DecoderNode(RatnavNode):
    """From `lfp` or `neural_activity` to `odom` and `decoded_pose`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("decoder", **options)
        settings, parameters = declare_with_model(
            self, DecoderOptions(), BrainSlamParameters(), ["frames"]
        )
        if not settings.model:
            raise ParameterError(
                "no model is named; set 'model' to one from 'ratnav brainslam train'"
            )
        decoder = Decoder.load(settings.model)
        self._frames = parameters.frames
        layout = decoder.card.layout
        training = decoder.card.training
        self._doubts = [f"this model is not trusted: {why}" for why in training.doubts]
        if not training.beats_chance:
            self._doubts.append("this model decoded held-out position no better than chance")
        self.health.warning = "; ".join(self._doubts)
        # Compiles the kernels now, and not while data waits.
        decoder.stream().step(
            Frame(0.0, np.ones((layout.channels, layout.bin_samples), np.float32))
        )
        self.stream = decoder.stream()
        self._odometry = self.create_publisher(Odometry, "odom", qos.STREAM)
        self._pose = self.create_publisher(PoseWithCovarianceStamped, "decoded_pose", qos.STREAM)
        self._transforms = TransformPublisher(self, self._frames.publish_tf)
        self.subscribe(Image, SIGNAL_TOPICS[layout.kind], self._on_frame)

    def _on_frame(self, image: Image) -> None:
        stream = self.stream
        gaps = stream.features.gaps
        monitor = stream.monitor
        foreign = monitor.foreign_bins
        for decoded in stream.step(Frame(seconds(image.header.stamp), from_image(image))):
            odometry, pose = decoded_messages(decoded, self._frames)
            self._pose.publish(pose)  # First, since it has one more node to pass.
            self._odometry.publish(odometry)
            self._transforms.send(odometry.header, self._frames.base, decoded.odometry)
        if stream.features.gaps > gaps:
            self.health.drop("a frame does not follow the last; one is lost, or the rate is wrong")
        if monitor.foreign_bins > foreign:
            self.health.drop("the signal is far louder or fainter than in training; check its unit")
        self.health.values["bins without data"] = monitor.missing_bins + monitor.foreign_bins
        self.health.warning = "; ".join([*self._doubts, *monitor.troubles()])
        if agreement := monitor.agreement:
            self.health.values["agreement (bits/s)"] = round(agreement.recent, 2)
            self.health.values["model fits"] = _VERDICTS[agreement.fits]


def main() -> None:
    """Run the node."""
    run_node(DecoderNode, by_events=True)

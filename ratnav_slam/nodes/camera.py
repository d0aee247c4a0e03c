"""The camera's cue as a node. It keeps nothing, so a restart loses nothing."""

from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from ratnav.arrays import Array
from ratnav.images.decoding import decode_message
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_odometry
from ratnav.ros.newest import NewestOnly
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import TransformPublisher
from ratnav_slam import StackParameters
from vpce_nodes.model.glimpses import Glimpser, VisualOdometry, as_row


@dataclass(frozen=True)
class CameraOptions(Parameters):
    """How images are taken."""

    drop_frames: bool = parameter(True, "When behind, skip to the newest image; off for a bag")


class CameraNode(RatnavNode):
    """From `image` to `vpce/view`, and to `visual_odom` if the odometry is visual."""

    def __init__(self, **options: Any) -> None:
        super().__init__("stack_camera", **options)
        settings, parameters = declare_with_model(
            self, CameraOptions(), StackParameters(), ["features", "cues", "odometry"]
        )
        self._glimpser, visual = Glimpser(parameters.features), parameters.odometry.visual
        self._visual = VisualOdometry(parameters.cues.field_of_view) if visual else None
        self._views = self.create_publisher(Image, "vpce/view", qos.STREAM)
        self._odometry = self.create_publisher(Odometry, "visual_odom", qos.STREAM)
        self._transforms = TransformPublisher(self, visual and parameters.frames.publish_tf)
        self._newest = NewestOnly(self, "image", self._glimpse, self._publish)
        take = (
            self._newest.offer
            if settings.drop_frames
            else lambda m: self._publish(self._glimpse(m))
        )
        self.subscribe_either([Image, CompressedImage], "image", take)

    def _glimpse(self, message: Image | CompressedImage) -> tuple[Header, Array]:
        return message.header, self._glimpser(decode_message(message))

    def _publish(self, result: tuple[Header, Array]) -> None:
        header, glimpse = result
        self._views.publish(to_image(header, as_row(glimpse)))
        if self._visual:
            header, pose = Header(stamp=header.stamp, frame_id="odom"), self._visual.step(glimpse)
            self._odometry.publish(to_odometry(header, "base_link", pose))
            self._transforms.send(header, "base_link", pose)

    def close(self) -> None:
        """Wait for the image in hand."""
        self._newest.close()


def main() -> None:
    """Run the node."""
    run_node(CameraNode)

"""The camera's cue as a node. It keeps nothing, so a restart loses nothing."""

from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header, String

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.images.decoding import decode_message
from ratnav.images.lens import Lens, info_topics
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_odometry
from ratnav.ros.newest import NewestOnly
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import TransformPublisher
from ratnav_slam.intake.camera import CameraFrontEnd
from ratnav_slam.parameters import StackParameters
from vpce_nodes import FEATURES, ImageDescriber, as_row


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
        self._model = parameters
        visual = parameters.odometry.visual
        self._camera = CameraFrontEnd(parameters)
        if visual:
            self.health.notice("The camera's odometry has no metric scale.")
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
        self.create_subscription(String, "vpce/features", self._on_features, qos.LATCHED)
        self._info = self.create_publisher(CameraInfo, "vpce/camera_info", qos.LATCHED)
        self._lens: Lens | None = None
        for topic in info_topics(self.resolve_topic_name("image")):
            self.create_subscription(CameraInfo, topic, self._on_info, qos.NEWEST)

    def _on_features(self, message: String) -> None:
        """The mapper names those that its stored map was learnt with."""
        if message.data != self._model.features.name and message.data in FEATURES:
            self._model = self._model.updated({"features.name": message.data})
            self._camera.describe = ImageDescriber(self._model.features)

    def _on_info(self, message: CameraInfo) -> None:
        lens = Lens.from_message(message, rectified="rect" in self.resolve_topic_name("image"))
        if lens and lens != self._lens:
            self._lens = lens
            self._info.publish(message)
            self._camera.odometry.lens = lens

    def _glimpse(self, message: Image | CompressedImage) -> tuple[Header, Array, Pose | None]:
        return message.header, *self._camera.step(decode_message(message))

    def _publish(self, result: tuple[Header, Array, Pose | None]) -> None:
        header, glimpse, pose = result
        self._views.publish(to_image(header, as_row(glimpse)))
        if pose is not None:
            header = Header(stamp=header.stamp, frame_id="odom")
            self._odometry.publish(to_odometry(header, "base_link", pose))
            self._transforms.send(header, "base_link", pose)

    def close(self) -> None:
        """Wait for the image in hand."""
        self._newest.close()


def main() -> None:
    """Run the node."""
    run_node(CameraNode)

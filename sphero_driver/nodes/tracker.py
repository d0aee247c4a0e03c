"""The tracker as a node."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sensor_msgs.msg import CompressedImage, Image, PointCloud2
from std_msgs.msg import Header, String

from ratnav.arrays import Array
from ratnav.errors import InputError, ParameterError
from ratnav.images.decoding import decode_message
from ratnav.parameters import Parameters
from ratnav.ros import qos
from ratnav.ros.messages import to_camera_image, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import seconds
from sphero_driver.model.floor import Floor
from sphero_driver.model.frames import camera_frames, is_camera, video_frames
from sphero_driver.model.tracker import Tracker
from sphero_driver.nodes.topics import FLOOR, to_tracks
from sphero_driver.parameters import SpheroParameters


def _paced(frames: Iterator[tuple[float, Array]]) -> Iterator[tuple[float, Array]]:
    start = time.time()
    for offset, image in frames:
        time.sleep(max(0.0, start + offset - time.time()))
        yield start + offset, image


class TrackerNode(RatnavNode):
    """From a camera, a video or `image`, to `tracks`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("tracker", **options)
        _, parameters = declare_with_model(
            self, Parameters(), SpheroParameters(), ["tracker", "floor"]
        )
        self._settings = parameters.tracker
        self._floor = Floor(parameters.floor)
        self._tracks = self.create_publisher(PointCloud2, "tracks", qos.STREAM)
        self._tracker: Tracker | None = None
        self._frames: Iterator[tuple[float, Array]] = iter(())
        source = self._settings.source
        if self._settings.corners or source:
            self._tracker = Tracker(self._settings, self._floor)
        else:
            self.health.warning = "waiting for tracker.corners, or the topic floor_corners"
            on_corners = self.guarded("floor_corners", self._on_corners)
            self.create_subscription(String, "floor_corners", on_corners, qos.LATCHED)
        if source:
            self._image = self.create_publisher(Image, "image", qos.DISPLAY)
            live = is_camera(source)
            self._frames = camera_frames(source) if live else _paced(video_frames(source))
            self.every(0.001, self._take_frame)  # The wait for each frame sets the pace.
        else:
            self.subscribe_either([Image, CompressedImage], "image", self._on_image, newest=True)

    def _on_corners(self, message: String) -> None:
        try:
            self._tracker = Tracker(replace(self._settings, corners=message.data), self._floor)
        except ParameterError as error:
            raise InputError(str(error)) from None
        self.health.warning = ""

    def _take_frame(self) -> None:
        if (frame := next(self._frames, None)) is None:
            self.finished = True
            return
        header = Header(stamp=to_stamp(frame[0]), frame_id="camera")
        self._track(header, frame[1])
        if self._image.get_subscription_count():
            self._image.publish(to_camera_image(header, frame[1]))

    def _on_image(self, message: Image | CompressedImage) -> None:
        if not seconds(message.header.stamp):  # Some cameras leave the stamp at zero.
            message.header.stamp = self.get_clock().now().to_msg()
        self._track(message.header, decode_message(message))

    def _track(self, header: Header, image: Array) -> None:
        if self._tracker:
            seen = self._tracker.step(seconds(header.stamp), image)
            self._tracks.publish(to_tracks(Header(stamp=header.stamp, frame_id=FLOOR), seen))
            self.health.warning = "the robot is lost" if seen.robot is None else ""
            self.health.values["rat"] = "lost" if seen.rat is None else "in view"

    def close(self) -> None:
        """Let the camera go."""
        self._frames = iter(())


def main() -> None:
    """Run the node."""
    run_node(TrackerNode)

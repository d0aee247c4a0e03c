"""A node that saves images, and where they were taken, in a folder for `ratnav vpce fit`."""

from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from PIL import Image as Pillow
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from ratnav.errors import InputError, ParameterError, RatnavError
from ratnav.files.claim import Claim, describe, unused
from ratnav.images.decoding import decode_message
from ratnav.images.poses import POSE_COLUMNS, POSES_FILE
from ratnav.images.sources import image_files
from ratnav.parameters import Parameters, parameter
from ratnav.results.growing import GrowingTable
from ratnav.ros import qos
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import from_pose, seconds

_RECENT = 30  # images that a late request can still choose from
_LATEST_IMAGE = 0.5  # s after a request
_NEAREST_POSE = 0.25  # s from an image


@dataclass(frozen=True)
class CollectorOptions(Parameters):
    """What to save."""

    folder: str = parameter("", "Where images go; it must hold none yet")
    period: float = parameter(0.0, "Time between images; 0 saves on `capture` alone", "s", (0, 1e4))


def _time(message: Any) -> float:
    return seconds(message.header.stamp)


class CollectorNode(RatnavNode):
    """Saves the first `image` from each `capture`'s stamp on, with any `image_pose`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("collector", **options)
        settings = declare(self, CollectorOptions())
        if not settings.folder:
            raise ParameterError("no folder is named; set the parameter 'folder'")
        self._folder = Path(settings.folder).expanduser()
        self._period = settings.period
        try:
            self._claim = Claim(self._folder, [POSES_FILE])
        except OSError as error:
            raise ParameterError(f"cannot save to {describe(error)}") from None
        if image_files(self._folder) or (self._folder / POSES_FILE).exists():
            self._claim.close()
            raise ParameterError(f"{self._folder}: holds images already; collect into a new folder")
        self.saved = 0
        self._lost: list[str] = []
        self._log: GrowingTable | None = None
        self._last_saved = -float("inf")
        self._images: deque[Any] = deque(maxlen=_RECENT)
        self._poses: deque[Odometry] = deque(maxlen=qos.STREAM_DEPTH)
        self._requests: deque[float] = deque()
        self._unplaced: deque[tuple[str, float]] = deque(maxlen=qos.STREAM_DEPTH)
        self._listening = False
        self.subscribe_either([Image, CompressedImage], "image", self._on_image)
        self.create_subscription(
            Odometry, "image_pose", self.guarded("image_pose", self._on_pose), qos.SENSOR
        )

    def _on_image(self, message: Any) -> None:
        if not self._listening:  # Only now, so that an explorer that waits for it loses no image.
            self.create_subscription(
                Header, "capture", self.guarded("image", self._ask), qos.STREAM
            )
            self._listening = True
        if self._images and _time(message) < _time(self._images[-1]):
            self._images.clear()
        self._images.append(message)
        if self._period and abs(_time(message) - self._last_saved) > self._period - 1e-6:
            self._save(message)
        self._serve()

    def _ask(self, request: Header) -> None:
        self._requests.append(seconds(request.stamp))
        self._serve()

    def _serve(self) -> None:
        while self._requests and _time(self._images[-1]) >= self._requests[0]:
            asked = self._requests.popleft()
            image = next(image for image in self._images if _time(image) >= asked)
            if _time(image) > asked + _LATEST_IMAGE:
                raise InputError("no image came in time for a capture")
            self._save(image)

    def _save(self, message: Any) -> None:
        name = f"{self.saved:06}.png"
        pixels = decode_message(message)
        try:
            with self._claim.naming_errors(name):
                Pillow.fromarray(pixels).save(self._claim.staging / name, compress_level=1)
                self._claim.put(name, path := unused(self._folder / name))
        except OSError as error:
            self._lost.append(describe(error))
            self.health.error = f"cannot save {describe(error)}"
            return
        self.health.error = ""
        self.saved, self._last_saved = self.saved + 1, _time(message)
        self.health.values["saved"] = self.saved
        self._unplaced.append((path.name, _time(message)))
        self._place()

    def _on_pose(self, message: Odometry) -> None:
        from_pose(message.pose.pose)
        self._poses.append(message)
        self._place()

    def _place(self, closing: bool = False) -> None:
        """Write the pose of each image, once no nearer one can still come."""
        while self._unplaced and self._poses:
            name, time = self._unplaced[0]
            if _time(self._poses[-1]) < time and not closing:
                return
            self._unplaced.popleft()
            nearest = min(self._poses, key=lambda pose, time=time: abs(_time(pose) - time))  # type: ignore[misc]
            if abs(_time(nearest) - time) <= _NEAREST_POSE:
                values = (f"{value:.6f}" for value in (*from_pose(nearest.pose.pose), time))
                self._append([name, *values, nearest.header.frame_id])

    def _append(self, row: list[str]) -> None:
        try:
            rows = [row] if self._log else [POSE_COLUMNS, row]
            self._log = self._log or GrowingTable(self._folder / POSES_FILE)
            self._log.add(*rows)
        except OSError as error:
            self.health.error = f"cannot save {describe(error)}"

    def close(self) -> None:
        """Write the last poses. Raise an error if any image or pose could not be saved."""
        with self._claim:
            self._place(closing=True)
            if self._log:
                self._log.close()
        if self._lost:
            raise RatnavError(f"{len(self._lost)} images could not be saved; {self._lost[0]}")


def main() -> None:
    """Run the node."""
    run_node(CollectorNode)

"""A folder, a video or a bag as one sequence of pictures."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2

from ratnav.arrays import Array
from ratnav.bags import BagReader, Topic, is_bag
from ratnav.errors import InputError
from ratnav.files.text import require_file
from ratnav.images.decoding import (
    IMAGE_SUFFIXES,
    IMAGE_TYPES,
    decode_message,
    is_camera_image,
    read_image,
)
from ratnav.images.names import in_order
from ratnav.images.video import numbered_frames, open_video
from ratnav.sensors.message_fields import seconds

_CONVENTIONAL = ("image", "image_raw", "image_color", "image_rect_color", "compressed")
_MOST_WARNINGS = 10
log = logging.getLogger(__name__)

_Entry = tuple[str, float | None, Callable[[], Array]]


class Picture(NamedTuple):
    """`name` is the file's, or the frame's number from 0. `index` counts skipped ones too.

    `time` is its own stamp in seconds: a video's, a message's, or the one that a file's name gives.
    It is None for a file whose name is no time.
    """

    index: int  # type: ignore[assignment]
    name: str
    pixels: Array
    time: float | None = None


def image_files(folder: Path) -> list[Path]:
    """A folder's own images in the order of their names' numbers or times, without hidden files."""
    files = (p for p in folder.iterdir() if p.suffix.lower() in IMAGE_SUFFIXES and not p.is_dir())
    shown = sorted(p for p in files if p.name[0] != ".")
    return [shown[i] for i in in_order([p.stem for p in shown])[0]]


def camera_topic(bag: BagReader, wanted: str | None) -> Topic:
    """The topic of a bag that holds a camera's images."""

    def from_a_camera(name: str) -> bool:
        return not name.endswith("rsc/raster") and is_camera_image(bag.first(name)[0])

    return bag.choose("camera", IMAGE_TYPES, _CONVENTIONAL, wanted, from_a_camera)


class ImageSource:
    """Iterates over pictures. One that cannot be read is skipped, with a warning.

    `expected` is how many there should be, and `skipped` says what was wrong with each left out.
    `rate` is a video's mean frames a second, and otherwise 0.
    """

    def __init__(self, path: str | Path, topic: str | None = None) -> None:
        self.path = path = Path(path).expanduser()
        self.skipped: list[str] = []
        self.rate = 0.0
        self._entries: Callable[[], Iterator[_Entry]]
        if is_bag(path):
            self._open_bag(topic)
        elif topic:
            raise InputError(f"{path}: is not a bag, so it has no topic; leave --topic out")
        elif path.is_dir() or path.suffix.lower() in IMAGE_SUFFIXES:
            self._open_files()
        else:
            self._open_video()

    def __iter__(self) -> Iterator[Picture]:
        self.skipped = []
        found = False
        for index, (name, time, load) in enumerate(self._entries()):
            try:
                picture = Picture(index, name, load(), time)
            except InputError as error:
                cause = str(error)
                self._skip(cause if name in cause.partition(": ")[0] else f"frame {name}: {cause}")
            else:
                found = True
                yield picture
        if not found:
            cause = f" ({self.skipped[0]})" if self.skipped else ""
            raise InputError(f"{self.path}: holds no image that can be read{cause}")

    def _skip(self, cause: str) -> None:
        self.skipped.append(cause)
        if len(self.skipped) <= _MOST_WARNINGS:
            log.warning("warning: skipped %s", cause)

    def _open_files(self) -> None:
        if not self.path.is_dir():
            require_file(self.path)
        files = image_files(self.path) if self.path.is_dir() else [self.path]
        if not files:
            inner = [p for p in sorted(self.path.iterdir()) if p.is_dir() and image_files(p)]
            mend = f"did you mean {inner[0]}?" if inner else "name a folder of PNG or JPEG files"
            raise InputError(f"{self.path}: holds no images; {mend}")
        self.expected = len(files)
        times = in_order([file.stem for file in files])[1]
        self._entries = lambda: (
            (file.name, times[index] if times else None, partial(read_image, file))
            for index, file in enumerate(files)
        )

    def _open_bag(self, wanted: str | None) -> None:
        bag = BagReader(self.path)
        topic = camera_topic(bag, wanted)
        self.expected = topic.count
        self._entries = lambda: (
            (
                str(index),
                seconds(message.header.stamp) or logged / 1e9,
                partial(decode_message, message),
            )
            for index, (_, logged, message) in enumerate(bag.messages([topic.name]))
        )

    def _open_video(self) -> None:
        video = open_video(self.path)
        self.expected = max(0, int(video.get(cv2.CAP_PROP_FRAME_COUNT)))
        self.rate = max(0.0, video.get(cv2.CAP_PROP_FPS))
        video.release()
        self._entries = self._frames

    def _frames(self) -> Iterator[_Entry]:
        def damaged() -> Array:
            raise InputError("cannot be decoded")

        count = 0
        time = 0.0
        for index, time, pixels in numbered_frames(open_video(self.path)):
            yield from ((str(bad), None, damaged) for bad in range(count, index))
            yield str(index), time, pixels.view
            count = index + 1
        # The header's count may be only its length times a rate, which frames need not keep.
        if max(count, time * self.rate) < 0.95 * self.expected - 2:
            self._skip(f"frames {count} to {self.expected - 1}: the video is cut short")

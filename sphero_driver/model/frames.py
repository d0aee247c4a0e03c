"""Stamped pictures from a camera or a video."""

import re
import threading
import time
from collections.abc import Iterator

import cv2

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.images.sources import ImageSource

_DARK = 2.0  # s without a picture, after which a camera counts as gone


def is_camera(source: str) -> bool:
    """A number, or a device's path."""
    return bool(re.fullmatch(r"[0-9]+|/dev/\S+", source))


def camera_frames(source: str) -> Iterator[tuple[float, Array]]:
    """Always the newest picture, with the time since 1970. A queue of old ones would add lag."""
    camera = cv2.VideoCapture(int(source) if source.isdigit() else source)
    if not camera.isOpened():
        raise InputError(f"camera {source} cannot be opened; plug it in, and close what uses it")
    newest: list[tuple[float, Array]] = []
    arrived = threading.Event()
    ending = threading.Event()
    epoch = time.time() - time.monotonic()

    def read() -> None:
        while not ending.is_set() and (frame := camera.read())[0]:
            newest[:] = [(epoch + time.monotonic(), frame[1])]
            arrived.set()
        camera.release()

    threading.Thread(target=read, name="camera", daemon=True).start()
    try:
        while arrived.wait(_DARK):
            arrived.clear()
            yield newest[0][0], cv2.cvtColor(newest[0][1], cv2.COLOR_BGR2RGB)
        raise InputError(f"camera {source} has stopped; check its cable")
    finally:
        ending.set()


def video_frames(source: str) -> Iterator[tuple[float, Array]]:
    """Every picture of a video, with its own stamp."""
    pictures = ImageSource(source)
    if not pictures.rate:
        raise InputError(f"{source}: has no frame rate; name a video or a camera")
    return ((picture.time or 0.0, picture.pixels) for picture in pictures)

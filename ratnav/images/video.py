"""A video's frames, each with the time at which the file says that it was taken."""

from collections.abc import Iterator
from pathlib import Path

import cv2

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.text import require_file

VIDEO_SUFFIXES = {".mp4", ".avi", ".mov", ".mkv", ".webm", ".m4v", ".mpg", ".mpeg", ".mts", ".wmv"}
_MOST_BAD_FRAMES = 100  # in a row, before a video counts as ended


def open_video(path: Path) -> cv2.VideoCapture:
    """Open a video file, or raise an `InputError`."""
    require_file(path)
    # A playlist or the like would have the video library open other files, or the network.
    known = path.suffix.lower() in VIDEO_SUFFIXES
    video = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG) if known else None
    if video is None or not video.isOpened():
        raise InputError(
            f"{path}: is damaged, or no video; name a folder of images, a video or a bag"
        )
    return video


def numbered_frames(video: cv2.VideoCapture) -> Iterator[tuple[int, float, Array]]:
    """Yield the number, seconds and RGB pixels of each frame that can be decoded.

    A frame that has no stamp, or one that goes back, follows the last by the usual period.
    """
    period = 1 / (video.get(cv2.CAP_PROP_FPS) or 1)
    last = index = -1
    time = -period
    try:
        # The end and a bad frame look alike, until a good frame follows.
        while (index := index + 1) - last <= _MOST_BAD_FRAMES:
            good, frame = video.read()
            if good:
                stamp = round(video.get(cv2.CAP_PROP_POS_MSEC) / 1000, 9)
                time = stamp if stamp > time else time + (index - last) * period
                last = index
                yield index, time, cv2.cvtColor(frame, cv2.COLOR_BGR2RGB)
    finally:
        video.release()

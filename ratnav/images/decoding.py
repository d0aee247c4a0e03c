"""Decodes one image, from a file or from a message of rclpy's or of a bag."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np
from PIL import Image, ImageOps

from ratnav.arrays import Array
from ratnav.errors import InputError, first_line

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm"}
_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "PPM")
# Bytes in a pixel, and the conversion to RGB.
_ENCODINGS = {
    "rgb8": (3, None),
    "bgr8": (3, cv2.COLOR_BGR2RGB),
    "rgba8": (4, cv2.COLOR_RGBA2RGB),
    "bgra8": (4, cv2.COLOR_BGRA2RGB),
    "mono8": (1, cv2.COLOR_GRAY2RGB),
    "mono16": (2, cv2.COLOR_GRAY2RGB),
    "8UC1": (1, cv2.COLOR_GRAY2RGB),
    "8UC3": (3, cv2.COLOR_BGR2RGB),
    "uyvy": (2, cv2.COLOR_YUV2RGB_UYVY),
    "yuyv": (2, cv2.COLOR_YUV2RGB_YUY2),
    "yuv422": (2, cv2.COLOR_YUV2RGB_UYVY),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2RGB_YUY2),
}


def _to_bytes(grey: Array) -> Array:
    """Cameras put 10, 12 or 14 bits in 16 without saying so; the brightest pixel tells."""
    bits = max(8, int(grey.max()).bit_length())
    return (grey >> (bits + bits % 2 - 8)).astype(np.uint8)


@contextmanager
def opened(source: Path | IO[bytes]) -> Iterator[Image.Image]:
    """An image of whole numbers. Whatever goes wrong with it in the block is an `InputError`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(source, formats=_FORMATS) as image:
                if image.mode[0] == "F":
                    raise ValueError("its pixels are floats")
                yield image
    except InputError:
        raise
    except Image.UnidentifiedImageError:
        raise InputError("is damaged, or not an image") from None
    except Exception as error:  # Each of Pillow's decoders raises errors of its own.
        raise InputError(f"cannot be read as an image ({first_line(error)})") from None


def _decode(source: Path | IO[bytes]) -> Array:
    with opened(source) as stored:
        image = ImageOps.exif_transpose(stored) or stored
        if image.mode[0] == "I":
            grey = _to_bytes(np.maximum(np.asarray(image), 0))
            return cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB)
        return np.asarray(image.convert("RGB"))


def read_image(path: Path) -> Array:
    """An image file, turned upright. A truncated one is refused, and never padded."""
    try:
        return _decode(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def is_camera_image(message: Any) -> bool:
    """Whether a message holds light, and not depth or a model's activity."""
    if hasattr(message, "format"):
        return "compressedDepth" not in message.format
    return message.encoding[:3] not in ("16U", "32F", "64F")


def decode_message(message: Any) -> Array:
    """A `sensor_msgs/Image`, whose rows may be padded, or a `CompressedImage`."""
    if hasattr(message, "format"):
        return _decode(io.BytesIO(bytes(message.data)))
    encoding = message.encoding
    height = message.height
    width = message.width
    if encoding not in _ENCODINGS:
        raise InputError(f"an image is {encoding[:40]!r}; publish one of {', '.join(_ENCODINGS)}")
    size, conversion = _ENCODINGS[encoding]
    data = np.frombuffer(message.data, np.uint8)
    whole = height and width and message.step >= size * width and len(data) == message.step * height
    if not whole or (size == 2 and encoding != "mono16" and width % 2):
        raise InputError("an image's data does not match its height, width and step")
    pixels = data.reshape(height, -1)[:, : size * width].reshape(height, width, size)
    if encoding == "mono16":
        pixels = _to_bytes(
            np.ascontiguousarray(pixels).view("<>"[bool(message.is_bigendian)] + "u2")
        )
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)

"""A camera's calibration."""

import math
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from ratnav.arrays import Array


@dataclass(frozen=True)
class Lens:
    """A pinhole camera with square pixels, for images that are `width` pixels across."""

    width: int
    focal: float
    centre: tuple[float, float]
    distortion: tuple[float, ...] = ()

    @classmethod
    def of_view(cls, field_of_view: float, width: int, height: int) -> "Lens":
        """From the angle that an image spans from side to side."""
        focal = width / 2 / math.tan(field_of_view / 2)
        return cls(width, focal, ((width - 1) / 2, (height - 1) / 2))

    @classmethod
    def from_message(cls, message: Any, rectified: bool = False) -> "Lens | None":
        """From a `sensor_msgs/CameraInfo` of ROS 1 or 2; None if the camera is not calibrated."""
        k, p, d = (np.asarray(getattr(message, n, getattr(message, n.upper(), ()))) for n in "kpd")
        focal, x, y = p[[0, 2, 6]] if rectified and p[0] > 0 else k[[0, 2, 5]]
        if not (message.width and focal > 0 and math.isfinite(focal + x + y + d.sum())):
            return None
        known = message.distortion_model in ("plumb_bob", "rational_polynomial")
        distortion = d.tolist() if known and not rectified and len(d) in (4, 5, 8) else ()
        return cls(message.width, float(focal), (float(x), float(y)), tuple(distortion))

    @property
    def field_of_view(self) -> float:
        """From side to side, in radians."""
        return 2 * math.atan(self.width / 2 / self.focal)

    def resized(self, width: int) -> "Lens":
        """For the same images at another size."""
        scale = width / self.width
        x, y = ((value + 0.5) * scale - 0.5 for value in self.centre)
        return replace(self, width=width, focal=self.focal * scale, centre=(x, y))

    def points(self, pixels: Array, straighten: bool = True) -> Array:
        """Pixels (n, 2) as points at a depth of 1."""
        points = (pixels - np.array(self.centre)) / self.focal
        if straighten and any(self.distortion):
            return cv2.undistortPoints(points[:, None], np.eye(3), np.array(self.distortion))[:, 0]
        return points


def info_topics(image: str) -> list[str]:
    """Where the `CameraInfo` of an image's topic may be, likeliest first."""
    folder = image.removesuffix("/compressed").rpartition("/")[0]
    beside = f"{folder}/camera_info" if "/" in image.removesuffix("/compressed") else "camera_info"
    return list(dict.fromkeys([beside, f"{image}/camera_info"]))

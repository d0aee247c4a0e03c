"""A camera's calibration."""

import math
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from ratnav.arrays import Array

_FISHEYES = ("equidistant", "fisheye", "kannala_brandt")
_TERMS = (4, 5, 8, 12, 14)  # the lengths of OpenCV's pinhole distortions
_WIDEST_PINHOLE = math.radians(100)


@dataclass(frozen=True)
class Lens:
    """A camera for images that are `width` pixels across, by OpenCV's pinhole or fisheye model.

    `focal` is in pixels across, and `aspect` is the focal length downwards over that.
    """

    width: int
    focal: float
    centre: tuple[float, float]
    distortion: tuple[float, ...] = ()
    fisheye: bool = False
    aspect: float = 1.0

    @classmethod
    def of_view(cls, field_of_view: float, width: int, height: int) -> "Lens":
        """From the angle that an image spans from side to side."""
        focal = width / 2 / math.tan(field_of_view / 2)
        return cls(width, focal, ((width - 1) / 2, (height - 1) / 2))

    @classmethod
    def from_message(cls, message: Any, rectified: bool = False) -> "Lens | None":
        """From a `sensor_msgs/CameraInfo` of ROS 1 or 2; None if the camera is not calibrated."""
        k, p, d = (np.asarray(getattr(message, n, getattr(message, n.upper(), ()))) for n in "kpd")
        across, down, x, y = (
            p[[0, 5, 2, 6]] if rectified and p[0] > 0 else k[[0, 4, 2, 5]]
        ).tolist()
        if not (message.width and across > 0 and math.isfinite(across + down + x + y + d.sum())):
            return None
        lens = cls(message.width, across, (x, y), aspect=down / across if down > 0 else 1.0)
        if rectified:
            return lens
        if message.distortion_model in _FISHEYES:
            return replace(lens, distortion=(*d.tolist(), 0.0, 0.0, 0.0, 0.0)[:4], fisheye=True)
        known = message.distortion_model in ("plumb_bob", "rational_polynomial")
        return replace(lens, distortion=tuple(d.tolist())) if known and len(d) in _TERMS else lens

    @property
    def field_of_view(self) -> float:
        """The angle from side to side, in radians. A fisheye's may pass half a turn."""
        sides = np.array([[-0.5, self.centre[1]], [self.width - 0.5, self.centre[1]]])
        if self.fisheye:
            return float(self._angles(np.abs(sides[:, 0] - self.centre[0]) / self.focal).sum())
        return float(np.ptp(np.arctan(self.points(sides)[:, 0])))

    @property
    def central_view(self) -> float:
        """The field of view of a plain pinhole whose middle shifts in a turn as this one's does."""
        return 2 * math.atan(self.width / 2 / self.focal)

    def resized(self, width: int) -> "Lens":
        """For the same images at another size."""
        scale = width / self.width
        x, y = ((value + 0.5) * scale - 0.5 for value in self.centre)
        return replace(self, width=width, focal=self.focal * scale, centre=(x, y))

    def points(self, pixels: Array, straighten: bool = True) -> Array:
        """Pixels (n, 2) as points at a depth of 1."""
        points = (pixels - np.array(self.centre)) / (self.focal, self.focal * self.aspect)
        if straighten and self.fisheye:
            radii = np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
            return points / radii * np.tan(np.minimum(self._angles(radii), math.pi / 2))
        if straighten and any(self.distortion):
            return cv2.undistortPoints(points[:, None], np.eye(3), np.array(self.distortion))[:, 0]
        return points

    def as_pinhole(self, image: Array) -> tuple[Array, "Lens"]:
        """A fisheye's image as a pinhole would see its middle, and that lens. Others stay as is."""
        if not self.fisheye:
            return image, self
        height, width = image.shape[:2]
        plain = Lens.of_view(min(self.central_view, _WIDEST_PINHOLE), width, height)
        maps = cv2.fisheye.initUndistortRectifyMap(
            self._matrix(),
            np.array(self.distortion),
            np.eye(3),
            plain._matrix(),
            (width, height),
            cv2.CV_32FC1,
        )
        return cv2.remap(image, maps[0], maps[1], cv2.INTER_LINEAR), plain

    def _matrix(self) -> Array:
        x, y = self.centre
        return np.array([[self.focal, 0, x], [0, self.focal * self.aspect, y], [0, 0, 1]])

    def _angles(self, radii: Array) -> Array:
        """A fisheye's angles off its axis. OpenCV's own inverse stops at a quarter of a turn."""
        angles = np.linspace(0, math.pi, 2000)
        drawn = angles * np.polyval([*self.distortion[::-1], 1], angles**2)
        rising = np.logical_and.accumulate(np.diff(drawn, prepend=-1) > 0)
        return np.interp(radii, drawn[rising], angles[rising])


def info_topics(image: str) -> list[str]:
    """Where the `CameraInfo` of an image's topic may be, likeliest first."""
    folder = image.removesuffix("/compressed").rpartition("/")[0]
    beside = f"{folder}/camera_info" if "/" in image.removesuffix("/compressed") else "camera_info"
    return list(dict.fromkeys([beside, f"{image}/camera_info"]))

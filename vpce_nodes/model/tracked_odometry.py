"""Odometry from one camera. Its scale is a guess."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.images.lens import Lens
from vpce_nodes.model.camera_motion import CameraMotion, floor_step, track
from vpce_nodes.model.glimpses import ALIGNED, STRIDE, THUMBNAIL, align

#: Metres above the floor at which the camera is taken to be. All lengths are in proportion to it.
CAMERA_HEIGHT = 0.25
_WIDEST = 320  # pixels
_MOVED = 2.0  # pixels of flow, before an image becomes the key
_FIRST_DEPTH = 8.0  # heights
_DEPTH_MEMORY = 5  # steps
_LEAST_ADVANCE = 0.01


class _Key(NamedTuple):
    grey: Array
    thumbnail: Array
    pose: Pose


class TrackedOdometry:
    """Turns come from tracked features, and speed from the floor, or else from their depth.

    `lens` may be set at any time. `untracked` counts the images whose step is only a guess.
    """

    def __init__(self, field_of_view: float) -> None:
        self.pose = Pose()
        self.untracked = 0
        self.lens: Lens | None = None
        self._field_of_view = field_of_view
        self._depth = _FIRST_DEPTH
        self._key: _Key | None = None

    def step(self, image: Array) -> Pose:
        """Each RGB image is compared with a key one, so that a camera at rest does not drift."""
        grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        if grey.shape[1] > _WIDEST:
            size = _WIDEST, max(round(grey.shape[0] * _WIDEST / grey.shape[1]), 1)
            grey = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
        height, width = grey.shape
        lens = (self.lens or Lens.of_view(self._field_of_view, width, height)).resized(width)
        grey, lens = lens.as_pinhole(grey)
        thumbnail = cv2.resize(grey, THUMBNAIL[::-1], interpolation=cv2.INTER_AREA).astype("f4")
        key = self._key
        moved = True
        if key and key.grey.shape == grey.shape:
            step, moved = self._step(key, grey, thumbnail, lens)
            self.pose = key.pose.compose(step)
        if moved:
            self._key = _Key(grey, thumbnail, self.pose)
        return self.pose

    def _step(self, key: _Key, grey: Array, thumbnail: Array, lens: Lens) -> tuple[Pose, bool]:
        rough, correlation = align(key.thumbnail, thumbnail, lens.central_view)
        shift = lens.focal * math.tan(rough.yaw) if correlation > ALIGNED else 0.0
        if motion := track(key.grey, grey, lens, shift):
            moved = motion.flow > _MOVED
            floor = floor_step(key.grey, grey, lens, motion) if moved else None
            distance = CAMERA_HEIGHT * self._heights(motion, floor)
            yaw = -float(motion.turn[1])
            return Pose(distance * math.cos(yaw / 2), distance * math.sin(yaw / 2), yaw), moved
        if np.abs(thumbnail - key.thumbnail).mean() <= 2:
            return Pose(), False
        self.untracked += 1
        return rough if correlation > ALIGNED else Pose(STRIDE), True

    def _heights(self, motion: CameraMotion, floor: float | None) -> float:
        """A tiled floor also fits a tile further on, so it counts only if the features agree."""
        by_depth = motion.advance * self._depth
        if floor is None or abs(motion.advance) < _LEAST_ADVANCE or floor / by_depth < 0.1:
            return by_depth
        ratio = min(max(floor / by_depth, 1 / 3), 3)
        self._depth *= ratio ** (1 / _DEPTH_MEMORY)
        return by_depth * ratio

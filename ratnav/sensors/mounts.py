"""Coordinate frames, and where a sensor is mounted on the robot."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ratnav.arrays import Array
from ratnav.geometry import Pose, level_transform
from ratnav.parameters import Parameters, parameter

_MOST_FRAMES = 32


@dataclass(frozen=True)
class FrameParameters(Parameters):
    """Coordinate frames (REP 105). The others are the odometry's own."""

    map: str = parameter("map", "The map's frame")
    publish_tf: bool = parameter(True, "Publish map -> odom")


@dataclass(frozen=True)
class ScannerParameters(Parameters):
    """Where the scanner sits on the robot, for when no transform says."""

    x: float = parameter(0.0, "Forward of the robot's centre, if TF does not say", "m", (-10, 10))
    y: float = parameter(0.0, "To its left", "m", (-10, 10))
    yaw: float = parameter(0.0, "Turned anticlockwise", "rad", (-7, 7))
    flipped: bool = parameter(False, "Upside down")
    known: bool = parameter(False, "That is so, even if all are zero. Nothing drives on a guess")

    def mount(self) -> Array:
        """As a 4 x 4 pose."""
        side = -1.0 if self.flipped else 1.0
        return level_transform(Pose(self.x, self.y, self.yaw)) @ np.diag([1, side, side, 1])


def _matrix(shift: tuple[float, float, float], turn: Rotation) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3] = turn.as_matrix()
    matrix[:3, 3] = shift
    return matrix


class FrameTree:
    """The latest transform of each frame, from which a fixed mount can be looked up."""

    def __init__(self) -> None:
        self._links: dict[str, Any] = {}

    def add(self, transforms: Iterable[Any]) -> None:
        """Take `geometry_msgs/TransformStamped` messages."""
        self._links.update({link.child_frame_id.lstrip("/"): link for link in transforms})

    def lookup(self, base: str, frame: str) -> Array | None:
        """The 4 x 4 pose of `frame` in `base`, or None if nothing joins them."""
        ours = self._ancestors(base.lstrip("/"))
        theirs = self._ancestors(frame.lstrip("/"))
        shared = next((name for name in theirs if name in ours), None)
        return None if shared is None else np.linalg.inv(ours[shared]) @ theirs[shared]

    def between(self, base: str, frame: str) -> list[str]:
        """The frames whose transforms join two others."""
        ours = self._ancestors(base.lstrip("/"))
        theirs = self._ancestors(frame.lstrip("/"))
        return sorted(ours.keys() ^ theirs.keys()) if ours.keys() & theirs.keys() else []

    def root(self, frame: str, below: str = "") -> str:
        """The topmost frame that a frame hangs from, short of the one that it is to be `below`."""
        return [frame, *itertools.takewhile(below.__ne__, self._ancestors(frame))][-1]

    def _ancestors(self, frame: str) -> dict[str, Array]:
        poses = {frame: np.eye(4)}
        while link := self._links.get(frame):
            p = link.transform.translation
            q = link.transform.rotation
            parent = link.header.frame_id.lstrip("/")
            size = math.hypot(q.x, q.y, q.z, q.w)
            if parent in poses or not size or not math.isfinite(size + p.x + p.y + p.z):
                break
            step = _matrix((p.x, p.y, p.z), Rotation.from_quat([q.x, q.y, q.z, q.w]))
            poses[parent] = step @ poses[frame]
            frame = parent
        return poses


class Mounts:
    """Each scanner's pose on the robot: by the transforms so far, or else by parameters."""

    def __init__(self, fallback: ScannerParameters) -> None:
        self.tree = FrameTree()
        self._fallback = fallback.mount()
        self._given = fallback != ScannerParameters()
        self._found: dict[tuple[str, str], Array | None] = {}

    def add(self, transforms: Iterable[Any]) -> None:
        """Take `geometry_msgs/TransformStamped` messages."""
        self.tree.add(transforms)
        self._found.clear()

    def transform(self, base: str, scanner: str) -> Array | None:
        """The 4 x 4 pose of the scanner's frame in the base's, if transforms join the two."""
        if (base, scanner) not in self._found:
            if len(self._found) > _MOST_FRAMES:
                self._found.clear()
            same = scanner in ("", base)
            self._found[base, scanner] = None if same else self.tree.lookup(base, scanner)
        return self._found[base, scanner]

    def of(self, base: str, scanner: str) -> Array:
        """That pose, or else the parameters'."""
        found = self.transform(base, scanner)
        return self._fallback if found is None else found

    def guessed(self, base: str, scanner: str) -> bool:
        """Whether it rests on neither a transform nor a parameter."""
        told = self._given or scanner in ("", base)
        return not told and self.transform(base, scanner) is None

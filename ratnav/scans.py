"""Range scans, and where their scanner is mounted."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.parameters import Parameters, parameter

__all__ = ["Scan"]

_MOST_FRAMES = 32


@functools.lru_cache(8)
def beam_directions(first: float, increment: float, count: int) -> Array:
    """The unit vectors (count, 2) of evenly spaced beams. The array is shared, so never write."""
    angles = first + increment * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True)
class Scan:
    """As in `sensor_msgs/LaserScan`. A range outside the limits, or NaN, is no return.

    `phases` says when in the sweep each beam was taken, from 0 to 1, if not in their own order.
    """

    ranges: Array
    angle_min: float
    angle_increment: float
    range_min: float = 0.0
    range_max: float = math.inf
    time_increment: float = 0.0
    phases: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "ranges", np.asarray(self.ranges, np.float32))

    @classmethod
    def from_message(cls, message: Any) -> "Scan":
        """From rclpy's message, or a bag's."""
        if not math.isfinite(message.angle_min + message.angle_increment):
            raise InputError("a scan's angles hold NaN or infinity")
        if len(message.ranges) > 1 and message.angle_increment == 0:
            raise InputError("a scan's angle_increment is zero")
        scan = cls(
            message.ranges,
            message.angle_min,
            message.angle_increment,
            message.range_min if message.range_min > 0 else 0.0,
            message.range_max if message.range_max > 0 else math.inf,
            abs(message.time_increment) if abs(message.time_increment) < 1 else 0.0,
        )
        return scan.backwards() if message.time_increment < 0 else scan

    @property
    def duration(self) -> float:
        """The seconds from the first beam that was taken to the last."""
        return self.time_increment * max(len(self.ranges) - 1, 0)

    @property
    def times(self) -> Array:
        """When each beam was taken, in seconds from the first."""
        return self.duration * self._phases

    def backwards(self) -> "Scan":
        """The same ranges, taken in the opposite order."""
        return replace(self, phases=1 - self._phases)

    @property
    def _phases(self) -> Array:
        return np.linspace(0, 1, len(self.ranges)) if self.phases is None else self.phases

    @property
    def angles(self) -> Array:
        """Of each beam, in the scanner's frame."""
        return self.angle_min + self.angle_increment * np.arange(len(self.ranges))

    @property
    def returned(self) -> Array:
        """Which beams met something. Drivers mark the rest by zero, or by the greatest range."""
        ranges = self.ranges
        farthest = np.float32(self.range_max)
        return (ranges > 0) & (ranges >= np.float32(self.range_min)) & (ranges < farthest)

    @property
    def working(self) -> bool:
        """Whether any beam returned, or says that it met nothing. A dead scanner gives 0 or NaN."""
        return bool(np.any((self.ranges > 0) & (self.ranges >= np.float32(self.range_min))))

    def points(self, mount: Array | None = None) -> Array:
        """The returns (n, 2), in the frame in which the scanner has the 4 x 4 pose `mount`."""
        returned = self.returned
        beams = beam_directions(self.angle_min, self.angle_increment, len(self.ranges))
        points = self.ranges[returned, None] * beams[returned]
        return points if mount is None else points @ mount[:2, :2].T + mount[:2, 3]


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


def level_transform(pose: Pose) -> Array:
    """A planar pose as a 4 x 4 one."""
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.array([[cos, -sin, 0, pose.x], [sin, cos, 0, pose.y], [0, 0, 1, 0], [0, 0, 0, 1]])


def planar(matrix: Array) -> Pose:
    """A 4 x 4 pose, projected on the floor."""
    return Pose(float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))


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

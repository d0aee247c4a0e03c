"""Planar poses, as (x, y, yaw) in metres and radians (REP 103)."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ratnav.arrays import Array

__all__ = ["Pose"]

Number = TypeVar("Number", float, Array)
# The mapper makes dozens of poses for each scan, and this takes half the time that `Pose()` does.
_new = tuple.__new__


def wrap(value: Number, period: Any = math.tau) -> Number:
    """Bring an angle, or any periodic value, into [-period / 2, period / 2)."""
    return (value + period / 2) % period - period / 2


class Pose(NamedTuple):
    """A position and a heading.

    Example:
        >>> Pose(1.0, 2.0, 0.0).compose(Pose(0.5, 0.0, 0.0)).x
        1.5
    """

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def compose(self, step: "Pose") -> "Pose":
        """The pose reached by `step`, which is given in this pose's own frame."""
        x, y, yaw = self
        forward, aside, turn = step
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = x + cos * forward - sin * aside, y + sin * forward + cos * aside
        return _new(Pose, (x, y, (yaw + turn + math.pi) % math.tau - math.pi))

    def to(self, other: "Pose") -> "Pose":
        """`other` as seen from this pose, so that `a.compose(a.to(b))` is `b`."""
        x, y, yaw = self
        other_x, other_y, other_yaw = other
        cos, sin = math.cos(yaw), math.sin(yaw)
        dx, dy = other_x - x, other_y - y
        turn = (other_yaw - yaw + math.pi) % math.tau - math.pi
        return _new(Pose, (cos * dx + sin * dy, cos * dy - sin * dx, turn))

    def inverse(self) -> "Pose":
        """The origin as seen from this pose."""
        return self.to(Pose())

    def scaled(self, factor: float) -> "Pose":
        """A short step, made this many times as long."""
        return _new(Pose, (factor * self.x, factor * self.y, factor * self.yaw))

    @property
    def distance(self) -> float:
        """How far the position is from the origin."""
        return math.hypot(self.x, self.y)


def composed(poses: Array, steps: Array) -> Array:
    """`Pose.compose` for each row of two arrays (n, 3)."""
    cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
    x = poses[:, 0] + cos * steps[:, 0] - sin * steps[:, 1]
    y = poses[:, 1] + sin * steps[:, 0] + cos * steps[:, 1]
    return np.column_stack([x, y, wrap(poses[:, 2] + steps[:, 2])])


def apart(poses: ArrayLike, pose: ArrayLike, distance: float = 1.0, angle: float = 1.0) -> Array:
    """Of each of `poses` from one, with 1 at this distance in position or this angle in heading."""
    x, y, yaw = (np.reshape(poses, (-1, 3)) - np.asarray(pose)).T
    return np.maximum(np.hypot(x, y) / distance, np.abs(wrap(yaw)) / angle)


def level_transform(pose: Pose) -> Array:
    """A planar pose as a 4 x 4 one."""
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.array([[cos, -sin, 0, pose.x], [sin, cos, 0, pose.y], [0, 0, 1, 0], [0, 0, 0, 1]])


def planar(matrix: Array) -> Pose:
    """A 4 x 4 pose, projected on the floor."""
    return Pose(float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))


def yaw_to_quaternion(yaw: float) -> tuple[float, float, float, float]:
    """(x, y, z, w) of a turn about the vertical."""
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def quaternion_to_yaw(x: float, y: float, z: float, w: float) -> float:
    """The heading of a rotation, whatever its roll, pitch and norm."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)

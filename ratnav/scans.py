"""Range scans."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError

__all__ = ["Scan"]


@functools.lru_cache(8)
def beam_directions(first: float, increment: float, count: int) -> Array:
    """The unit vectors (count, 2) of evenly spaced beams. The array is shared, so never write."""
    angles = first + increment * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True)
class Scan:
    """As in `sensor_msgs/LaserScan`. A range outside the limits, or NaN, is no return.

    `phases` says when in the sweep each beam was taken, from 0 to 1, if not in their own order.

    Example:
        >>> scan = Scan(np.array([2.0, np.inf]), angle_min=0.0, angle_increment=0.1)
        >>> scan.points().tolist()
        [[2.0, 0.0]]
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

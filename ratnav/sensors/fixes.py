"""A measurement of position."""

import math
from dataclasses import dataclass
from typing import Any

from ratnav.errors import InputError
from ratnav.sensors.message_fields import from_pose


@dataclass(frozen=True)
class Fix:
    """An absolute position, and its standard deviation along each axis."""

    x: float
    y: float
    sigma: float

    @classmethod
    def from_message(cls, message: Any) -> "Fix":
        """From a `PoseWithCovarianceStamped` of rclpy's, or of a bag."""
        pose = from_pose(message.pose.pose)
        covariance = message.pose.covariance
        variance = float(covariance[0] + covariance[7]) / 2
        if not 1e-12 < variance < 1e12:
            raise InputError("a pose needs a finite covariance above 0 in x and y")
        return cls(pose.x, pose.y, math.sqrt(variance))

"""A pose with its covariance, as an extended Kalman filter keeps it."""

import math
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav.kernels import kernel


class Move(NamedTuple):
    """A change of pose, and the covariance (3, 3) that it adds, in the frame that it ends in."""

    step: Pose
    covariance: Array

    def reversed(self) -> "Move":
        """The way back."""
        return Belief(Pose()).moved(self).inverse()


@kernel
def turned(matrix: Array, yaw: float) -> Array:
    """A covariance or information (3, 3), in a frame in which its own has this heading."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    out = matrix.copy()
    for _ in range(2):
        for i in range(3):
            x, y = out[0, i], out[1, i]
            out[0, i] = cos * x - sin * y
            out[1, i] = sin * x + cos * y
        out = out.T.copy()
    return out


@kernel
def _propagated(covariance: Array, dx: float, dy: float, added: Array, yaw: float) -> Array:
    """After a shift by (dx, dy), an error of heading has become one of position."""
    lever = (-dy, dx, 0.0)
    out = turned(added, yaw)
    for i in range(3):
        for j in range(3):
            out[i, j] += covariance[i, j] + lever[i] * lever[j] * covariance[2, 2]
            out[i, j] += lever[i] * covariance[2, j] + lever[j] * covariance[i, 2]
    return out


@kernel
def inverted(matrix: Array) -> Array:
    """The inverse of a covariance or information (3, 3), by its cofactors."""
    out = np.empty((3, 3))
    for i in range(3):
        for j in range(3):
            a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
            out[j, i] = matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]
    return out / (matrix[0, 0] * out[0, 0] + matrix[0, 1] * out[1, 0] + matrix[0, 2] * out[2, 0])


@kernel
def unheld(
    information: Array, yaw: float, sigma: float, turn_sigma: float, drift: float, swing: float
) -> Array:
    """The covariance that a fit at this heading leaves of a guess's, with two variances added."""
    guess = (sigma**-2, sigma**-2, turn_sigma**-2)
    combined = turned(information, -yaw)
    out = np.zeros((3, 3))
    for i in range(3):
        combined[i, i] += guess[i]
        out[i, i] = drift if i < 2 else swing
    combined = inverted(combined)
    for i, j, k in np.ndindex(3, 3, 3):
        out[i, j] += combined[i, k] * guess[k] * combined[k, j]
    return out


class Belief:
    """A `pose`, and its `covariance` (3, 3) along the axes of the frame that it is given in."""

    def __init__(self, pose: Pose, covariance: Array | None = None) -> None:
        self.pose = pose
        self.covariance = np.zeros((3, 3)) if covariance is None else covariance

    @property
    def variance(self) -> Array:
        """The variances of position, as the mean over directions, and of heading."""
        covariance = self.covariance
        return np.array([(covariance[0, 0] + covariance[1, 1]) / 2, covariance[2, 2]])

    @property
    def as_move(self) -> Move:
        """The same, as a move from the frame's origin."""
        return Move(self.pose, turned(self.covariance, -self.pose.yaw))

    def move(self, move: Move) -> None:
        """Take a step."""
        before = self.pose
        self.pose = self.pose.compose(move.step)
        dx, dy = self.pose.x - before.x, self.pose.y - before.y
        self.covariance = _propagated(self.covariance, dx, dy, move.covariance, self.pose.yaw)

    def moved(self, move: Move) -> "Belief":
        """A copy that has taken a step."""
        moved = Belief(self.pose, self.covariance)
        moved.move(move)
        return moved

    def inverse(self) -> Move:
        """The move from this pose back to the frame's origin."""
        pose = self.pose
        nothing = np.zeros((3, 3))
        return Move(pose.inverse(), _propagated(self.covariance, -pose.x, -pose.y, nothing, 0.0))

    def widen(self, variance: Array) -> None:
        """Add variances of position and of heading."""
        self.covariance = self.covariance + np.diag(variance[[0, 0, 1]])

    def correct(self, measured: Array, covariance: Array) -> None:
        """Weigh in a measurement of x and y, or of x, y and yaw."""
        size = len(measured)
        error = measured - self.pose[:size]
        error[2:] = wrap(error[2:])
        seen = self.covariance[:, :size]
        gain = seen @ np.linalg.inv(seen[:size] + covariance)
        x, y, yaw = (self.pose + gain @ error).tolist()
        self.pose = Pose(x, y, wrap(yaw))
        left = self.covariance - gain @ seen.T
        self.covariance = (left + left.T) / 2

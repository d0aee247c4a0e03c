"""The pose cells, as the arena in which surprising views compete with path integration."""

import math

import numpy as np

from brainslam_nodes.mapping.pose_cells import Attractor
from brainslam_nodes.parameters import PoseCellParameters
from ratnav.geometry import Pose, wrap

_ENERGY = 0.15  # of a view, so that three in a row win
_TURN = 0.2  # rad that count as one cell


class Cells:
    """They wrap after `extent` metres."""

    def __init__(self, spacing: float) -> None:
        self._parameters = PoseCellParameters(spacing=spacing)
        self.extent = self._parameters.extent
        self.settle_at(Pose())

    @property
    def centre(self) -> Pose:
        """Of the strongest bump."""
        return self.attractor.centre() or Pose()

    def settle_at(self, pose: Pose) -> None:
        """Leave one bump."""
        self.attractor = Attractor(self._parameters)
        self.attractor.inject(pose, 1.0)
        for _ in range(3):
            self.attractor.settle()

    def shift(self, step: Pose) -> None:
        """Every bump takes the step."""
        self.attractor.shift(step, self.centre.yaw)
        self.attractor.settle()

    def hold(self, pose: Pose, within: float) -> bool:
        """Whether the strongest bump is within so many cells of a pose."""
        x, y, yaw = np.array(self.centre) - pose
        distance = math.hypot(*wrap(np.array([x, y]), self.extent))
        return max(distance / self._parameters.spacing, abs(wrap(yaw)) / _TURN) < within

    def persuaded(self, pose: Pose) -> bool:
        """Inject a view's energy at a pose, and say whether that now wins."""
        self.attractor.inject(pose, _ENERGY)
        self.attractor.settle()
        return self.hold(pose, 2.0)

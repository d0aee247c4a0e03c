"""The experience graph, with links that are given by two variances."""

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav_slam import graph
from ratnav_slam.motion_model import Move


class Graph(graph.Graph):
    """`ratnav_slam.graph.Graph` takes full covariances."""

    def add(self, pose: Pose, cells: Pose, parent: int | None) -> int:  # type: ignore[override]
        """Add an experience, which the pose cells hold at `cells`, and return its number."""
        self.revision += 1
        return self.add_experience((pose, len(self), cells, pose, (0, 0), 1), parent)

    def link(  # type: ignore[override]
        self, source: int, target: int, step: Pose, variance: Array, closure: bool
    ) -> bool:
        """Add a link, with the variances of its position and heading. Says whether it is new."""
        return super().link(source, target, Move(step, np.diag(variance[[0, 0, 1]])), closure)

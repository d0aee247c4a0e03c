"""What the view cells of every cue share."""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array, GrowingTable
from ratnav.geometry import Pose


class Recognition(NamedTuple):
    """The robot's `offset` from an experience, with its covariance (3, 3) in that one's frame."""

    cue: str
    experience: int
    offset: Pose
    covariance: Array
    strength: float

    @property
    def variance(self) -> Array:
        """The variances of position, as the mean over directions, and of heading."""
        return np.array([self.covariance[:2, :2].trace() / 2, self.covariance[2, 2]])


class ViewTable:
    """The views of one cue, as rows that each name their `experience`."""

    def __init__(self, rows: Array) -> None:
        self.table = GrowingTable(rows.dtype, rows)
        self._rows: dict[int, list[int]] = {}
        for row, experience in enumerate(rows["experience"].tolist()):
            self._rows.setdefault(experience, []).append(row)

    def __contains__(self, experience: int) -> bool:
        return experience in self._rows

    def __len__(self) -> int:
        return len(self.table)

    @property
    def experiences(self) -> Array:
        """The experience of each view."""
        return self.table.rows["experience"]

    def rows_of(self, experience: int) -> list[int]:
        """The views that an experience has."""
        return self._rows.get(experience, [])

    def _add(self, experience: int, *values: object) -> None:
        self._rows.setdefault(experience, []).append(self.table.append((experience, *values)))

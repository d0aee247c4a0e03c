"""What the views of every cue share."""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array, GrowingTable
from ratnav.geometry import Pose
from ratnav_slam.map.graph import KeyframeGraph


class Recognition(NamedTuple):
    """The robot's `offset` from a keyframe, with its covariance (3, 3) in that one's frame.

    A fit of a scan begins at a guess. `measured` is its covariance without that, and so is vast
    along a plain corridor.
    """

    cue: str
    experience: int
    offset: Pose
    covariance: Array
    strength: float
    measured: Array | None = None

    @property
    def variance(self) -> Array:
        """The variances of position, as the mean over directions, and of heading."""
        return np.array([self.covariance[:2, :2].trace() / 2, self.covariance[2, 2]])


class ViewTable:
    """The views of one cue. Each row's `experience` is the id of its keyframe.

    While this table lasts, each view also has a serial number that stays. An array of rows that
    was handed out never changes, so another thread may read it.
    """

    def __init__(self, rows: Array, graph: KeyframeGraph) -> None:
        #: How many views it has ever had, and how many of those have gone.
        self.added, self.removed = len(rows), 0
        self._graph = graph
        self._table = GrowingTable(rows.dtype, rows)
        self._serials = GrowingTable(np.int64, np.arange(len(rows)))
        self._index()

    def __contains__(self, keyframe: int) -> bool:
        return keyframe in self._rows_of

    def __len__(self) -> int:
        return len(self._table)

    @property
    def rows(self) -> Array:
        """All the views."""
        return self._table.rows

    @property
    def serials(self) -> Array:
        """The serial number of each view."""
        return self._serials.rows

    @property
    def keyframes(self) -> Array:
        """The keyframe of each view."""
        return self.rows["experience"]

    @property
    def origins(self) -> Array:
        """The pose (n, 3) in the map of each view's keyframe."""
        return self.of_each(self._graph.poses)

    def of_each(self, values: Array) -> Array:
        """For each view, its keyframe's entry in an array that has one for each keyframe."""
        return values[self._graph.rows(self.keyframes)]

    def rows_of(self, keyframe: int) -> list[int]:
        """The views that a keyframe has."""
        return self._rows_of.get(keyframe, [])

    def append(self, keyframe: int, *values: object) -> None:
        """Add a view, given its other columns."""
        self._rows_of.setdefault(keyframe, []).append(self._table.append((keyframe, *values)))
        self._serials.append(self.added)
        self.added += 1

    def keep(self, wanted: Array) -> None:
        """Drop the views for which `wanted` is false."""
        self.removed += int((~wanted).sum())
        self._table.keep(wanted)
        self._serials.keep(wanted)
        self._index()

    def _index(self) -> None:
        self._rows_of: dict[int, list[int]] = {}
        for row, keyframe in enumerate(self.keyframes.tolist()):
            self._rows_of.setdefault(keyframe, []).append(row)

"""The walls near a pose: the local map round a keyframe, built from the scans that are kept."""

import math
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav_slam.map.graph import KeyframeGraph
from ratnav_slam.map.scan_views import ScanViews
from ratnav_slam.parameters import StackParameters
from ratnav_slam.scan_matching.submap import Submap

REACH = 2.0  # strides from a keyframe, within which its submap is used
_RADIUS = 1.6  # strides from it, within which scans go into that
_MOST_KEPT = 256  # submaps, of about 0.2 MB each
_MOST_SCANS = 40  # in one
_FAR, _MOST_FAR = 3.0, 24  # radii within which further scans go into a stored keyframe's
_STALE = 12  # scans that may be added to the map before a submap is looked at again
_GROWN = 0.15  # more scans near by, for which it is then built again


class LocalWalls(NamedTuple):
    """A submap, in the frame of the `anchor`, which has the pose `origin` in the map."""

    anchor: int
    origin: Pose
    submap: Submap


class WallMap(Protocol):
    """All that a scan is localised against. Keyframes answer it, and so could a plain grid."""

    def walls_near(self, pose: Pose) -> Iterable[LocalWalls]:
        """The submaps that may hold what is seen from a pose, with the likeliest first."""


class _Built(NamedTuple):
    submap: Submap
    scans: int  # usable in the map, when it was last found to be fresh
    rows: int  # near by, when it was built


class Submaps:
    """Builds them when they are asked for, and keeps those that were used last."""

    def __init__(self, graph: KeyframeGraph, scans: ScanViews, parameters: StackParameters) -> None:
        self.graph = graph
        #: Keyframes with lower ids are of a stored map.
        self.first_new = graph.next_id
        self.reach = REACH * parameters.stride
        self._scans = scans
        self._size = parameters.walls.cell_size
        self._radius = _RADIUS * parameters.stride
        self._built: OrderedDict[int, _Built] = OrderedDict()

    def clear(self) -> None:
        """Forget them all, as links or scans that they rest on are gone."""
        self._built.clear()

    def forget(self, keyframes: Array) -> None:
        """Forget some keyframes' own, as their scans have changed."""
        for keyframe in keyframes.tolist():
            self._built.pop(keyframe, None)

    def tied(self, drifts: Array) -> Array:
        """Which of some drifts (n, 2) are so small that a fit will find the walls."""
        return drifts[:, 0] + drifts[:, 1] * self.reach**2 < self._size**2

    def own(self, keyframe: int) -> Submap:
        """A keyframe's walls, from its own scans alone."""
        rows = self._scans.rows_of(keyframe)
        return Submap(self._size, (self._scans.placed(row, Pose()) for row in rows))

    def around(self, keyframe: int, usable: Array) -> LocalWalls:
        """A keyframe's submap, of none but the scans for which `usable` is true."""
        count = int(np.count_nonzero(usable))
        built = self._built.pop(keyframe, None)
        if built is None or not 0 <= count - built.scans < _STALE:
            rows = self._rows(keyframe, usable)
            if built is None or not 0 <= len(rows) - built.rows <= _GROWN * built.rows:
                built = _Built(self._build(keyframe, rows, usable), count, len(rows))
            else:
                built = built._replace(scans=count)
        self._built[keyframe] = built
        if len(self._built) > _MOST_KEPT:
            self._built.popitem(last=False)
        return LocalWalls(keyframe, self.graph.pose(keyframe), built.submap)

    def _rows(self, keyframe: int, usable: Array, radii: float = 1.0) -> list[tuple[int, Pose]]:
        """The scans near by, each with its keyframe's pose. The keyframe's own come first."""
        neighbours = self.graph.neighbourhood(keyframe, radii * self._radius, radii * self._size)
        return [
            (row, pose)
            for neighbour, pose in neighbours.items()
            for row in self._scans.rows_of(neighbour)
            if usable[row]
        ]

    def _build(self, keyframe: int, rows: list[tuple[int, Pose]], usable: Array) -> Submap:
        """A cell settles where it was first seen, so the keyframe's own scans all go in first."""
        own = int((self._scans.keyframes[[row for row, _ in rows]] == keyframe).sum())
        own = min(own, _MOST_SCANS // 2)
        stride = math.ceil((len(rows) - own + 1) / (_MOST_SCANS - own))
        chosen = rows[:own] + rows[own::stride]
        if keyframe < self.first_new and self._scans.rows["sensed"][[row for row, _ in rows]].all():
            # On another day it may be driven the other way, with a lidar that sees only ahead.
            near = {row for row, _ in rows}
            far = [each for each in self._rows(keyframe, usable, _FAR) if each[0] not in near]
            chosen += far[:: len(far) // _MOST_FAR + 1]
        return Submap(self._size, (self._scans.placed(row, pose) for row, pose in chosen))


class KeyframeWalls(NamedTuple):
    """A `WallMap` of the keyframes for which `among` is true, and of the `usable` scans."""

    submaps: Submaps
    among: Array
    usable: Array

    def around(self, keyframe: int) -> LocalWalls:
        """The walls round one keyframe."""
        return self.submaps.around(keyframe, self.usable)

    def walls_near(self, pose: Pose) -> Iterator[LocalWalls]:
        """Those of the two nearest keyframes, since the nearest may be behind a wall.

        Far from any, a stored keyframe may still have seen the walls that are in sight.
        """
        graph = self.submaps.graph
        distances = np.where(self.among, graph.distances(pose), np.inf)
        nearest = int(distances.argmin())
        reach = self.submaps.reach
        if (
            reach < distances[nearest] < _FAR * reach
            and graph.ids[nearest] < self.submaps.first_new
        ):
            yield self.around(int(graph.ids[nearest]))
        for _ in range(2):
            nearest = int(distances.argmin())
            if distances[nearest] <= reach:
                distances[nearest] = np.inf
                yield self.around(int(graph.ids[nearest]))

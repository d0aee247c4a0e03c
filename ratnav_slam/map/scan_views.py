"""The scans that the map keeps, and the descriptor by which a place calls them to mind."""

from collections import Counter

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors import outlines
from ratnav.sensors.patches import find_patches, placed
from ratnav_slam.map.graph import KeyframeGraph
from ratnav_slam.map.view_table import ViewTable
from ratnav_slam.scan_matching.submap import PlacedScan
from ratnav_slam.scan_matching.sweep import Sweep

#: A view is `sensed` unless all of it was cast into a picture.
SCAN_VIEW = np.dtype([("experience", "u4"), ("outline", outlines.OUTLINE), ("sensed", "?")])
_REWRITTEN = 1 << 32  # added to a key


class ScanViews(ViewTable):
    """Outlines of the walls, each in the frame of its keyframe."""

    def __init__(self, rows: Array, graph: KeyframeGraph, cell_size: float) -> None:
        super().__init__(rows, graph)
        self._cell_size = cell_size
        self._rewrites: Counter[int] = Counter()  # by serial number

    @property
    def rewritten(self) -> int:
        """How often any view has been."""
        return self._rewrites.total()

    @property
    def keys(self) -> Array:
        """A number for each view, which changes when it is rewritten."""
        serials = self.serials
        return serials + _REWRITTEN * np.array(
            [self._rewrites[each] for each in serials.tolist()], int
        )

    def learn(self, keyframe: int, sweep: Sweep, offset: Pose) -> None:
        """Keep a sweep that was taken at `offset` from a keyframe."""
        outline = outlines.from_ends(sweep.origin, sweep.ends, sweep.hit, offset)
        self.append(keyframe, outline, True)

    def rewrite(self, rows: Array, ends: Array, hit: Array) -> None:
        """Give some views other beams."""
        self._table.keep(np.ones(len(self), bool))
        self.rows["sensed"][rows] = True
        views = self.rows["outline"]
        views["ends"][rows], views["hit"][rows] = ends, hit
        for row, its_ends, its_hit in zip(rows.tolist(), ends, hit, strict=True):
            views["profile"][row] = outlines.profile(its_ends[its_hit] - views["origin"][row])
            self._patches.pop(row, None)
        self._rewrites.update(self.serials[rows].tolist())

    def count_near(self, keyframe: int, offset: Pose, radius: float) -> int:
        """How many of a keyframe's scans were taken within a radius of an offset from it."""
        x, y = self.rows["outline"]["origin"][self.rows_of(keyframe)].T
        return int((np.hypot(x - offset.x, y - offset.y) < radius).sum())

    def placed(self, row: int, frame: Pose) -> PlacedScan:
        """A scan's walls, in a frame in which its keyframe has this pose."""
        view = self.rows["outline"][row]
        origin = view["origin"].astype(float)
        if row not in self._patches:
            points = view["ends"][view["hit"]].astype(float)
            at_once = np.zeros(len(points))
            self._patches[row] = find_patches(points, at_once, origin, self._cell_size)
        return PlacedScan(placed(self._patches[row], frame), frame.compose(Pose(*origin.tolist())))

    def most_similar(self, walls: Array, among: Array) -> list[int]:
        """The keyframes for which `among` is true, from the most like some walls to the least.

        The walls are patches in the robot's frame.
        """
        rows = np.flatnonzero(self.of_each(among))
        profiles = self.rows["outline"]["profile"][rows]
        unlike = outlines.unlikeness(profiles, outlines.profile(walls[:, :2]))
        return list(dict.fromkeys(self.keyframes[rows[np.argsort(unlike)]].tolist()))

    def _index(self) -> None:
        super()._index()
        self._patches: dict[int, Array] = {}

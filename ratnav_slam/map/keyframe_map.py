"""The one map that a mapper reads and changes."""

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav_slam.map.drawing import GridDrawing, ScanLayout
from ratnav_slam.map.fix_views import FixViews
from ratnav_slam.map.graph import KeyframeGraph
from ratnav_slam.map.grid import UNKNOWN, Grid
from ratnav_slam.map.image_views import ImageViews
from ratnav_slam.map.scan_views import ScanViews
from ratnav_slam.map.stored import StackMap
from ratnav_slam.map.submaps import Submaps
from ratnav_slam.map.view_table import ViewTable
from ratnav_slam.odometry.belief import Move
from ratnav_slam.parameters import StackParameters


class KeyframeMap:
    """Keyframes with stable ids, the links between them, and each cue's views.

    Attributes:
        session: The number that this run's keyframes get.
        first_id: The id of the first of those.
        edition: Rises whenever keyframes are removed, or another map is added.
    """

    def __init__(self, parameters: StackParameters, stored: StackMap) -> None:
        self.parameters = parameters
        self.graph = graph = KeyframeGraph(stored.places, stored.next_id)
        self.scans = ScanViews(stored.scans, graph, parameters.walls.cell_size)
        self.images = ImageViews(stored.glimpses, graph)
        self.fixes = FixViews(stored.fixes, graph)
        self.submaps = Submaps(graph, self.scans, parameters)
        self.drawing = GridDrawing(parameters.grid.resolution, stored.picture)
        self.picture = stored.picture
        self.session = self._last_session = stored.sessions
        self.first_id = stored.next_id
        self.edition = 0
        self._features = parameters.features.name
        self._views = self.scans, self.images, self.fixes

    def __len__(self) -> int:
        return len(self.graph)

    @property
    def revision(self) -> int:
        """A number that rises whenever the map or its views change."""
        changes = sum(views.added + views.removed for views in self._views)
        return self.graph.revision + changes + self.scans.rewritten

    def snapshot(self) -> StackMap:
        """A copy of the map as it is now."""
        scans, images, fixes = (views.rows.copy() for views in self._views)
        places, next_id = self.graph.snapshot(), self.graph.next_id
        return StackMap(places, self._features, scans, images, fixes, next_id, self.picture)

    def layout(self) -> ScanLayout:
        """Where the scans now lie. It stays as it is, so another thread may draw it."""
        scans = self.scans
        return ScanLayout.of(scans.rows, scans.keys, scans.origins, self.graph.snapshot())

    def add_keyframe(self, pose: Pose, parent: int | None, way: Move) -> int:
        """Add a keyframe, which this `way` leads to from its `parent`; and give its id."""
        keyframe = self.graph.add(pose, parent, self.session)
        if parent is not None:
            self.graph.link(parent, keyframe, way, closure=False)
        return keyframe

    def retract(self, first_link: int, poses: Array) -> int:
        """Take back a loop, as `KeyframeGraph.retract` does."""
        self.submaps.clear()
        return self.graph.retract(first_link, poses)

    def remove_keyframes(self, keyframes: Array) -> None:
        """Remove keyframes, with their views. The others keep their ids, and stay linked."""
        for views in self._views:
            self.remove_views(views, np.isin(views.keyframes, keyframes))
        self.graph.remove(keyframes)
        self.submaps.clear()
        self.edition += 1

    def remove_views(self, views: ViewTable, unwanted: Array) -> None:
        """Forget those of one cue's views for which `unwanted` is true, such as outdated scans."""
        if unwanted.any():
            views.keep(~unwanted)
            self.submaps.clear()

    def rewrite_scans(self, rows: Array, ends: Array, hit: Array) -> None:
        """Give some scans other beams."""
        self.scans.rewrite(rows, ends, hit)
        self.submaps.forget(self.scans.keyframes[rows])

    def paint(self, points: Array) -> None:
        """Add walls to the picture, at some points (n, 2)."""
        if len(points):
            resolution = self.parameters.grid.resolution
            blank = Grid(np.full((1, 1), UNKNOWN, np.int8), tuple(points[0].tolist()), resolution)
            self.picture = (self.picture or blank).with_walls(points)
            self.drawing = GridDrawing(resolution, self.picture)

    def add_session(self, other: StackMap, frame: Pose, covariance: Array, at: int = 0) -> Array:
        """Add another map, and link one of its keyframes to the nearest of this one's.

        Args:
            other: Its keyframes get new ids, and its sessions new numbers.
            frame: The pose of its frame in this map's.
            covariance: Of that link, as (3, 3).
            at: The row of that keyframe.

        Returns:
            The new ids, in the order of its keyframes.

        Raises:
            InputError: Its images are described by other features.
        """
        if len(other.glimpses) and other.features != self._features:
            raise InputError(f"its images have {other.features} features, not {self._features}")
        graph = self.graph
        place = frame.compose(Pose(*other.places.experiences["pose"][at].tolist()))
        nearest = graph.nearest(place) if len(graph) else None
        ids = graph.extend(other.places, frame, self._last_session + 1)
        self._last_session += other.sessions
        for views, rows in zip(self._views, other.views, strict=True):
            for keyframe, (_, *values) in zip(ids[other.rows_of(rows)], rows, strict=True):
                views.append(int(keyframe), *values)
        if nearest is not None:
            graph.join(nearest, int(ids[at]), Move(graph.pose(nearest).to(place), covariance))
        self.edition += 1
        return ids

"""What the mapper shows: view cells, pose cells, the graph and the occupancy grid."""

import math
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ratnav.geometry import Pose
from ratnav.ros import qos
from ratnav.ros.map_display import MapDisplay
from ratnav.ros.map_topics import VIEWS, activity_table, view_table
from ratnav.ros.messages import to_pose_stamped, to_table
from ratnav.ros.node import RatnavNode
from ratnav.sensors.message_fields import seconds
from ratnav_slam.back_end import Estimate
from ratnav_slam.map.drawing import GridDrawing, ScanLayout
from ratnav_slam.mapper import Mapper
from ratnav_slam.nodes.messages import to_occupancy

_PERIOD = 1.0  # s between two drawings of the grid, by the steps' clock


class StackDisplay:
    """Publishes the cells at each step, and the map when it has changed.

    The grid is drawn in a thread, since in a large map that takes longer than a step.
    """

    def __init__(self, node: RatnavNode, mapper: Mapper) -> None:
        self._node = node
        self._mapper = mapper
        self._graph = MapDisplay(node)
        self._header = Header(frame_id=mapper.parameters.frames.map)
        self._shown = self._graphed = -1
        self._drawn_at = -math.inf
        self._pose = Pose()
        self._views = node.create_publisher(PointCloud2, "view_cells", qos.STREAM)
        self._cells = node.create_publisher(PointCloud2, "pose_cells/activity", qos.DISPLAY)
        self._map = node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
        self._worker = ThreadPoolExecutor(1, "drawing")
        self._drawing: Future[None] | None = None
        node.every(2 * _PERIOD, self._on_tick)

    def follow(self, mapper: Mapper) -> None:
        """Show another mapper from now on."""
        self._mapper = mapper
        self._shown = self._graphed = -1
        self._graph.trail.clear()

    def close(self) -> None:
        """Wait for a drawing that is under way."""
        self._worker.shutdown()

    def show(self, header: Header, estimate: Estimate) -> None:
        """Publish one step."""
        self._header = header
        self._pose = estimate.pose or self._pose
        seen = estimate.recognition
        none = to_table(header, np.zeros(0, VIEWS))
        self._views.publish(view_table(header, seen.experience, seen.strength) if seen else none)
        if self._cells.get_subscription_count():
            packets = self._mapper.activity()
            self._cells.publish(activity_table(header, packets[:, :3], packets[:, 3]))
        if estimate.pose and not estimate.lost:
            self._graph.trail.append(to_pose_stamped(header, estimate.pose))
        if abs(seconds(header.stamp) - self._drawn_at) >= _PERIOD:
            self._draw()

    def _on_tick(self) -> None:
        built = self._mapper.built
        self._graph.show_path()
        self._node.health.values |= {"experiences": len(built), "links": len(built.graph.links)}
        self._draw()
        if self._graphed != built.revision:
            self._graphed = built.revision
            self._graph.show_map(self._header, built.graph.snapshot(), self._pose)

    def _draw(self) -> None:
        built = self._mapper.built
        if self._drawing and self._drawing.done():
            self._drawing.result()  # Raises what the thread raised.
            self._drawing = None
        if self._shown != self._mapper.revision and not self._drawing:
            self._shown = built.revision
            self._drawn_at = seconds(self._header.stamp) if len(built.scans) else -math.inf
            job = self._header, built.drawing, built.layout()
            self._drawing = self._worker.submit(self._draw_grid, *job)

    def _draw_grid(self, header: Header, drawing: GridDrawing, layout: ScanLayout) -> None:
        if grid := drawing.update(layout):
            if drawing.notice:
                self._node.health.notice(drawing.notice)
            self._map.publish(to_occupancy(header, grid))

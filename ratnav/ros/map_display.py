"""The experience map and the recent path, published for rviz and for other nodes."""

from collections import deque

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.graph.places import Places
from ratnav.ros import qos
from ratnav.ros.map_topics import link_table, node_table
from ratnav.ros.markers import point_marker

# Each point of a marker is a Python object, so a large map is drawn only round the agent.
_MOST_DRAWN = 1500
_PATH_POSES = 300
_BLUE = (0.1, 0.4, 0.9)
_PALE_BLUE = (0.5, 0.7, 1.0)


class MapDisplay:
    """Publishes the graph, latched, and `path`."""

    def __init__(self, node: Node) -> None:
        self._nodes = node.create_publisher(PointCloud2, "experience_map/nodes", qos.LATCHED)
        self._links = node.create_publisher(PointCloud2, "experience_map/links", qos.LATCHED)
        self._markers = node.create_publisher(MarkerArray, "experience_map/markers", qos.LATCHED)
        self._path = node.create_publisher(Path, "path", qos.DISPLAY)
        self.trail: deque[PoseStamped] = deque(maxlen=_PATH_POSES)

    def show_path(self) -> None:
        """Publish the latest poses."""
        if self.trail and self._path.get_subscription_count():
            self._path.publish(Path(header=self.trail[-1].header, poses=list(self.trail)))

    def show_map(self, header: Header, built: Places, agent: Pose) -> None:
        """Publish the tables and the markers."""
        self._nodes.publish(node_table(header, built))
        self._links.publish(link_table(header, built))
        places = built.experiences["pose"][:, :2]
        links = built.links[~built.links["rejected"]]
        ends = places[np.column_stack([links["source"], links["target"]])]
        here = np.array(agent[:2])
        places = places[_nearest(places, here)]
        ends = ends[_nearest(ends[:, 0], here)]
        markers = [
            point_marker(header, "experiences", Marker.SPHERE_LIST, places, 0.025, _BLUE),
            point_marker(header, "links", Marker.LINE_LIST, ends.reshape(-1, 2), 0.006, _PALE_BLUE),
        ]
        self._markers.publish(MarkerArray(markers=markers))


def _nearest(points: Array, here: Array) -> Array:
    distances = ((points - here) ** 2).sum(axis=1)
    if len(points) <= _MOST_DRAWN:
        return np.arange(len(points))
    return np.argpartition(distances, _MOST_DRAWN)[:_MOST_DRAWN]

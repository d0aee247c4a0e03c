"""The floor and the path, for rviz."""

from collections.abc import Sequence

import numpy as np
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from ratnav.geometry import Pose
from ratnav.ros import qos
from ratnav.ros.markers import point_marker
from ratnav.ros.messages import to_pose_stamped
from ratnav.ros.transforms import publish_static, transform
from sphero_driver.model.floor import Floor
from sphero_driver.model.path import Waypoint
from sphero_driver.nodes.topics import FLOOR


def show_floor(node: Node, floor: Floor, rows: Sequence[Waypoint]) -> None:
    """Latch the walls and the path."""
    header = Header(frame_id=FLOOR)
    ends = np.vstack([np.repeat(line, 2, axis=0)[1:-1] for line in floor.outlines])
    walls = point_marker(header, "walls", Marker.LINE_LIST, ends, 0.02, (0.1, 0.15, 0.2))
    markers = node.create_publisher(MarkerArray, "follower/markers", qos.LATCHED)
    markers.publish(MarkerArray(markers=[walls]))
    poses = [to_pose_stamped(header, (row.place.real, row.place.imag, 0)) for row in rows]
    node.create_publisher(Path, "path", qos.LATCHED).publish(Path(header=header, poses=poses))
    # rviz shows nothing in a frame that tf has never heard of.
    publish_static(node, [transform(header, "floor_centre", Pose())])

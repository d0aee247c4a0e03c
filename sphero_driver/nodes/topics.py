"""What the rig's nodes agree on."""

import os

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ratnav.errors import InputError
from ratnav.ros.messages import from_table, to_table
from sphero_driver.model.tracker import Sighting

FLOOR = "floor"
#: A row of `tracks`. `target` is 0 for the robot and 1 for the rat. What is lost has no row.
TRACK = np.dtype([("x", "f4"), ("y", "f4"), ("z", "f4"), ("target", "i4")])


def to_tracks(header: Header, seen: Sighting) -> PointCloud2:
    """A sighting as a table."""
    rows = [(p.real, p.imag, 0, target) for target, p in enumerate(seen) if p is not None]
    return to_table(header, np.array(rows, TRACK))


def from_tracks(message: PointCloud2) -> Sighting:
    """The reverse."""
    rows = from_table(message, TRACK)
    places = {target: complex(x, y) for x, y, _, target in rows.tolist()}
    if len(places) < len(rows) or not np.isfinite(list(places.values())).all():
        raise InputError("a target is repeated, or its place is NaN")
    return Sighting(places.get(0), places.get(1))


def emulator_socket(node: Node) -> str:
    """One for each domain and namespace, so that simulated rigs never meet."""
    return f"ratnav-sphero-{os.environ.get('ROS_DOMAIN_ID', 0)}{node.get_namespace()}"[:100]

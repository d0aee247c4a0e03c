"""BrainSLAM's messages: the columns of its typed tables, and conversions both ways."""

import math

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from brainslam_nodes.mapping.map import view_memory
from brainslam_nodes.observations import Decoded, Fix, View
from brainslam_nodes.parameters import BrainFrameParameters
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.ros.map_topics import NODES, VIEWS, columns
from ratnav.ros.messages import from_table, to_belief, to_odometry, to_stamp, to_table

CENTRE = columns(f8="x y yaw")
REPLAY = columns(f8="start end p speed x y", u4="route reverse")
ACTIVE = columns(u4="id")

SIGNAL_TOPICS = {"lfp": "lfp", "activity": "neural_activity"}
_UNKNOWN_YAW = math.pi**2 / 3  # the variance of a uniform heading


def decoded_messages(
    decoded: Decoded, frames: BrainFrameParameters
) -> tuple[Odometry, PoseWithCovarianceStamped]:
    """For `odom` and `decoded_pose`."""
    stamp = to_stamp(decoded.time)
    fix = decoded.fix
    header = Header(stamp=stamp, frame_id=frames.odom)
    odometry = to_odometry(header, frames.base, decoded.odometry, (decoded.speed, 0.0))
    in_map = Header(stamp=stamp, frame_id=frames.map)
    covariance = np.diag([fix.sigma**2, fix.sigma**2, _UNKNOWN_YAW])
    return odometry, to_belief(in_map, (fix.x, fix.y, decoded.odometry.yaw), covariance)


def from_views(message: PointCloud2) -> View | None:
    """The strongest view in `view_cells`, if any is active."""
    rows = from_table(message, VIEWS)
    if not (np.isfinite(rows["strength"]) & (rows["strength"] >= 0)).all():
        raise InputError("a view's strength is negative, NaN or infinite")
    if not rows["strength"].any():
        return None
    strength, x, y, sigma, name = rows[rows["strength"].argmax()].tolist()
    has_fix = math.isfinite(x + y) and 1e-6 < sigma < 1e6
    return View(name, strength, Fix(x, y, sigma) if has_fix else None)


def centre_table(header: Header, pose: Pose | None) -> PointCloud2:
    """For `pose_cells/centre`, which has no row while the cells are silent."""
    return to_table(header, np.array([tuple(pose)] if pose else [], CENTRE))


def from_centre(message: PointCloud2) -> Pose | None:
    """From `pose_cells/centre`."""
    rows = from_table(message, CENTRE).tolist()
    if rows and not math.isfinite(sum(rows[0])):
        raise InputError("the pose cells' centre is NaN or infinite")
    return Pose(*rows[0]) if rows else None


def memory_from_nodes(message: PointCloud2) -> dict[int, Pose]:
    """Where each view was first seen, from a table of experiences."""
    rows = from_table(message, NODES)
    cells = np.column_stack([rows["cell_x"], rows["cell_y"], rows["cell_yaw"]])
    if not np.isfinite(cells).all():
        raise InputError("an experience's pose is NaN or infinite")
    return view_memory(rows["view"], cells)

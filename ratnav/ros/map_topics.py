"""The typed tables of view cells, pose cells and the experience map, which every mapper shares."""

import math
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ratnav.arrays import Array
from ratnav.graph.places import Places
from ratnav.ros.messages import to_table
from ratnav.sensors.fixes import Fix


def columns(**types: str) -> "np.dtype[Any]":
    """Each keyword is a NumPy type, and its value names the columns of that type."""
    return np.dtype([(name, kind) for kind, names in types.items() for name in names.split()])


# What feeds a model is float64, so that nodes compute just what the offline chain does.
# What rviz draws is float32, the only type that it reads.
VIEWS = columns(f8="strength x y sigma", u4="id")
ACTIVITY = columns(f4="x y z intensity")
NODES = columns(f4="x y z yaw", f8="cell_x cell_y cell_yaw", u4="view visits")
LINKS = columns(f8="dx dy dyaw", u4="source target", u1="closure rejected")


def view_table(header: Header, view: int, strength: float, fix: Fix | None = None) -> PointCloud2:
    """For `view_cells`. A view without a fix has NaN for x, y and sigma."""
    fix = fix or Fix(math.nan, math.nan, math.nan)
    return to_table(header, np.array([(strength, fix.x, fix.y, fix.sigma, view)], VIEWS))


def activity_table(header: Header, poses: Array, values: Array) -> PointCloud2:
    """For `pose_cells/activity`, with heading as z."""
    return to_table(header, np.rec.fromarrays([*poses.T, values], dtype=ACTIVITY))


def node_table(header: Header, built: Places) -> PointCloud2:
    """For `experience_map/nodes`. Without a lattice of pose cells, a view is an experience's id."""
    rows = built.experiences
    x, y, yaw = rows["pose"].T
    if "cells" in (rows.dtype.names or ()):
        cells = [*rows["cells"].T, rows["view"], rows["visits"]]
    else:
        cells = [x, y, yaw, rows["id"], np.ones(len(x))]
    return to_table(header, np.rec.fromarrays([x, y, np.zeros_like(x), yaw, *cells], dtype=NODES))


def link_table(header: Header, built: Places) -> PointCloud2:
    """For `experience_map/links`."""
    rows = built.links
    values = [*rows["step"].T, *(rows[n] for n in ("source", "target", "closure", "rejected"))]
    return to_table(header, np.rec.fromarrays(values, dtype=LINKS))

"""What the mapper and the driver say to each other."""

import array
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.ros.messages import to_pose
from ratnav.sensors.message_fields import from_pose
from ratnav_slam.map.grid import FREE, OCCUPIED, UNKNOWN, Grid

#: Others publish on `plan` too, so the driver's route has a topic of its own.
ROUTE = "stack/route"
_WALL = 50  # percent


def to_occupancy(header: Header, grid: Grid) -> OccupancyGrid:
    """A grid as its message."""
    message = OccupancyGrid(header=header, data=array.array("b", grid.cells.tobytes()))
    info = message.info
    info.height, info.width = grid.cells.shape
    info.resolution, info.origin = grid.resolution, to_pose((*grid.origin, 0))
    return message


def from_occupancy(message: OccupancyGrid) -> Grid:
    """The other way. Raises `InputError` if its cells do not fill its size."""
    info, values = message.info, np.frombuffer(message.data, np.int8)
    if not (0 < len(values) == info.height * info.width and 0 < info.resolution < np.inf):
        raise InputError("its cells do not match its size")
    cells = np.where(values >= _WALL, np.int8(OCCUPIED), values.clip(UNKNOWN, FREE))
    return Grid(cells.reshape(info.height, -1), from_pose(info.origin)[:2], info.resolution)


def in_frame(frame: str, header: Header, pose: Any) -> Pose:
    """A user's pose. Raises `InputError` if it names another frame."""
    if header.frame_id not in ("", frame):
        raise InputError(f"it is in {header.frame_id}; give it in {frame}")
    return from_pose(pose)

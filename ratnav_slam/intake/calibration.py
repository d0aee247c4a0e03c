"""What has been learnt of a robot's lidars. It outlives a pipeline, so a run can be done again."""

from dataclasses import dataclass

from ratnav.arrays import Array
from ratnav.sensors.mounts import Mounts


@dataclass
class Calibration:
    """`revision` rises whenever something is learnt that was so from the start.

    Attributes:
        mounts: Where each lidar sits on the robot.
        lag: The seconds to add to their stamps.
        backwards: Whether their scans list the beams against the order of time.
        body: The range at which each of the leading lidar's beams strikes the robot, or NaN.
        remounts: How many of the revisions moved a lidar, and so the map's frame.
    """

    mounts: Mounts
    lag: float = 0.0
    backwards: bool = False
    body: Array | None = None
    revision: int = 0
    remounts: int = 0

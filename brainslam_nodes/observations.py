"""What the stages of BrainSLAM hand to each other."""

from dataclasses import dataclass

from ratnav.geometry import Pose
from ratnav.sensors.fixes import Fix


@dataclass(frozen=True)
class Decoded:
    """The decoder's answer for one bin.

    Attributes:
        time: When the bin ends, in seconds.
        fix: The position and its standard deviation, in metres.
        odometry: Dead reckoning, facing the direction of travel. It is continuous, and so drifts
            whenever the decoded position leaps.
        speed: In m/s.
    """

    time: float
    fix: Fix
    odometry: Pose
    speed: float


@dataclass(frozen=True)
class View:
    """The active view cell. With a `fix`, it also says where the agent is."""

    id: int
    strength: float
    fix: Fix | None = None

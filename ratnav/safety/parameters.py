"""What the check must be told of a robot."""

from dataclasses import dataclass

from ratnav.parameters import Parameters, parameter


@dataclass(frozen=True)
class OutlineParameters(Parameters):
    """The room that the robot needs."""

    radius: float = parameter(
        0.18, "Of a circle that holds the robot, with a margin", "m", (0.02, 3)
    )


@dataclass(frozen=True)
class BandParameters(Parameters):
    """The part of a point cloud that counts."""

    lowest: float = parameter(0.1, "Height above the base, of a cloud's walls", "m", (-10, 10))
    highest: float = parameter(1.0, "And their greatest height", "m", (-10, 10))

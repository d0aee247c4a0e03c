"""Every parameter of the built-in simulator. The defaults follow the Husarion ROSbot."""

from dataclasses import dataclass, field

from ratnav.parameters import Parameters, parameter


@dataclass(frozen=True)
class RobotParameters(Parameters):
    """A round body on a differential drive."""

    step: float = parameter(0.1, "Time between steps, and so between messages", "s", (0.005, 0.5))
    radius: float = parameter(0.15, "Of the body", "m", (0.01, 2))
    speed: float = parameter(1.0, "Greatest speed", "m/s", (0.01, 20))
    acceleration: float = parameter(1.0, "Greatest acceleration", "m/s^2", (0.01, 1000))
    turn_rate: float = parameter(3.0, "Greatest rate of turn", "rad/s", (0.01, 50))
    turn_acceleration: float = parameter(4.0, "Its greatest change", "rad/s^2", (0.01, 1000))


@dataclass(frozen=True)
class WheelErrorParameters(Parameters):
    """Errors that grow as a random walk, and ones that are fixed for a run."""

    distance_noise: float = parameter(0.02, "Error of distance after 1 m", "m", (0, 1))
    heading_noise: float = parameter(0.01, "Error of heading after 1 m or 1 rad", "rad", (0, 1))
    scale_error: float = parameter(0.02, "Sigma of a run's error of scale", "", (0, 0.3))
    veer: float = parameter(0.005, "Sigma of a run's steady veer", "rad/m", (0, 1))


@dataclass(frozen=True)
class CameraParameters(Parameters):
    """A level pinhole camera above the robot's centre."""

    width: int = parameter(320, "Of an image", "pixels", (16, 4096))
    height: int = parameter(240, "Of an image", "pixels", (16, 4096))
    field_of_view: float = parameter(1.04, "From side to side", "rad", (0.1, 2.8))
    z: float = parameter(0.17, "Height above the floor", "m", (0.005, 10))


@dataclass(frozen=True)
class LidarParameters(Parameters):
    """A scanner that sees all round, above the robot's centre."""

    beams: int = parameter(360, "Beams in a scan", "", (4, 10_000))
    reach: float = parameter(12.0, "Farthest return", "m", (0.1, 1000))
    noise: float = parameter(0.01, "Sigma of a range", "m", (0, 1))
    z: float = parameter(0.13, "Height above the floor; it misses lower things", "m", (0, 10))


@dataclass(frozen=True)
class SimulatorParameters(Parameters):
    """All of the built-in simulator."""

    robot: RobotParameters = field(default_factory=RobotParameters)
    odometry: WheelErrorParameters = field(default_factory=WheelErrorParameters)
    camera: CameraParameters = field(default_factory=CameraParameters)
    lidar: LidarParameters = field(default_factory=LidarParameters)

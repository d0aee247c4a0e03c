"""Every parameter of the stack."""

from dataclasses import dataclass, field

from ratnav.parameters import Parameters, parameter
from ratnav.safety.parameters import BandParameters, OutlineParameters
from ratnav.sensors.mounts import FrameParameters, ScannerParameters
from vpce_nodes import FeatureParameters


@dataclass(frozen=True)
class CueParameters(Parameters):
    """What recognises places. Offline, a cue whose data is missing is left out."""

    camera: bool = parameter(True, "VPCE's features of each image")
    boundary: bool = parameter(True, "Fit scans to boundary cells; if off, they are only drawn")
    brain: bool = parameter(True, "A position decoded from the brain")
    field_of_view: float = parameter(1.04, "The camera's, if no CameraInfo says", "rad", (0.1, 2.8))

    def uses(self, cue: str) -> bool:
        """Whether a cue is taken. One that has no switch here always is."""
        return getattr(self, cue, True)


@dataclass(frozen=True)
class OdometryParameters(Parameters):
    """How far odometry is trusted. A loop closes only if such drift can explain it."""

    noise: float = parameter(0.04, "Error after 1 m", "m", (1e-4, 10))
    heading_noise: float = parameter(0.02, "Error after 1 m or 1 rad", "rad", (1e-4, 3))
    visual: bool = parameter(False, "It comes from the camera, and so is far worse than that")
    compass: bool = parameter(False, "Its heading does not drift, as a decoder's does not")


@dataclass(frozen=True)
class KeyframeParameters(Parameters):
    """How densely views lie. Without scans, each has an experience of its own."""

    spacing: float = parameter(0.3, "Between two views; raise it outdoors", "m", (0.02, 100))
    angle: float = parameter(0.6, "Between two views at one spot", "rad", (0.1, 4))


@dataclass(frozen=True)
class WallParameters(Parameters):
    """The local maps of boundary cells that scans are fitted to."""

    cell_size: float = parameter(0.15, "Wall that one boundary cell stands for", "m", (0.03, 2))
    memory: float = parameter(
        10.0, "Travel after which the front end forgets an unseen wall", "m", (0.5, 1000)
    )
    reach: float = parameter(30.0, "Returns from farther off are left out", "m", (1, 1000))
    drift: float = parameter(0.015, "Error that fitting scans gathers in 1 m", "m", (1e-4, 1))
    heading_drift: float = parameter(0.004, "And in 1 m or 1 rad", "rad", (1e-5, 1))
    stride: int = parameter(5, "Spacings between two experiences, while scans fit", "", (1, 100))


@dataclass(frozen=True)
class LoopParameters(Parameters):
    """Loop closure and relocalisation. Switching either part off is a lesion."""

    enabled: bool = parameter(True, "Close loops")
    pose_cells: bool = parameter(True, "Weigh rival places; if off, the best match is believed")
    given_sigma: float = parameter(
        0.316, "Error of a pose that the user gives, in m and in rad", "", (0.01, 3)
    )


@dataclass(frozen=True)
class InputParameters(BandParameters):
    """Frames, if no odometry message names them; and the part of a point cloud that counts."""

    odom_frame: str = parameter("odom", "The odometry's frame")
    base_frame: str = parameter("base_link", "The robot's")


@dataclass(frozen=True)
class OccupancyParameters(Parameters):
    """The occupancy grid."""

    resolution: float = parameter(
        0.05, "Of a cell; coarser past 4,000 cells a side", "m", (0.01, 5)
    )


@dataclass(frozen=True)
class DrivingParameters(OutlineParameters):
    """Going to a goal, on a differential drive."""

    speed: float = parameter(0.25, "Greatest speed", "m/s", (0.01, 1))
    turn_rate: float = parameter(1.2, "Greatest rate of turn", "rad/s", (0.05, 3))
    tolerance: float = parameter(0.05, "A goal this near is reached", "m", (0.01, 5))
    patience: float = parameter(15.0, "For which it is held, before it gives up", "s", (1, 1e6))


@dataclass(frozen=True)
class StackParameters(Parameters):
    """All of the stack. A stored map keeps `features` as it was learnt."""

    cues: CueParameters = field(default_factory=CueParameters)
    features: FeatureParameters = field(default_factory=FeatureParameters)
    odometry: OdometryParameters = field(default_factory=OdometryParameters)
    places: KeyframeParameters = field(default_factory=KeyframeParameters)
    grid: OccupancyParameters = field(default_factory=OccupancyParameters)
    driving: DrivingParameters = field(default_factory=DrivingParameters)
    scanner: ScannerParameters = field(default_factory=ScannerParameters)
    frames: FrameParameters = field(default_factory=FrameParameters)
    walls: WallParameters = field(default_factory=WallParameters)
    loops: LoopParameters = field(default_factory=LoopParameters)
    inputs: InputParameters = field(default_factory=InputParameters)

    @property
    def stride(self) -> float:
        """The distance between two experiences while scans fit, in metres."""
        return self.walls.stride * self.places.spacing

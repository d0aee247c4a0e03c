"""Every parameter of the boundary-cell model."""

from dataclasses import dataclass, field

from ratnav.parameters import Parameters, parameter
from ratnav.sensors.mounts import FrameParameters, ScannerParameters


@dataclass(frozen=True)
class PathIntegrationParameters(Parameters):
    """How far odometry is trusted. The two sigmas are first guesses, which are then learnt."""

    heading: str = parameter(
        "auto",
        "Whether heading errs about a fixed north, or drifts without bound; auto finds out",
        choices=("auto", "compass", "drifting"),
    )
    heading_error: float = parameter(0.07, "Sigma of the heading's error", "rad", (1e-4, 1))
    heading_time: float = parameter(15.0, "Over which that error changes", "s", (0.1, 1e4))
    turn_error: float = parameter(0.005, "Further error after turning 1 rad", "rad", (0, 1))
    speed_error: float = parameter(0.15, "Sigma of the speed's error, as a share", "", (1e-4, 1))
    speed_time: float = parameter(2.0, "Over which that error changes", "s", (0.1, 1e4))
    slip: float = parameter(0.01, "Further error after 1 m, in any direction", "m", (1e-4, 1))


@dataclass(frozen=True)
class BoundaryParameters(Parameters):
    """The boundary cells."""

    lesioned: bool = parameter(False, "Silence them, which leaves path integration alone")
    reach: float = parameter(8.0, "b of equation 1, unless the scanner's is less", "m", (0.1, 100))
    spacing: float = parameter(0.15, "Wall that one cell stands for; more far off", "m", (0.02, 5))
    range_noise: float = parameter(0.01, "First guess at a short range's sigma", "m", (1e-3, 0.5))
    plastic: int = parameter(128, "Cells that can still be moved; older ones set", "", (20, 2000))
    tolerance: float = parameter(
        0.2, "Trust a pose only if it expects to err by under half of this", "m", (0.001, 100)
    )


@dataclass(frozen=True)
class GridParameters(Parameters):
    """Head-direction cells, oscillators and the LAHN."""

    directions: int = parameter(100, "Head-direction cells, and oscillators", "", (8, 1000))
    cells: int = parameter(40, "Grid cells in a module", "", (4, 500))
    spacing: float = parameter(0.4, "Between the finest module's fields", "m", (0.1, 100))
    modules: int = parameter(3, "Of grid cells, each with its own spacing", "", (1, 10))
    ratio: float = parameter(1.7, "Of a module's spacing to the last one's", "", (1.1, 10))


@dataclass(frozen=True)
class PlaceParameters(Parameters):
    """The place cells."""

    radius: float = parameter(0.06, "Farther than this from any, one is recruited", "m", (0.01, 50))
    most: int = parameter(20_000, "No more are recruited", "", (10, 10**6))
    relocalise: bool = parameter(True, "Search for the pose when the walls contradict it")


@dataclass(frozen=True)
class BoundaryExperimentParameters(Parameters):
    """`ratnav reproduce boundary`."""

    minutes: float = parameter(30.0, "Of the run behind Tables 2 and 3", "", (1, 600))
    long_minutes: float = parameter(100.0, "Of the run that shows if error grows", "", (1, 6000))
    seeds: int = parameter(5, "Of the noise, in each arena", "", (1, 100))


@dataclass(frozen=True)
class BoundaryCellParameters(Parameters):
    """All of the model. A stored map keeps `grid` as it was learnt."""

    odometry: PathIntegrationParameters = field(default_factory=PathIntegrationParameters)
    boundary: BoundaryParameters = field(default_factory=BoundaryParameters)
    grid: GridParameters = field(default_factory=GridParameters)
    place: PlaceParameters = field(default_factory=PlaceParameters)
    scanner: ScannerParameters = field(default_factory=ScannerParameters)
    frames: FrameParameters = field(default_factory=FrameParameters)
    experiments: BoundaryExperimentParameters = field(default_factory=BoundaryExperimentParameters)

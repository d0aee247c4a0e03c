"""Every parameter of VPCE."""

from dataclasses import dataclass, field

from ratnav.parameters import Parameters, parameter
from ratnav.safety.parameters import BandParameters, OutlineParameters
from ratnav.sensors.mounts import ScannerParameters

FEATURES = ("edges", "multimodal", "resnet50", "dinov2")


@dataclass(frozen=True)
class FeatureParameters(Parameters):
    """From an image to a vector."""

    name: str = parameter("edges", "The kind of features", choices=FEATURES)
    published: bool = parameter(False, "As the authors': unscaled parts, and an unpooled ResNet")
    weights: str = parameter("", "A folder with the network, in place of Hugging Face's")
    bfloat16: bool = parameter(False, "Run the network in bfloat16; faster on recent CPUs")
    colour: bool = parameter(True, "Add vivid colours to `edges`. The stack always has its own")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.published and self.name == "edges":  # The authors had no such features.
            object.__setattr__(self, "name", "multimodal")

    @property
    def coloured(self) -> bool:
        """Whether the vector ends in `colours`."""
        return self.colour and self.name == "edges"


@dataclass(frozen=True)
class CellParameters(Parameters):
    """The ensemble."""

    count: int = parameter(500, "Place cells; fewer if there are too few images", "", (1, 5000))
    fields: int = parameter(1, "Fields of each cell", "", (1, 10))
    active: float = parameter(
        0.05, "Mean activity, to which fields are narrowed; 0 keeps equation 4's", "", (0, 0.5)
    )


@dataclass(frozen=True)
class ActivityParameters(Parameters):
    """Sparseness, applied after equation 6."""

    threshold: float = parameter(0.0, "Cells below this are silent", "", (0, 1))
    winners: int = parameter(0, "Only this many cells fire; 0 for all", "", (0, 5000))


@dataclass(frozen=True)
class RecognitionParameters(Parameters):
    """Which reference image shows the same place."""

    sequence: bool = parameter(True, "Use the order of frames, while it proves useful")
    strictness: float = parameter(
        0.0, "Added to the lead over its rivals that a match needs", "", (-1, 1)
    )
    confidence: float = parameter(0.5, "Below this, the place is unknown", "", (0, 1))


@dataclass(frozen=True)
class ExplorerParameters(Parameters):
    """Algorithm 1, and the driving that it needs."""

    actions: int = parameter(1000, "Moves to make", "", (1, 10**7))
    stride: float = parameter(0.3, "Length of a move", "m", (0.02, 10))
    clearance: float = parameter(
        0.22,
        "Kept from the robot's centre to anything; more if its radius needs it",
        "m",
        (0.02, 5),
    )
    speed: float = parameter(0.3, "Greatest speed", "m/s", (0.01, 2))
    turn_rate: float = parameter(1.5, "Greatest rate of turn", "rad/s", (0.05, 6))
    look: bool = parameter(True, "Look all round after each move")
    dwell: float = parameter(0.2, "Pause for an image; at least a frame's time", "s", (0, 10))


@dataclass(frozen=True)
class GoalParameters(Parameters):
    """Learning the way to a reward."""

    wander: int = parameter(1200, "Moves of the first walk, before any search", "", (0, 10**5))
    moves: int = parameter(400, "Of searching and wandering by turns, after it", "", (1, 10**7))
    memory: int = parameter(1600, "Stops that are remembered", "", (50, 4000))
    replay_every: int = parameter(200, "Least moves between two replays", "", (1, 10**5))
    radius: float = parameter(0.4, "Offline: the reward lies this near the goal", "m", (0.05, 50))
    tests: int = parameter(40, "Offline: random starts to test from", "", (1, 10_000))


@dataclass(frozen=True)
class VpceExperimentParameters(Parameters):
    """`ratnav reproduce vpce`."""

    seeds: int = parameter(3, "Explorations of each arena", "", (1, 100))
    cnn: bool = parameter(True, "Include ResNet-50, which takes most of the time")


@dataclass(frozen=True)
class VpceParameters(Parameters):
    """All of VPCE. A stored model keeps `features` and `cells` as it was fitted."""

    features: FeatureParameters = field(default_factory=FeatureParameters)
    cells: CellParameters = field(default_factory=CellParameters)
    activity: ActivityParameters = field(default_factory=ActivityParameters)
    recognition: RecognitionParameters = field(default_factory=RecognitionParameters)
    explorer: ExplorerParameters = field(default_factory=ExplorerParameters)
    goal: GoalParameters = field(default_factory=GoalParameters)
    driving: OutlineParameters = field(default_factory=OutlineParameters)
    inputs: BandParameters = field(default_factory=BandParameters)
    scanner: ScannerParameters = field(default_factory=ScannerParameters)
    experiments: VpceExperimentParameters = field(default_factory=VpceExperimentParameters)

"""Every parameter of BrainSLAM."""

from dataclasses import dataclass, field

from ratnav.errors import ParameterError
from ratnav.parameters import Parameters, parameter


@dataclass(frozen=True)
class SignalParameters(Parameters):
    """What is read from a recording."""

    source: str = parameter(
        "auto", "Of a file with both; auto prefers LFP", choices=("auto", "lfp", "units")
    )
    bin: float = parameter(0.1, "Width of a bin, and so of a step", "s", (0.0005, 2))


@dataclass(frozen=True)
class WaveletParameters(Parameters):
    """Morlet scalograms of the LFP."""

    lowest: float = parameter(2.83, "Lowest frequency", "Hz", (0.5, 1000))
    highest: float = parameter(730.0, "Highest frequency, at most 0.4 of the rate", "Hz", (1, 1e4))
    per_octave: int = parameter(2, "Frequencies in each octave", "", (1, 8))
    omega0: float = parameter(6.0, "The wavelet's frequency constant (equation 1)", "", (5, 20))
    logarithm: bool = parameter(True, "Take the logarithm of power")
    subtract_channel_mean: bool = parameter(False, "Remove what all channels share")
    thinning: bool = parameter(True, "Compute slow bands from fewer samples, which is faster")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lowest > self.highest:
            raise ParameterError("wavelets.lowest must not be above wavelets.highest")


@dataclass(frozen=True)
class DecoderParameters(Parameters):
    """What the decoders share."""

    network: str = parameter(
        "compact",
        "The decoder to train; filter is the compact one without its networks",
        choices=("compact", "filter", "paper"),
    )
    skeleton: str = parameter("", "Project training positions on a maze: auto, or a CSV of arms")
    train_fraction: float = parameter(0.8, "The share that `run` trains on", "", (0.1, 0.95))
    device: str = parameter("auto", "Where to train", choices=("auto", "cpu", "cuda"))
    bfloat16: bool = parameter(True, "Train the paper's network so, on a CPU with AVX-512 BF16")


@dataclass(frozen=True)
class Schedule(Parameters):
    """How long one network trains."""

    epochs: int = parameter(12, "Most epochs", "", (1, 100_000))
    steps_per_epoch: int = parameter(75, "Batches between validations", "", (1, 100_000))
    batch_size: int = parameter(128, "Examples in a batch", "", (1, 4096))
    learning_rate: float = parameter(3e-3, "The optimiser's step size", "", (1e-6, 1))
    patience: int = parameter(5, "Epochs without a better validation loss", "", (1, 100_000))


@dataclass(frozen=True)
class CompactParameters(Schedule):
    """The default decoder: an ensemble of small networks, and a filter over places."""

    epochs: int = parameter(7, "Most epochs", "", (1, 100_000))
    members: int = parameter(5, "Networks, each validated on its own block", "", (2, 20))
    hidden: int = parameter(192, "Units in each hidden layer", "", (8, 2048))
    input_noise: float = parameter(0.3, "Augmentation: noise on the scaled inputs", "", (0, 3))
    channel_dropout: float = parameter(0.2, "Augmentation: inputs silenced", "", (0, 0.9))
    states: int = parameter(500, "States of place and velocity, besides rests", "", (10, 3000))
    evidence: float = parameter(0.75, "Weight of one bin's likelihood in the filter", "", (0.01, 2))
    filter_share: float = parameter(
        0.6,
        "The filter's share of the posterior; for counts, a quarter of the rest too",
        "",
        (0, 1),
    )


@dataclass(frozen=True)
class PaperNetworkParameters(Schedule):
    """The paper's 13-layer network, with its schedule."""

    epochs: int = parameter(1000, "Most epochs", "", (1, 100_000))
    steps_per_epoch: int = parameter(250, "Batches between validations", "", (1, 100_000))
    batch_size: int = parameter(8, "Examples in a batch", "", (1, 4096))
    learning_rate: float = parameter(1e-4, "The optimiser's step size", "", (1e-6, 1))
    patience: int = parameter(30, "Epochs without a better validation loss", "", (1, 100_000))
    window: int = parameter(64, "Bins in one scalogram", "", (2, 512))
    filters: int = parameter(64, "Filters in the first ten layers; doubled after", "", (2, 256))
    dense: int = parameter(1024, "Units in each layer of a head", "", (4, 4096))
    validation_fraction: float = parameter(0.15, "The share held back", "", (0.05, 0.5))


@dataclass(frozen=True)
class SlamParameters(Parameters):
    """What view cells, pose cells and the experience map must agree on."""

    correction: str = parameter(
        "position",
        "How decoded position corrects drift: weighed by its uncertainty, as familiarity alone "
        "(the paper), or not at all",
        choices=("position", "familiarity", "none"),
    )
    compass: bool = parameter(True, "Odometry's heading is absolute, as decoded direction is")
    leap: float = parameter(
        0.3, "A decoded step this long is doubted, and no link", "m", (0.01, 1e4)
    )


@dataclass(frozen=True)
class ViewCellParameters(Parameters):
    """Familiarity from decoded position."""

    radius: float = parameter(0.058, "A place this near a known one is familiar", "m", (0.02, 10))


@dataclass(frozen=True)
class PoseCellParameters(Parameters):
    """The attractor network."""

    cells: int = parameter(61, "Cells along x and along y, which wrap", "", (15, 2001))
    headings: int = parameter(36, "Cells round the circle", "", (12, 360))
    spacing: float = parameter(0.05, "Distance between cells", "m", (0.001, 100))
    excitation_sigma: float = parameter(1.0, "Reach of excitation (equation 3)", "cells", (0.5, 2))
    inhibition_sigma: float = parameter(2.0, "Reach of inhibition (equation 4)", "cells", (0.5, 4))
    retention: float = parameter(0.0, "A cell's own activity kept in equation 3", "", (0, 1))
    global_inhibition: float = parameter(2e-5, "Psi of equation 5", "", (1e-7, 1e-3))
    view_energy: float = parameter(0.15, "Injected by a familiar view", "", (0, 10))
    habituation: float = parameter(0.7, "Scales that energy at each repeat of a view", "", (0, 1))
    fix_energy: float = parameter(2.0, "Injected by a position sure to 0.1 m", "", (0, 100))
    patience: int = parameter(
        12, "Most steps for which a leap of position is ignored", "", (0, 1e4)
    )

    @property
    def extent(self) -> float:
        """The distance after which the network repeats."""
        return self.cells * self.spacing


@dataclass(frozen=True)
class ExperienceMapParameters(Parameters):
    """The map and its optimisation."""

    match_radius: float = parameter(0.15, "Pose cells this near recall a place", "m", (0.01, 1e4))
    match_angle: float = parameter(0.8, "The same for heading, without a compass", "rad", (0.1, 4))
    patience: int = parameter(20, "Steps before a familiar view gets a second place", "", (0, 1e4))
    odometry_noise: float = parameter(0.1, "Odometry's error after 1 m", "m", (1e-4, 10))
    heading_noise: float = parameter(0.05, "Its heading's error after 1 m", "rad", (1e-4, 3))
    fix_weight: float = parameter(
        30.0, "Weight of decoded position against odometry", "", (0.01, 1e4)
    )
    optimise: bool = parameter(True, "Correct the map as a pose graph")
    optimise_period: float = parameter(1.0, "Least time between optimisations", "s", (0.1, 1e4))


@dataclass(frozen=True)
class ReplayParameters(Parameters):
    """Sequences in bursts of spikes."""

    bin: float = parameter(0.02, "Width of a bin", "s", (0.002, 0.05))
    least_units: int = parameter(4, "Place cells that fire in a burst", "", (2, 10_000))
    least_speed: float = parameter(2.0, "A sequence's, as a multiple of running's", "", (0, 1000))
    shuffles: int = parameter(200, "Of each kind, at most", "", (20, 100_000))
    alpha: float = parameter(0.05, "A burst with a lower p is a replay", "", (1e-4, 0.5))


@dataclass(frozen=True)
class BrainFrameParameters(Parameters):
    """Coordinate frames (REP 105)."""

    map: str = parameter("map", "The map's frame")
    odom: str = parameter("odom", "The frame of dead reckoning")
    base: str = parameter("base_link", "The animal's frame")
    publish_tf: bool = parameter(True, "Publish map -> odom and odom -> base")


@dataclass(frozen=True)
class BrainSlamParameters(Parameters):
    """All of BrainSLAM. A stored decoder keeps the first five groups as it was trained."""

    signal: SignalParameters = field(default_factory=SignalParameters)
    wavelets: WaveletParameters = field(default_factory=WaveletParameters)
    decoder: DecoderParameters = field(default_factory=DecoderParameters)
    compact: CompactParameters = field(default_factory=CompactParameters)
    paper: PaperNetworkParameters = field(default_factory=PaperNetworkParameters)
    slam: SlamParameters = field(default_factory=SlamParameters)
    view_cells: ViewCellParameters = field(default_factory=ViewCellParameters)
    pose_cells: PoseCellParameters = field(default_factory=PoseCellParameters)
    experience_map: ExperienceMapParameters = field(default_factory=ExperienceMapParameters)
    replay: ReplayParameters = field(default_factory=ReplayParameters)
    frames: BrainFrameParameters = field(default_factory=BrainFrameParameters)

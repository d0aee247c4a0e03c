"""Every parameter of the retrosplenial network."""

from dataclasses import dataclass, field

from ratnav.errors import ParameterError
from ratnav.parameters import Parameters, parameter


@dataclass(frozen=True)
class NetworkParameters(Parameters):
    """How one individual is built, trained and tested."""

    place_width: float = parameter(
        0.0, "Sigma of an input's place field; 0 is 1.2 times their spacing", "m", (0, 100)
    )
    learning_trials: int = parameter(600, "Shown with plasticity", "", (0, 20_000))
    frozen_trials: int = parameter(600, "Shown after that, to measure rates", "", (1, 20_000))


@dataclass(frozen=True)
class EvolutionParameters(Parameters):
    """The search."""

    method: str = parameter("paper", "The paper's strategy, or CMA-ES", choices=("paper", "cma"))
    fitness: str = parameter(
        "auto",
        "cross_validated matches on half the training trials and scores on the rest, penalises "
        "rates that are too low or high, and searches weights on a log scale; auto is that, or a "
        "resumed checkpoint's",
        choices=("auto", "cross_validated", "paper"),
    )
    generations: int = parameter(50, "The first, which is random, counts", "", (1, 10_000))
    children: int = parameter(15, "Individuals in a generation", "", (4, 1000))
    parents: int = parameter(3, "From which the paper's strategy breeds", "", (1, 1000))
    selection: str = parameter(
        "best",
        "Of parents: the best, or the paper's binary tournaments",
        choices=("best", "tournament"),
    )
    mutation_chance: float = parameter(0.5, "For each gene", "", (0, 1))
    mutation_size: float = parameter(0.1, "Sigma, as a share of the gene's range", "", (1e-4, 1))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.parents > self.children:
            raise ParameterError("evolution.parents must be at most evolution.children")


@dataclass(frozen=True)
class LiveParameters(Parameters):
    """The network on a stream of poses."""

    smoothing: float = parameter(0.1, "Time constant of the rates", "s", (0.001, 60))
    x: float = parameter(0.0, "Of the poses' origin, in the model's room", "m", (-1e6, 1e6))
    y: float = parameter(0.0, "Likewise", "m", (-1e6, 1e6))
    yaw: float = parameter(0.0, "Likewise", "rad", (-6.3, 6.3))
    scale: float = parameter(1.0, "Metres in the room for each metre of the poses", "", (1e-3, 1e3))


@dataclass(frozen=True)
class RscExperimentParameters(Parameters):
    """The controls, and `ratnav reproduce rsc`."""

    shuffles: int = parameter(25, "Of the targets, and of the turns' names", "", (1, 10_000))
    repeats: int = parameter(16, "Runs along each route, in a virtual experiment", "", (4, 1000))


@dataclass(frozen=True)
class RscParameters(Parameters):
    """All of the model. A stored network keeps `network` as it was evolved."""

    network: NetworkParameters = field(default_factory=NetworkParameters)
    evolution: EvolutionParameters = field(default_factory=EvolutionParameters)
    live: LiveParameters = field(default_factory=LiveParameters)
    experiments: RscExperimentParameters = field(default_factory=RscExperimentParameters)

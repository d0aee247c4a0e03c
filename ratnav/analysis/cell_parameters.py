"""The rules by which cells are scored."""

from dataclasses import dataclass

from ratnav.parameters import Parameters, parameter


@dataclass(frozen=True)
class CellAnalysisParameters(Parameters):
    """`ratnav cells`."""

    bin: float = parameter(0.025, "Side of a map's bins", "m", (0.005, 10))
    smoothing: float = parameter(0.05, "Sigma of the Gaussian on a map", "m", (0, 10))
    least_speed: float = parameter(0.025, "Slower moments are left out", "m/s", (0, 5))
    unvisited: str = parameter(
        "zero", "In autocorrelograms; zero as in opexebo and BNT", choices=("zero", "skip")
    )
    floor: str = parameter(
        "auto",
        "Only an open one has grid and border scores",
        choices=("auto", "open", "line", "maze"),
    )
    walls: str = parameter("", "A table of walls inside the floor, for border scores")
    shuffles: int = parameter(100, "Shifts in time of each unit's activity", "", (0, 100_000))
    least_time: float = parameter(1.0, "Spent near a place, for it to count", "s", (0, 1000))
    least_spikes: int = parameter(50, "While running, for a unit to be tested", "", (0, 10**6))
    most_rate: float = parameter(10.0, "A faster unit is a putative interneuron", "Hz", (0, 1e4))
    least_information: float = parameter(0.2, "Of a place cell's spikes", "bits", (0, 20))
    least_stability: float = parameter(0.3, "Of a place cell, between the halves", "", (-1, 1))

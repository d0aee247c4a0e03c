"""The paper's virtual experiments on one evolved network, with its figures beside ours."""

from collections.abc import Iterable
from multiprocessing.pool import ThreadPool
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.progress import progress
from ratnav.results.report import Report
from rsc_snn_node.experiments import cell_types, ensembles, virtual, virtual_figures
from rsc_snn_node.experiments.cell_types import TYPES, Responses, TurnBias
from rsc_snn_node.experiments.evolving import Evolved
from rsc_snn_node.experiments.reports import NETWORKS
from rsc_snn_node.experiments.virtual import ANGLES, SHIFTS, Condition, ConditionResult, Laboratory
from rsc_snn_node.model.fitness import Fit, shifted
from rsc_snn_node.model.sizes import NEURONS
from rsc_snn_node.model.synthetic import ALPHA
from rsc_snn_node.model.trials import BINS
from rsc_snn_node.parameters import RscExperimentParameters

# The paper's figures, which are means of ten networks on its own recordings.
_AV = "angular_velocity"
_HD = "head_direction"
_POS = "position"
_LESIONED_HZ = {
    (): 4.4,
    (_AV,): 56.9,
    (_HD,): 128.7,
    (_POS,): 51.4,
    (_AV, _HD): 136.3,
    (_AV, _POS): 132.5,
    (_HD, _POS): 140.6,
    (_AV, _HD, _POS): 134.1,
    ("recurrent",): 4.2,
    ("inhibition",): 181.4,
}
_FITNESS = {"evolved": "105.9", "first_generation": "80.5", "no_stdp": "", "untrained": "-108.4"}
_TYPES = (0.287, 0.071, 0.300, 0.301, 0.041)
_INPUT_SHARES = {_POS: 59, _HD: 22, _AV: 12, "linear_velocity": 7}
_SEQUENCES = {"LLL": "95.0, 5.8", "LLR": "95.4, 10.2", "RLL": "94.5, 5.8"}
_REMAPPING = {
    "rotation": [(0, 6, 30, 8), (45, 0, 24, 7), (4, 40, 0, 12), (3, 36, 43, 0)],
    "translation": [(0, 7, 20, 6), (49, 0, 13, 6), (3, 36, 0, 10), (4, 33, 38, 0)],
}
_COLUMNS = ["Fitness", "Forced", "Hz", "Error within", "Error between", "Turn cells"]


def _summary(finding: ConditionResult) -> dict[str, Any]:
    return {
        "fitness": finding.free.fitness,
        "forced_fitness": finding.forced.fitness,
        "rate": finding.profiles.mean(),
        "error_within_bins": finding.errors[:4].mean(),
        "error_between_bins": finding.errors[4:].mean(),
        "types": dict(zip(TYPES, cell_types.shares(finding.types), strict=True)),
    }


def _cells(finding: ConditionResult) -> list[str]:
    *numbers, types = _summary(finding).values()
    return [*(f"{number:.1f}" for number in numbers), f"{types['turn'] + types['turn, route']:.0%}"]


class Reproduction:
    """Each method adds a section to the report, and returns its metrics."""

    def __init__(
        self, evolved: Evolved, parameters: RscExperimentParameters, seed: int, threads: ThreadPool
    ) -> None:
        self.report = Report("")
        self._evolved = evolved
        self._shuffles = parameters.shuffles
        self._threads = threads
        self._lab = Laboratory(evolved, parameters.repeats, seed)
        self._rng = np.random.default_rng([seed, 8])
        self._responses = self._lab.respond(Condition())
        self._intact = self._lab.measure(self._responses)

    def run(self) -> dict[str, Any]:
        """Every experiment."""
        self.report.heading("Virtual experiments")
        self.report.text(
            "These are of one network, and the paper's are means of ten. Fitness matches afresh; "
            "forced fitness keeps the evolved matches. Errors are of position reconstructed within "
            f"a track and between the two, in bins of {BINS}; chance is {ensembles.CHANCE:.0f}."
        )
        parts = (
            self._controls,
            self._types,
            self._reconstruction,
            self._lesions,
            self._inputs,
            self._sequences,
            self._moves,
            self._factorisation,
        )
        return {part.__name__[1:]: part() for part in progress(parts, "experiments")}

    def _each(self, conditions: Iterable[Condition]) -> list[ConditionResult]:
        return self._threads.map(self._lab.run, list(conditions), 1)

    def _table(
        self, found: dict[str, ConditionResult], paper: str, theirs: Iterable[object]
    ) -> dict[str, Any]:
        rows = [[n, *_cells(f), str(t)] for (n, f), t in zip(found.items(), theirs, strict=True)]
        self.report.table(["", *_COLUMNS, paper], rows)
        return {name: _summary(finding) for name, finding in found.items()}

    def _controls(self) -> dict[str, Any]:
        self.report.heading("Without evolution, and without STDP")
        shown = self._threads.map(self._lab.respond, [Condition(network=n) for n in NETWORKS], 1)
        responses = dict(zip(NETWORKS.values(), shown, strict=True))
        found = {name: self._lab.measure(each) for name, each in responses.items()}
        metrics = self._table(found, "Paper's fitness", _FITNESS.values())
        self.report.figure(
            virtual_figures.distances({n: ensembles.by_distance(r) for n, r in responses.items()}),
            "The paper's falls to 0.6 if evolved, and stays above 0.8 and 0.9 in its two controls.",
        )
        self.report.figure(virtual_figures.matrices(responses), "The paper's Figure 5.")
        return dict(zip(NETWORKS, metrics.values(), strict=True))

    def _types(self) -> dict[str, Any]:
        self.report.heading("Functional types")
        trials = self._evolved.trials
        ours = cell_types.shares(self._intact.types)
        units = Responses(trials.rates, trials.routes, trials.behaviour[..., 2], 2 * ALPHA.routes)
        columns = zip(
            TYPES, ours, cell_types.shares(cell_types.classify(units)), _TYPES, strict=True
        )
        rows = [[name, *(f"{share:.0%}" for share in row)] for name, *row in columns]
        self.report.table(["Type", "Network", "Its targets", "Paper"], rows, headline=True)
        bias = TurnBias.of(self._responses, self._shuffles, self._rng)
        distance, significant = bias.test()
        self.report.text(
            f"Turn bias exceeds that of renamed turns in {significant} of {self._shuffles} tests, "
            f"with a median Kolmogorov-Smirnov D of {distance:.2f} (paper: 25 of 25, above 0.4). "
            "The cells were chosen for their turn bias, as the paper's were, so this shows little."
        )
        figure = virtual_figures.population(self._responses, bias)
        self.report.figure(figure, "Turn bias, and how alike the population is from bin to bin.")
        return dict(zip(TYPES, ours, strict=True)) | {"turn_bias_d": distance}

    def _reconstruction(self) -> dict[str, Any]:
        self.report.heading("Reconstruction of position")
        unmatched = np.setdiff1d(np.arange(NEURONS), self._evolved.model.matches)
        metrics = {}
        rows = []
        for name, cells, paper in (("all", slice(None), "751"), ("unmatched", unmatched, "755")):
            six = ensembles.six_errors(self._responses, cells)
            chi, chance, higher = ensembles.compare(six)
            metrics[name] = {"errors_bins": six.mean(axis=1), "chi_squared": chi, "p": chance}
            means = f"{six[:4].mean():.1f}", f"{six[4:].mean():.1f}", f"{ensembles.CHANCE:.1f}"
            rows.append(
                [name, *means, f"{chi:.0f}", paper, f"{chance:.1g}", "yes" if higher else "no"]
            )
        header = [
            "Neurons",
            "Within",
            "Between",
            "Chance",
            "Chi-squared(5)",
            "Paper's",
            "p",
            "By Tukey",
        ]
        self.report.table(header, rows, headline=True)
        self.report.text("As in the paper, bins count as independent samples, which flatters p.")
        return metrics

    def _lesions(self) -> dict[str, Any]:
        self.report.heading("Lesions")
        found = self._each(Condition(lesions=lesions) for lesions in _LESIONED_HZ)
        names = (" + ".join(lesions) or "intact" for lesions in _LESIONED_HZ)
        metrics = self._table(
            dict(zip(names, found, strict=True)), "Paper's Hz", _LESIONED_HZ.values()
        )
        return metrics | self._differences(found)

    def _differences(self, found: list[ConditionResult]) -> dict[str, float]:
        """Whether the conditions differ in their units' correlations."""
        chi, chance = ensembles.kruskal_wallis(np.array([f.free.correlations for f in found]))
        self.report.text(
            f"Kruskal-Wallis on each unit's r: chi-squared({len(found) - 1}) = {chi:.0f}, "
            f"p = {chance:.1g}."
        )
        return {"chi_squared": chi, "p": chance}

    def _inputs(self) -> dict[str, float]:
        self.report.heading("Shares of the input")
        ours = self._lab.input_shares()
        rows = [[name, f"{share:.0%}", f"{_INPUT_SHARES[name]}%"] for name, share in ours.items()]
        self.report.table(["Spikes times weights", "Network", "Paper"], rows)
        return ours

    def _sequences(self) -> dict[str, Any]:
        self.report.heading("New sequences of turns")
        found = self._each(map(virtual.rebuilt, _SEQUENCES))
        named = dict(zip(_SEQUENCES, found, strict=True))
        metrics = self._table(named, "Paper's fitness, forced", _SEQUENCES.values())
        return metrics | self._differences([self._intact, *found])

    def _moves(self) -> dict[str, Any]:
        self.report.heading("Rotation, translation and remapping")
        found = {
            "rotation": self._each(map(virtual.rotated, ANGLES)),
            "rotation, fixed direction": self._each(virtual.rotated(a, True) for a in ANGLES),
            "translation": self._each(map(virtual.translated, SHIFTS)),
            "inverted": self._each(virtual.translated(shift, True) for shift in SHIFTS),
        }

        def between(rows: str, columns: str, route: int) -> Array:
            pairs = (
                [(a.profiles[:, 0], b.profiles[:, route]) for b in found[columns]]
                for a in found[rows]
            )
            return np.array([[ensembles.errors(*pair).mean() for pair in row] for row in pairs])

        fitness = {name: [f.forced.fitness for f in each] for name, each in found.items()}
        errors = {
            "alpha against beta": between("rotation", "rotation", 2),
            "alpha against itself": between("translation", "translation", 0),
            "alpha against its inverse": between("translation", "inverted", 0),
        }
        self.report.figure(
            virtual_figures.moved(fitness, errors),
            "The paper's forced fitness falls to about 10 by 80 degrees, and 20 by 1.6 m.",
        )
        polar = virtual_figures.polar(errors["alpha against beta"])
        self.report.figure(polar, "The paper's Figure 11, in which low errors form a spiral.")
        afters = found["rotation"][len(ANGLES) // 4], found["translation"][-1]
        self.report.figure(
            virtual_figures.remapped(self._intact, afters),
            "The paper's Figure 13: after a rotation, and after a translation. Lines are turns.",
        )
        metrics: dict[str, Any] = {"forced_fitness": fitness, "errors_bins": errors}
        for name, paper in _REMAPPING.items():
            ours = cell_types.remapping(self._intact.types, [f.types for f in found[name][1:]])
            rows = [
                [
                    TYPES[a],
                    *(f"{ours[a, b]:.0%}" + f" ({paper[a][b]}%)" * (a != b) for b in range(4)),
                ]
                for a in range(4)
            ]
            self.report.table([f"After {name} (paper)", *TYPES[:4]], rows)
            metrics[f"remapping_by_{name}"] = ours
        return metrics

    def _factorisation(self) -> dict[str, float]:
        self.report.heading("Non-negative factorisation of the inputs")
        factors = self._lab.factorised().profiles()
        neurons = self._intact.profiles
        fit = Fit.of(factors, neurons)
        shifts = self._rng.integers(BINS, size=(self._shuffles, *factors.shape[:2]))
        ours = float(fit.correlations.mean())
        chance = float(np.mean([Fit.of(shifted(factors, s), neurons).correlations for s in shifts]))
        self.report.text(
            f"{len(factors)} sparse factors match neurons with a mean r of {ours:.2f}; shifted "
            f"along the routes, {chance:.2f}. The paper compares them by eye alone."
        )
        figure = virtual_figures.components(factors, neurons[fit.matches], fit.correlations)
        self.report.figure(figure, "Factors in black, and neurons in orange, in Hz.")
        return {"correlation": ours, "shuffled_correlation": chance}

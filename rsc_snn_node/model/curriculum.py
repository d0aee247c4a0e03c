"""What every individual is shown: the same wiring, trials and input spikes, fixed by a seed."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from ratnav.arrays import Array
from rsc_snn_node.model.fitness import (
    MOST_RATE,
    Fit,
    cross_validated,
    loudness,
    rate_ceiling,
    silence,
)
from rsc_snn_node.model.genes import Genes
from rsc_snn_node.model.inputs import InputTuning, Spikes
from rsc_snn_node.model.network import Network, Wiring
from rsc_snn_node.model.sizes import EXCITATORY, INPUTS, NEURONS
from rsc_snn_node.model.trials import BIN_MS, BINS, Trials, by_half, smooth
from rsc_snn_node.parameters import NetworkParameters

_SECONDS = BINS * BIN_MS / 1000  # of a trial
# A runaway network is slow to run, and at this rate its penalty sinks it. Once homeostasis has had
# its trials of grace, such a one stops learning, and is measured on one trial of each route.
_GRACE = 200
_RUNAWAY = 2 * MOST_RATE
# A cross-validated search also gives up at this many times the ceiling of the median rate.
_HOPELESS = 3


def _runs_away(rates: Array, loudest: float) -> bool:
    return bool(rates.max() > _RUNAWAY or np.median(rates[:EXCITATORY]) > loudest)


@dataclass(frozen=True)
class Showing:
    """Input spikes for a series of trials, and the route of each."""

    spikes: list[Spikes]
    routes: Array

    @classmethod
    def of(
        cls,
        tuning: InputTuning,
        behaviour: Array,
        routes: Array,
        count: int,
        rng: np.random.Generator,
    ) -> "Showing":
        """`count` trials, or one of each route if that is more. The routes take turns."""
        pools = [rng.permutation(np.flatnonzero(routes == route)) for route in np.unique(routes)]
        turns, own = np.divmod(np.arange(max(count, len(pools))), len(pools))
        chosen = np.array(
            [pools[r][turn % len(pools[r])] for turn, r in zip(turns, own, strict=True)]
        )
        spikes = {}
        for trial in np.unique(chosen):
            rates = tuning.rates(behaviour[trial])
            for place in np.flatnonzero(chosen == trial):
                spikes[int(place)] = Spikes.poisson(rates, BIN_MS, rng)
        return cls([spikes[place] for place in range(len(chosen))], own)

    def profiles(self, network: Network, loudest: float = math.inf) -> Array:
        """The frozen network's mean rates, as (neurons, routes, bins).

        If its excitatory cells' median rate is above `loudest`, they are of one trial a route.
        """
        count = self.routes.max() + 1
        totals = np.zeros((count, BINS, NEURONS), np.int32)
        shown = np.zeros((count, 1))
        network.rest()
        for spikes, route in zip(self.spikes, self.routes, strict=True):
            totals[route] += network.run(spikes, BINS)
            shown[route] += 1
            if shown.sum() == count:
                rates = totals.sum(axis=(0, 1)) / (_SECONDS * count)
                if _runs_away(rates, loudest):
                    break
        return smooth(totals.transpose(2, 0, 1) / shown * (1000 / BIN_MS))

    def input_profiles(self) -> Array:
        """The inputs' own mean rates, from their spikes, as (inputs, routes, bins)."""
        totals = np.zeros((self.routes.max() + 1, BINS * INPUTS))
        for spikes, route in zip(self.spikes, self.routes, strict=True):
            bins = np.repeat(np.arange(len(spikes.counts)) // BIN_MS, spikes.counts)
            totals[route] += np.bincount(bins * INPUTS + spikes.inputs, minlength=BINS * INPUTS)
        rates = totals / np.bincount(self.routes)[:, None] * (1000 / BIN_MS)
        return smooth(rates.reshape(-1, BINS, INPUTS).transpose(2, 0, 1))


@dataclass(frozen=True)
class Task:
    """All that evolution may know, which is the training trials. It is small enough to send.

    With `folds`, which are the targets on the `halves` of those trials, fitness is cross-validated.
    """

    behaviour: Array
    routes: Array
    targets: Array
    tuning: InputTuning
    parameters: NetworkParameters
    seed: int
    folds: Array | None = None
    halves: Array | None = None

    @classmethod
    def of(
        cls, trials: Trials, parameters: NetworkParameters, seed: int, fitness: str = "paper"
    ) -> "Task":
        """Leave the held-out trials behind."""
        behaviour = trials.behaviour[trials.training]
        routes = trials.routes[trials.training]
        tuning = InputTuning.covering(
            trials.room, behaviour, parameters.place_width, trials.outline
        )
        targets = trials.profiles(training=True)
        folds = None if fitness == "paper" else trials.folds()
        return cls(behaviour, routes, targets, tuning, parameters, seed, folds, trials.halves)

    @property
    def fitness(self) -> str:
        """As `evolution.fitness` names it."""
        return "paper" if self.folds is None else "cross_validated"

    @property
    def fingerprint(self) -> str:
        """Differs between recordings."""
        arrays = self.behaviour.round(3), self.routes, self.targets.round(2)
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


class Curriculum:
    """A task with its spikes drawn. Threads may share it."""

    def __init__(self, task: Task) -> None:
        self.task = task
        rng = np.random.default_rng([task.seed, 2])
        self.wiring = Wiring.random(rng)
        shown = (task.tuning, task.behaviour, task.routes)
        learning = task.parameters.learning_trials
        self._lessons = Showing.of(*shown, learning, rng).spikes[:learning]
        self.examination = Showing.of(*shown, task.parameters.frozen_trials, rng)
        self._unit_rates = task.targets.mean(axis=(1, 2))
        #: The median rate, in Hz, at which the search gives an individual up.
        self.hopeless = math.inf
        if task.folds is not None and task.halves is not None:
            self.hopeless = _HOPELESS * rate_ceiling(self._unit_rates)
            halves = task.tuning, task.behaviour, task.halves
            self._halves = Showing.of(*halves, task.parameters.frozen_trials, rng)

    def genes(self, genome: Array) -> Genes:
        """What a genome stands for in this task."""
        return Genes.from_genome(genome, log_weights=self.task.fitness != "paper")

    def train(self, genes: Genes, loudest: float = math.inf) -> Network:
        """A new network, after its trials with plasticity.

        Once its trials of grace are over, it is given up at the first on which its excitatory
        cells' median rate is above `loudest`.
        """
        network = Network(genes, self.wiring)
        # On a log scale most networks are calm from the start, so the others get less grace.
        grace = _GRACE if self.task.fitness == "paper" else len(self._lessons) // 20
        for number, spikes in enumerate(self._lessons):
            rates = network.run(spikes, learning=True)[0] / _SECONDS
            if number >= grace and _runs_away(rates, loudest):
                break
        return network

    def evaluate(self, genome: Array) -> tuple[float, float]:
        """An individual's fitness, and its mean correlation."""
        return self.examine(self.train(self.genes(genome), self.hopeless))

    def examine(self, network: Network) -> tuple[float, float]:
        """The same for a network as it stands."""
        task = self.task
        if task.folds is None:
            fit = Fit.of(task.targets, self.examination.profiles(network))
            return fit.fitness, float(fit.correlations.mean())
        profiles = self._halves.profiles(network, self.hopeless)
        found = cross_validated(task.folds, by_half(profiles))
        rates = profiles.mean(axis=(1, 2))
        too_fast = max(float(rates.max()) - MOST_RATE, 0.0)
        too_loud = len(found) * loudness(self._unit_rates, rates[:EXCITATORY])
        too_quiet = len(found) * silence(self._unit_rates, rates[:EXCITATORY])
        fitness = float(found.sum()) - too_fast - too_loud - too_quiet
        return round(fitness, 6), float(found.mean())

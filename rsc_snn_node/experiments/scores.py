"""How well a network matches the units on trials that neither evolution nor matching has seen."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import wilcoxon

from ratnav.arrays import Array
from rsc_snn_node.experiments.controls import Controls, best_matches
from rsc_snn_node.model.curriculum import Curriculum, Showing
from rsc_snn_node.model.fitness import Fit, paired, shifted
from rsc_snn_node.model.genes import Genes
from rsc_snn_node.model.network import Network
from rsc_snn_node.model.trials import BINS, Trials

SIGNIFICANT = 0.05
_BLOCKS = 5  # of an open field's held-out time, so that even a few units can be tested


@dataclass(frozen=True)
class Score:
    """A network's profiles on both halves, its match, and each unit's held-out correlation.

    In an open field, a unit has one for each block of time.
    """

    network: Network
    training: Array
    held_out: Array
    fit: Fit
    correlations: Array


class Examiner:
    """Shows every network the same held-out trials."""

    def __init__(self, trials: Trials, curriculum: Curriculum) -> None:
        task = curriculum.task
        held_out = ~trials.training
        self._seed = task.seed
        self._seen = curriculum.examination
        self._trials = trials
        self._curriculum = curriculum
        self._controls = Controls(trials, task.tuning, task.seed)
        self._units = task.targets, trials.profiles(training=False)
        self._unseen = Showing.of(
            task.tuning,
            trials.behaviour[held_out],
            trials.routes[held_out],
            task.parameters.frozen_trials,
            np.random.default_rng([task.seed, 5]),
        )

    @property
    def reliability(self) -> Array:
        """Each unit's correlation with itself, from one half of the trials to the other.

        An open field's halves go different ways, so it has none.
        """
        return np.zeros(0) if self._trials.open_field else paired(*self._units)

    def _scored(self, units: Array, answers: Array) -> Array:
        if not self._trials.open_field:
            return paired(units, answers)
        blocks = np.array_split(np.arange(units.shape[1]), _BLOCKS)
        return np.column_stack([paired(units[:, b], answers[:, b]) for b in blocks]).ravel()

    def score(self, network: Network) -> Score:
        """Match on the training trials, and correlate on the others."""
        training = self._seen.profiles(network)
        held_out = self._unseen.profiles(network)
        fit = Fit.of(self._units[0], training)
        return Score(
            network, training, held_out, fit, self._scored(self._units[1], held_out[fit.matches])
        )

    def without_network(self) -> dict[str, Array]:
        """Each unit's held-out correlation under the `Controls`, and with the inputs' spikes."""
        spikes = (shown.input_profiles() for shown in (self._seen, self._unseen))
        answers = self._controls.fitted_on(self._trials.training)
        answers["input_spikes"] = best_matches(self._units[0], *spikes)
        return {name: self._scored(self._units[1], each) for name, each in answers.items()}

    def on_unseen_route(self, genes: Genes, route: int) -> dict[str, Array]:
        """Each unit's correlation on a route that neither plasticity nor the matching was shown."""
        task = self._curriculum.task
        kept = task.routes != route
        lessons = replace(
            task,
            behaviour=task.behaviour[kept],
            routes=task.routes[kept],
            parameters=task.parameters.updated({"frozen_trials": 1}),
            halves=None,
        )
        network = Curriculum(lessons).train(genes, self._curriculum.hopeless)
        units, neurons = (
            np.delete(p, route, 1) for p in (self._units[0], self._seen.profiles(network))
        )
        answers = {"network": best_matches(units, neurons, self._unseen.profiles(network))}
        answers |= self._controls.fitted_on(self._trials.training & (self._trials.routes != route))
        true = self._units[1][:, [route]]
        found = {name: paired(true, each[:, [route]]) for name, each in answers.items()}
        shifts = np.random.default_rng([self._seed, 10]).integers(BINS, size=(20, len(true), 1))
        chance = [paired(shifted(true, each), answers["network"][:, [route]]) for each in shifts]
        return found | {"shuffled": np.mean(chance, axis=0)}

    def shuffled(self, score: Score, count: int) -> Array:
        """The same for targets that are shifted along each route, as (shuffles, units).

        Both halves get the same shift, so a target stays as smooth and as reliable as it was. An
        open field's are shifted along the whole session.
        """
        rng = np.random.default_rng([self._seed, 6])
        shape = self._units[0].shape
        joined = (shape[0], 1, shape[1] * BINS) if self._trials.open_field else shape
        found = []
        for shifts in rng.integers(joined[2], size=(count, *joined[:2])):
            training, held_out = (
                shifted(half.reshape(joined), shifts).reshape(shape) for half in self._units
            )
            answers = best_matches(training, score.training, score.held_out)
            found.append(self._scored(held_out, answers))
        return np.array(found)


def chance_of_no_gain(ours: Array, control: Array) -> float:
    """The one-sided p of Wilcoxon's signed-rank test, over units."""
    gains = ours - control
    return float(wilcoxon(gains[gains != 0], alternative="greater").pvalue) if gains.any() else 1.0

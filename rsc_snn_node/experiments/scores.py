"""How well a network matches the units on trials that neither evolution nor matching has seen."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import wilcoxon

from ratnav.arrays import Array
from rsc_snn_node.model.curriculum import Curriculum, Showing
from rsc_snn_node.model.fitness import Fit, paired, shifted
from rsc_snn_node.model.network import Network
from rsc_snn_node.model.trials import BINS, Trials

SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Score:
    """A network's profiles on both halves, its match, and each unit's held-out correlation."""

    network: Network
    training: Array
    held_out: Array
    fit: Fit
    correlations: Array


class Examiner:
    """Shows every network the same held-out trials."""

    def __init__(self, trials: Trials, curriculum: Curriculum) -> None:
        task, held_out = curriculum.task, ~trials.training
        self._seed, self._seen = task.seed, curriculum.examination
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
        """Each unit's correlation with itself, from one half of the trials to the other."""
        return paired(*self._units)

    def score(self, network: Network) -> Score:
        """Match on the training trials, and correlate on the others."""
        training, held_out = self._seen.profiles(network), self._unseen.profiles(network)
        fit = Fit.of(self._units[0], training)
        return Score(
            network, training, held_out, fit, paired(self._units[1], held_out[fit.matches])
        )

    def shuffled(self, score: Score, count: int) -> Array:
        """The same for targets that are shifted along each route, as (shuffles, units).

        Both halves get the same shift, so a target stays as smooth and as reliable as it was.
        """
        rng, found = np.random.default_rng([self._seed, 6]), []
        for shifts in rng.integers(BINS, size=(count, *self._units[0].shape[:2])):
            training, held_out = (shifted(half, shifts) for half in self._units)
            found.append(paired(held_out, score.held_out[Fit.of(training, score.training).matches]))
        return np.array(found)


def chance_of_no_gain(ours: Array, control: Array) -> float:
    """The one-sided p of Wilcoxon's signed-rank test, over units."""
    gains = ours - control
    return float(wilcoxon(gains[gains != 0], alternative="greater").pvalue) if gains.any() else 1.0

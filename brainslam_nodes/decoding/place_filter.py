"""A Bayesian filter over states of place and velocity, and its smoother."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_matrix

from brainslam_nodes.decoding.examples import Examples
from brainslam_nodes.decoding.states import States, StateTransitions
from brainslam_nodes.decoding.tuning import RateModel, observed
from brainslam_nodes.parameters import CompactParameters
from ratnav.arrays import Array

_GAIN_SHAPE = 5.0  # of the population's gain, which so varies by about 45 %
_UNIT_MEMORY = 20.0  # s over which each unit's own gain is followed
_UNIT_PRIOR = 8.0  # events' weight of a gain of 1
_EXCESS_PRIOR = 5.0  # events' weight of no excess
_REPLAY, _REPLAY_AT_REST = 0.4, 0.5  # the chance that activity stands for somewhere else
_KIDNAPPING = 1e-6  # the chance, at each step, of being anywhere


def _nothing() -> Array:
    return np.zeros(0, np.float32)


@dataclass(frozen=True)
class PlaceFilter:
    """The log-likelihood of each state is `observed(row) @ weights + bias`.

    With `rates` (states, units), each unit's gain is followed too, since units drift. `trust` is
    the weight of each one's events, and `following` holds that of a whole bin and the decay.
    """

    positions: Array
    motions: Array  # vx, vy and speed
    prior: Array
    transitions: Array
    weights: Array
    bias: Array
    replay: Array  # the chance, in each state, that a bin says nothing about it
    rates: Array = field(default_factory=_nothing)
    trust: Array = field(default_factory=_nothing)
    following: Array = field(default_factory=_nothing)

    def smoothed(self, beliefs: Array, likelihoods: Array) -> Array:
        """The beliefs (bins, states) of consecutive bins, given the later of them too."""
        onward = csr_matrix(self.transitions)
        later = np.ones(len(self.prior), np.float32)
        smoothed = beliefs.copy()
        for row in range(len(beliefs) - 2, -1, -1):
            evidence = later * likelihoods[row + 1]
            later = onward @ evidence + np.float32(_KIDNAPPING * (self.prior @ evidence))
            later /= later.max()
            smoothed[row] *= later
        return smoothed / smoothed.sum(axis=1, keepdims=True)


class RunningFilter:
    """A running filter, with its `belief` in each state and the last bin's `likelihood` of each.

    A unit that keeps firing more than the belief explains is doing something that training did
    not show, and would drag the belief to wherever it fired most. `heed` is the share of each
    unit's last events that was counted.
    """

    def __init__(self, model: PlaceFilter, counts: bool) -> None:
        self.likelihood = np.ones(len(model.prior))
        self._model = model
        self._counts = counts
        self.belief = model.prior
        self._onward = csr_matrix(model.transitions.T)
        self.heed = np.ones(len(model.weights), np.float32)
        self._seen, self._heeded, self._foreseen = np.zeros((3, len(model.trust)), np.float32)
        self._usual_load = self._load(np.ones_like(model.trust)) if model.rates.size else None

    def update(self, row: Array) -> Array:
        """The belief after a bin. Through one that is NaN, it follows the motion model alone."""
        model = self._model
        missing = np.isnan(row[0])
        events = observed(row, self._counts)
        if model.rates.size:
            self.heed = np.minimum(
                1, (self._foreseen + _EXCESS_PRIOR) / (self._seen + _EXCESS_PRIOR)
            )
        heeded = self.heed * events
        self.likelihood = np.ones(len(model.prior)) if missing else self._likelihood(heeded)
        predicted = self._onward @ self.belief.astype(np.float32) + _KIDNAPPING * model.prior
        belief = predicted * self.likelihood
        self.belief = np.maximum(belief / belief.sum(), 1e-20)
        if model.rates.size and not missing:
            decay = model.following[1]
            self._seen = decay * self._seen + events
            self._heeded = decay * self._heeded + heeded
            self._foreseen = decay * self._foreseen + self.belief.astype(np.float32) @ model.rates
        return self.belief

    def _load(self, gains: Array) -> Array:
        return np.log(_GAIN_SHAPE + self._model.rates @ (gains * self._model.trust))

    def _likelihood(self, events: Array) -> Array:
        model = self._model
        evidence = events @ model.weights + model.bias
        if self._usual_load is not None:
            load = self._load((self._heeded + _UNIT_PRIOR) / (self._foreseen + _UNIT_PRIOR))
            total = events @ model.trust + _GAIN_SHAPE
            evidence = evidence - model.following[0] * total * (load - self._usual_load)
        local = np.exp(np.maximum(evidence - evidence.max(), -40.0))
        return local + model.replay * (local @ model.prior - local)


def fit_filter(
    examples: Examples, rows: Array, spacing: float, parameters: CompactParameters, seed: int
) -> PlaceFilter:
    """Learn states, their transitions and their tuning from the labelled `rows`."""
    states = States.fit(examples, rows, parameters.states, spacing, seed)
    motion = StateTransitions.fit(states, examples, rows)
    tuning = RateModel(examples, rows, states, examples.freshness(2 * spacing))
    moving = tuning.moving()
    means = np.vstack([moving, tuning.resting()])
    noise = tuning.noise(moving)
    gains = {}
    if examples.counts:
        rates = means + np.float32(1e-4)
        usual = np.average(rates[: len(moving)], 0, motion.prior[: len(moving)])
        trust = np.minimum(usual / (np.diag(noise) + 1e-12), 1).astype(np.float32)
        weights, bias = _poisson(rates, trust)
        following = np.array([parameters.evidence, math.exp(-examples.step / _UNIT_MEMORY)], "f4")
        gains = {"rates": rates, "trust": trust, "following": following}
    else:
        weights, bias = _gaussian(means, noise, len(rows))
    slow = np.exp(-(states.centres[:, 2:] ** 2).sum(axis=1) / states.pace**2)
    return PlaceFilter(
        positions=states.positions,
        motions=motion.motions,
        prior=motion.prior,
        transitions=motion.transitions,
        weights=(parameters.evidence * weights).astype(np.float32),
        bias=parameters.evidence * bias.astype(float),
        replay=np.r_[_REPLAY * slow, np.full(len(states.places), _REPLAY_AT_REST)],
        **gains,
    )


def _poisson(rates: Array, trust: Array) -> tuple[Array, Array]:
    """With a gamma-distributed gain that all units share, integrated out."""
    load = np.log(_GAIN_SHAPE + rates @ trust)
    return ((np.log(rates) - load[:, None]) * trust).T, -_GAIN_SHAPE * load


def _gaussian(means: Array, noise: Array, bins: int) -> tuple[Array, Array]:
    # With few bins for each feature, the covariance is itself noisy and needs more shrinkage.
    shrinkage = np.clip(0.2 * len(noise) / bins, 0.01, 1.0) * np.diag(noise).mean()
    weights = np.linalg.solve(noise + (shrinkage + 1e-9) * np.eye(len(noise)), means.T)
    return weights, -(means.T * weights).sum(axis=0) / 2

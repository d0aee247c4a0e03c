"""A Bayesian filter over states of place and velocity, and its smoother."""

import math
from dataclasses import dataclass, field, replace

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
_SLOW_STILLNESS = 0.3  # of the slowest moving state, beside 1 for a rest
_SETTLING = 0.3  # s of rest, after which a bin has half its say about where that is
_IDLE_MEMORY = 120.0  # s
_IDLE = (0.3, 0.6)  # the shares of that time at rest, between which bins regain their whole say
_KIDNAPPING = 1e-6  # the chance, at each step, of being anywhere


def _nothing() -> Array:
    return np.zeros(0, np.float32)


@dataclass(frozen=True)
class PlaceFilter:
    """The log-likelihood of each state is `observed(row) @ weights + bias`.

    Of counts it has `rates` (states, units), and follows each unit's gain too, since units drift;
    `trust` is the weight of each one's events. Of other features it has `means`, and the `noise`'s
    covariance. `following` holds the weight of a whole bin, and the gains' decay. With each
    state's `stillness` and a bin's `step`, a rest stays where it began. Format 1 has none of these,
    and format 2 only `rates`, `trust` and `following`.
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
    means: Array = field(default_factory=_nothing)
    noise: Array = field(default_factory=_nothing)
    gain_shape: Array = field(default_factory=lambda: np.array(_GAIN_SHAPE, np.float32))
    stillness: Array = field(default_factory=_nothing)
    step: Array = field(default_factory=_nothing)

    @property
    def tuning(self) -> Array:
        """What each state expects, as (states, features); empty if it was not stored."""
        return self.rates if self.rates.size else self.means

    def retuned(self, **changes: Array) -> "PlaceFilter":
        """With another tuning, `trust`, `noise` or `gain_shape`, and the weights that follow."""
        own = replace(self, **changes)
        if own.rates.size:
            weights, bias = _poisson(own.rates, own.trust, own.gain_shape)
        else:
            weights, bias = _gaussian(own.means, own.noise)
        evidence = own.following[0]
        weights = (evidence * weights).astype(np.float32)
        return replace(own, weights=weights, bias=evidence * bias.astype(float))

    def among(self, features: Array) -> "PlaceFilter":
        """The filter for rows that hold only these features."""
        if self.rates.size:
            return self.retuned(rates=self.rates[:, features], trust=self.trust[features])
        noise = self.noise[np.ix_(features, features)]
        return self.retuned(means=self.means[:, features], noise=noise)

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
        self._rested = 0.0  # s
        self._idle = 0.0
        self.belief = model.prior
        self._onward = csr_matrix(model.transitions.T)
        self.heed = np.ones(len(model.weights), np.float32)
        self._seen, self._heeded, self._foreseen = np.zeros((3, len(model.trust)), np.float32)
        self._usual_load = self._load(np.ones_like(model.trust)) if model.rates.size else None

    def update(self, row: Array) -> Array:
        """The belief after a bin. A NaN has no say; with no other, it follows its motion model."""
        model = self._model
        present = ~np.isnan(row)
        missing = not present.any()
        events = observed(np.where(present, row, 0), self._counts)
        if model.rates.size:
            self.heed = np.minimum(
                1, (self._foreseen + _EXCESS_PRIOR) / (self._seen + _EXCESS_PRIOR)
            )
        heeded = self.heed * events
        self.likelihood = (
            np.ones(len(model.prior)) if missing else self._likelihood(heeded, present)
        )
        predicted = self._onward @ self.belief.astype(np.float32) + _KIDNAPPING * model.prior
        belief = predicted * self.likelihood
        self.belief = np.maximum(belief / belief.sum(), 1e-20)
        if model.rates.size and not missing:
            decay = model.following[1]
            self._seen = decay * self._seen + events
            self._heeded = decay * self._heeded + heeded
            expected = self.belief.astype(np.float32) @ model.rates
            self._foreseen = decay * self._foreseen + present * expected
        return self.belief

    def _load(self, gains: Array) -> Array:
        return np.log(self._model.gain_shape + self._model.rates @ (gains * self._model.trust))

    def _likelihood(self, events: Array, present: Array) -> Array:
        model = self._model
        evidence = events @ model.weights + model.bias
        if self._usual_load is not None:
            gains = (self._heeded + _UNIT_PRIOR) / (self._foreseen + _UNIT_PRIOR)
            load = self._load(present * gains)
            total = events @ model.trust + model.gain_shape
            evidence = evidence - model.following[0] * total * (load - self._usual_load)
        local = np.exp(np.maximum(evidence - evidence.max(), -40.0))
        likelihood = local + model.replay * (local @ model.prior - local)
        return self._settled(likelihood) if model.stillness.size else likelihood

    def _settled(self, likelihood: Array) -> Array:
        """The longer a rest lasts, the less each bin says about where it is.

        The same few cells fire throughout, and their evidence would pile up until it moved an
        animal that has not stirred. Whether it still rests is judged as keenly as before. But
        an animal that idles for minutes does shift about, and is followed again.
        """
        model = self._model
        resting = self.belief * model.stillness
        share = resting.sum()
        self._rested = (self._rested + model.step * share) * math.exp(-model.step * (1 - share))
        self._idle += (share - self._idle) * min(1, model.step / _IDLE_MEMORY)
        say = max(1 / (1 + self._rested / _SETTLING), np.interp(self._idle, _IDLE, (0, 1)))
        here = resting @ likelihood / share
        return likelihood * (here / likelihood) ** (model.stillness * (1 - say))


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
    slow = np.exp(-(states.centres[:, 2:] ** 2).sum(axis=1) / states.pace**2)
    untuned = PlaceFilter(
        positions=states.positions,
        motions=motion.motions,
        prior=motion.prior,
        transitions=motion.transitions,
        weights=_nothing(),
        bias=_nothing(),
        replay=np.r_[_REPLAY * slow, np.full(len(states.places), _REPLAY_AT_REST)],
        following=np.array([parameters.evidence, math.exp(-examples.step / _UNIT_MEMORY)], "f4"),
    )
    if not examples.counts:
        return untuned.retuned(means=means, noise=steadied(noise, len(rows)))
    rates = means + np.float32(1e-4)
    usual = np.average(rates[: len(moving)], 0, motion.prior[: len(moving)])
    stillness = np.r_[_SLOW_STILLNESS * slow, np.ones(len(states.places))]
    settling = replace(untuned, stillness=stillness, step=np.array(examples.step))
    return settling.retuned(rates=rates, trust=trust_in(usual, noise))


def trust_in(rates: Array, noise: Array) -> Array:
    """The weight of each unit's events: less, if they scatter more than Poisson's would."""
    return np.minimum(rates / (np.diag(noise) + 1e-12), 1).astype(np.float32)


def steadied(noise: Array, bins: int) -> Array:
    """With few bins for each feature, a covariance is itself noisy and needs more shrinkage."""
    shrinkage = np.clip(0.2 * len(noise) / bins, 0.01, 1.0) * np.diag(noise).mean()
    return noise + (shrinkage + 1e-9) * np.eye(len(noise))


def _poisson(rates: Array, trust: Array, gain_shape: Array) -> tuple[Array, Array]:
    """With a gamma-distributed gain that all units share, integrated out."""
    load = np.log(gain_shape + rates @ trust)
    return ((np.log(rates) - load[:, None]) * trust).T, -gain_shape * load


def _gaussian(means: Array, noise: Array) -> tuple[Array, Array]:
    weights = np.linalg.solve(noise, means.T)
    return weights, -(means.T * weights).sum(axis=0) / 2

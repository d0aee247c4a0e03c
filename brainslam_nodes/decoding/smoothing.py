"""Estimates that use later bins too, for analysis after a session."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from brainslam_nodes.decoding.place_filter import RunningFilter
from ratnav.arrays import Array

#: Seconds of later signal that every estimate has seen at least, unless the signal ends first.
HINDSIGHT = 60.0


class Smoothed(NamedTuple):
    """One bin's posterior over places, its geometric median and spread, and vx, vy and speed."""

    posterior: Array
    position: Array
    spread: float
    motion: Array


class CausalEstimator(Protocol):
    """What a smoother reads of an estimator, after each of its bins."""

    network: Any
    filter: RunningFilter
    learnt: Array

    def pooled(self, belief: Array, learnt: Array) -> tuple[Array, Array, float]:
        """The posterior over places, its geometric median, and its spread."""


class Smoother:
    """Follows a causal estimator, and answers in arrears, so that length costs no memory."""

    def __init__(self, estimator: CausalEstimator, step: float) -> None:
        self._estimator = estimator
        self._lag = math.ceil(HINDSIGHT / step)
        self._bins: list[tuple[Array, Array, Array]] = []

    def step(self) -> list[Smoothed]:
        """Note the bin that the estimator has just taken. Gives the earlier ones that are due."""
        now = self._estimator.filter
        learnt = self._estimator.learnt
        self._bins.append((now.belief.astype("f4"), now.likelihood.astype("f4"), learnt))
        return self._answer(3 * self._lag) if len(self._bins) == 4 * self._lag else []

    def finish(self) -> list[Smoothed]:
        """The bins that remain."""
        return self._answer(len(self._bins)) if self._bins else []

    def _answer(self, count: int) -> list[Smoothed]:
        network = self._estimator.network
        answers = []
        beliefs, likelihoods, learnt = zip(*self._bins, strict=True)
        smoothed = network.filter.smoothed(np.array(beliefs), np.array(likelihoods))
        for belief, own in zip(smoothed[:count], learnt, strict=False):
            posterior, position, spread = self._estimator.pooled(belief, own)
            answers.append(Smoothed(posterior, position, spread, belief @ network.filter.motions))
        del self._bins[:count]
        return answers

"""What activity each of the filter's states expects, and how far a bin may stray from that."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brainslam_nodes.decoding.examples import Examples, blocks
from brainslam_nodes.decoding.places import membership, nearness
from brainslam_nodes.decoding.states import States
from ratnav.arrays import Array

_BURST_POWER = 0.4  # a burst of spikes says little more than its first one
_NOISE_MEMORY = 1.0  # s over which noise is taken to be correlated
_VELOCITY_REACH = 0.32  # of the usual speed, within which two velocities are alike
_REST_TUNING = 0.8  # of a place field's depth, which remains at rest
# The weight in bins of the coarser estimate, where a state was seldom visited.
_PLACE_PRIOR = 3.0
_SPEED_PRIOR = 5.0
_VELOCITY_PRIOR = 6.0
_REST_PRIOR = 10.0

#: From some bins to a row for each.
ByBin = Callable[[Array], Array]


def observed(features: Array, counts: bool) -> Array:
    """Features as the filter takes them."""
    return features**_BURST_POWER if counts else features


def scatter(residuals: Array, step: float, counts: bool) -> Array:
    """Their summed products, raised where they persist, as a repeat is no new evidence."""
    run = max(1, round(_NOISE_MEMORY / step))
    runs = np.add.reduceat(residuals, np.arange(0, len(residuals), run))
    lasting = runs.T @ runs
    return lasting if counts else (lasting + residuals.T @ residuals) / 2


@dataclass(frozen=True)
class RateModel:
    """Estimates from the labelled `rows`, each finer one drawn towards the one before.

    Bins count by their `freshness`; for a bare place field, by its square.
    """

    examples: Examples
    rows: Array
    states: States
    freshness: Array

    def moving(self) -> Array:
        """Mean features (moving states, width): by place, then by speed, then by direction."""
        states = self.states
        reach = _VELOCITY_REACH * self.states.pace
        points = states.points
        centres = states.centres
        speeds, own_speeds = (np.linalg.norm(p[:, 2:], axis=1)[:, None] for p in (points, centres))

        def by_place(block: Array) -> Array:
            return nearness(points[block, :2], centres[:, :2], states.spacing)

        def by_speed(block: Array) -> Array:
            return nearness(speeds[block], own_speeds, reach)

        def by_velocity(block: Array) -> Array:
            return nearness(points[block, 2:], centres[:, 2:], reach)

        fields = self._fields(by_place)
        tuning = self._adjusted(fields, by_speed, lambda block: states.shares(block) @ fields)
        tuning = self._shrunk(lambda b: by_place(b) * by_speed(b), tuning, _SPEED_PRIOR)
        return self._shrunk(lambda b: by_place(b) * by_velocity(b), tuning, _VELOCITY_PRIOR)

    def resting(self) -> Array:
        """Mean features (places, width). A place with no rest in training borrows from others."""
        states = self.states
        mean = self._mean()

        def by_place(block: Array) -> Array:
            return nearness(states.points[block, :2], states.places, states.spacing)

        def still(block: Array) -> Array:
            return states.stillness(states.points[block]).astype(np.float32)[:, None]

        def expected(block: Array) -> Array:
            return membership(states.points[block, :2], states.places, states.spacing) @ fields

        fields = self._fields(by_place)
        if self.examples.counts:
            fields = mean * (fields / (mean + 1e-9)) ** _REST_TUNING
        else:
            fields = mean + _REST_TUNING * (fields - mean)
        tuning = self._adjusted(fields, still, expected)
        return self._shrunk(lambda block: by_place(block) * still(block), tuning, _REST_PRIOR)

    def noise(self, moving: Array) -> Array:
        """The residuals' covariance."""
        total = np.zeros((moving.shape[1],) * 2)
        for block in blocks(self.rows):
            residuals = self._observed(block) - self.states.shares(block) @ moving
            total += scatter(residuals, self.examples.step, self.examples.counts)
        return total / len(self.rows)

    def _observed(self, block: Array) -> Array:
        return observed(self.examples.features[block], self.examples.counts)

    def _mean(self) -> Array:
        totals = [self._observed(block).sum(axis=0) for block in blocks(self.rows)]
        return np.sum(totals, axis=0) / len(self.rows)

    def _sums(self, kernel: ByBin, *values: ByBin) -> list[Array]:
        """The kernel's total weight, and its weighted sum of each of the values."""
        totals: list[Array] = [np.zeros(1)] * (1 + len(values))
        for block in blocks(self.rows):
            weights = kernel(block).T
            parts = [weights.sum(axis=1)[:, None], *(weights @ value(block) for value in values)]
            totals = [total + part for total, part in zip(totals, parts, strict=True)]
        return totals

    def _fresh(self, kernel: ByBin) -> ByBin:
        return lambda block: kernel(block) * self.freshness[block, None]

    def _fields(self, by_place: ByBin) -> Array:
        return self._shrunk(self._fresh(by_place), self._mean(), _PLACE_PRIOR)

    def _shrunk(self, kernel: ByBin, coarser: Array, prior: float) -> Array:
        weight, total = self._sums(self._fresh(kernel), self._observed)
        return ((total + prior * coarser) / (weight + prior)).astype(np.float32)

    def _adjusted(self, tuning: Array, kernel: ByBin, expected: ByBin) -> Array:
        """The tuning, moved by what the kernel's bins do to every place alike."""
        weight, seen, foreseen = self._sums(kernel, self._observed, expected)
        if self.examples.counts:
            return tuning * (seen + _PLACE_PRIOR) / (foreseen + _PLACE_PRIOR)
        return tuning + (seen - foreseen) / (weight + _PLACE_PRIOR)

"""Decodes a burst along the routes, and tests its order against shuffles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from brainslam_nodes.decoding.route_fields import RouteFields
from brainslam_nodes.replay.sequence_kernel import Walk, evidences, follow, likelihoods
from ratnav.arrays import Array

#: Each unit's spikes move together; whole bins change places; units of like rates exchange fields.
SHUFFLES = ("unit_time", "time", "cell")
_PACES = np.geomspace(2.5, 40, 9)  # times the animal's own
_MOST_RATE = 10.0  # Hz; a unit that is faster at most places is a putative interneuron
_LEAST_PEAK = 0.5  # Hz
_BACKGROUND = 0.05  # of a burst's spikes, which have nothing to do with its place
_BURST_POWER = 0.8  # a unit's further spikes in a bin say less than its first
_LEAST_EXCESS = 0.5  # of the usual count, by which a burst is taken to exceed that
_ALIKE = 6  # units of neighbouring rates, which exchange their fields in a shuffle
_FIRST_BATCH = 16
_TIE = 1e-3  # nats


@dataclass(frozen=True)
class Sequence:
    """The likeliest way that a burst took.

    Attributes:
        route: Its index among the fields' routes.
        reverse: Whether it goes against the direction in which that route was run.
        posterior: The probability (bins, states) of each of the route's states, in its own order.
        path: The place (bins, 2) in each bin, in metres.
        speed: In m/s.
    """

    route: int
    reverse: bool
    posterior: Array
    path: Array
    speed: float


class SequenceModel:
    """A hidden Markov model of a place that moves one way along one route, in bins of `step` s.

    Only which units fire counts, and not how much, since a burst raises all rates. It takes the
    counts (bins, units) of its own `units`, which are those of the fields that fire on a route.
    """

    def __init__(self, fields: RouteFields, step: float) -> None:
        self.fields, self.step = fields, step
        self.units = np.flatnonzero(fields.rates.max(axis=1) > _LEAST_PEAK)
        self._rates = fields.rates[self.units]
        #: Which of those are slow enough to show a burst.
        self.sparse = np.median(self._rates, axis=1) < _MOST_RATE
        self._strides = _PACES * fields.pace * step / fields.spacing
        routes = [np.arange(*pair) for pair in pairwise(fields.edges)]
        self._ways = [states for route in routes for states in (route, route[::-1])]
        self._walk = self._laid_out(self._ways)

    def _laid_out(self, ways: list[Array]) -> Walk:
        gap = np.full(int(self._strides.max()) + 2, -1)
        states = np.concatenate([gap, *(np.r_[way, gap] for way in ways)])
        return states, np.flatnonzero((states[:-1] >= 0) & (states[1:] < 0)), self._strides

    def _beliefs(self, likely: Array, walk: Walk) -> Array:
        beliefs = np.zeros((len(likely), len(self._strides), len(walk[0])), np.float32)
        follow(np.ascontiguousarray(likely), *walk, beliefs)
        return beliefs[:, :, walk[0] >= 0].astype(float)

    def shares(self, counts: Array, usual: Array) -> Array:
        """The log share (units, states) of each unit in a burst's spikes.

        A unit fires by its field, times the burst's gain, on top of its `usual` count in a bin.
        """
        means = self._rates.mean(axis=1)
        excess = max(counts.sum() / len(counts) - usual.sum(), _LEAST_EXCESS * usual.sum())
        coded = (1 - _BACKGROUND) * self._rates + _BACKGROUND * means[:, None]
        expected = excess / means.sum() * coded + usual[:, None]
        return np.log(expected / expected.sum(axis=0)).astype(np.float32)

    def test(
        self,
        counts: Array,
        shares: Array,
        shuffles: int,
        enough: int,
        rng: np.random.Generator,
    ) -> tuple[float, Array]:
        """The evidence for a sequence, and its p value against each kind in `SHUFFLES`.

        A kind ends once `enough` shuffles have scored as high (Besag and Clifford 1991).
        The burst has then failed, so the later kinds are not tried, and are NaN.
        """
        bins, units, weights = _spikes(counts)

        def score(bins: Array, units: Array) -> Array:
            bins, units = (np.array(each, order="C") for each in np.broadcast_arrays(bins, units))
            return evidences((bins, units, weights), len(counts), shares, self._walk)

        def beaten(kind: str, size: int) -> Array:
            gains = score(*_shuffled(kind, size, bins, units, len(counts), shares, rng)) - real
            # A shift of each unit also parts those that fired together.
            return (gains.sum(axis=1) if kind == "unit_time" else gains[:, 0]) >= -_TIE

        real = score(bins[None], units)[0]
        p = np.full(len(SHUFFLES), np.nan)
        for index, kind in enumerate(SHUFFLES):
            p[index] = _p_value(partial(beaten, kind), shuffles, enough)
            if p[index] >= enough / shuffles:
                break
        return float(real[0]), p

    def decode(self, counts: Array, shares: Array) -> Sequence:
        """Along the route, in the direction and at the pace that explain the burst best."""
        fields = self.fields
        likely = np.empty((len(counts), len(fields.points)), np.float32)
        likelihoods(*_spikes(counts), shares, likely)
        last = self._beliefs(likely, self._walk)[-1].sum(axis=0)
        firsts = np.cumsum([0, *map(len, self._ways[:-1])])
        best = int(np.add.reduceat(last, firsts).argmax())
        route, reverse = divmod(best, 2)
        way = self._ways[best]
        # What follows a bin is the same walk, backwards in both time and place.
        ahead = self._beliefs(likely, self._laid_out([way]))
        behind = self._beliefs(likely[::-1], self._laid_out([way[::-1]]))[::-1, :, ::-1]
        posterior = ((ahead * behind).sum(axis=1) / likely[:, way])[:, way.argsort()]
        posterior /= posterior.sum(axis=1, keepdims=True)
        states = posterior @ np.arange(posterior.shape[1])
        line = fields.points[fields.states(route)]
        path = np.column_stack([np.interp(states, np.arange(len(line)), axis) for axis in line.T])
        spread = np.cov(np.arange(len(counts)), states, aweights=counts.sum(axis=1) + 0.01)
        speed = abs(spread[0, 1]) / spread[0, 0] * fields.spacing / self.step
        return Sequence(route, bool(reverse), posterior, path, float(speed))


def surrogate(kind: str, counts: Array, shares: Array, rng: np.random.Generator) -> Array:
    """A burst's counts after one shuffle of a kind."""
    bins, units = np.nonzero(counts)
    moved = np.zeros_like(counts)
    moved[_shuffled(kind, 1, bins, units, len(counts), shares, rng)] = counts[bins, units]
    return moved


def _shuffled(
    kind: str,
    size: int,
    bins: Array,
    units: Array,
    count: int,
    shares: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The spikes' bins and units in so many shuffles of a burst of `count` bins."""
    if kind == "time":
        return rng.random((size, count)).argsort()[:, bins], units
    if kind == "unit_time":
        return (bins + rng.integers(count, size=(size, len(shares)))[:, units]) % count, units
    order = np.exp(shares).mean(axis=1).argsort()
    drawn = np.argsort(np.arange(len(order)) // _ALIKE + rng.random((size, len(order))))
    return bins, order[drawn[:, order.argsort()[units]]]


def _p_value(beaten: Callable[[int], Array], most: int, enough: int) -> float:
    """`beaten` draws so many shuffles, and tells which score as high."""
    drawn = np.zeros(0, bool)
    while len(drawn) < most and drawn.sum() < enough:
        drawn = np.r_[drawn, beaten(min(max(len(drawn), _FIRST_BATCH), most - len(drawn)))]
    hits = np.flatnonzero(drawn) + 1
    return enough / hits[enough - 1] if len(hits) >= enough else (len(hits) + 1) / (most + 1)


def _spikes(counts: Array) -> tuple[Array, Array, Array]:
    bins, units = map(np.ascontiguousarray, np.nonzero(counts))
    return bins, units, (counts[bins, units] ** _BURST_POWER).astype(np.float32)

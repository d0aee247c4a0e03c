"""What a ranking of places is worth.

Some place always fits best. If the camera is somewhere new, that place leads the second by about as
much as the second leads the third, and so on down. So those lower gaps, on the user's own images,
show what a lead is worth.
"""

import math
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from vpce_nodes.model.alignments import LENGTHS, SAME_PLACE, Ranking

_FIRST_GAP = 0.2  # of the rivals' score
_FIRST_WEIGHT = 10  # frames
_GAP_MEMORY = 50  # frames
_LEAST_SHARE = 0.03
_MOST_SHARE = 0.9
_SHARE_MEMORY = 5  # frames
_LEAVING = 0.005  # the chance that a run ends at any one frame
_MEDIAN = 0.83  # of four exponential draws, against their mean. One odd rival then spoils nothing.
_MOST_ODDS = 2.5  # before a frame, with which it may raise a share; or that would feed itself
_NEAR = 8  # views from a run's best end, among which its true end lies


@dataclass(frozen=True)
class Priors:
    """`true_lead` is a right place's usual lead, as a share of its rivals' score.

    A new place may keep resembling one view for a while. So a camera that is taken to stand still
    is a rival too, with the share `resting` of its score. `strictness` is taken off every lead.
    `known` is the chance, before any frame, that the camera is on the route.
    """

    true_lead: float = 0.6
    resting: float = 0.8
    strictness: float = 0.0
    known: float = 0.05


class PlaceVerdict(NamedTuple):
    """The likeliest view, and the probability that the camera is `there`.

    `right` is the probability that each length's best run is.
    """

    view: int
    there: float
    right: Array


class Evidence:
    """Learns, for each length of run, the usual gap and how often it has lately been right.

    So frames in no order come to be answered singly.
    """

    def __init__(self, priors: Priors) -> None:
        self._priors = priors
        self._shares = np.full(len(LENGTHS), priors.known)
        self._gaps = [_FIRST_GAP] * len(LENGTHS)
        self._counts = [_FIRST_WEIGHT] * len(LENGTHS)

    def weigh(self, ranking: Ranking) -> PlaceVerdict:
        """Runs of every length have their say."""
        right = np.array([self._right(ranking, slot) for slot in range(len(ranking.lengths))])
        if not right.any():
            return PlaceVerdict(int(ranking.views[-1, 0]), 0.0, right)
        odds = np.mean(right / np.maximum(1 - right, 1e-9))
        known = float(odds / (1 + odds))
        weights = (right / right.max()) ** 2 * np.sqrt(ranking.lengths)
        belief = weights / weights.sum() @ _ends(ranking)
        apart = np.abs(ranking.ends[:, None] - ranking.ends) / (SAME_PLACE + 1)
        best = (np.maximum(1 - np.square(apart**2), 0) @ belief).argmax()
        there = known * float(belief[apart[best] < 1].sum())
        return PlaceVerdict(int(ranking.ends[best]), there, right)

    def learn(self, ranking: Ranking, verdict: PlaceVerdict) -> None:
        """Take a frame that is new."""
        shares = self._shares[: len(verdict.right)]
        ratios = verdict.right / (1 - verdict.right + 1e-9) * (1 - shares) / shares
        right = np.minimum(verdict.right, 1 - 1 / (1 + _MOST_ODDS * ratios))
        # Runs speak for each other, and for the single frame. That does not speak for them.
        backing = np.full(len(shares), right[1:].max(initial=0))
        backing[0] = right.max()
        shares += (np.sqrt(right * backing) - shares) / _SHARE_MEMORY
        self._shares[len(shares) :] = shares[-1]  # Longer runs start from the longest so far.
        self._shares = self._shares.clip(_LEAST_SHARE, _MOST_SHARE)
        for slot, scores in enumerate(ranking.scores):
            if len(ranked := _ranked(scores)) < 3:
                continue
            # Among the highest of many draws, the k-th gap is about 1/k of the first.
            gaps = [k * (ranked[k - 1] - ranked[k]) for k in range(2, len(ranked))]
            first = median(gaps) / _MEDIAN / _unit(ranked)
            self._counts[slot] = min(self._counts[slot] + 1, _GAP_MEMORY)
            self._gaps[slot] += (first - self._gaps[slot]) / self._counts[slot]

    def _right(self, ranking: Ranking, slot: int) -> float:
        """The probability that the best run of one length is right, up to its newest frame."""
        priors = self._priors
        ranked = _ranked(ranking.scores[slot])
        length = ranking.lengths[slot]
        if len(ranked) < 2:
            return 0.0
        rival = max(ranked[1], priors.resting * ranking.resting[slot] if length > 1 else -math.inf)
        lead = (ranked[0] - rival) / _unit(ranked) - priors.strictness
        usual = min(max(self._gaps[slot], 1e-3), priors.true_lead / 2)
        # Both a lucky lead and a true one are taken to be exponential.
        ratio = usual / priors.true_lead * math.exp(min(lead / usual - lead / priors.true_lead, 50))
        odds = ratio * self._shares[slot] / (1 - self._shares[slot])
        # However well the route is known, two places that fit equally are each a toss of a coin.
        odds = min(odds, math.exp(min(_sharpness(ranked[0], length) * (ranked[0] - ranked[1]), 50)))
        return _still_on(ranking.trails[slot, :length]) * odds / (1 + odds)


def _ranked(scores: Array) -> list[float]:
    ranked = [score for score in scores.tolist() if not math.isnan(score)]
    return ranked if ranked[0] > 0 else []


def _unit(ranked: list[float]) -> float:
    return max(ranked[1], 0.1 * ranked[0])


def _sharpness(top: Any, length: Any) -> Any:
    """The nats in a unit of score. A run's frames share errors, so each counts less."""
    return top / length**1.5


def _ends(ranking: Ranking) -> Array:
    """(lengths, ends): where each best run ends."""
    tops = ranking.scores[:, :1]
    sharpness = _sharpness(np.maximum(tops, 0), ranking.lengths[:, None])
    near = np.abs(ranking.ends - ranking.views[:, :1]) <= _NEAR
    shares = near * np.exp(sharpness * (ranking.profiles - tops))
    return shares / shares.sum(axis=1, keepdims=True)


@kernel(nogil=True)
def _still_on(trail: Array) -> float:
    """The probability that the newest frames belong to the run whose standard scores these are."""
    if len(trail) < 2:
        return 1.0
    usual = max(np.median(trail[1:]), 0.0)
    spread = max(trail[1:].std(), 1.0)
    nats = left = 0.0
    for score in trail[:-1]:
        on = -0.5 * (min(score - usual, 0) / spread) ** 2 - math.log(spread)
        nats += -0.5 * max(score, 0) ** 2 - on
        left += math.exp(min(nats, 50))
    return 1 / (1 + _LEAVING * left)

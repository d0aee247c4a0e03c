"""Whether a discovered map is to be believed, with no truth to hold it against.

The session is dealt into two halves, and each is mapped afresh and tried on the other.
"""

from dataclasses import dataclass

import numpy as np

from brainslam_nodes.discovery.events import Events
from brainslam_nodes.discovery.hidden_states import (
    STRETCH,
    Fit,
    chances,
    infer,
    log_likelihoods,
    usual_rates,
)
from brainslam_nodes.discovery.shapes import Place, Shape, as_field, find_place
from ratnav.arrays import Array

#: The doubt that leaves nothing of a discovery.
NO_MAP = "it explains held-out units no better than it does shuffled ones"
_UNIT_GROUPS = 4
_SHUFFLES = 20
_LEAST_SCORE = 5.0  # standard deviations
_LEAST_AGREEMENT = 2 / 3


@dataclass(frozen=True)
class Trust:
    """What the two halves showed, and the `doubts` that follow.

    Attributes:
        explained: Bits for each event that a half's map tells of held-out units in held-out time.
        shuffled: The same, with those units shifted in time against the others.
        score: The difference, in the shuffles' standard deviations.
        agreement: The share of the path's variance that the halves' maps give back, each for the
            time that it did not see.
        doubts: Why the map is not trusted; none if it is.
    """

    explained: float
    shuffled: float
    score: float
    agreement: float
    doubts: tuple[str, ...]


def judge(events: Events, place: Place, rng: np.random.Generator) -> Trust:
    """Try the `place` that was found in all the `events`."""
    first = np.arange(len(events)) // events.bins(STRETCH) % 2 == 0
    bits = np.zeros(1 + _SHUFFLES)
    agreement = 0.0
    halves = []
    for seen in (first, ~first):
        find = as_field if place.shape == Shape.FIELD else find_place
        halves.append(half := find(events[seen], rng, 1))
        unseen = events[~seen]
        bits += _held_out_bits(half.fit, unseen, rng)
        agreement += _agreement(half, place, seen, _states(half.fit, unseen, slice(None))) / 2
    bits /= events.counts.sum()
    shuffled = float(bits[1:].mean())
    score = float((bits[0] - shuffled) / (bits[1:].std() + 1e-12))
    if bits[0] <= 0 or score < _LEAST_SCORE:
        doubts = [NO_MAP]
    else:
        doubts = _doubts_of_shape(place, halves, agreement)
    return Trust(float(bits[0]), shuffled, score, agreement, tuple(doubts))


def _doubts_of_shape(place: Place, halves: list[Place], agreement: float) -> list[str]:
    if agreement < _LEAST_AGREEMENT:
        return ["the two halves of the session give different maps; record more units, or longer"]
    if place.shape != Shape.MAZE:
        return []
    if place.arms is None:
        return ["its routes repeat as in a maze, but make no clear arms and junctions"]
    if place.arms.loops:
        return ["each of its loops may be one arm, whose cells differ on the way back"]
    if all(half.arms != place.arms for half in halves):
        return ["neither half of the session gives the same ends and junctions"]
    return []


def _states(fit: Fit, events: Events, units: Array | slice) -> Array:
    """The posterior, by some of the units."""
    counts = events.counts[:, units]
    evidence = log_likelihoods(counts, fit.rates[:, units], usual_rates(counts))
    return infer(evidence, fit.transitions, fit.posterior.mean(axis=0), events.bins(STRETCH))[0]


def _held_out_bits(fit: Fit, events: Events, rng: np.random.Generator) -> Array:
    """How well the other units tell which of a group fires; and then the same for each shuffle.

    Which unit fires, and not how many do, so that waking and resting earn nothing.
    """
    group = rng.permutation(events.counts.shape[1]) % _UNIT_GROUPS
    margin = len(events) // 10
    shifts = [0, *rng.integers(margin, len(events) - margin, _SHUFFLES)]
    bits = np.zeros(len(shifts))
    for held in np.arange(_UNIT_GROUPS)[:, None] == group:
        expected = _states(fit, events, ~held) @ fit.rates[:, held]
        gain = np.log2(chances(expected) / chances(expected.mean(axis=0, keepdims=True)))
        counts = events.counts[:, held]
        bits += [np.vdot(np.roll(counts, shift, axis=0), gain) for shift in shifts]
    return bits


def _agreement(half: Place, whole: Place, seen: Array, unseen_states: Array) -> float:
    """A maze's arms may swing, so its states are put where the whole has them."""
    path = whole.path[seen] if whole.shape == Shape.MAZE else half.path
    guess = unseen_states @ (chances(half.fit.posterior.T) @ path)
    wanted = whole.path[~seen] - whole.path[~seen].mean(axis=0)
    guess -= guess.mean(axis=0)
    left = wanted - guess @ np.linalg.lstsq(guess, wanted, rcond=None)[0]
    return float(1 - (left**2).sum() / ((wanted**2).sum() + 1e-12))

"""One round of fitting a hidden Markov model to events. Every shape of place is such a model."""

from dataclasses import dataclass

import numpy as np

from brainslam_nodes.discovery.events import Events
from ratnav.arrays import Array

#: Seconds in each of the stretches that are inferred side by side.
STRETCH = 30.0
_FOLDS = 12
_EVIDENCE = 0.7  # the weight of one bin's likelihood, since noise outlasts a bin
_GAIN_SHAPE = 1.0  # of the gain that all units share, which is wide: rest is far quieter than a run
_PLACELESS = 0.15  # the chance that a bin says nothing about place, as at rest or in replay
_RATE_PRIOR = 2.0  # bins' weight of a unit's mean rate
_KIDNAPPING = 1e-5


@dataclass(frozen=True)
class Fit:
    """Each bin's `posterior` over states, and the `flow`, or expected passages, between them.

    `rates` (states, units) are events in a bin. `evidence` is the log-likelihood for each second,
    above that of units with no tuning.
    """

    posterior: Array
    flow: Array
    rates: Array
    transitions: Array
    evidence: float


def refit(
    events: Events, posterior: Array, sharing: Array, transitions: Array, whole: bool = False
) -> Fit:
    """Learn the rates from a `posterior`, and infer the states afresh.

    `sharing` (states, states) weighs what each state's rates take from the others' bins. A stretch
    is judged by the rates of other stretches, since its own would only confirm its mistakes.
    `whole` infers across the stretches' borders, which is slower.
    """
    counts = events.counts
    fold = np.arange(len(events)) // events.bins(STRETCH) % _FOLDS
    folds = [np.flatnonzero(fold == each) for each in np.unique(fold)]
    sums = np.array([sharing @ (posterior[rows].T @ counts[rows]) for rows in folds])
    stays = np.array([sharing @ posterior[rows].sum(axis=0) for rows in folds])[..., None]
    usual = usual_rates(counts)

    def rates(total: Array, stay: Array) -> Array:
        return (total.clip(0) + _RATE_PRIOR * usual) / (stay.clip(0) + np.float32(_RATE_PRIOR))

    evidence = np.empty_like(posterior)
    total, stay = sums.sum(axis=0), stays.sum(axis=0)
    for rows, own, own_stay in zip(folds, sums, stays, strict=True):
        evidence[rows] = log_likelihoods(counts[rows], rates(total - own, stay - own_stay), usual)
    length = len(events) if whole else events.bins(STRETCH)
    prior = posterior.mean(axis=0)
    posterior, flow, score = infer(evidence, transitions, prior, length)
    return Fit(posterior, flow, rates(total, stay), transitions, score / len(events) / events.step)


def usual_rates(counts: Array) -> Array:
    """Each unit's mean, which is never 0."""
    return counts.mean(axis=0) + np.float32(0.1 / len(counts))


def log_likelihoods(counts: Array, rates: Array, usual: Array) -> Array:
    """Of each bin in each state, above that of the `usual` rates: Poisson, with a shared gain."""
    load = np.log((_GAIN_SHAPE + rates.sum(axis=1)) / (_GAIN_SHAPE + usual.sum()))
    weights = _EVIDENCE * (np.log(rates / usual) - load[:, None])
    return counts @ weights.T - _EVIDENCE * _GAIN_SHAPE * load


def infer(
    evidence: Array, transitions: Array, prior: Array, length: int
) -> tuple[Array, Array, float]:
    """The posterior, the flow and the log-likelihood, by stretches of `length` bins."""
    bins, states = evidence.shape
    peak = evidence.max(axis=1, keepdims=True).clip(0)
    likelihood = np.ones((-(-bins // length), length, states), np.float32)
    placed = np.exp(np.maximum(evidence - peak, -25))
    placeless = _PLACELESS * np.exp(-np.minimum(peak, 25))
    likelihood.reshape(-1, states)[:bins] = (1 - _PLACELESS) * placed + placeless
    posterior, flow, score = _forward_backward(likelihood, transitions, prior)
    return posterior.reshape(-1, states)[:bins], flow, score + float(peak.sum())


def _forward_backward(
    likelihood: Array, transitions: Array, prior: Array
) -> tuple[Array, Array, float]:
    """`likelihood` is (stretches, bins, states), and is overwritten."""
    transitions = ((1 - _KIDNAPPING) * transitions + _KIDNAPPING / len(prior)).astype(np.float32)
    beliefs = np.empty_like(likelihood)
    scales = np.empty((*likelihood.shape[:2], 1), np.float32)
    predicted = (prior + _KIDNAPPING).astype(np.float32)
    for time in range(likelihood.shape[1]):
        belief = predicted * likelihood[:, time]
        scales[:, time] = belief.sum(axis=1, keepdims=True)
        beliefs[:, time] = belief = belief / scales[:, time]
        predicted = belief @ transitions
    likelihood /= scales
    back = np.ascontiguousarray(transitions.T)
    later = np.ones_like(beliefs[:, 0])
    flow = np.zeros_like(transitions)
    for time in range(likelihood.shape[1] - 2, -1, -1):
        arrival = later * likelihood[:, time + 1]
        flow += beliefs[:, time].T @ arrival
        later = arrival @ back
        beliefs[:, time] *= later
    # Tiny shares would become denormal numbers, on which arithmetic is very slow.
    np.maximum(beliefs, 1e-12, out=beliefs)
    return beliefs, flow * transitions, float(np.log(scales).sum(dtype=float))


def chances(weights: Array) -> Array:
    """Each row scaled to a sum of 1."""
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def no_more_than_own(sharing: Array, stays: Array) -> Array:
    """Limit what a state borrows, so that a long rest does not swamp the brief states beside it."""
    return (sharing * np.minimum(1, stays[:, None] / stays)).astype(np.float32)

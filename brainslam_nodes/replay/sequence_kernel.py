"""The evidence that a burst moves along a route, for many shuffles of it at once."""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel

#: The share of bins that are taken to say nothing of place.
STRAY = 0.1
_CHANGE = np.float32(0.1)  # the chance in a bin of each neighbouring pace
_KEPT = np.float32(1 - 2 * _CHANGE)
_TINY = np.float32(1e-20)  # which keeps slow denormal numbers away

#: As `follow` takes them: the states, the ends and the strides.
Walk = tuple[Array, Array, Array]


@kernel(fastmath=True)
def likelihoods(bins: Array, units: Array, weights: Array, shares: Array, out: Array) -> float:
    """Fill (bins, states) with how well each state explains which units fired.

    Each bin is scaled to a mean of 1, and the log of all that was divided out is returned.
    """
    out[:] = 0
    divided = 0.0
    for spike in range(len(bins)):
        row, own, weight = out[bins[spike]], shares[units[spike]], weights[spike]
        for state in range(len(row)):
            row[state] += weight * own[state]
    for time in range(len(out)):
        row = out[time]
        top, total = row[0], np.float32(0)
        for state in range(len(row)):
            top = max(top, row[state])
        if top == 0:  # No unit fired.
            row[:] = 1
            continue
        for state in range(len(row)):
            row[state] = math.exp(max(row[state] - top, np.float32(-30)))
            total += row[state]
        scale = np.float32((1 - STRAY) * len(row)) / total
        for state in range(len(row)):
            row[state] = row[state] * scale + np.float32(STRAY)
        divided += top + math.log(total / len(row))
    return divided


@kernel(fastmath=True)
def follow(likely: Array, states: Array, ends: Array, strides: Array, beliefs: Array) -> float:
    """The log evidence for moving on through `likely` (bins, states), by the forward algorithm.

    `states` lays the ways end to end, with a gap of -1 before and after each that is longer than
    any stride. `ends` has each way's last slot, where a place stays. In each bin the pace may change
    to its neighbour's, and then takes the place on by its stride. `beliefs` (bins or 1, paces,
    slots) is filled, each up to a factor.
    """
    paces, slots = len(strides), len(states)
    fit = np.empty(slots, np.float32)
    mixed = np.ones((paces, slots), np.float32) / np.float32(paces * (states >= 0).sum())
    evidence, scale = 0.0, np.float32(1)
    for time in range(len(likely)):
        belief = beliefs[time % len(beliefs)]
        for slot in range(slots):
            fit[slot] = likely[time, states[slot]] * scale if states[slot] >= 0 else 0
        total = np.float32(0)
        for pace in range(paces):
            whole = int(strides[pace]) if time else 0
            part = np.float32(strides[pace] - whole if time else 0)
            own, fits, near = belief[pace, whole + 1 :], fit[whole + 1 :], mixed[pace, 1:]
            far = mixed[pace]
            belief[pace, : whole + 1] = 0
            for slot in range(len(own)):
                own[slot] = (near[slot] + part * (far[slot] - near[slot]) + _TINY) * fits[slot]
                total += own[slot]
            for end in ends:
                past = part * far[end - whole]
                for slot in range(end - whole + 1, end + 1):
                    past += far[slot]
                belief[pace, end] += past * fit[end]
                total += past * fit[end]
        for pace in range(paces):
            own, far = belief[pace], mixed[pace]
            slower, faster = belief[max(pace - 1, 0)], belief[min(pace + 1, paces - 1)]
            for slot in range(slots):
                far[slot] = _KEPT * own[slot] + _CHANGE * (slower[slot] + faster[slot])
        evidence += math.log(total)
        scale = np.float32(1) / total
    return evidence


@kernel
def evidences(spikes: tuple[Array, Array, Array], count: int, shares: Array, walk: Walk) -> Array:
    """For each row of spikes' bins and units, two log likelihoods of a burst of `count` bins.

    The first is of a sequence, against bins that each have a place of their own. The second is of
    those, and so tells whether the units of one bin agree.
    """
    bins, units, weights = spikes
    states, ends, strides = walk
    likely = np.empty((count, shares.shape[1]), np.float32)
    beliefs = np.empty((1, len(strides), len(states)), np.float32)
    found = np.empty((len(bins), 2))
    for row in range(len(bins)):
        found[row, 1] = likelihoods(bins[row], units[row], weights, shares, likely)
        found[row, 0] = follow(likely, states, ends, strides, beliefs)
    return found

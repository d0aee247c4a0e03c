"""The evidence that a burst moves along a route, for many shuffles of it at once."""

import math

import numpy as np
from numba import uint64

from ratnav.arrays import Array
from ratnav.kernels import kernel

#: The share of bins that are taken to say nothing of place.
STRAY = 0.1
_CHANGE = np.float32(0.1)  # the chance in a bin of each neighbouring pace
_KEPT = np.float32(1 - 2 * _CHANGE)
_NEGLIGIBLE = 12  # nats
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
            row[state] = math.exp(row[state] - top) if row[state] > top - _NEGLIGIBLE else 0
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
    any stride. `ends` has each way's last slot, where a place stays. In a bin the pace may change
    to its neighbour's, and then takes the place on by its stride. `beliefs` (bins or 1, paces,
    slots), which starts at zero, is filled, each up to a factor.
    """
    # Indices are unsigned, which lets the loops be vectorised, and no slice is made.
    paces, slots = len(strides), uint64(len(states))
    fit = np.empty(slots, np.float32)
    mixed = np.ones((paces, len(states)), np.float32) / np.float32(paces * (states >= 0).sum())
    evidence, scale = 0.0, np.float32(1)
    for time in range(len(likely)):
        at = time % len(beliefs)
        for slot in range(slots):
            fit[slot] = likely[time, uint64(states[slot])] * scale if states[slot] >= 0 else 0
        total = np.float32(0)
        for pace in range(paces):
            whole = int(strides[pace]) if time else 0
            part = np.float32(strides[pace] - whole if time else 0)
            for slot in range(uint64(whole + 1), slots):
                near, far = mixed[pace, slot - uint64(whole)], mixed[pace, slot - uint64(whole + 1)]
                beliefs[at, pace, slot] = (near + part * (far - near) + _TINY) * fit[slot]
                total += beliefs[at, pace, slot]
            for end in ends:
                past = part * mixed[pace, end - whole]
                for before in range(whole):
                    past += mixed[pace, end - before]
                beliefs[at, pace, end] += past * fit[end]
                total += past * fit[end]
        for pace in range(paces):
            slower, faster = max(pace - 1, 0), min(pace + 1, paces - 1)
            for slot in range(slots):
                others = beliefs[at, slower, slot] + beliefs[at, faster, slot]
                mixed[pace, slot] = _KEPT * beliefs[at, pace, slot] + _CHANGE * others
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
    beliefs = np.zeros((1, len(strides), len(states)), np.float32)
    found = np.empty((len(bins), 2))
    for row in range(len(bins)):
        found[row, 1] = likelihoods(bins[row], units[row], weights, shares, likely)
        found[row, 0] = follow(likely, states, ends, strides, beliefs)
    return found

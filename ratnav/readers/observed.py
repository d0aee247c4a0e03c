"""Finds the time in which units were not observed, where a file does not say."""

from collections.abc import Sequence

import numpy as np

from ratnav.arrays import Array
from ratnav.files import limits

_LEAST_PAUSE = 10  # s
_BUSY = 0.95  # of the other seconds, in which some unit fires
_LEAST_RATE = 5  # Hz, of all units together
_ORDERED = 0.9  # of a unit's spikes, if its file keeps them in order


def pauses(trains: Sequence[Array]) -> Array:
    """The spans (n, 2) in which a population that is otherwise never silent has no spike at all."""
    trains = [train[np.isfinite(train)] for train in trains]
    low = np.floor(min(train.min() for train in trains if len(train)))
    high = max(train.max() for train in trains if len(train))
    if high - low > limits.DURATION:
        return np.zeros((0, 2))
    counts = np.zeros(int(high - low) + 1)
    for train in trains:
        counts += np.bincount((train - low).astype(int), minlength=len(counts))
    active = np.flatnonzero(counts)
    silences = np.diff(active) - 1
    long = silences >= _LEAST_PAUSE
    busy = len(active) >= _BUSY * (len(counts) - silences[long].sum())
    long &= busy and np.median(counts[active]) >= _LEAST_RATE
    return low + np.column_stack([active[:-1][long] + 1, active[1:][long]])


def restart(train: Array) -> int | None:
    """The first spike at which times that are otherwise in order go back by over a second."""
    steps = np.diff(train)
    back = np.flatnonzero(steps < -1)
    return int(back[0]) + 1 if len(back) and np.mean(steps >= 0) > _ORDERED else None

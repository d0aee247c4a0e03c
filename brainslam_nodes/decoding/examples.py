"""What a network learns from, and what it answers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.tracking import Motion

_PASSING = 3.0  # s
_LONGEST_STAY = 30.0  # s


@dataclass(frozen=True)
class Examples:
    """Normalised features (bins, width), and the tracked motion at the end of each bin."""

    features: Array
    motion: Motion
    step: float
    channels: int
    counts: bool

    @property
    def labelled(self) -> Array:
        """The indices of the bins that were tracked."""
        return np.flatnonzero(self.motion.known)

    def freshness(self, reach: float) -> Array:
        """1 for a bin in passing, and less the longer that the animal stays within `reach`.

        A long stay is one event, however many bins it has. Its activity may be that of any rest,
        and must not be taken for the mark of its place.
        """
        places = self.motion.position
        stay = np.ones(len(self.motion))
        ahead, behind = np.ones((2, len(places)), bool)
        for lag in range(1, min(len(places), round(_LONGEST_STAY / self.step))):
            near = np.hypot(*(places[lag:] - places[:-lag]).T) < reach
            ahead &= np.r_[near, np.zeros(lag, bool)]
            behind &= np.r_[np.zeros(lag, bool), near]
            stay += ahead
            stay += behind
            if not ahead.any():
                break
        return np.minimum(1, _PASSING / (stay * self.step)).astype(np.float32)


class NetworkOutput(NamedTuple):
    """Position and velocity, and a measure of doubt about the position that needs calibrating."""

    position: Array
    velocity: Array
    speed: float
    spread: float


#: Takes one normalised row after another. A row of NaN is a bin without usable signal.
Estimator = Callable[[Array], NetworkOutput]


@dataclass(frozen=True)
class HeldOut:
    """Estimates for training bins that the estimator had not learnt from."""

    rows: Array
    positions: Array
    spreads: Array
    smoothed: "HeldOut | None" = None


def blocks(rows: Array, size: int = 2048) -> Iterator[Array]:
    """`rows` in pieces, so that work on them takes bounded memory."""
    return (rows[first : first + size] for first in range(0, len(rows), size))

"""Whether a circuit is a ring, or a track whose cells differ between the ways out and back."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from brainslam_nodes.decoding.features import spread_over
from brainslam_nodes.discovery.circuit import STATES, STEPS, Circuit
from brainslam_nodes.discovery.hidden_states import chances
from ratnav.arrays import Array, unit_length

_SHUFFLES = 40
_APART = 6  # states, within which likeness is only that of neighbours
_WARP = 0.05  # the price of pairing one state with two
_SLOWING, _HALTING = 2 / 3, 1 / 3  # of running speed
_MIRRORED = 2.0  # standard deviations


@dataclass(frozen=True)
class Folding:
    """The two signs of a track: it halts at both `ends`, and some cells fire both ways.

    `speeds` is each state's presumed share of running speed. `mirroring` is in standard
    deviations above cells whose fields are placed at random.
    """

    ends: tuple[int, int]
    speeds: Array
    mirroring: float

    @classmethod
    def of(cls, circuit: Circuit, rng: np.random.Generator) -> "Folding":
        """Where an animal is slow, its activity changes slowly, and there is less of it."""
        dwell = gaussian_filter1d(circuit.dwell(), 1, mode="wrap")
        pace = np.minimum(1, np.percentile(dwell, 35) / dwell)
        speeds = pace * _vigour(circuit)
        both = speeds[:, None] * speeds * np.maximum(speeds[:, None], speeds)
        both[np.abs(STEPS) < STATES // 3] = np.inf
        first, second = sorted(divmod(int(both.argmin()), STATES))
        return cls((first, second), speeds, _mirroring(circuit, rng))

    @property
    def is_track(self) -> bool:
        """An animal must slow to turn. Unless it halts, the cells must bear the turn out."""
        speed = self.speeds[list(self.ends)].max()
        return bool(speed < (_HALTING if self.by_halts_alone else _SLOWING))

    @property
    def by_halts_alone(self) -> bool:
        """Whether a ring with two opposite halts would look the same."""
        return self.mirroring < _MIRRORED

    def path(self, circuit: Circuit) -> Array:
        """Along a track from 0 to 1, or round a ring that is 1 across."""
        posterior = circuit.fit.posterior
        lengths = _vigour(circuit)
        if self.is_track:  # Turning and eating have cells of their own, and take up no track.
            lengths = lengths**3 * np.sqrt(self.speeds)
        around = (lengths.cumsum() - lengths / 2) / lengths.sum()
        if not self.is_track:
            turn = np.exp(2j * np.pi * around)
            return unit_length(posterior @ np.column_stack([turn.real, turn.imag])) / 2
        along = posterior @ np.interp(around, around[list(self.ends)], [0, 1], period=1)
        return np.column_stack([along, np.zeros_like(along)])


def _vigour(circuit: Circuit) -> Array:
    activity = circuit.fit.rates.sum(axis=1)
    return np.minimum(1, activity / np.percentile(activity, 65))


def _mirroring(circuit: Circuit, rng: np.random.Generator) -> float:
    tuning = np.sqrt(chances(circuit.fit.rates))
    tuning -= tuning.mean(axis=0)
    tuning /= np.sqrt(tuning.std(axis=0)) + 1e-9
    shifts = rng.integers(STATES, size=(_SHUFFLES, 1, tuning.shape[1]))
    rows = (np.arange(STATES)[:, None] + shifts) % STATES
    shuffled = [_best_fold(np.take_along_axis(tuning, each, axis=0)) for each in rows]
    # Channels that hear the same cells are fewer witnesses than the shuffle takes them for.
    changes = unit_length(spread_over(np.diff(circuit.events.counts, axis=0)).T)
    repeats = ((changes @ changes.T) ** 2).sum() / len(changes)
    spread = np.std(shuffled) * math.sqrt(repeats) + 1e-9
    return float((_best_fold(tuning) - np.mean(shuffled)) / spread)


def _best_fold(tuning: Array) -> float:
    """The likeness of paired states, if the ring is zipped up from the best turning point."""
    patterns = unit_length(tuning)
    likeness = patterns @ patterns.T
    apart = np.abs(STEPS).ravel()
    likeness -= (np.bincount(apart, likeness.ravel()) / np.bincount(apart))[np.abs(STEPS)]
    likeness = np.where(np.abs(STEPS) >= _APART, likeness, 0)
    first = np.arange(STATES)
    inner = last = np.zeros(STATES)
    for width in range(2, STATES + 1):
        pair = likeness[first, (first + width) % STATES]
        one_side = np.maximum(last, np.roll(last, -1)) + pair - _WARP
        inner, last = last, np.maximum(np.roll(inner, -1) + 2 * pair, one_side)
    return float(last.max())

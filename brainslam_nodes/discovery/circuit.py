"""States in a ring, which suit a ring of track, and a straight track that is run out and back."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.stats import rankdata

from brainslam_nodes.decoding.features import spread_over
from brainslam_nodes.discovery.events import Events
from brainslam_nodes.discovery.hidden_states import Fit, chances, no_more_than_own, refit
from brainslam_nodes.discovery.routes import Routes
from ratnav.arrays import Array, unit_length

STATES = 48
_LONGEST_STEP = 4  # states in one bin
_TRIAL_ROUNDS, _ROUNDS = 10, 30
_STEP_PRIOR = 5.0  # bins' weight of the steps that are usual round the ring
_LAG = 0.6  # s over which rotation is looked for
_SLOW_COMPONENTS = 30
_ROTATIONS = 3
_SECTOR = 8  # states

_RING = np.arange(STATES)
#: From each state to each other, the short way round.
STEPS = (_RING - _RING[:, None] + STATES // 2) % STATES - STATES // 2


@dataclass(frozen=True)
class Circuit:
    """A ring of states that lie at equal changes of the population's activity."""

    events: Events
    fit: Fit

    @classmethod
    def find(cls, routes: Routes) -> "Circuit":
        """Try each of the likely phases briefly, and fit the best."""
        events = routes.events
        phases = [*_rotations(routes), np.arctan2(*routes.layout.T)]
        best = max(phases, key=lambda phase: _fit_ring(events, phase, _TRIAL_ROUNDS).evidence)
        return cls(events, _fit_ring(events, best, _ROUNDS))

    @property
    def laps(self) -> float:
        """Net turns, whose sign is arbitrary."""
        return float((self.fit.flow * STEPS).sum() / STATES)

    @property
    def one_way(self) -> float:
        """The share of all steps that is net progress."""
        return abs(self.laps) * STATES / float((self.fit.flow * np.abs(STEPS)).sum() + 1e-9)

    def dwell(self) -> Array:
        """The bins that a usual lap spends in each state."""
        laps = np.add.reduceat(self.fit.posterior, self._lap_starts(0))
        # A state that is briefer than a bin is missed on most laps.
        return np.median(gaussian_filter1d(laps, 0.7, axis=1, mode="wrap"), axis=0) + 1e-3

    def sameness(self) -> float:
        """How alike the laps are, from 0 to 1, in the quarter of the ring where they are least so.

        If the animal takes several routes, such as two arms in turn, the laps fall in two groups.
        """
        stays = self.fit.posterior.mean(axis=0)
        passing = self.fit.posterior / np.maximum(stays, np.median(stays))
        sectors = []
        for middle in range(0, STATES, _SECTOR // 2):
            inside = passing[:, np.abs(STEPS[middle] + 0.5) < _SECTOR / 2].sum(axis=1)
            laps = self._lap_starts(middle - STATES // 2)
            sums = np.add.reduceat(inside[:, None] * self.events.counts, laps)
            sectors.append(unit_length(np.sqrt(sums)))
        usual = np.vstack(sectors).mean(axis=0)
        alike = sorted(_likeness_of_groups(unit_length(laps - usual)) for laps in sectors)
        return float(np.mean(alike[: len(alike) // 4]))

    def _lap_starts(self, state: int) -> Array:
        """The bins in which that state is first passed on each lap."""
        phase = np.unwrap(np.angle(self.fit.posterior @ np.exp(2j * np.pi * STEPS[state] / STATES)))
        laps = np.maximum.accumulate(np.sign(self.laps) * phase // (2 * np.pi))
        return np.unique(laps, return_index=True)[1]


def _likeness_of_groups(patterns: Array) -> float:
    """Of the two most different halves of the patterns, beside the likeness within each."""
    if len(patterns) < 4:
        return 0.0
    along = np.linalg.svd(patterns - patterns.mean(axis=0), full_matrices=False)[0][:, 0]
    one, other = np.array_split(patterns[np.argsort(along)], 2)
    within = [(half @ half.T)[np.triu_indices(len(half), 1)].mean() for half in (one, other)]
    return float((one @ other.T).mean() / np.sqrt(np.maximum(within, 0.01).prod()))


def _rotations(routes: Routes) -> list[Array]:
    """The phases of the steadiest rotations among the slow components of the routes' states."""
    states = np.hstack([fit.posterior for fit in routes.fits])
    states -= states.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(spread_over(states).T))
    kept = variances > 0.01 * variances.max()
    white = states @ (axes[:, kept] / np.sqrt(variances[kept])).astype(np.float32)
    lag = routes.events.bins(_LAG)
    onward = white[:-lag].T @ white[lag:] / len(white)
    slow = np.linalg.eigh(onward + onward.T)[1][:, -_SLOW_COMPONENTS:]
    values, vectors = np.linalg.eig(slow.T @ onward @ slow)
    turning = np.flatnonzero(values.imag > 1e-9)
    # A harmonic turns faster than its fundamental, and fades much faster.
    steadiness = np.sqrt(np.angle(values[turning])) / (1.001 - np.abs(values[turning]))
    best = turning[np.argsort(-steadiness)[:_ROTATIONS]]
    return list(np.angle(white @ (slow @ vectors[:, best])).T)


def _fit_ring(events: Events, phase: Array, rounds: int) -> Fit:
    near = np.abs(STEPS) <= _LONGEST_STEP
    posterior = _shared(STATES * (rankdata(phase) / len(phase) + phase / (2 * np.pi) + 0.5) / 2)
    flow = posterior[:-1].T @ posterior[1:]
    for count in range(rounds):
        flow = flow * near
        usual = np.bincount((STEPS % STATES).ravel(), flow.ravel())[STEPS] + near
        flow = flow + _STEP_PRIOR * chances(usual)
        width = 3 ** max(0, 1 - count / (0.6 * rounds))
        kernel = np.exp(-np.minimum((STEPS / width) ** 2 / 2, 20))
        sharing = no_more_than_own(kernel, flow.sum(axis=1))
        fit = refit(events, posterior, sharing, chances(flow), whole=count == _ROUNDS - 1)
        posterior, flow = fit.posterior, fit.flow
        if count % 3 == 2 and count < rounds - 4:
            moved = _shared(_evenly_spaced(fit.rates))
            posterior, flow = posterior @ moved, moved.T @ flow @ moved
    return fit


def _shared(places: Array) -> Array:
    """Each place on the ring, shared among the states beside it."""
    apart = (places[:, None] - _RING + STATES / 2) % STATES - STATES / 2
    return chances(np.exp(-np.minimum(2 * apart**2, 20)))


def _evenly_spaced(rates: Array) -> Array:
    """Where each state belongs, if equal steps are to be equal changes of activity."""
    patterns = np.sqrt(chances(rates))
    changes = np.linalg.norm(np.roll(patterns, -1, axis=0) - patterns, axis=1)
    changes += 0.1 * changes.mean() + 1e-9
    return STATES * (changes.cumsum() - changes) / changes.sum()

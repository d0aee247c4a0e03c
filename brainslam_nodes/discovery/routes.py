"""Models whose states may follow each other in any way, and so show what routes there are."""

import functools
import itertools
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2, vq
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from brainslam_nodes.decoding.features import spread_over
from brainslam_nodes.discovery.events import Events
from brainslam_nodes.discovery.hidden_states import Fit, chances, no_more_than_own, refit
from brainslam_nodes.discovery.modes import slow_modes
from ratnav.arrays import Array

_STATES = 40
_ROUNDS = 15
_SMOOTHING = 0.5  # s
_BORROWED = 0.5  # of a state's own bins, which its rates take from its neighbours
_RARITY = 0.6  # a passage is as long as its rarity to this power
_LANDMARKS = 300


@dataclass(frozen=True)
class Routes:
    """Several `fits` from different starts, whose mistakes differ."""

    events: Events
    fits: list[Fit]

    @classmethod
    def find(cls, events: Events, rng: np.random.Generator, tries: int) -> "Routes":
        """Fit so many."""
        modes = slow_modes(events, _SMOOTHING)
        return cls(events, [_fit_freely(events, modes, rng) for _ in range(tries)])

    @property
    def repetition(self) -> float:
        """How often two passes that came the same way also go on the same way.

        A maze leaves little choice, and an open field much.
        """
        return float(np.mean([_repetition(self._visits(fit)) for fit in self.fits]))

    @functools.cached_property
    def layout(self) -> Array:
        """A path (bins, 2) that keeps the distances along the routes. Its angles mean nothing."""
        marks = spread_over(np.arange(len(self.events)), _LANDMARKS)
        states = [fit.posterior[marks] for fit in self.fits]
        apart = np.mean(
            [s @ _hops(f.flow) @ s.T for s, f in zip(states, self.fits, strict=True)], 0
        )
        doubt = np.diag(apart)
        places = _scaled(np.maximum(apart - (doubt[:, None] + doubt) / 2, 0))
        paths = [
            f.posterior @ (chances(s.T) @ places) for s, f in zip(states, self.fits, strict=True)
        ]
        return self.events.smoothed(np.mean(paths, axis=0), _SMOOTHING)

    def _visits(self, fit: Fit) -> list[int]:
        """The states in the order of their visits, less any that is left the way it was entered."""
        posterior = self.events.smoothed(fit.posterior, 0.3)
        visits: list[int] = []
        for state in posterior.argmax(axis=1)[posterior.max(axis=1) > 0.5].tolist():
            if visits[-2:-1] == [state]:
                visits.pop()
            elif visits[-1:] != [state]:
                visits.append(state)
        return visits


def _fit_freely(events: Events, modes: Array, rng: np.random.Generator) -> Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An emptied cluster is a state that is never visited.
        centres = kmeans2(spread_over(modes, 4000), _STATES, minit="++", seed=rng)[0]
    clusters = np.eye(_STATES, dtype=np.float32)[vq(modes, centres)[0]]
    posterior = events.smoothed(clusters, events.step)
    flow = posterior[:-1].T @ posterior[1:]
    for _ in range(_ROUNDS):
        flow = flow + 1e-3
        neighbours = no_more_than_own(chances(_passages(flow)), flow.sum(axis=1))
        sharing = np.eye(_STATES, dtype=np.float32) + _BORROWED * neighbours
        fit = refit(events, posterior, sharing, chances(flow))
        posterior, flow = fit.posterior, fit.flow
    return fit


def _passages(flow: Array) -> Array:
    """Between different states, in either direction."""
    return (flow + flow.T) * (1 - np.eye(len(flow))) + 1e-9


def _hops(flow: Array) -> Array:
    passages = _passages(flow)
    traffic = passages.sum(axis=1)
    shares = passages / np.sqrt(traffic[:, None] * traffic)
    return shortest_path((shares + 1e-3) ** -_RARITY, directed=False)


def _repetition(visits: list[int]) -> float:
    onward = Counter(zip(visits, visits[1:], visits[2:], strict=False))
    came = Counter(itertools.pairwise(visits[:-1]))
    repeated = [(count, came[way[:2]]) for way, count in onward.items() if came[way[:2]] > 1]
    alike = sum(count * (count - 1) / (others - 1) for count, others in repeated)
    return alike / max(1, sum(count for count, _ in repeated))


def _scaled(distances: Array) -> Array:
    """Multidimensional scaling: classical, and then by majorisation, heeding short ones most."""
    centring = np.eye(len(distances)) - 1 / len(distances)
    variances, axes = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    places = axes[:, -2:] * np.sqrt(np.abs(variances[-2:]))
    weights = (distances + 0.1 * distances.mean() + 1e-9) ** -2.0
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(100):
        pulls = weights * distances / (cdist(places, places) + 1e-9)
        places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return places

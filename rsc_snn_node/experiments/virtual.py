"""The virtual experiments: a frozen network on tracks that are moved, turned or rebuilt."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from sklearn.decomposition import NMF

from ratnav.arrays import Array
from rsc_snn_node.experiments import ensembles
from rsc_snn_node.experiments.cell_types import Responses, classify
from rsc_snn_node.experiments.evolving import Evolved
from rsc_snn_node.model.fitness import Fit
from rsc_snn_node.model.inputs import GROUPS, Spikes
from rsc_snn_node.model.network import Network
from rsc_snn_node.model.sizes import INPUTS
from rsc_snn_node.model.synthetic import ALPHA, BETA, WTrack, run_tracks
from rsc_snn_node.model.trials import BIN_MS, BINS, smooth

ANGLES = range(0, 360, 20)  # degrees
SHIFTS = 0.32 * np.arange(6)  # m
COMPONENTS = 30


@dataclass(frozen=True)
class Condition:
    """What a network is shown. With `fixed_direction`, head direction ignores a rotation."""

    tracks: tuple[WTrack, WTrack] = (ALPHA, BETA)
    lesions: Collection[str] = ()
    fixed_direction: bool = False
    network: str = "evolved"


def rotated(degrees: float, fixed_direction: bool = False) -> Condition:
    """Both tracks, turned about their middles."""
    alpha, beta = (replace(t, angle=t.angle + math.radians(degrees)) for t in (ALPHA, BETA))
    return Condition((alpha, beta), fixed_direction=fixed_direction)


def translated(shift: float, inverted: bool = False) -> Condition:
    """The tracks moved towards and past each other, with the first perhaps turned right round."""
    alpha = replace(ALPHA, centre=ALPHA.centre + shift, angle=ALPHA.angle + math.pi * inverted)
    return Condition((alpha, replace(BETA, centre=BETA.centre - shift)))


def rebuilt(turns: str) -> Condition:
    """Other turns at the same places."""
    return Condition((replace(ALPHA, turns=turns), replace(BETA, turns=turns)))


@dataclass(frozen=True)
class ConditionResult:
    """`free` matches afresh, and `forced` keeps the evolved matches."""

    profiles: Array
    types: Array
    errors: Array
    free: Fit
    forced: Fit


class Laboratory:
    """Every condition gets the same runs, as far as its tracks allow. Threads may share it."""

    def __init__(self, evolved: Evolved, repeats: int, seed: int) -> None:
        self._evolved = evolved
        self._repeats = repeats
        self._seed = [seed, 7]
        self._targets = evolved.trials.profiles(training=True)

    def _behaviour(self, tracks: tuple[WTrack, WTrack]) -> tuple[Array, Array]:
        return run_tracks(list(tracks), self._repeats, np.random.default_rng(self._seed))

    def respond(self, condition: Condition) -> Responses:
        """Run the network, trial by trial."""
        behaviour, routes = self._behaviour(condition.tracks)
        if condition.fixed_direction:
            behaviour[..., 2] = self._behaviour((ALPHA, BETA))[0][..., 2]
        trained = self._evolved.scores[condition.network].network
        rng = np.random.default_rng([*self._seed, 1])
        network = Network(trained.genes, trained.wiring, trained.weights)
        tuning = self._evolved.model.tuning
        network.lesion(condition.lesions)
        rates = [
            smooth(network.run(Spikes.poisson(tuning.rates(rows), BIN_MS, rng), BINS).T)
            for rows in behaviour
        ]
        turns = tuple(route for track in condition.tracks for route in track.routes)
        return Responses(
            np.array(rates) * np.float32(1000 / BIN_MS), routes, behaviour[..., 2], turns
        )

    def measure(self, responses: Responses) -> ConditionResult:
        """What the paper compares between conditions."""
        profiles = responses.profiles()
        errors = ensembles.six_errors(responses)
        fits = (Fit.of(self._targets, profiles, m) for m in (None, self._evolved.model.matches))
        return ConditionResult(profiles, classify(responses), errors, *fits)

    def run(self, condition: Condition) -> ConditionResult:
        """`respond`, and `measure`."""
        return self.measure(self.respond(condition))

    def _inputs(self) -> tuple[Array, Array, Array]:
        behaviour, routes = self._behaviour((ALPHA, BETA))
        return self._evolved.model.tuning.rates(behaviour.reshape(-1, 5)), behaviour, routes

    def input_shares(self) -> dict[str, float]:
        """Each input group's share of spikes times weights."""
        model = self._evolved.model
        drive = (
            self._inputs()[0].mean(axis=0)
            * np.bincount(model.wiring.sources, model.weights, INPUTS)[:INPUTS]
        )
        return {name: drive[own].sum() / max(drive.sum(), 1e-12) for name, own in GROUPS.items()}

    def factorised(self) -> Responses:
        """The responses of a sparse non-negative factorisation of the inputs (Figure 14)."""
        rates, behaviour, routes = self._inputs()
        sparse = {"alpha_W": 1e-4, "l1_ratio": 1.0, "tol": 1e-2, "max_iter": 2000}
        factors = NMF(COMPONENTS, init="nndsvd", random_state=0, **sparse).fit(
            rates[::7] / rates.max()
        )
        responses = factors.transform(rates / rates.max()).reshape(len(routes), BINS, -1)
        return Responses(
            smooth(responses.transpose(0, 2, 1)), routes, behaviour[..., 2], 2 * ALPHA.routes
        )

"""A decoder follows cells that have drifted, and learns new ones, from where it finds the animal.

The states and their places stay as they are, so the adapted decoder answers in the same frame.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from brainslam_nodes.decoding.compact import CompactNetwork
from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.decoding.examples import blocks
from brainslam_nodes.decoding.features import extract
from brainslam_nodes.decoding.monitor import Monitor
from brainslam_nodes.decoding.place_filter import PlaceFilter, RunningFilter, steadied, trust_in
from brainslam_nodes.decoding.places import nearness
from brainslam_nodes.decoding.tuning import observed, scatter
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.progress import progress
from ratnav.recording import Recording

_ROUNDS = 7
_STRETCH = 20.0  # s
_FOLDS = 8
_LEAST_SECONDS = 30.0
_REACH = 1.0  # spacings of places, over which a correction is shared
_VELOCITY_REACH = 0.7  # of the usual speed
_TRAINING_WEIGHT = 0.5  # of a bin of training, beside one of this recording
_PLACE_PRIOR, _VELOCITY_PRIOR = 1.0, 3.0  # s; the weight of no correction
_REST_WEIGHT = 0.1  # of a bin at rest
_LEAST_LEFT = 0.1  # of a rate, after one correction


def adapt_decoder(decoder: Decoder, recording: Recording) -> Decoder:
    """Adapt a decoder to a later recording, with no tracking. The given one is left as it is.

    Args:
        decoder: One whose units are mostly still in the recording.
        recording: Its units are matched by id, and those that the decoder lacks are learnt.

    Raises:
        InputError: The decoder cannot adapt, or does not fit the recording well enough to start
            from, or the recording lasts under 30 s.

    Example:
        >>> from brainslam_nodes import Decoder
        >>> from ratnav.readers import read_recording
        >>> rat = read_recording("rat.nwb")
        >>> adapt_decoder(Decoder.load("model"), rat).save("adapted").name
        'decoder.npz'
    """
    network = decoder.network
    if not isinstance(network, CompactNetwork) or not network.filter.tuning.size:
        raise InputError(
            "the model holds no tuning curves to adapt, being the paper's network or from an "
            "earlier release; train a compact one"
        )
    if recording.signal.duration < _LEAST_SECONDS:
        raise InputError(f"{recording.name}: is too short to adapt to; record some minutes")
    recording = decoder.card.matched(recording, with_new=True)
    layout = replace(decoder.card.layout, channels=recording.signal.channels)
    times, features = extract(recording.signal, layout, decoder.card.parameters)
    known = decoder.card.layout.width
    _require_fit(decoder, recording.name, times, features[:, :known])

    training = decoder.card.training
    history = [*training.adapted_to, Path(recording.name).name]
    card = replace(
        decoder.card,
        layout=layout,
        channel_names=recording.channel_names,
        training=replace(training, adapted_to=history),
    )
    normaliser = decoder.normaliser.extended(features[:, known:])
    screen = Monitor(card, normaliser, None)
    for time, row in zip(times, features, strict=True):
        scaled, usable = screen.step(time, row)
        row[:] = scaled if usable else np.nan
    learner = _Learner(network, features, layout.step, training.end - training.start)
    return replace(decoder, card=card, normaliser=normaliser, network=learner.adapted())


def _require_fit(decoder: Decoder, name: str, times: Array, features: Array) -> None:
    """From a wrong start the cells would still come to agree, on a map that means nothing."""
    monitor = Monitor(decoder.card, decoder.normaliser, decoder.network.filter)
    for time, row in zip(times, features, strict=True):
        monitor.step(time, row)
    checkup = monitor.checkup()
    if sum(misfit.end - misfit.start for misfit in checkup.misfits) > np.ptp(times) / 2:
        cause = checkup.misfits[-1].cause
        raise InputError(
            f"{name}: the model does not explain enough of it to adapt: {cause}; use "
            "'ratnav brainslam discover' or 'train'"
        )


@dataclass(frozen=True)
class _Seen:
    """For each fold, state and feature: the sum of what was seen, and the bins that it is of."""

    sums: Array
    stays: Array
    noise: Array


class _Learner:
    """Alternates between inferring the states and correcting their tuning.

    A stretch is inferred with what the other stretches taught, or it would confirm its mistakes.
    """

    def __init__(self, network: CompactNetwork, rows: Array, step: float, trained: float) -> None:
        self._network = network
        self._rows = rows
        self._step = step
        self._counts = network.counts
        stored = network.filter
        self._old = stored.tuning.shape[1]
        level = np.nan_to_num(np.nanmean(observed(rows[:, self._old :], self._counts), axis=0))
        flat = np.tile(level + np.float32(1e-4), (len(stored.prior), 1))
        self._start = self._filter(np.hstack([stored.tuning, flat]), None)
        self._training = _TRAINING_WEIGHT * trained / step * stored.prior
        velocities = stored.motions[:, :2]
        pace = np.sqrt(stored.prior @ (velocities**2).sum(axis=1)) + 1e-9
        near = nearness(stored.positions, stored.positions, _REACH * network.spacing)
        alike = nearness(velocities, velocities, _VELOCITY_REACH * pace)
        self._kernels = [(near, _PLACE_PRIOR / step), (near * alike, _VELOCITY_PRIOR / step)]

    def adapted(self) -> CompactNetwork:
        """The networks cannot learn, so their say shrinks as the filter's tuning changes."""
        filters = [self._start] * _FOLDS
        for _ in progress(range(_ROUNDS), "adapting"):
            seen = self._infer(filters)
            sums, stays = seen.sums.sum(axis=0), seen.stays.sum(axis=0)
            filters = [
                self._filter(self._tuning(sums - own, stays - stay), seen.noise)
                for own, stay in zip(seen.sums, seen.stays, strict=True)
            ]
        final = self._filter(self._tuning(sums, stays), seen.noise)
        share = 1 - (1 - self._network.filter_share) * self._unchanged(final)
        return replace(self._network, filter=final, filter_share=share)

    def _infer(self, filters: list[PlaceFilter]) -> _Seen:
        sums, stays = np.zeros((2, _FOLDS, *self._start.tuning.shape), np.float32)
        noise = np.zeros((sums.shape[2],) * 2)
        belief = self._start.prior
        for index, rows in enumerate(blocks(self._rows, round(_STRETCH / self._step))):
            model = filters[fold := index % _FOLDS]
            running = RunningFilter(model, self._counts)
            running.belief = belief
            steps = np.array([(running.update(row), running.likelihood) for row in rows], "f4")
            belief = running.belief
            states = model.smoothed(steps[:, 0], steps[:, 1])
            states[states < 1e-9] = 0
            present = ~np.isnan(rows)
            values = observed(np.nan_to_num(rows), self._counts)
            # A long rest is one event, and is where the model errs most.
            resting = states @ ~model.motions[:, :2].any(axis=1)
            teaching = states.T * (1 - (1 - _REST_WEIGHT) * resting)
            sums[fold] += teaching @ values
            stays[fold] += teaching @ present.astype(np.float32)
            noise += scatter(present * (values - states @ model.tuning), self._step, self._counts)
        return _Seen(sums, stays, noise / len(self._rows))

    def _tuning(self, sums: Array, stays: Array) -> Array:
        """The first tuning, corrected by place, and then by place and velocity."""
        tuning = self._start.tuning
        stays = stays.clip(0)
        weights = stays.copy()
        weights[:, : self._old] += self._training[:, None]
        for kernel, prior in self._kernels:
            corrected = tuning + kernel @ (sums - stays * tuning) / (kernel @ weights + prior)
            tuning = np.maximum(corrected, _LEAST_LEFT * tuning) if self._counts else corrected
        return tuning.astype(np.float32)

    def _filter(self, tuning: Array, noise: Array | None) -> PlaceFilter:
        """Until their noise is known, the new features have no say."""
        stored = self._network.filter
        new = tuning.shape[1] - self._old
        if self._counts:
            trust = np.zeros(new) if noise is None else trust_in(stored.prior @ tuning, noise)
            trust = np.r_[stored.trust, trust[len(trust) - new :]].astype(np.float32)
            return stored.retuned(rates=tuning, trust=trust)
        if noise is None or not new:
            return stored.retuned(means=tuning, noise=block_diag(stored.noise, np.eye(new)))
        return stored.retuned(means=tuning, noise=steadied(noise, len(self._rows)))

    def _unchanged(self, final: PlaceFilter) -> float:
        """The share of the final evidence's variance over the states that the first one has."""
        first, last = (
            each.weights.T - each.prior @ each.weights.T for each in (self._start, final)
        )
        scale = final.prior[:, None] * (final.tuning if self._counts else 1)
        shared = (scale * first * last).sum() ** 2
        return float(shared / ((scale * first**2).sum() * (scale * last**2).sum() + 1e-30))

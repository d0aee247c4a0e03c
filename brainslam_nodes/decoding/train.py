"""From a recording with tracking to a trained decoder."""

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brainslam_nodes.decoding.compact import train_compact, train_filter
from brainslam_nodes.decoding.decoder import Decoder, TrainedNetwork
from brainslam_nodes.decoding.examples import Examples, HeldOut, blocks
from brainslam_nodes.decoding.features import Layout, Normaliser, extract
from brainslam_nodes.decoding.model_card import SIGMAS_95, UNTHINNED, ModelCard, Training
from brainslam_nodes.decoding.odometry import CATCH_UP
from brainslam_nodes.decoding.paper import train_paper
from brainslam_nodes.decoding.place_filter import fit_filter
from brainslam_nodes.decoding.places import visited_places
from brainslam_nodes.decoding.route_fields import RouteFields, fit_route_fields
from brainslam_nodes.decoding.skeleton import on_skeleton
from brainslam_nodes.decoding.training import Trainer
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.analysis.lag import find_lag
from ratnav.analysis.ring import find_ring, on_ring
from ratnav.errors import InputError
from ratnav.files.claim import discard
from ratnav.recording import Recording
from ratnav.tracking import MOVING

_LEAST_SECONDS = 30.0
_LEAST_BINS = 100
_log = logging.getLogger(__name__)


def train_decoder(
    recording: Recording,
    parameters: BrainSlamParameters | None = None,
    seed: int = 0,
    checkpoints: Path | None = None,
) -> Decoder:
    """Train a decoder of position and velocity on all of a recording.

    Args:
        recording: A signal with tracking. Split it first, to keep a part for testing.
        parameters: Its parameters; by default, the defaults.
        seed: Fixes all that is random in training.
        checkpoints: A folder in which to save progress. Given the same one, a stopped run resumes.

    Raises:
        InputError: There is no tracking or too little, the track spans under 5 cm, or the signal is
            flat.

    Example:
        >>> from ratnav.readers import read_recording
        >>> rat = read_recording("rat.nwb")
        >>> quick = BrainSlamParameters().updated({"decoder.network": "filter"})
        >>> train_decoder(rat, quick).save("trained").name
        'decoder.npz'
    """
    trained = train(recording, parameters or BrainSlamParameters(), seed, checkpoints)
    discard(trained.checkpoints)
    return trained.decoder


@dataclass(frozen=True)
class Trained:
    """A decoder, the checkpoints that could make it again, and what was said of any others."""

    decoder: Decoder
    checkpoints: list[Path]
    notices: list[str]


def train(
    recording: Recording, parameters: BrainSlamParameters, seed: int, checkpoints: Path | None
) -> Trained:
    """As `train_decoder`, but the checkpoints stay until the caller has stored its result."""
    layout = Layout.of(recording.signal, parameters)
    tracking = recording.require_tracking()
    ring = find_ring(tracking.between(recording.signal.start, recording.signal.end))
    recording = replace(recording, tracking=on_ring(tracking, ring))
    examples, normaliser = _examples(recording, layout, parameters)
    trainer = Trainer(examples, parameters, seed, checkpoints)
    notices = []
    if trainer.finds_only_others():
        earlier = _as_first_released(parameters)
        then = _examples(recording, layout, earlier)
        resumed = Trainer(then[0], earlier, seed, checkpoints)
        if resumed.finds_only_others():
            notices = trainer.describe_others()
        else:
            notices = [f"{checkpoints}: resuming with the wavelets and window it began with."]
            parameters = earlier
            examples, normaliser = then
            trainer = resumed
    for notice in notices:
        _log.warning(notice)
    network: TrainedNetwork
    if parameters.decoder.network == "paper":
        network, held_out, losses = train_paper(examples, parameters.paper, trainer)
        spacing = visited_places(examples.motion.position[examples.labelled])[1]
        checking = fit_filter(examples, examples.labelled, spacing, parameters.compact, seed)
        network = replace(network, filter=checking)
    elif parameters.decoder.network == "filter":
        network, held_out, losses = train_filter(examples, parameters.compact, seed)
    else:
        network, held_out, losses = train_compact(examples, parameters.compact, trainer)
    training = replace(_summary(recording, examples, held_out, losses), ring=ring)
    if lag := find_lag(recording.signal, tracking):
        training = replace(training, doubts=[lag.cause])
    card = ModelCard(parameters, layout, training, recording.channel_names)
    catch_up = math.inf if parameters.decoder.network == "paper" else CATCH_UP
    decoder = Decoder(
        card, normaliser, network, catch_up=catch_up, fields=_fields(recording, examples)
    )
    return Trained(decoder, sorted(trainer.checkpoints), notices)


def _fields(recording: Recording, examples: Examples) -> RouteFields | None:
    if not examples.counts:
        return None
    signal = recording.signal
    tracking = recording.require_tracking().between(signal.start, signal.end)
    motion = tracking.motion(signal.start + (np.arange(signal.samples) + 0.5) / signal.rate)
    return fit_route_fields(tracking, motion, signal.read(0, signal.samples).T, 1 / signal.rate)


def _as_first_released(parameters: BrainSlamParameters) -> BrainSlamParameters:
    """What the same command and configuration file meant in the first release."""
    shortened = parameters.decoder.network == "paper" and parameters.paper.window == 16
    return parameters.updated(UNTHINNED | ({"paper.window": 64} if shortened else {}))


def _examples(
    recording: Recording, layout: Layout, parameters: BrainSlamParameters
) -> tuple[Examples, Normaliser]:
    signal = recording.signal
    # Cut first, so that neither smoothing nor the skeleton sees what is kept for testing.
    tracking = recording.require_tracking().between(signal.start, signal.end + 1e-6)
    times, features = extract(signal, layout, parameters)
    motion = tracking.motion(times)
    needed = max(_LEAST_SECONDS, _LEAST_BINS * layout.step)
    if (tracked := motion.known.sum() * layout.step) < needed - layout.step:
        raise InputError(
            f"{recording.name}: is too short, with {tracked:.0f} s of tracked signal to train on; "
            f"record at least {needed:.0f} s for training, and better ten minutes"
        )
    if np.ptp(motion.position[motion.known], axis=0).max() < 0.05:
        raise InputError(f"{recording.name}: position spans under 5 cm; check its unit or scale")
    if parameters.decoder.skeleton:
        motion = on_skeleton(tracking, parameters.decoder.skeleton).motion(times)

    normaliser = Normaliser.fit(features)
    varies = False
    for block in blocks(np.arange(len(features))):
        motion.position[block[~np.isfinite(features[block]).any(axis=1)]] = np.nan
        features[block] = normaliser(features[block])
        varies = varies or bool((features[block] != features[0]).any())
    if not varies or motion.known.sum() < _LEAST_BINS / 2:
        raise InputError(f"{recording.name}: the signal is flat or missing; check its export")
    return Examples(features, motion, layout.step, layout.channels, normaliser.counts), normaliser


def _summary(
    recording: Recording, examples: Examples, held_out: list[HeldOut], losses: list[list[float]]
) -> Training:
    motion = examples.motion[examples.labelled]
    centre = motion.position.mean(axis=0)
    truth = examples.motion.position[np.concatenate([part.rows for part in held_out])]
    errors = np.linalg.norm(np.concatenate([part.positions for part in held_out]) - truth, axis=1)
    smoothed = [part.smoothed for part in held_out if part.smoothed]
    headings = np.exp(1j * motion.direction[motion.speed > MOVING])
    return Training(
        recording=Path(recording.name).name,
        synthetic=recording.synthetic,
        start=recording.signal.start,
        end=recording.signal.end,
        mean_position=centre.tolist(),
        median_speed=float(np.median(motion.speed)),
        usual_direction=float(np.angle(headings.sum())),
        validation_error=float(errors.mean()),
        validation_chance=float(np.linalg.norm(truth - centre, axis=1).mean()),
        validation_losses=losses,
        sigma_per_spread=_calibration(examples, held_out),
        smoothed_sigma_per_spread=_calibration(examples, smoothed) if smoothed else None,
    )


def _calibration(examples: Examples, held_out: list[HeldOut]) -> float:
    """The sigma for each unit of spread at which the 95 % region holds 95 % of a block's bins.

    What comes after training differs more from it than its own blocks do, so a bad block decides.
    """
    reaches = []
    for part in held_out:
        errors = np.linalg.norm(part.positions - examples.motion.position[part.rows], axis=1)
        reaches.append(np.quantile(errors / part.spreads, 0.95))
    return float(np.quantile(reaches, 0.75)) / SIGMAS_95

"""From a recording's activity alone to a path, a verdict on it, and a decoder."""

from dataclasses import dataclass, replace

import numpy as np

from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.decoding.features import Layout, extract
from brainslam_nodes.decoding.train import train_decoder
from brainslam_nodes.discovery.events import Events
from brainslam_nodes.discovery.shapes import Arms, Shape, find_place
from brainslam_nodes.discovery.trust import Trust, judge
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.errors import InputError
from ratnav.readers.choices import counted
from ratnav.recording import Recording, Signal
from ratnav.tracking import Tracking

_LEAST_UNITS = 10
_LEAST_EVENTS = 10  # bins in which a unit is active, for it to count
_LEAST_SECONDS = 240.0
_WIDEST_BIN = 0.5  # s
_MOST_UNITS = 5000
_FIELD_TRIES = 4


@dataclass(frozen=True)
class Discovery:
    """What `discover` found. Scale, orientation and handedness are unknown: the place is 1 across.

    Attributes:
        shape: "field", "track", "ring" or "maze".
        path: Where the animal was, from all of the recording.
        decoder: Finds it in the same frame, causally, as a trained one does.
        trust: The checks that were made, and their `doubts`.
        arms: The numbers of `ends`, `junctions` and `loops`, if there are clear ones.
        laps: Of a ring that is run one way, or out and back on a track, if they were counted.
        caveat: What else the place might be.
    """

    shape: Shape
    path: Tracking
    decoder: Decoder
    trust: Trust
    arms: Arms | None
    laps: int | None
    caveat: str

    @property
    def trusted(self) -> bool:
        """Whether it passed every check."""
        return not self.trust.doubts


def discover(
    recording: Recording, parameters: BrainSlamParameters | None = None, seed: int = 0
) -> Discovery:
    """Find the place and the path from activity alone. Any tracking is ignored.

    Args:
        recording: Spike counts, calcium or other binned activity, from one environment.
        parameters: Its parameters; by default, the defaults.
        seed: Fixes all that is random.

    Raises:
        InputError: It holds LFP, under 10 active units, under 4 minutes, or bins of over 0.5 s.

    Example:
        >>> from ratnav.readers import read_recording
        >>> rat = read_recording("rat.nwb")
        >>> discover(rat).trusted
        True
    """
    chosen = {"decoder.network": "filter", "decoder.skeleton": ""}
    parameters = (parameters or BrainSlamParameters()).updated(chosen)
    events = _events(recording.name, recording.signal, parameters)
    rng = np.random.default_rng(seed)
    place = find_place(events, rng, _FIELD_TRIES)
    trust = judge(events, place, rng)
    path = Tracking(events.times, place.path.astype(float))
    del events
    decoder = train_decoder(replace(recording, tracking=path), parameters, seed)
    record = replace(decoder.card.training, discovered=place.shape.value, doubts=[*trust.doubts])
    decoder = replace(decoder, card=replace(decoder.card, training=record))
    return Discovery(place.shape, path, decoder, trust, place.arms, place.laps, place.caveat)


def _events(name: str, signal: Signal, parameters: BrainSlamParameters) -> Events:
    if signal.kind == "lfp":
        raise InputError(f"{name}: holds LFP, and discovery needs sorted units or binned activity")
    if signal.channels > _MOST_UNITS:
        raise InputError(f"{name}: has over {_MOST_UNITS:,} channels; choose some with --channels")
    layout = Layout.of(signal, parameters)
    if layout.step > _WIDEST_BIN + 1e-6:
        raise InputError(
            f"{name}: has bins of {layout.step:g} s, in which an animal goes too far; discovery "
            f"needs {_WIDEST_BIN:g} s or less"
        )
    events = Events.of(*extract(signal, layout, parameters), layout.step)
    if (seconds := len(events) * events.step) < _LEAST_SECONDS - 1:
        raise InputError(
            f"{name}: is too short, with {seconds:.0f} s of activity; discovery needs "
            f"{_LEAST_SECONDS:.0f} s, and better a quarter of an hour"
        )
    active = int((np.count_nonzero(events.counts, axis=0) >= _LEAST_EVENTS).sum())
    if active < _LEAST_UNITS:
        raise InputError(
            f"{name}: has too few units, with {counted(active, 'active one')}; discovery needs "
            f"{_LEAST_UNITS}, and better 40"
        )
    return events

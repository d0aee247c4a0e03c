"""Fits a live stream to a decoder, by the rules that fit a file to it."""

from dataclasses import dataclass, replace

import numpy as np

from brainslam_nodes.decoding.model_card import ModelCard
from ratnav.errors import InputError
from ratnav.live.amplifier import Stream
from ratnav.live.framing import Framer
from ratnav.readers.channels import auxiliary_channels
from ratnav.readers.choices import counted, listed, pick
from ratnav.readers.wide_band import as_lfp
from ratnav.recording import Recording, Signal

_ENDLESS = 2**40  # samples


@dataclass(frozen=True)
class LiveInput:
    """How a stream becomes a decoder's frames, and a sentence that says so."""

    framer: Framer
    description: str


def fit_stream(stream: Stream, card: ModelCard, channels: str = "", scale: float = 0) -> LiveInput:
    """Or an `InputError` that says why it does not fit. `scale` overrides the stream's unit.

    Each frame is one bin, so that it is sent as soon as it can be decoded.
    """
    name = f"the stream {stream.name!r}"
    names = stream.channel_names
    spare = auxiliary_channels(names)
    rows = [row for row, own in enumerate(names) if own not in spare or own in card.channel_names]
    if channels:
        labels = [spare.get(own, "") for own in names]
        rows = pick(f"{name}: has no channel", channels, names, labels, rows)
    signal = Signal(card.layout.kind, stream.rate, 0.0, len(rows), _ENDLESS, _unread)
    recording = Recording(name, signal, channel_names=tuple(names[row] for row in rows))
    if card.layout.kind == "lfp" and rows:
        recording = replace(recording, signal=as_lfp(recording.signal))
    order = card.rows_among(recording.channel_names)
    if len(order) > card.layout.channels:
        raise InputError(
            f"{name}: has {len(order)} channels and the model takes {card.layout.channels}, whose "
            f"names it lacks; set 'channels' to choose among {listed(names)}"
        )
    card.matched(recording)
    used = [names[rows[row]] for row in order if row is not None]
    rows = [rows[row or 0] for row in order]

    scales = np.full(len(rows), scale or 1.0, float)
    if card.layout.kind == "lfp" and not scale:
        scales = np.array(stream.volts)[rows]
    if np.isnan(scales).any():
        raise InputError(
            f"{name}: does not say its unit; set 'scale' to the volts in one, as 1e-6 for µV"
        )
    scales[[row is None for row in order]] = np.nan
    description = (
        f"Reading {name} at {stream.rate:g} Hz: {counted(len(used), 'channel')} of {len(names)}, "
        f"{listed(used)}."
    )
    return LiveInput(Framer(stream.rate, rows, scales, card.layout.bin_samples), description)


def _unread(first: int, last: int) -> np.ndarray:
    raise NotImplementedError("a live stream has no past to read")

"""Joins the pieces of a signal, and keeps the channels that are wanted."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.choices import Wanted, counted, listed, pick
from ratnav.readers.wide_band import as_lfp
from ratnav.recording import Recording, Signal

_SAME_RATE = 1.001
_OVERLAP = 0.1  # s by which clocks may disagree at a join
_AUXILIARY = re.compile(r"(?:.*[\W_])?(AUX|ADC|SYNC)[\W_]?\d*", re.IGNORECASE)
_REASONS = {"AUX": "auxiliary", "ADC": "auxiliary", "SYNC": "sync"}


class Piece(NamedTuple):
    """Some channels, over one unbroken stretch of time."""

    names: tuple[str, ...]
    signal: Signal

    def clashes(self, other: "Piece") -> bool:
        """Whether both have the same channel at the same time."""
        one = self.signal
        two = other.signal
        shared = min(one.end, two.end) - max(one.start, two.start)
        allowed = min(_OVERLAP, one.duration / 2, two.duration / 2)
        return shared > allowed and not set(self.names).isdisjoint(other.names)


def same_rate(one: float, other: float) -> bool:
    """Within what two clocks may differ by."""
    return max(one, other) <= _SAME_RATE * min(one, other)


def joined(path: Path, pieces: Sequence[Piece], wanted: Wanted) -> Piece:
    """On one clock, where pieces of one name are one channel. What none covers is NaN."""
    if len(pieces) == 1:
        return pieces[0]
    _require_joinable(path, pieces)
    names = tuple(dict.fromkeys(name for piece in pieces for name in piece.names))
    row_of = {name: row for row, name in enumerate(names)}
    rate = pieces[0].signal.rate
    start = min(piece.signal.start for piece in pieces)
    placed = [
        ([row_of[name] for name in own], round((signal.start - start) * rate), signal)
        for own, signal in pieces
    ]

    def read(first: int, last: int) -> Array:
        data = np.full((len(names), last - first), np.nan, np.float32)
        for rows, at, signal in placed:
            low, high = max(first, at), min(last, at + signal.samples)
            if low < high:
                data[rows, low - first : high - first] = signal.read(low - at, high - at)
        return data

    if gaps := _gaps([piece.signal for piece in pieces]):
        spans = listed([f"{low:.10g} to {high:.10g} s" for low, high in np.round(gaps, 2)])
        wanted.notes.say(f"The signal has {counted(len(gaps), 'gap')}, left empty: {spans}.")
    samples = max(at + signal.samples for _, at, signal in placed)
    return Piece(names, Signal("lfp", rate, start, len(names), samples, read))


def _require_joinable(path: Path, pieces: Sequence[Piece]) -> None:
    rates = sorted(piece.signal.rate for piece in pieces)
    if not same_rate(rates[0], rates[-1]):
        raise InputError(
            f"{path}: mixes rates of {rates[0]:g} and {rates[-1]:g} Hz; name one with --series"
        )
    latest: dict[str, Piece] = {}
    for piece in sorted(pieces, key=lambda each: each.signal.start):
        earlier = {id(latest[name]): latest[name] for name in piece.names if name in latest}
        if any(map(piece.clashes, earlier.values())):
            raise InputError(
                f"{path}: its recordings overlap in time; name one's folder, or use --series"
            )
        latest |= dict.fromkeys(piece.names, piece)


def _gaps(signals: Sequence[Signal]) -> list[tuple[float, float]]:
    gaps = []
    reached = min(signal.start for signal in signals)
    for signal in sorted(signals, key=lambda each: each.start):
        if signal.start - reached > 1 / signal.rate:
            gaps.append((reached, signal.start))
        reached = max(reached, signal.end)
    return gaps


def numbered(signal: Signal) -> Piece:
    """For channels that have no names. They count from 0."""
    return Piece(tuple(map(str, range(signal.channels))), signal)


def auxiliary_channels(names: Sequence[str]) -> dict[str, str]:
    """The channels whose names say that they are no electrodes, and what each is."""
    marks = {name: _AUXILIARY.fullmatch(name) for name in names}
    return {name: _REASONS[mark[1].upper()] for name, mark in marks.items() if mark}


def chosen_channels(
    path: Path, piece: Piece, wanted: Wanted, spare: Mapping[str, str]
) -> Recording:
    """`spare` gives the reason why each of some channels is left out, unless it is asked for."""
    names = piece.names
    notes = wanted.notes
    reasons = [spare.get(name, "") for name in names]
    rows = [row for row, reason in enumerate(reasons) if not reason]
    if wanted.choices.channels:
        rows = pick(f"{path}: has no channel", wanted.choices.channels, names, reasons, rows)
    if not rows:
        raise InputError(f"{path}: no channel is left, of {listed(names)}; use --channels")
    kept = [names[row] for row in rows]
    used = set(rows)
    notes.found(f"{counted(len(kept), 'channel')}: {listed(kept)}", True)
    left: dict[str, list[str]] = {}
    for row, name in enumerate(names):
        if row not in used:
            left.setdefault(reasons[row] or "not asked for", []).append(name)
    for reason, some in left.items():
        notes.found(f"{counted(len(some), 'channel')}, {reason}: {listed(some)}", False)
        notes.say(f"Channels left out as {reason}: {listed(some)}. --channels overrides that.")
    return Recording(str(path), piece.signal.rows(rows), channel_names=tuple(kept))


def lfp_recording(
    path: Path, pieces: Sequence[Piece], wanted: Wanted, spare: Mapping[str, str] | None = None
) -> Recording:
    """An acquisition system's pieces, joined, chosen and brought down to the LFP band."""
    wide = chosen_channels(path, joined(path, pieces, wanted), wanted, spare or {})
    lfp = as_lfp(wide.signal)
    if lfp.rate != wide.signal.rate:
        wanted.notes.say(
            f"The signal is brought down from {wide.signal.rate:g} to {lfp.rate:g} Hz."
        )
    return Recording(wide.name, lfp, channel_names=wide.channel_names)

"""Recordings as CSV: a time column, optional x and y, and a column for each channel."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ratnav.errors import InputError
from ratnav.readers.channels import Piece, chosen_channels
from ratnav.readers.choices import Wanted, listed
from ratnav.readers.columns import (
    HEADING,
    TIME,
    is_position,
    position_columns,
    read_times,
    with_text_as_numbers,
)
from ratnav.readers.frames import framed_signal
from ratnav.readers.inscopix import read_inscopix
from ratnav.readers.position import attached
from ratnav.readers.spike_table import read_spike_table
from ratnav.readers.table import REMARKS, read_table
from ratnav.readers.track import Track, along_a_line
from ratnav.recording import Recording

# These would hand the decoder its own answer.
_BEHAVIOUR = re.compile(r"(z|speed|velocity|v[xy]|heading|direction|head_direction|hd|yaw)(_.+)?")
_BEHAVIOUR_WORD = re.compile(
    r"[xy]|(lin)?pos|position|speed|velocity|acceleration|distance|heading|direction|angle"
    r"|likelihood|trial|lap|frame|epoch|session|reward|licks?"
)
_NEURAL = re.compile(r"unit|cell|neuron|cluster|roi|(^|_)ch(an|annel)?_?\d")
_UNTRACKED = "has no tracking; add columns such as x_cm and y_cm, or pass --tracking"
_TOO_WELL = 0.9  # of a column's variance
_FEWEST_ROWS = 100  # rows that tell
_MOST_ROWS = 5000


def read_activity_table(path: Path, wanted: Wanted) -> Recording:
    """Read a table in which each row holds the bin that ends at its time; or one spike."""
    if other := read_inscopix(path, wanted) or read_spike_table(path, wanted):
        return other
    unread: list[str] = []

    def is_read(name: str) -> bool:
        skipped = REMARKS.fullmatch(name) or _BEHAVIOUR.fullmatch(name)
        if skipped and not HEADING.fullmatch(name) and name not in unread:
            unread.append(name)
        return name not in unread

    table = read_table(
        path,
        lambda names: sum(map(bool, names)) > 1 and any(map(TIME.fullmatch, names)),
        "a time column such as time_s, and a column for each channel",
        is_read,
        lambda name: _is_behaviour(name) and not is_position(name) and is_read(name),
        may_repeat=True,
    )
    table = with_text_as_numbers(table)
    clock, times = read_times(path, table)
    axes, unit = position_columns(path, table.names)
    rest = [
        i for i, name in enumerate(table.names) if i not in (clock, *axes) and name not in unread
    ]
    names = tuple(table.names[i] for i in rest)
    spare = {name: "behaviour" for name in names if _is_behaviour(name)}
    if len(spare) == len(set(names)):
        raise InputError(f"{path}: has no activity; add a column for each unit or channel")
    if unread:
        wanted.notes.found(f"behaviour or remarks: {listed(unread)}", False)
        wanted.notes.say(f"Columns left out as behaviour or remarks: {listed(unread)}.")
    signal = framed_signal(path, times, table.values[:, rest].T, wanted.notes, table.lines)
    recording = chosen_channels(path, Piece(names, signal), wanted, spare)
    if not axes or wanted.tracked_elsewhere:
        return replace(recording, untracked=_UNTRACKED)
    points = table.values[:, axes] if len(axes) == 2 else along_a_line(table.values[:, axes[0]])
    track = Track(times, points, unit, name=" and ".join(table.names[i] for i in axes))
    if heading := next(filter(HEADING.fullmatch, names), None):
        unit = heading.rpartition("_")[2]
        track = track.with_angles(table.column(heading), f"the column {heading}", unit)
    recording = attached(recording, track, wanted)
    if followers := _followers(recording):
        wanted.notes.warn(
            f"These columns follow the tracking too well: {listed(followers)}. If they are "
            f"behaviour, no result is to be trusted; drop them with --channels=-{followers[0]}."
        )
    return recording


def _is_behaviour(name: str) -> bool:
    worded = any(map(_BEHAVIOUR_WORD.fullmatch, name.split("_"))) and not _NEURAL.search(name)
    return worded or bool(HEADING.fullmatch(name))


def _followers(recording: Recording) -> list[str]:
    """The channels that a smooth function of position, speed and time nearly reproduces."""
    signal = recording.signal
    tracking = recording.tracking
    if tracking is None:
        return []
    samples = np.arange(0, signal.samples, 1 + signal.samples // _MOST_ROWS)
    motion = tracking.motion(signal.start + (samples + 1) / signal.rate)
    samples = samples[motion.known]
    motion = motion[motion.known]
    if len(samples) < _FEWEST_ROWS:
        return []
    x, y = (motion.position - motion.position.mean(axis=0)).T
    powers = [x**i * y**j for i in range(4) for j in range(4 - i)]
    causes = np.column_stack([*powers, motion.speed, *motion.velocity.T, samples / signal.samples])
    values = signal.read(0, signal.samples)[:, samples].T.astype(float)
    known = np.isfinite(values)
    means = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    values = np.where(known, values - means, 0)
    left = values - causes @ np.linalg.lstsq(causes, values, rcond=None)[0]
    follows = left.var(axis=0) < (1 - _TOO_WELL) * values.var(axis=0)
    return [name for name, yes in zip(recording.channel_names, follows, strict=True) if yes]

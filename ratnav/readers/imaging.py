"""Calcium traces, whichever program extracted them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.channels import Piece, chosen_channels
from ratnav.readers.choices import Wanted, Zero, counted, listed
from ratnav.readers.columns import TIME, read_times
from ratnav.readers.frames import framed_signal
from ratnav.readers.header import find_header
from ratnav.readers.table import read_numbers, read_table
from ratnav.recording import Recording, Signal

_NOMINAL_RATE = 10.0  # Hz, which is Suite2p's default
_BASELINE_FRAMES = 1000


class Traces(NamedTuple):
    """The `values` (cells, frames) of some named cells, and which of those are `accepted`.

    A file may give the frames' `times` or their `rate`. `frames` numbers them in the video.
    """

    names: Sequence[str]
    values: Array
    accepted: Array
    times: Array | None = None
    rate: float | None = None
    frames: Array | None = None


def chosen_kind(path: Path, kinds: Mapping[str, str], wanted: Wanted) -> str:
    """The kind of trace that `--series` names, or else the first. Each has its description."""
    if not (names := list(kinds)):
        raise InputError(f"{path}: holds no traces; run the extraction to its end, and save it")
    chosen = names[wanted.chosen_series(names)]
    for name in names:
        wanted.notes.found(f"{name}, {kinds[name]}", name == chosen)
    others = listed([name for name in names if name != chosen])
    wanted.notes.say(
        f"The activity is {chosen}, {kinds[chosen]}." + f" --series takes {others}." * bool(others)
    )
    return chosen


def above_baseline(values: Array) -> Array:
    """Raw fluorescence less its slowly changing median, which bleaching lowers."""
    frames = np.arange(values.shape[1])
    blocks = np.array_split(frames, len(frames) // _BASELINE_FRAMES + 1)
    medians = np.ma.column_stack(
        [np.ma.median(np.ma.masked_invalid(values[:, block]), axis=1) for block in blocks]
    )
    middles = [block.mean() for block in blocks]
    baselines = [np.interp(frames, middles, row) for row in medians.filled(np.nan)]
    return values - np.array(baselines, np.float32)


def imaging_recording(path: Path, traces: Traces, wanted: Wanted) -> Recording:
    """The accepted cells, on the clock that the user gives or else on the file's."""
    wanted.takes_units(path, False, True)
    cells, frames = traces.values.shape
    if cells != len(traces.names) or cells != len(traces.accepted) or frames < 2:
        raise InputError(
            f"{path}: has {cells} traces of {frames} frames, and lists {len(traces.accepted)} "
            "cells; copy all its files from one extraction"
        )
    wanted.notes.found(f"{counted(cells, 'ROI')}, in {counted(frames, 'frame')}", True)
    rejected = {
        n: "rejected" for n, kept in zip(traces.names, traces.accepted, strict=True) if not kept
    }
    if len(rejected) == cells:
        wanted.notes.warn(f"No ROI is marked as a cell, so all {cells} are used.")
        rejected = {}
    signal = _timed(path, traces, wanted)
    return chosen_channels(path, Piece(tuple(traces.names), signal), wanted, rejected)


def _timed(path: Path, traces: Traces, wanted: Wanted) -> Signal:
    choices, notes = wanted.choices, wanted.notes
    notes.imaged = True
    frames = np.arange(traces.values.shape[1]) if traces.frames is None else traces.frames
    if choices.frame_times:
        times = frame_times(Path(choices.frame_times).expanduser(), frames)
        notes.say(f"The frames' times are those of {Path(choices.frame_times).name}.")
        return framed_signal(path, times, traces.values, notes)
    if traces.times is not None and not choices.imaging_rate:
        return framed_signal(path, traces.times, traces.values, notes)
    notes.zero = Zero.FIRST_SAMPLE
    if rate := choices.imaging_rate or traces.rate:
        whose = "as given" if choices.imaging_rate else "by its settings; see --imaging-rate"
        notes.say(f"Frames are taken to come evenly from 0 s, at {rate:g} Hz, {whose}.")
    else:
        rate, notes.zero = _NOMINAL_RATE, Zero.UNKNOWN
        notes.warn(
            f"It gives no frame rate, so {rate:g} Hz stands in, and no time or speed is true. "
            "Pass --imaging-rate or --frame-times."
        )
    return framed_signal(path, (frames + 1) / rate, traces.values, notes)


def frame_times(path: Path, frames: Array) -> Array:
    """Those of some frames, from a table with a time in each row, or a bare list of seconds."""
    if path.suffix == ".npy":
        times = np.load(path, allow_pickle=False).ravel()
    elif find_header(path, _has_time):
        table = read_table(path, _has_time, "a time", lambda name: _has_time([name]))
        times = read_times(path, table)[1]
    elif (times := read_numbers(path)).shape[1] > 1:
        raise InputError(f"{path}: has several columns; add a header that names one time_s")
    # A video that was thinned or cut lists its frames. Otherwise the counts must agree.
    if len(times) <= frames[-1] or (len(frames) > frames[-1] and len(times) > len(frames) + 1):
        raise InputError(
            f"{path}: has {len(times)} times, for {frames[-1] + 1} frames; give one for each"
        )
    return times.ravel()[frames].astype(float)


def _has_time(names: list[str]) -> bool:
    return any(map(TIME.fullmatch, names))

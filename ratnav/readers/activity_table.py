"""Recordings as CSV: a time column, optional x and y, and a column for each channel."""

import re
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers import Wanted
from ratnav.readers.columns import TIME, position_columns, read_times
from ratnav.readers.position import with_tracking
from ratnav.readers.table import Table, read_table
from ratnav.recording import Recording, Signal

# These would hand the decoder its own answer.
_BEHAVIOUR = re.compile(r"(z|speed|velocity|v[xy]|heading|direction|head_direction|hd|yaw)(_.+)?")
_REMARKS = re.compile(r"(note|comment|remark)s?")
_LFP_RATE = 200.0  # Hz; binned activity is slower
_LONGEST_BIN = 5.0  # s


def read_activity_table(path: Path, wanted: Wanted) -> Recording:
    """Read a table in which each row holds the bin that ends at its time."""
    table = read_table(
        path,
        lambda names: sum(map(bool, names)) > 1 and any(map(TIME.fullmatch, names)),
        "a time column such as time_s, and a column for each channel",
        _is_wanted,
    )
    clock, times = read_times(path, table)
    axes, unit = position_columns(path, table.names)
    channels = [
        i for i, name in enumerate(table.names) if i not in (clock, *axes) and _is_wanted(name)
    ]
    if not channels:
        raise InputError(f"{path}: has no activity; add a column for each unit or channel")
    recording = Recording(
        str(path),
        _signal(path, table, times, channels),
        untracked="has no tracking; add columns such as x_cm and y_cm, or pass --tracking",
        channel_names=tuple(table.names[i] for i in channels),
    )
    if not axes:
        return recording
    return with_tracking(recording, times, table.values[:, axes], unit, wanted.pixels_per_metre)


def _is_wanted(name: str) -> bool:
    return not (_BEHAVIOUR.fullmatch(name) or _REMARKS.fullmatch(name))


def _signal(path: Path, table: Table, times: Array, channels: list[int]) -> Signal:
    """Lay the rows on an even grid, in which a missing row is NaN."""
    intervals = np.diff(times)
    if not (intervals > 0).any():
        raise InputError(f"{path}: is too short, with one time only; record for longer")
    rough = np.median(intervals[intervals > 0])
    if rough > _LONGEST_BIN:
        raise InputError(
            f"{path}: rows are {rough:g} s apart; if that is ms or µs, name the column time_ms "
            "or time_us"
        )
    slots = np.r_[0, np.cumsum(np.round(intervals / rough))]
    width = (times[-1] - times[0]) / slots[-1]
    uneven = np.abs(times - times[0] - slots * width) > 0.5 * width
    uneven[1:] |= np.diff(slots) > len(times)
    # Of rows that repeat a stamp, exact copies are harmless; others would lose data.
    values = table.values[:, channels]
    repeats = np.flatnonzero(np.diff(slots) == 0) + 1
    same = np.isclose(values[repeats], values[repeats - 1], equal_nan=True).all(axis=1)
    if (~same).sum() > 0.01 * len(times):
        uneven[repeats[~same]] = True
    if uneven.any() or slots[-1] > 10 * len(times):
        raise InputError(
            f"{path}: line {table.lines[uneven.argmax()]}: rows are not evenly spaced in time; "
            "bin the activity at one width, and save times with enough decimals"
        )
    data = np.full((len(channels), int(slots[-1]) + 1), np.nan, np.float32)
    with np.errstate(over="ignore"):
        data[:, slots.astype(int)[::-1]] = values[::-1].T
    rate = float(f"{1 / width:.9g}")
    if rate >= _LFP_RATE and (data < 0).any():
        return Signal.from_array("lfp", data, rate, float(times[0]))
    return Signal.from_array("activity", data, rate, float(times[0] - width))

"""Lays frames, each with a time of its own, on an even clock."""

from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.choices import Notes, counted
from ratnav.recording import Signal, are_counts

_LFP_RATE = 200.0  # Hz; binned activity is slower
_LONGEST_BIN = 5.0  # s
_GAP = 1.0  # s without a frame, in which nothing is known


def framed_signal(
    path: Path | str, times: Array, values: Array, notes: Notes, lines: Array | None = None
) -> Signal:
    """From values (channels, frames), each of the bin that ends at its time. A gap is NaN.

    `lines` has each frame's line, if the file is a table.
    """

    def refuse(frame: int, fault: str) -> InputError:
        where = f"frame {frame}" if lines is None else f"line {lines[frame]}"
        return InputError(f"{path}: {where}: {fault}")

    intervals = np.diff(times)
    if not (rising := intervals >= 0).all():
        raise refuse(int(rising.argmin()) + 1, "time is missing or runs backwards; mend it")
    if not intervals.any():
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
    lfp = 1 / width >= _LFP_RATE * (1 - 1e-9) and bool((values < 0).any())
    wrong = np.r_[False, np.diff(slots) > len(times)] | (uneven & lfp)
    # Of rows that repeat a stamp, exact copies are harmless; others would lose data.
    repeats = np.flatnonzero(intervals == 0) + 1
    same = np.isclose(values[:, repeats], values[:, repeats - 1], equal_nan=True).all(axis=0)
    if (~same).sum() > 0.01 * len(times):
        wrong[repeats[~same]] = True
    if wrong.any() or slots[-1] > 10 * len(times):
        raise refuse(
            int(wrong.argmax() or intervals.argmax() + 1),
            "rows are not evenly spaced in time; bin the activity at one width, and save times "
            "with enough decimals",
        )
    if uneven.any() or ((np.diff(slots) == 0) & (intervals > 0)).any():
        return _resampled(times, values, notes)
    data = np.full((len(values), int(slots[-1]) + 1), np.nan, np.float32)
    with np.errstate(over="ignore"):
        data[:, slots.astype(int)[::-1]] = values[:, ::-1]
    rate = float(f"{1 / width:.9g}")
    return Signal.of_channels(
        "lfp" if lfp else "activity", data, rate, times[0] - width * (not lfp)
    )


def _resampled(times: Array, values: Array, notes: Notes) -> Signal:
    """A bin has its frames' mean, or else the last one's, so it uses no later frame.

    Counts are summed instead, so that none is lost or doubled.
    """
    intervals = np.diff(times)
    gaps = intervals > max(_GAP, 2.5 * np.median(intervals))
    width = intervals[~gaps].mean()
    slots = np.ceil((times - times[0]) / width - 1e-6).astype(int)
    filled, firsts, frames = np.unique(slots, return_index=True, return_counts=True)
    sums = np.add.reduceat(values, firsts, axis=1, dtype=np.float32)
    latest = np.searchsorted(filled, np.arange(slots[-1] + 1), "right") - 1
    empty = np.r_[False, np.diff(latest) == 0]
    if all(map(are_counts, values)):
        data = sums[:, latest] * ~empty
    else:
        data = (sums / frames.astype(np.float32))[:, latest]
    data[:, empty & np.r_[gaps, False][(firsts + frames - 1)[latest]]] = np.nan
    notes.say(
        f"{counted(len(times), 'frame')} are {1e3 * intervals.min():.0f} to "
        f"{1e3 * intervals.max():.0f} ms apart, and are laid on an even clock of "
        f"{1 / width:.2f} Hz by their own times."
    )
    return Signal.of_channels("activity", data, 1 / width, times[0] - width)

"""The analysis of cells from Python, with pynapple's objects going in and coming out."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.analysis.cell_results import CellResults, analyse_cells
from ratnav.analysis.routes import Routes, find_routes
from ratnav.arrays import nearest_samples
from ratnav.errors import InputError, MissingExtra
from ratnav.readers import UNIT_BIN
from ratnav.readers.choices import Choices, Notes, Wanted
from ratnav.readers.frames import framed_signal
from ratnav.readers.position import attached
from ratnav.readers.track import Track, along_a_line
from ratnav.recording import Recording, Signal
from ratnav.results.trajectory import Trajectory
from ratnav.tracking import Tracking

__all__ = [
    "CellAnalysisParameters",
    "CellResults",
    "Routes",
    "analyse_cells",
    "find_routes",
    "from_pynapple",
    "to_pynapple",
]

_NAME = "pynapple's data"


def from_pynapple(
    activity: Any,
    position: Any = None,
    *,
    head: Any = None,
    unit: str = "m",
    spike_bin: float = UNIT_BIN,
) -> Recording:
    """Make a recording, which is checked and cleaned as a file is.

    Args:
        activity: A `TsGroup` of spikes, which are observed within its time support; or a
            `TsdFrame` with a column for each cell, of counts or traces.
        position: A `TsdFrame` of x and y, or a `Tsd` along a line.
        head: A `Tsd` of the head's direction, in radians.
        unit: That of `position`: "m", "cm" or "mm".
        spike_bin: The seconds in which spikes are counted. BrainSLAM takes 0.1.

    Raises:
        InputError: They are not of those kinds.

    Example:
        >>> import pynapple as nap
        >>> units = nap.TsGroup({7: nap.Ts(np.arange(0.0, 60.0, 0.5))})
        >>> from_pynapple(units).channel_names
        ('7',)
    """
    if not all(hasattr(x, "time_support") for x in (activity, position, head) if x is not None):
        raise InputError("from_pynapple takes a TsGroup or a TsdFrame; see Signal.from_array")
    wanted = Wanted(None, "units", spike_bin, Choices(length_unit=unit))
    recording = _activity(activity, spike_bin, wanted.notes)
    if position is not None:
        recording = attached(recording, _track(position, head), wanted)
    notes = wanted.notes
    return replace(recording, notices=tuple(notes.notices), doubts=tuple(notes.doubts))


def _activity(activity: Any, spike_bin: float, notes: Notes) -> Recording:
    if not hasattr(activity, "t"):
        trains = [np.asarray(activity[unit].t) for unit in activity]
        spans = [np.asarray(activity.time_support.values)] * len(trains)
        signal = Signal.from_spikes(trains, spike_bin, spans)
        return Recording(_NAME, signal, channel_names=tuple(map(str, activity)))
    values = np.asarray(activity.values, np.float32).reshape(len(activity), -1).T
    signal = framed_signal(_NAME, np.asarray(activity.t), values, notes)
    if signal.kind == "activity":  # pynapple stamps a bin at its middle.
        signal = signal.moved(0.5 / signal.rate)
    names = getattr(activity, "columns", ["0"])
    return Recording(_NAME, signal, channel_names=tuple(map(str, names)))


def _track(position: Any, head: Any) -> Track:
    times, points = np.asarray(position.t), np.asarray(position.values, float)
    points = points.reshape(len(times), -1)
    if points.shape[1] > 2:
        raise InputError(f"position has {points.shape[1]} columns; give only x and y")
    headings = None
    if head is not None:
        rows = nearest_samples(head.t, times)
        near = np.abs(head.t[rows] - times) <= np.median(np.diff(head.t))
        headings = np.where(near, np.asarray(head.values)[rows], np.nan)
    points = points if points.shape[1] == 2 else along_a_line(points[:, 0])
    return Track(times, points, "", headings=headings)


def to_pynapple(value: Signal | Tracking | Trajectory | Routes | CellResults) -> Any:
    """Give one of ratnav's objects as pynapple would have it.

    Args:
        value: A signal, a track, a trajectory, or what `find_routes` or `analyse_cells` found.

    Returns:
        A `TsGroup` for spikes, and a `TsdFrame` for any other signal, track or trajectory. Results
        give their units, with each one's verdict and scores as metadata. Routes give their trials,
        as an `IntervalSet`.

    Raises:
        MissingExtra: pynapple is not installed.

    Example:
        >>> from ratnav.readers import read_recording
        >>> rat = read_recording("rat.nwb")
        >>> list(to_pynapple(rat.tracking).columns)
        ['x', 'y']
    """
    try:
        import pynapple as nap
    except ImportError:
        raise MissingExtra("to_pynapple needs pynapple", "notebook") from None
    if isinstance(value, Trajectory):
        return nap.TsdFrame(value.times, value.poses, columns=["x", "y", "yaw"])
    if isinstance(value, Tracking):
        support = nap.IntervalSet(value.spans())
        return nap.TsdFrame(value.times, value.positions, time_support=support, columns=["x", "y"])
    if isinstance(value, Routes):
        routes, starts, ends = zip(*value.trials, strict=True)
        names = [value.routes[route].name for route in routes]
        # pynapple parts intervals that touch, as laps do, and then drops their metadata.
        return nap.IntervalSet(np.array(starts), np.array(ends) - 1e-5, metadata={"route": names})
    if isinstance(value, CellResults):
        units = to_pynapple(value.session.recording.signal)
        units.set_info({key: [row[key] for row in value.table] for key in value.table[0]})
        return units
    if not value.spikes:
        times = value.start + (np.arange(value.samples) + (value.kind != "lfp") / 2) / value.rate
        return nap.TsdFrame(times, value.read(0, value.samples).T)
    spans = np.vstack(value.observed or [[-np.inf, np.inf]]).clip(value.start, value.end)
    support = functools.reduce(
        nap.IntervalSet.union, (nap.IntervalSet(*span) for span in np.unique(spans, axis=0))
    )
    trains = (nap.Ts(train, time_support=support) for train in value.spikes)
    return nap.TsGroup(dict(enumerate(trains)), time_support=support)

"""Recordings in NWB 2: LFP, sorted units and position."""

import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pynwb import NWBHDF5IO
from pynwb.behavior import SpatialSeries
from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

from ratnav.arrays import Array
from ratnav.errors import InputError, first_line
from ratnav.readers import Wanted
from ratnav.readers.position import with_tracking
from ratnav.recording import Recording, Signal

SYNTHETIC_KEYWORD = "synthetic"
_STAMP_BLOCK = 2**20


def read_nwb(path: Path, wanted: Wanted) -> Recording:
    """Read units and position now, and the LFP on demand."""
    with warnings.catch_warnings():
        # pynwb remarks on schema versions and style, which the reader of a file cannot mend.
        warnings.simplefilter("ignore")
        with NWBHDF5IO(str(path), "r") as io:
            return _recording(
                path, io.read(), wanted.pixels_per_metre, wanted.source, wanted.spike_bin
            )


def _recording(
    path: Path, file: Any, pixels_per_metre: float | None, source: str, spike_bin: float
) -> Recording:
    contents = sorted(file.objects.values(), key=lambda item: str(item.name))
    lfp = [
        item
        for item in contents
        if isinstance(item, ElectricalSeries) and not isinstance(item, SpikeEventSeries)
    ]
    has_units = file.units is not None and "spike_times" in file.units.colnames
    has_units = has_units and len(file.units["spike_times"].target) > 0
    if lfp and source != "units":
        signal = _lfp(path, min(lfp, key=lambda item: type(item.parent).__name__ != "LFP"))
    elif has_units and source != "lfp":
        trains = [np.asarray(train, float) for train in file.units["spike_times"][:]]
        signal = Signal.from_spikes(trains, spike_bin)
    elif lfp or has_units:
        raise InputError(f"{path}: has no {source}, and only {'LFP' if lfp else 'sorted units'}")
    else:
        raise InputError(f"{path}: has neither LFP nor sorted units; export it with one of them")

    synthetic = file.keywords is not None and SYNTHETIC_KEYWORD in list(file.keywords[:])
    recording = Recording(str(path), signal, synthetic=synthetic)
    tracks = [
        item
        for item in contents
        if isinstance(item, SpatialSeries)
        and len(item.data.shape) == 2
        and item.data.shape[1] >= 2
        and type(item.parent).__name__ not in ("CompassDirection", "EyeTracking")
    ]
    if not tracks:
        return recording
    track = min(tracks, key=lambda item: type(item.parent).__name__ != "Position")
    points = np.asarray(track.data[:, :2], float) * track.conversion + track.offset
    times = np.asarray(track.get_timestamps()[:], float)
    if len(times) != len(points):
        raise InputError(
            f"{path}: {track.name} has {len(points)} positions and {len(times)} stamps; "
            "export it again"
        )
    return with_tracking(recording, times, points, track.unit, pixels_per_metre)


def _lfp(path: Path, series: Any) -> Signal:
    shape = series.data.shape
    if len(shape) > 2 or shape[0] < 2:
        raise InputError(f"{path}: {series.name} has shape {shape}; export samples x channels")
    channels = shape[1] if len(shape) == 2 else 1
    gain = np.full(channels, series.conversion)
    if series.channel_conversion is not None:
        gain = gain * series.channel_conversion[:]
    offset = float(series.offset)
    location, dataset = Path(series.data.file.filename).resolve(), series.data.name

    def read(first: int, last: int) -> Array:
        try:
            with h5py.File(location, "r") as file:
                raw = file[dataset][first:last].reshape(-1, channels)
        except OSError as error:
            raise InputError(f"{path}: is damaged ({first_line(error)}); copy it again") from None
        return (raw * gain + offset).T.astype(np.float32)

    if series.timestamps is None:
        start, rate = float(series.starting_time), float(series.rate)
    else:
        start, rate = _even_clock(path, series)
    if not (0 < rate < np.inf and np.isfinite(start)):
        raise InputError(f"{path}: {series.name} has no valid sampling rate; export it again")
    return Signal("lfp", rate, start, channels, shape[0], read)


def _even_clock(path: Path, series: Any) -> tuple[float, float]:
    """The start and rate of a series that stamps each sample, if it has no gaps."""
    stamps = series.timestamps
    start = float(stamps[0])
    interval = (float(stamps[-1]) - start) / (len(stamps) - 1)
    for first in range(0, len(stamps), _STAMP_BLOCK):
        block = stamps[first : first + _STAMP_BLOCK]
        drift = np.abs(block - start - interval * (first + np.arange(len(block))))
        if not interval > 0 or not drift.max() <= max(0.02, interval):
            raise InputError(
                f"{path}: {series.name} has gaps in time; export one unbroken stretch of it"
            )
    return start, 1 / interval

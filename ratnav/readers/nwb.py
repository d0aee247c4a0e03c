"""Recordings in NWB 2: LFP, sorted units and position."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pynwb import NWBHDF5IO
from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

from ratnav.readers.choices import Wanted, counted
from ratnav.readers.nwb_lfp import read_lfp, series_name
from ratnav.readers.nwb_position import read_position
from ratnav.readers.position import attached
from ratnav.readers.units import Unit, units_recording
from ratnav.recording import Recording

SYNTHETIC_KEYWORD = "synthetic"
_LABELS = ("quality", "label", "group", "KSLabel", "cluster_group", "cluster_quality")


def read_nwb(path: Path, wanted: Wanted) -> Recording:
    """Read units and position now, and the LFP on demand."""
    with warnings.catch_warnings():
        # pynwb remarks on schema versions and style, which the reader of a file cannot mend.
        warnings.simplefilter("ignore")
        with NWBHDF5IO(str(path), "r") as io:
            return _recording(path, io.read(), wanted)


def _recording(path: Path, file: Any, wanted: Wanted) -> Recording:
    contents = sorted(file.objects.values(), key=lambda item: (len(item.name), item.name))
    lfp = [
        item
        for item in contents
        if isinstance(item, ElectricalSeries) and not isinstance(item, SpikeEventSeries)
    ]
    has_units = file.units is not None and "spike_times" in file.units.colnames
    has_units = has_units and len(file.units["spike_times"].target) > 0
    if wanted.takes_units(path, bool(lfp), has_units):
        recording = units_recording(path, _units(file.units), wanted)
        for series in lfp:
            wanted.notes.found(f"the signal {series_name(series)}", False)
    else:
        recording = read_lfp(path, lfp, wanted)
        if has_units:
            wanted.notes.found(counted(len(file.units), "unit"), False)
    wanted.notes.epochs += _epochs(file.epochs)
    synthetic = file.keywords is not None and SYNTHETIC_KEYWORD in list(file.keywords[:])
    recording = replace(recording, synthetic=synthetic)
    track = None if wanted.tracked_elsewhere else read_position(path, contents, wanted)
    return attached(recording, track, wanted) if track else recording


def _units(table: Any) -> list[Unit]:
    ends = np.asarray(table["spike_times"].data[:], np.int64)
    trains = np.split(np.asarray(table["spike_times"].target.data[:], float), ends[:-1])
    columns = (list(table[name][:]) for name in _LABELS if name in table.colnames)
    texts = (column for column in columns if all(isinstance(each, str | bytes) for each in column))
    labels = [t.decode() if isinstance(t, bytes) else t for t in next(texts, [""] * len(ends))]
    ids = [str(each) for each in table.id[:]]
    if len(set(ids)) < len(ids):
        ids = [f"{each}/{row}" for row, each in enumerate(ids)]
    return [Unit(*unit) for unit in zip(ids, trains, labels, strict=True)]


def _epochs(table: Any) -> list[tuple[list[str], float, float]]:
    """Each goes by its id and by its tags."""
    if table is None:
        return []
    tags = table["tags"][:] if "tags" in table.colnames else [()] * len(table)
    rows = zip(table.id[:], tags, table["start_time"][:], table["stop_time"][:], strict=True)
    return [([str(i), *map(str, own)], float(start), float(end)) for i, own, start, end in rows]

"""Recordings in NWB 2: LFP, sorted units, calcium traces and position."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pynwb import NWBHDF5IO
from pynwb.ecephys import ElectricalSeries, SpikeEventSeries
from pynwb.misc import Units
from pynwb.ophys import RoiResponseSeries

from ratnav.readers.choices import Wanted, counted, listed
from ratnav.readers.nwb_lfp import read_lfp, series_name
from ratnav.readers.nwb_ophys import read_ophys
from ratnav.readers.nwb_position import read_position
from ratnav.readers.position import attached
from ratnav.readers.units import Unit, units_recording
from ratnav.recording import Recording

SYNTHETIC_KEYWORD = "synthetic"
_LABELS = re.compile(r".*(label|quality)|(cluster_)?group", re.IGNORECASE)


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
    table = _unit_table(contents, wanted)
    traces = [item for item in contents if isinstance(item, RoiResponseSeries)]
    imaged = bool(wanted.named_series(list(map(series_name, traces))))
    if not (imaged or wanted.takes_units(path, bool(lfp), table is not None or bool(traces))):
        recording, unused = read_lfp(path, lfp, wanted), traces
    elif imaged or table is None:
        recording, unused = read_ophys(path, traces, wanted), lfp
    else:
        recording, unused = units_recording(path, _units(table), wanted), lfp + traces
    for series in unused:
        wanted.notes.found(f"the signal {series_name(series)}", False)
    if table is not None and not wanted.notes.spikes:
        wanted.notes.found(counted(len(table), "unit"), False)
    wanted.notes.epochs += _epochs(file.epochs)
    wanted.notes.invalid += [(start, end) for _, start, end in _epochs(file.invalid_times)]
    synthetic = file.keywords is not None and SYNTHETIC_KEYWORD in list(file.keywords[:])
    recording = replace(recording, synthetic=synthetic)
    track = None if wanted.tracked_elsewhere else read_position(path, contents, wanted)
    return attached(recording, track, wanted) if track else recording


def _unit_table(contents: list[Any], wanted: Wanted) -> Any:
    """The file's own, or else one of a processing module; or None."""
    tables = [
        item for item in contents if isinstance(item, Units) and "spike_times" in item.colnames
    ]
    tables = [table for table in tables if len(table["spike_times"].target)]
    tables.sort(key=lambda table: table.parent.name != "root")
    names = list(map(series_name, tables))
    chosen = wanted.chosen_series(names)
    if others := names[:chosen] + names[chosen + 1 :]:
        wanted.notes.found(f"the units of {listed(others)}", False)
        wanted.notes.say(f"The units of {listed(others)} are not used; --series names them.")
    return tables[chosen] if tables else None


def _units(table: Any) -> list[Unit]:
    ends = np.asarray(table["spike_times"].data[:], np.int64)
    trains = np.split(np.asarray(table["spike_times"].target.data[:], float), ends[:-1])
    columns = sorted(filter(_LABELS.fullmatch, table.colnames), key=lambda name: name != "quality")
    labels = next(filter(None, (_texts(table, name) for name in columns)), [""] * len(ends))
    spans = table["obs_intervals"][:] if "obs_intervals" in table.colnames else [()] * len(ends)
    observed = [np.reshape(own, (-1, 2)) if len(own) else None for own in spans]
    return [Unit(*unit) for unit in zip(_ids(table), trains, labels, observed, strict=True)]


def _texts(table: Any, column: str) -> list[str]:
    """Empty, if the column is not of text."""
    values = list(table[column][:]) if column in table.colnames else []
    if not all(isinstance(value, str | bytes) for value in values):
        return []
    return [value.decode() if isinstance(value, bytes) else str(value) for value in values]


def _ids(table: Any) -> list[str]:
    """NeuroConv numbers the rows, and keeps the sorter's ids in `unit_name`."""
    ids = _texts(table, "unit_name") or [str(each) for each in table.id[:]]
    return ids if len(set(ids)) == len(ids) else [f"{each}/{row}" for row, each in enumerate(ids)]


def _epochs(table: Any) -> list[tuple[list[str], float, float]]:
    """Each goes by its id and by its tags."""
    if table is None:
        return []
    tags = table["tags"][:] if "tags" in table.colnames else [()] * len(table)
    rows = zip(table.id[:], tags, table["start_time"][:], table["stop_time"][:], strict=True)
    return [([str(i), *map(str, own)], float(start), float(end)) for i, own, start, end in rows]

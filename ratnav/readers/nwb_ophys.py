"""An NWB file's calcium traces."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.readers.choices import Wanted
from ratnav.readers.imaging import Traces, above_baseline, chosen_kind, imaging_recording
from ratnav.readers.nwb_lfp import series_name
from ratnav.recording import Recording

#: From the most wanted. The first pattern that a series' name has tells what it is.
_KINDS = {
    "deconvolved": "deconv|spks|spike|event",
    "the relative change of fluorescence": "df_?over_?f|dff|df_f",
    "fluorescence less its baseline": "^(?!.*(neuropil|background|baseline|fneu))",
    "background": "",
}
_MARKS = re.compile(r"is_?cell|accepted|valid_roi", re.IGNORECASE)


def read_ophys(path: Path, found: list[Any], wanted: Wanted) -> Recording:
    """One `RoiResponseSeries`, with those of its kind that hold other planes of the same frames."""
    ranked = sorted(found, key=lambda series: list(_KINDS).index(_kind(series)))
    named = {series_name(series): series for series in ranked}
    first = named[chosen_kind(path, {name: _kind(own) for name, own in named.items()}, wanted)]
    planes = [first]
    for series in [] if wanted.named_series(list(named)) else ranked:
        alike = _kind(series) == _kind(first) and len(series.data) == len(first.data)
        if alike and not any(_share_cells(series, other) for other in planes):
            planes.append(series)
            wanted.notes.say(f"The cells of {series_name(series)} are joined to them.")
    values = np.vstack([_values(series) for series in planes])
    if "baseline" in _kind(first):
        values = above_baseline(values)
    several = len({id(series.rois.table) for series in planes}) > 1
    names = [
        f"{series.rois.table.name}/{each}" if several else str(each)
        for series in planes
        for each in np.asarray(series.rois.table.id[:])[_rows(series)]
    ]
    accepted = np.hstack([_accepted(series) for series in planes])
    traces = Traces(names, values, accepted, np.asarray(first.get_timestamps()[:], float))
    return imaging_recording(path, traces, wanted)


def _kind(series: Any) -> str:
    name = series_name(series).lower()
    if re.search("neuropil|background", name):
        return "background"
    return next(kind for kind, pattern in _KINDS.items() if re.search(pattern, name))


def _rows(series: Any) -> Array:
    return np.asarray(series.rois.data[:], int)


def _share_cells(one: Any, other: Any) -> bool:
    return one.rois.table is other.rois.table and bool(np.isin(_rows(one), _rows(other)).any())


def _values(series: Any) -> Array:
    values = np.asarray(series.data[:], np.float32) * series.conversion + series.offset
    return values.reshape(len(values), -1).T


def _accepted(series: Any) -> Array:
    table = series.rois.table
    column = next(filter(_MARKS.fullmatch, table.colnames), None)
    marks = np.reshape(table[column][:], (len(table), -1))[:, 0] if column else np.ones(len(table))
    return marks[_rows(series)] > 0

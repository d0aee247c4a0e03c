"""The traces that Inscopix's software exports as CSV."""

import itertools
from pathlib import Path

import numpy as np

from ratnav.errors import InputError
from ratnav.readers.cells import normal_name
from ratnav.readers.choices import Wanted
from ratnav.readers.imaging import Traces, imaging_recording
from ratnav.readers.table import read_numbers, read_rows
from ratnav.recording import Recording

_TOP = 10  # rows within which its header lies


def read_inscopix(path: Path, wanted: Wanted) -> Recording | None:
    """A row of names lies above one of verdicts. None, if the table is of another kind."""
    top = list(itertools.islice(read_rows(path), _TOP))
    labels = [normal_name(row[0]) for row in top]
    if "time_s_cell_status" not in labels[1:]:
        return None
    at = labels.index("time_s_cell_status", 1)
    names, verdicts = ([*filter(None, map(str.strip, row[1:]))] for row in top[at - 1 : at + 1])
    values = read_numbers(path, skip=at + 1).T
    accepted = np.array([verdict.lower() != "rejected" for verdict in verdicts])
    traces = Traces(names, values[1 : 1 + len(names)], accepted, values[0])
    return imaging_recording(path, traces, wanted)


def refuse_isxd(path: Path, wanted: Wanted) -> Recording:
    """Only Inscopix's own library reads these."""
    raise InputError(f"{path}: is Inscopix's own kind of file; export its cells' traces as CSV")

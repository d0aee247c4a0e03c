"""The raw data that EthoVision exports, as text or as a workbook."""

import itertools
from pathlib import Path

import numpy as np

from ratnav.errors import InputError
from ratnav.readers.cells import normal_name
from ratnav.readers.position import is_length_unit
from ratnav.readers.table import read_numbers, read_rows
from ratnav.readers.table_tracks import Columns

_TOP = 200  # rows within which its header lies
_TIMES = ["trial_time", "recording_time"]


def read_ethovision(path: Path) -> Columns | None:
    """Facts of the trial, a row of names, and one of units. None, for any other table."""
    top = [[*map(normal_name, row)] for row in itertools.islice(read_rows(path), _TOP)]
    at = next((i for i, row in enumerate(top[:-1]) if row[:2] == _TIMES), None)
    if at is None:
        return None
    names, units = top[at : at + 2]
    points = [name[2:] for name in names if name[:2] == "x_" and f"y_{name[2:]}" in names]
    if not points:
        raise InputError(f"{path}: has no X center and Y center; export it again with them")
    axes = [names.index(f"{axis}_{point}") for point in points for axis in "xy"]
    stated = units[0] == "s"
    unit = units[axes[0]] if stated and is_length_unit(units[axes[0]]) else ""
    values = read_numbers(path, at + 1 + stated, [0, *axes], lost="-")
    parts = dict(zip(points, np.split(values[:, axes], len(points), axis=1), strict=True))
    return Columns(values[:, 0], "time", parts, unit, notices=("Its time is the trial's.",))

"""A table of straight lines, such as a maze's arms or an arena's walls."""

from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.table import read_table

_COLUMNS = ["x1_m", "y1_m", "x2_m", "y2_m"]


def read_segments(path: Path) -> Array:
    """The ends (n, 2, 2) of the line in each row."""
    table = read_table(
        path, set(_COLUMNS).issubset, ", ".join(_COLUMNS), lambda name: name in _COLUMNS
    )
    ends = table.values[:, [table.names.index(name) for name in _COLUMNS]]
    if len(bad := np.flatnonzero(~(np.abs(ends) < 1000).all(axis=1))):
        raise InputError(f"{path}: line {table.lines[bad[0]]}: give both ends, in metres")
    return ends.reshape(-1, 2, 2)

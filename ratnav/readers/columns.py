"""Time and position among a table's columns, by their names."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.cells import to_number
from ratnav.readers.position import is_length_unit
from ratnav.readers.table import Table

SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "microseconds"), 1e-6),
}
# Bonsai names a column by the members that lead to it, as Timestamp.TimeOfDay.TotalSeconds.
_BONSAI = r"(?:item\d_)?seconds$|.+(?=_total(?:milli)?seconds$)"
TIME = re.compile(rf"(?:{_BONSAI}|t|(?:spike_?)?(?:time_?stamps?|times?))(?:_(?!\d)(.+))?")
HEADING = re.compile(r"(?:hd|heading|head_dir(?:ection)?|head_angle|yaw)(?:_(?:deg|rad)\w*)?")
LINEAR = re.compile(r"(?:x|(?:lin(?:ear(?:i[sz]ed)?)?_?)?pos(?:ition)?)(?:_(m|cm|mm|px))?")
_AXIS = re.compile(r"(?:pos_?|position_?)?([xy])(?:_?pos|_?position)?(?:_(.+))?")


def read_times(path: Path, table: Table, ordered: bool = True) -> tuple[int, Array]:
    """The time column's index, and its seconds."""
    columns = [i for i, name in enumerate(table.names) if TIME.fullmatch(name)]
    if len(columns) > 1:
        names = " and ".join(table.names[i] for i in columns[:2])
        raise InputError(f"{path}: has two time columns, {names}; keep one")
    column = columns[0]
    name = table.names[column]
    unit = (TIME.fullmatch(name)[1] or "").removeprefix("total")  # type: ignore[index]
    if unit not in SECONDS:
        raise InputError(f"{path}: {name!r} has no known unit; name it time_s, time_ms or time_us")
    times = table.values[:, column] * SECONDS[unit]
    bad = np.flatnonzero(~np.isfinite(times) | (ordered & np.r_[False, np.diff(times) < 0]))
    if len(bad):
        raise InputError(
            f"{path}: line {table.lines[bad[0]]}: time is missing or runs backwards; "
            "mend or sort the rows"
        )
    return column, times


def is_position(name: str) -> bool:
    """Whether a column may be x, y or a position along a line."""
    return bool(_AXIS.fullmatch(name) or LINEAR.fullmatch(name))


def with_text_as_numbers(table: Table) -> Table:
    """For columns that may hold words, as a heading of "left". Those are NaN."""
    values = table.values.copy() if table.text else table.values
    for name, cells in table.text.items():
        values[:, table.names.index(name)] = list(map(_number, cells))
    return replace(table, values=values)


def _number(cell: str) -> float:
    try:
        return to_number(cell)
    except ValueError:
        return math.nan


def position_columns(path: Path, names: list[str]) -> tuple[list[int], str]:
    """The indices of x and y, or that of a position along a line, or none; and their unit."""
    found = sorted(
        (match[1], match[2] or "", i)
        for i, name in enumerate(names)
        if (match := _AXIS.fullmatch(name))
    )
    # Beside x_cm and y_cm, an x_velocity is no position.
    found = [each for each in found if not each[1] or is_length_unit(each[1])] or found
    lines = [(i, line[1] or "") for i, name in enumerate(names) if (line := LINEAR.fullmatch(name))]
    if len(lines) == 1 and all(i == lines[0][0] for _, _, i in found):
        return [lines[0][0]], lines[0][1]
    if not found:
        return [], ""
    units = {unit for _, unit, _ in found}
    unit = found[0][1]
    if (
        [axis for axis, _, _ in found] != ["x", "y"]
        or len(units) > 1
        or (unit and not is_length_unit(unit))
    ):
        given = ", ".join(names[i] for _, _, i in found)
        raise InputError(
            f"{path}: position ({given}) needs one x and one y with the same unit in their "
            "names: x_m, x_cm, x_mm or x_px"
        )
    return [i for _, _, i in found], unit

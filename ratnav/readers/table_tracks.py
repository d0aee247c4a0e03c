"""Tracking in a table: with times or frames, from Bonsai or SLEAP, or with no header."""

import itertools
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.cells import normal_name, to_number
from ratnav.readers.columns import HEADING, LINEAR, TIME, read_times, with_text_as_numbers
from ratnav.readers.header import find_header
from ratnav.readers.position import is_length_unit
from ratnav.readers.table import Table, read_numbers, read_rows, read_table, unread_notices
from ratnav.readers.track import Track, along_a_line

_FRAME = 0.002, 0.5  # s, between which a tracker's frames lie, so that only one unit fits
_FRAMES = re.compile(r"frames?(_(idx|index|number|no|id))?")
_AXIS = re.compile(r"(?:(.+)_|pos|position)?([xy])(\d?)(?:_?pos|_?position)?(?:_(.+))?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([-+])(\d\d):?(\d\d))?")
_BARE_CELL = re.compile(r"[-+\u2212\d.,e]*|nan|n/?a|#.*")
_TOP = 50  # rows within which the numbers begin
EXPECTED = "the columns time_s, x_cm and y_cm, or the like"


class Columns(NamedTuple):
    """What a table of positions holds. Its `stamps` are of one `kind`: time, date or frame."""

    stamps: Array
    kind: str
    parts: dict[str, Array]
    unit: str
    heading: tuple[str, Array] | None = None
    notices: tuple[str, ...] = ()


def has_no_header(path: Path) -> bool:
    """Whether a table starts with its numbers, and no comment above them names its columns."""
    first = next(read_rows(path), [""])
    bare = all(_BARE_CELL.fullmatch(cell.strip().lower()) for cell in first)
    return bare and not find_header(path, _names_axes)


def read_bare_track(path: Path) -> tuple[Track, float]:
    """Time, x and y with no header; and the seconds in its unit of time, which its rate shows."""
    values = read_numbers(path)
    frame = np.median(np.diff(values[:, 0])) if len(values) > 1 else math.nan
    seconds = next((unit for unit in (1, 1e-3, 1e-6) if _FRAME[0] < frame * unit < _FRAME[1]), None)
    if values.shape[1] < 3 or seconds is None:
        raise InputError(f"{path}: is not time, x and y; add a header such as time_s,x_cm,y_cm")
    unit = {1: "s", 1e-3: "ms", 1e-6: "µs"}[seconds]
    track = Track(seconds * values[:, 0], values[:, 1:3], "", name=path.name).noting(
        f"{path.name} has no header, so its columns are taken for time in {unit}, x and y."
    )
    fourth = values[:, 3][np.isfinite(values[:, 3])] if values.shape[1] == 4 else np.zeros(0)
    if len(fourth) and 300 < np.ptp(fourth) <= 360:
        track = track.with_angles(values[:, 3], "its fourth column")
    elif values.shape[1] > 3 and np.isfinite(values[:, 3:]).any():
        track = track.noting("Its columns after the third are not read.")
    return track, seconds


def read_columns(path: Path) -> Columns:
    """A table with a header; or Bonsai's, whose dates need none."""
    dated = _dated(path)
    table = dated or read_table(path, _is_header, EXPECTED, _is_wanted, _may_be_text)
    table = with_text_as_numbers(table)
    parts, unit = _parts(path, table)
    heading = next(((n, table.column(n)) for n in table.names if HEADING.fullmatch(n)), None)
    notices = unread_notices(table, lambda name: _is_wanted(name) or name in ("track", "date"))
    animals = np.array(table.text.get("track", [""]))
    if len(set(animals)) > 1:  # SLEAP gives each animal its own rows, in turn.
        parts = {
            f"{animal}/{name}": np.where((animals == animal)[:, None], points, np.nan)
            for animal in dict.fromkeys(animals.tolist())
            for name, points in parts.items()
        }
    if dated:
        return Columns(table.column("date"), "date", parts, unit or "px", heading, notices)
    if any(map(TIME.fullmatch, table.names)):
        return Columns(read_times(path, table)[1], "time", parts, unit, heading, notices)
    numbered = next(filter(_FRAMES.fullmatch, table.names), None)
    frames = table.column(numbered) if numbered else np.arange(len(table.values), dtype=float)
    sleap = "frame_idx" in table.names
    return Columns(frames, "frame", parts, unit or ("px" if sleap else ""), heading, notices)


def _is_stamp(name: str) -> bool:
    return bool(TIME.fullmatch(name) or _FRAMES.fullmatch(name))


def _is_header(names: list[str]) -> bool:
    placed = any(_AXIS.fullmatch(name) or LINEAR.fullmatch(name) for name in names)
    named = sum(map(bool, names))
    pair = named == 2 and sum(bool(_AXIS.fullmatch(name)) for name in names) == 2
    return pair or (any(map(_is_stamp, names)) and (placed or named > 2))


def _names_axes(names: list[str]) -> bool:
    return _is_header(names) and any(map(_AXIS.fullmatch, names))


def _may_be_text(name: str) -> bool:
    return name == "track" or bool(HEADING.fullmatch(name))


def _is_wanted(name: str) -> bool:
    return _is_stamp(name) or any(kind.fullmatch(name) for kind in (_AXIS, LINEAR, HEADING))


def _parts(path: Path, table: Table) -> tuple[dict[str, Array], str]:
    """Each pair of an x and a y, under what else their names say; or a position along a line."""
    axes: dict[tuple[str, str], dict[str, Array]] = {}
    for name in table.names:
        if axis := _AXIS.fullmatch(name):
            rest = axis[4] or ""
            unit, more = (rest, "") if is_length_unit(rest) else ("", rest)
            point = re.sub(r"_(position|posn)$", "", axis[1] or "")  # as ANY-maze names them
            part = "_".join(filter(None, [point, axis[3], more]))
            axes.setdefault((part, unit), {})[axis[2]] = table.column(name)
    pairs = {
        key: np.column_stack([own["x"], own["y"]]) for key, own in axes.items() if len(own) > 1
    }
    if pairs:
        unit = min((unit for _, unit in pairs), key=lambda unit: unit in ("", "px"))
        return {part: points for (part, own), points in pairs.items() if own == unit}, unit
    lines = [line for name in table.names if (line := LINEAR.fullmatch(name))]
    if len(lines) != 1 or any("y" in own for own in axes.values()):
        raise InputError(f"{path}: has no position; it needs x and y in one unit, as x_cm and y_cm")
    return {"": along_a_line(table.column(lines[0][0]))}, lines[0][1] or ""


def _is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def _dated(path: Path) -> Table | None:
    """A table that only dates time, with their seconds from the first as the column `date`."""
    top = list(itertools.islice(read_rows(path), _TOP))
    dated = [number for number, row in enumerate(top) if len(row) > 2 and any(map(_is_date, row))]
    if len(dated) < 2:
        return None
    first = dated[0] if dated[0] + 1 == dated[1] else dated[1]  # A title may hold a date too.
    column = next(at for at, cell in enumerate(top[first]) if _is_date(cell))
    headers = (row for row in reversed(top[:first]) if len(row) > 2 and not any(map(_is_date, row)))
    names = _dated_names(path, next(headers, []), top[first], column)
    if any(TIME.fullmatch(name) for at, name in enumerate(names) if at != column):
        return None
    wanted = [at for at, name in enumerate(names) if at != column and _is_wanted(name)]
    rows = []
    for number, row in enumerate(itertools.islice(read_rows(path), first, None), first + 1):
        try:
            numbers = [to_number(row[at].strip() or "nan") for at in wanted]
            rows.append([_seconds(row[column]), *numbers])
        except (IndexError, ValueError):
            raise InputError(f"{path}: row {number} is not a date with x and y; mend it") from None
    values = np.array(rows)
    values[:, 0] -= values[0, 0]
    return Table(["date", *(names[at] for at in wanted)], values, np.zeros(0), {})


def _dated_names(path: Path, header: list[str], row: list[str], column: int) -> list[str]:
    """With no header, a row must be a date, x and y."""
    if header:
        return [normal_name(re.sub(r"(?<=[a-z])(?=[XY]\b)", "_", cell)) for cell in header]
    if sum(bool(cell.strip()) for cell in row) != 3:
        raise InputError(f"{path}: has more than a date, x and y; add a header that names X and Y")
    names = ["x", "y"]
    names.insert(column, "")
    return names


def _seconds(cell: str) -> float:
    if not (date := _DATE.fullmatch(cell.strip())):
        raise ValueError(cell)
    whole = np.datetime64(f"{date[1]}T{date[2]}", "s").astype(np.int64)
    zone = int(f"{date[4]}1") * (3600 * int(date[5]) + 60 * int(date[6])) if date[4] else 0
    return float(whole - zone) + float(date[3] or 0)

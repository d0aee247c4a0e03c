"""Tracking in a table: with times or frames, from Bonsai or SLEAP, or with no header."""

import itertools
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.columns import HEADING, LINEAR, TIME, read_times
from ratnav.readers.position import is_length_unit
from ratnav.readers.table import Table, normal_name, read_numbers, read_rows, read_table
from ratnav.readers.track import Track, along_a_line

_FRAME = 0.002, 0.5  # s, between which a tracker's frames lie, so that only one unit fits
_FRAMES = re.compile(r"frames?(_(idx|index|number|no|id))?")
_AXIS = re.compile(r"(?:(.+)_|pos|position)?([xy])(\d?)(?:_?pos|_?position)?(?:_(.+))?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([-+])(\d\d):?(\d\d))?")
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
    """Whether a table starts with its numbers."""
    first = next(read_rows(path), [""])
    return all(re.fullmatch(r"[-+\d.,eE]*|nan", cell.strip(), re.IGNORECASE) for cell in first)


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
    if values.shape[1] == 4 and 300 < np.nanmax(values[:, 3]) - np.nanmin(values[:, 3]) <= 360:
        track = track.with_angles(values[:, 3], "its fourth column")
    return track, seconds


def read_columns(path: Path) -> Columns:
    """A table with a header; or Bonsai's, whose dates need none."""
    top = list(itertools.islice(read_rows(path), _TOP))
    for number, row in enumerate(top):
        dates = [at for at, cell in enumerate(row) if len(row) > 2 and _is_date(cell)]
        header = list(map(normal_name, top[number - 1])) if number else []
        timed = any(
            _is_stamp(name) and "frame" not in name and at not in dates
            for at, name in enumerate(header)
        )
        if (
            dates
            and not timed
            and any(len(r) > dates[0] and _is_date(r[dates[0]]) for r in top[number + 1 :])
        ):
            return _dated(
                path, header if any(map(_AXIS.fullmatch, header)) else [], number, dates[0]
            )
        if dates and timed:
            break
    table = read_table(path, _is_header, EXPECTED, _is_wanted, lambda name: name == "track")
    parts, unit = _parts(path, table)
    heading = next(((n, table.column(n)) for n in table.names if HEADING.fullmatch(n)), None)
    animals = np.array(table.text.get("track", [""]))
    if len(set(animals)) > 1:  # SLEAP gives each animal its own rows, in turn.
        parts = {
            f"{animal}/{name}": np.where((animals == animal)[:, None], points, np.nan)
            for animal in dict.fromkeys(animals.tolist())
            for name, points in parts.items()
        }
    if any(map(TIME.fullmatch, table.names)):
        return Columns(read_times(path, table)[1], "time", parts, unit, heading)
    frames = table.column(next(filter(_FRAMES.fullmatch, table.names)))
    sleap = "frame_idx" in table.names
    return Columns(frames, "frame", parts, unit or ("px" if sleap else ""), heading)


def _is_stamp(name: str) -> bool:
    return bool(TIME.fullmatch(name) or _FRAMES.fullmatch(name))


def _is_header(names: list[str]) -> bool:
    placed = any(_AXIS.fullmatch(name) or LINEAR.fullmatch(name) for name in names)
    return any(map(_is_stamp, names)) and (placed or sum(map(bool, names)) > 2)


def _is_wanted(name: str) -> bool:
    return _is_stamp(name) or any(kind.fullmatch(name) for kind in (_AXIS, LINEAR, HEADING))


def _parts(path: Path, table: Table) -> tuple[dict[str, Array], str]:
    """Each pair of an x and a y, under what else their names say; or a position along a line."""
    axes: dict[tuple[str, str], dict[str, Array]] = {}
    for name in table.names:
        if axis := _AXIS.fullmatch(name):
            rest = axis[4] or ""
            unit, more = (rest, "") if is_length_unit(rest) else ("", rest)
            part = "_".join(filter(None, [axis[1], axis[3], more]))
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


def _dated(path: Path, names: list[str], skip: int, column: int) -> Columns:
    """With no header, the first two other columns are x and y."""
    if not names:
        names = ["x", "y"]
        names.insert(min(column, 2), "")
    wanted = [at for at, name in enumerate(names) if at != column and _AXIS.fullmatch(name)]
    seconds, rows = [], []
    for number, row in enumerate(itertools.islice(read_rows(path), skip, None), skip + 1):
        try:
            seconds.append(_seconds(row[column]))
            rows.append([float(row[at].strip().replace(",", ".") or "nan") for at in wanted])
        except (IndexError, ValueError):
            raise InputError(f"{path}: row {number} is not a date with x and y; mend it") from None
    values = np.array(rows).reshape(len(rows), len(wanted))
    parts, unit = _parts(path, Table([names[at] for at in wanted], values, np.zeros(0), {}))
    return Columns(np.array(seconds) - seconds[0], "date", parts, unit or "px")


def _seconds(cell: str) -> float:
    if not (date := _DATE.fullmatch(cell.strip())):
        raise ValueError(cell)
    whole = np.datetime64(f"{date[1]}T{date[2]}", "s").astype(np.int64)
    zone = int(f"{date[4]}1") * (3600 * int(date[5]) + 60 * int(date[6])) if date[4] else 0
    return float(whole - zone) + float(date[3] or 0)

"""A table with a row for each spike."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from string import digits

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.choices import Wanted, listed
from ratnav.readers.columns import TIME, read_times
from ratnav.readers.header import find_header
from ratnav.readers.table import Table, read_table, unread_notices
from ratnav.readers.units import GROUP, NOISE, Unit, clustered, grouped, units_recording
from ratnav.recording import Recording

_UNIT = re.compile(r"(spike_)?(unit|cluster|neuron|cell)s?(_?(id|ids|no|number|name|index))?")
_CHANNEL = re.compile(r"(ch|chan|channel)(_?(id|no|number))?")
_LABEL = re.compile(r"label|quality|group|kslabel")


def read_spike_table(path: Path, wanted: Wanted) -> Recording | None:
    """None, if the table is of another kind."""
    if not find_header(path, _is_header):
        return None
    table = read_table(path, _is_header, "a time and a unit", _is_time, _is_text)
    times = read_times(path, table, ordered=False)[1]
    intervals = np.diff(times)
    usual = np.median(intervals) if len(intervals) else 0.0
    if usual > 0 and np.mean(np.abs(intervals - usual) < 0.05 * usual) > 0.9:
        return None  # These are bins, of a channel that is called "unit".
    names = _texts(table, _UNIT)
    if not any(names):
        raise InputError(f"{path}: gives no spike a unit; export it again")
    groups = _groups(table, names, wanted)
    labels = _texts(table, _LABEL)
    keys = sorted(set(zip(groups, names, strict=True)), key=lambda key: list(map(_order, key)))
    number = {key: index for index, key in enumerate(keys)}
    numbers = np.array([number[key] for key in zip(groups, names, strict=True)])
    label_of = _labels(numbers, labels, keys, wanted)
    found: dict[str, list[Unit]] = {}
    for index, ((group, name), unit) in enumerate(
        zip(keys, clustered(times, numbers), strict=True)
    ):
        label = label_of.get(index) or (NOISE if name in ("", "-1") else "")
        found.setdefault(group, []).append(Unit(name, unit.times, label))
    wanted.takes_units(path, False, True)
    wanted.notes.say(
        f"Each row is taken for one spike. Its time is {next(filter(_is_time, table.names))}, "
        "in seconds unless that names a unit."
    )
    for notice in unread_notices(table, lambda name: _is_time(name) or _is_text(name)):
        wanted.notes.say(notice)
    if any(name == "0" for _, name in keys):
        wanted.notes.say("Unit 0 is used. If it holds the unsorted spikes, pass --units=-0.")
    recording = units_recording(path, grouped(found), wanted)
    return replace(recording, untracked="has no tracking; pass --tracking")


def _labels(
    numbers: Array, labels: list[str], keys: list[tuple[str, str]], wanted: Wanted
) -> dict[int, str]:
    """Each unit's label, which is the last that it is given. A bare number is none."""
    worded = [pair for pair in zip(numbers.tolist(), labels, strict=True) if pair[1].strip(digits)]
    label_of = dict(worded)
    if mixed := dict.fromkeys(keys[unit][1] for unit, label in worded if label != label_of[unit]):
        wanted.notes.warn(
            f"These units have several labels, and each is taken for one unit: {listed([*mixed])}. "
            "If each label numbers its own units, name that column probe."
        )
    return label_of


def _is_time(name: str) -> bool:
    return bool(TIME.fullmatch(name))


def _is_text(name: str) -> bool:
    return any(kind.fullmatch(name) for kind in (_UNIT, GROUP, _CHANNEL, _LABEL))


def _is_header(names: list[str]) -> bool:
    return any(map(_is_time, names)) and any(map(_UNIT.fullmatch, names))


def _groups(table: Table, names: list[str], wanted: Wanted) -> list[str]:
    """Each spike's tetrode or the like, where a unit's number occurs on several."""
    numbered = [n for n in table.text if n == "group" and all(map(str.isdigit, _column(table, n)))]
    columns = [*filter(GROUP.fullmatch, table.text), *numbered]
    columns = [
        n for n in columns or filter(_CHANNEL.fullmatch, table.text) if len({*table.text[n]}) > 1
    ]
    groups = ["/".join(parts) for parts in zip(*(_column(table, n) for n in columns), strict=True)]
    if not columns or len(set(zip(groups, names, strict=True))) == len(set(names)):
        return [""] * len(names)
    notice = f"Each {' and '.join(columns)} is taken to number its own units."
    if _CHANNEL.fullmatch(columns[0]):
        wanted.notes.warn(f"{notice} If that is only where a spike peaks, remove the column.")
    else:
        wanted.notes.say(notice)
    return groups


def _texts(table: Table, kind: re.Pattern[str]) -> list[str]:
    """The first column of a kind; or blanks."""
    name = next(filter(kind.fullmatch, table.text), None)
    return _column(table, name) if name else [""] * len(table.values)


def _column(table: Table, name: str) -> list[str]:
    """With 3.0 as 3, and an accent in one form."""
    plain = {
        text: re.sub(r"^(-?\d+)[.,]0*$", r"\1", unicodedata.normalize("NFC", text))
        for text in set(table.text[name])
    }
    return [plain[text] for text in table.text[name]]


def _order(text: str) -> tuple[int, str]:
    return len(text), text

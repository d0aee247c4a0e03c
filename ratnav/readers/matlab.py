"""MATLAB files: a lab's own variables, a sorter's, or those that the Moser lab has published."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.channels import lfp_recording, numbered
from ratnav.readers.choices import Wanted, counted, listed
from ratnav.readers.columns import HEADING, SECONDS, TIME, position_columns
from ratnav.readers.matlab_file import leaves, load_variables, nested_structs
from ratnav.readers.matlab_units import find_units
from ratnav.readers.position import attached
from ratnav.readers.track import Track, along_a_line
from ratnav.readers.units import units_recording
from ratnav.recording import Recording, Signal

# The Moser lab's time, x and y, in seconds and cm; and then the second light's x and y.
_TRACKS = [
    ("pos_timeStamps", "pos_x", "pos_y", "pos_x2", "pos_y2"),
    ("post", "posx", "posy", "posx2", "posy2"),
    ("t", "x1", "y1", "x2", "y2"),
]
# A session may be spread over files: 11016-31010502_POS.mat, 11016-31010502_T5C2.mat and so on.
_PART = re.compile(r"(.+)_(pos|t\d+c\d+)\.mat", re.IGNORECASE)
_LONGEST_SESSION = 86_400  # s


def read_matlab(path: Path, wanted: Wanted) -> Recording:
    """One file, with its companions if it holds only spikes or only positions."""
    units = []
    track = None
    found = dict[str, Array]()
    for file in (path, *_companions(path)):
        variables = load_variables(file)
        found |= {name.lower(): values for name, values in _numbers(file, variables).items()}
        units += find_units(file, variables, wanted)
        track = track or _track(file, variables, wanted.notes.day)
    has_lfp = "lfp" in found and "fs" in found
    if not (has_lfp or units):
        held = listed(list(dict.fromkeys(name.partition("{")[0] for name in found))) or "no numbers"
        raise InputError(
            f"{path}: has no spike times in a known layout, and no lfp with fs; it holds {held}"
        )
    if wanted.takes_units(path, has_lfp, bool(units)):
        recording = units_recording(path, units, wanted)
        wanted.notes.say("Spike times are taken to be seconds.")
        if recording.signal.duration > _LONGEST_SESSION:
            wanted.notes.say("They span over a day, so they may be samples or milliseconds.")
        if has_lfp:
            wanted.notes.found("the signal lfp", False)
    else:
        lfp = np.atleast_2d(found["lfp"])
        lfp = lfp.T if len(lfp) > lfp.shape[1] else lfp
        signal = Signal.from_array("lfp", lfp, float(found["fs"]))
        recording = lfp_recording(path, [numbered(signal)], wanted)
        wanted.notes.say("The longer side of lfp is taken for time, which starts at 0 s.")
        if units:
            wanted.notes.found(counted(len(units), "unit"), False)
    return (
        attached(recording, track, wanted) if track and not wanted.tracked_elsewhere else recording
    )


def read_matlab_track(path: Path, day: int | None) -> Track:
    """A file's tracking alone; of its first day, unless another is given."""
    variables = load_variables(path)
    if not (track := _track(path, variables, day)):
        raise InputError(
            f"{path}: has no time_s, x_cm and y_cm, or the like; it holds {listed([*variables])}"
        )
    return track


def _numbers(path: Path, variables: dict[str, Any]) -> dict[str, Array]:
    found = list(leaves(variables))
    used = [n for n, _ in found if n.lower() in ("lfp", "fs") or any(n in t[:3] for t in _TRACKS)]
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise InputError(f"{path}: has more than one {twice}, in different structs; keep one")
    return dict(found)


def _companions(path: Path) -> list[Path]:
    """The cells of a position file, or the position file of a cell."""
    own = _PART.fullmatch(path.name)
    parts = [(other, _PART.fullmatch(other.name)) for other in sorted(path.parent.iterdir())]
    return [
        other
        for other, part in parts
        if own
        and part
        and part[1] == own[1]
        and (part[2].lower() == "pos") != (own[2].lower() == "pos")
    ]


def _track(path: Path, variables: dict[str, Any], day: int | None) -> Track | None:
    epochs = [
        (at, np.asarray(each.get("data"))) for at, each in nested_structs(variables.get("pos"))
    ]
    epochs = [(at, data) for at, data in epochs if len(at) == 2 and data.ndim == 2]
    if epochs:  # The Frank lab's `pos{day}{epoch}.data`, which starts with time, x and y.
        day = day or epochs[0][0][0]
        if all(at[0] != day for at, _ in epochs):
            raise InputError(f"{path}: has no position for day {day}, which the spikes are of")
        rows = np.vstack([data[:, :3] for at, data in epochs if at[0] == day])
        return Track(rows[:, 0], rows[:, 1:], "cm", name=f"pos{{{day}}}")
    found = {
        name: np.ravel(values).astype(float)
        for name, values in leaves(variables)
        if values.ndim < 2
    }
    if moser := next((names for names in _TRACKS if set(names[:3]) <= found.keys()), None):
        times, *axes = _columns(path, [found[name] for name in moser[:3]])
        track = Track(times, np.column_stack(axes), "cm", name=f"{moser[1]} and {moser[2]}")
        second = [found[name] for name in moser[3:] if len(found.get(name, ())) == len(times)]
        if len(second) < 2:
            return track
        return track.with_second_light(np.column_stack(second))
    return _named_track(path, {name.lower(): values for name, values in found.items()})


def _named_track(path: Path, found: dict[str, Array]) -> Track | None:
    """By the names of a CSV's columns."""
    names = list(found)
    clocks = [clock for name in names if "spike" not in name and (clock := TIME.fullmatch(name))]
    rows, unit = position_columns(path, names) if clocks else ([], "")
    axes = [found[names[row]] for row in rows]
    clocks = [clock for clock in clocks if axes and len(found[clock[0]]) == len(axes[0])] or clocks
    if not axes or len(clocks) > 1 or (seconds := SECONDS.get(clocks[0][1] or "")) is None:
        return None
    times, *axes = _columns(path, [seconds * found[clocks[0][0]], *axes])
    points = np.column_stack(axes) if len(axes) == 2 else along_a_line(axes[0])
    track = Track(times, points, unit, name=" and ".join(names[row] for row in rows))
    for name in filter(HEADING.fullmatch, names):
        if len(found[name]) == len(times):
            return track.with_angles(found[name], name, name.rpartition("_")[2])
    return track


def _columns(path: Path, columns: list[Array]) -> list[Array]:
    if len(set(map(len, columns))) > 1:
        raise InputError(f"{path}: its times and positions differ in number; export it again")
    return columns

"""MATLAB files of any version: a lab's own variables, or those that the Moser lab has published."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import loadmat

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers import Wanted
from ratnav.readers.columns import SECONDS, TIME, position_columns
from ratnav.readers.position import with_tracking
from ratnav.readers.wide_band import as_lfp
from ratnav.recording import Recording, Signal

# The Moser lab's time, x and y, in seconds and cm. With two LEDs, the first is used.
_TRACKS = [("pos_timeStamps", "pos_x", "pos_y"), ("post", "posx", "posy"), ("t", "x1", "y1")]
_SPIKES = re.compile(r"ts|cellTS|(?!pos_)(.+)_timeStamps|(?:spikes|spike_times)(\{\d+\})")
# A session may be spread over files: 11016-31010502_POS.mat, 11016-31010502_T5C2.mat and so on.
_PART = re.compile(r"(.+)_(pos|t\d+c\d+)\.mat", re.IGNORECASE)
_DEEPEST = 4  # structs and cells


def _leaves(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Array]]:
    """Numbers by their own field's name, whichever struct holds them. Cell 2 of `a` is `a{2}`."""
    inner: Any = ()
    if isinstance(value, dict | h5py.Group):
        inner = [(key, item) for key, item in value.items() if key[0] not in "#_"]
    elif isinstance(value, h5py.Dataset) and value.dtype.kind == "O":
        inner = [(f"{name}{{{i}}}", value.file[ref]) for i, ref in enumerate(value[()].ravel(), 1)]
    elif isinstance(value, h5py.Dataset):
        yield from _leaves(name, np.zeros(0) if "MATLAB_empty" in value.attrs else value[()].T)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        inner = [(f"{name}{{{i}}}", item) for i, item in enumerate(value, 1)]
    elif np.asarray(value).dtype.kind in "fiu":
        yield name, np.squeeze(value)
    for key, item in inner if depth < _DEEPEST else ():
        yield from _leaves(key, item, depth + 1)


def _load(path: Path) -> list[tuple[str, Array]]:
    if not h5py.is_hdf5(path):
        return list(_leaves("", loadmat(path, simplify_cells=True)))
    with h5py.File(path, "r") as file:
        return list(_leaves("", file))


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


def _track(path: Path, found: dict[str, Array]) -> tuple[list[Array], str] | None:
    if moser := next((names for names in _TRACKS if set(names) <= found.keys()), None):
        return [found[name] for name in moser], "cm"
    names = [name.lower() for name in found]
    values, times = (
        list(found.values()),
        [i for i, name in enumerate(names) if TIME.fullmatch(name)],
    )
    axes, unit = position_columns(path, names) if times else ([], "")
    if (
        not axes
        or len(times) > 1
        or (scale := SECONDS.get(names[times[0]].partition("_")[2])) is None
    ):
        return None
    return [scale * values[times[0]], *(values[axis] for axis in axes)], unit


def read_matlab(path: Path, wanted: Wanted) -> Recording:
    """One file, with its companions if it holds only spikes or only positions."""
    trains, track, found = {}, None, dict[str, Array]()
    for file in (path, *_companions(path)):
        leaves = _load(file)
        variables, names = dict(leaves), [name for name, _ in leaves]
        used = (
            n
            for n in names
            if _SPIKES.fullmatch(n) or n.lower() in ("lfp", "fs") or any(n in t for t in _TRACKS)
        )
        if twice := next((name for name in used if names.count(name) > 1), None):
            raise InputError(f"{file}: has more than one {twice}, in different structs; keep one")
        found |= {name.lower(): values for name, values in variables.items()}
        for name, values in variables.items():
            if (spikes := _SPIKES.fullmatch(name)) and (spikes[2] or np.isfinite(values).any()):
                trains[spikes[1] or (name if spikes[2] else file.stem.rpartition("_")[2])] = (
                    values.astype(float).ravel()
                )
        track = track or _track(file, variables)
    if "lfp" in found and "fs" in found and not (wanted.source == "units" and trains):
        lfp = np.atleast_2d(found["lfp"])
        signal = Signal.from_array(
            "lfp", lfp.T if len(lfp) > lfp.shape[1] else lfp, float(found["fs"])
        )
        recording = Recording(str(path), as_lfp(signal))
    elif trains:
        signal = Signal.from_spikes(list(trains.values()), wanted.spike_bin)
        recording = Recording(str(path), signal, channel_names=tuple(trains))
    else:
        raise InputError(
            f"{path}: has no spike times named spikes, ts, cellTS or NAME_timeStamps, and no lfp "
            f"with fs; it holds {', '.join(list(found)[:20]) or 'no numbers'}"
        )
    if not track:
        return recording
    times, x, y = (np.ravel(values).astype(float) for values in track[0])
    if not len(times) == len(x) == len(y):
        raise InputError(f"{path}: its times and positions differ in number; export it again")
    return with_tracking(
        recording, times, np.column_stack([x, y]), track[1], wanted.pixels_per_metre
    )

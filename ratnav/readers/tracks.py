"""Tracking in a file of its own: a table, DeepLabCut's CSV, or an acquisition system's."""

import itertools
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.columns import TIME, position_columns, read_times
from ratnav.readers.table import normal_name, read_numbers, read_rows, read_table
from ratnav.text import require_file

_LIKELY = 0.6  # DeepLabCut's own cut-off
_TOP = 10  # rows within which its header lies
_NVT_HEADER = 16384
_NVT = np.dtype(
    {
        "names": ["time_us", "x", "y"],
        "formats": ["<u8", "<i4", "<i4"],
        "offsets": [6, 1616, 1620],
        "itemsize": 1828,
    }
)
_WHL_RATE = 39.0625  # Hz: a frame for every 32 samples of LFP at 1,250 Hz
_FRAME = 0.002, 0.5  # s, between which a tracker's frames lie, so that only one unit fits


@dataclass(frozen=True)
class Track:
    """Raw positions in their `unit`. `scale` is the pixels in a metre, if the file says."""

    times: Array
    points: Array
    unit: str
    scale: float | None = None

    def scaled(self, pixels_per_metre: float | None) -> tuple[Array, Array, str, float | None]:
        """What `with_tracking` takes. The user's scale wins over the file's."""
        return self.times, self.points, self.unit, pixels_per_metre or self.scale


@dataclass(frozen=True)
class TrackingFile:
    """`start` is the time of its first frame on the signal's clock, if its own is another.

    DeepLabCut's needs a `frame_rate`, and a `body_part` if it has several.
    """

    path: Path
    start: float | None = None
    frame_rate: float | None = None
    body_part: str | None = None

    def read(self, signal_start: float = 0.0) -> Track:
        """Numbered frames start with the signal, unless `start` is given."""
        path = Path(self.path).expanduser()
        require_file(path)
        if not (math.isfinite(self.start or 0) and 0 < (self.frame_rate or 1) < math.inf):
            raise InputError("--tracking-start must be finite, and --frame-rate above 0")
        suffix, start = path.suffix.lower(), self.start
        if suffix == ".pos":
            from ratnav.readers.axona import read_pos

            track = read_pos(path)
        elif suffix == ".nvt":
            track = read_nvt(path)
        elif suffix == ".whl":
            track = read_whl(path, self.frame_rate)
        elif is_deeplabcut(path):
            track, start = self._deeplabcut(path), signal_start if start is None else start
        else:
            track = _table(path)
        if len(track.times) < 2:
            raise InputError(f"{path}: has fewer than two positions; export it again")
        return (
            track if start is None else replace(track, times=track.times - track.times[0] + start)
        )

    def _deeplabcut(self, path: Path) -> Track:
        top = list(itertools.islice(read_rows(path), _TOP))
        labels = [normal_name(row[0]) for row in top]
        rows = {label: row[1:] for label, row in zip(labels, top, strict=True)}
        if not {"bodyparts", "coords"} <= rows.keys():
            raise InputError(f"{path}: lacks DeepLabCut's bodyparts or coords row; export it again")
        levels = [rows[level] for level in ("individuals", "bodyparts") if level in rows]
        names = ["/".join(cells) for cells in zip(*levels, strict=False)]
        parts = [name for name in dict.fromkeys(names) if name]
        chosen = [p for p in parts if self.body_part in (None, p, p.rpartition("/")[2])]
        if len(chosen) != 1:
            raise InputError(f"{path}: tracks {', '.join(parts)}; name one with --body-part")
        if not self.frame_rate:
            raise InputError(f"{path}: numbers its frames, and has no times; pass --frame-rate")
        values = read_numbers(path, skip=labels.index("coords") + 1)
        coords = zip(names, rows["coords"], values.T[1:], strict=False)
        own = {normal_name(coord): column for name, coord, column in coords if name == chosen[0]}
        if not {"x", "y"} <= own.keys():
            raise InputError(f"{path}: {chosen[0]} has no x and y; export it again")
        points = np.column_stack([own["x"], own["y"]])
        points[~(own.get("likelihood", np.ones(len(points))) >= _LIKELY)] = np.nan
        return Track(values[:, 0] / self.frame_rate, points, "px")


def is_deeplabcut(path: Path) -> bool:
    """Whether a table starts as DeepLabCut's do."""
    return any(normal_name(row[0]) == "scorer" for row in itertools.islice(read_rows(path), _TOP))


def _table(path: Path) -> Track:
    first = next(read_rows(path), [""])[0].strip()
    if first[:1].isdigit() and not any(letter.isalpha() for letter in first.replace("e", "")):
        return read_bare_track(path)[0]
    table = read_table(
        path,
        lambda names: sum(map(bool, names)) > 2 and any(map(TIME.fullmatch, names)),
        "the columns time_s, x_cm and y_cm, or the like",
        lambda name: bool(TIME.fullmatch(name)) or name[:1] in "xy" or name.startswith("pos"),
    )
    axes, unit = position_columns(path, table.names)
    if not axes:
        raise InputError(f"{path}: has no position; it needs columns such as x_cm and y_cm")
    return Track(read_times(path, table)[1], table.values[:, axes], unit)


def read_bare_track(path: Path) -> tuple[Track, float]:
    """Time, x and y with no header; and the seconds in its unit of time, which its rate shows."""
    values = read_numbers(path)
    frame = np.median(np.diff(values[:, 0])) if len(values) > 1 else math.nan
    seconds = next((unit for unit in (1, 1e-3, 1e-6) if _FRAME[0] < frame * unit < _FRAME[1]), None)
    if values.shape[1] < 3 or seconds is None:
        raise InputError(f"{path}: is not time, x and y; add a header such as time_s,x_cm,y_cm")
    return Track(seconds * values[:, 0], values[:, 1:3], ""), seconds


def read_nvt(path: Path) -> Track:
    """Neuralynx's video tracker, which writes 0, 0 where it saw nothing."""
    count, left = divmod(path.stat().st_size - _NVT_HEADER, _NVT.itemsize)
    if left or count < 1:
        raise InputError(f"{path}: is truncated, or not a video tracker's file; copy it again")
    records = np.memmap(path, _NVT, "r", _NVT_HEADER)
    points = np.column_stack([records["x"], records["y"]]).astype(float)
    points[~points.any(axis=1)] = np.nan
    return Track(np.array(records["time_us"]) / 1e6, points, "px")


def read_whl(path: Path, frame_rate: float | None = None) -> Track:
    """Neuroscope's positions, with -1 where the first light was not seen."""
    points = read_numbers(path)[:, :2].copy()
    if points.shape[1] < 2:
        raise InputError(f"{path}: has one column, and needs x and y; export it again")
    points[(points < 0).any(axis=1)] = np.nan
    return Track(np.arange(len(points)) / (frame_rate or _WHL_RATE), points, "px")

"""Tracking in a file of its own."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.text import require_file
from ratnav.readers.cells import normal_name
from ratnav.readers.choices import Zero, listed
from ratnav.readers.ethovision import read_ethovision
from ratnav.readers.faults import naming_faults
from ratnav.readers.pose_tracks import is_deeplabcut, read_deeplabcut, read_hdf5
from ratnav.readers.system_tracks import read_dvt, read_nvt, read_trodes, read_whl
from ratnav.readers.table_tracks import Columns, has_no_header, read_bare_track, read_columns
from ratnav.readers.track import Track, facing

_SYSTEMS = {".nvt": read_nvt, ".dvt": read_dvt, ".videopositiontracking": read_trodes}
_CENTRE = re.compile(r"cent(re|er|roid)|rat")
_HDF5 = (".h5", ".hdf5", ".slp")
#: Of files that may hold tracking and nothing else, beside tables.
TRACKER_SUFFIXES = (*_SYSTEMS, *_HDF5, ".whl", ".pos", ".mat")


@dataclass(frozen=True)
class TrackingFile:
    """`start` is the time of its first frame on the signal's clock, if its own is another.

    Numbered frames need a `frame_rate`. `body_part` names one of several points; or two, as
    "nose,neck", for a head that points from the second to the first.
    """

    path: Path
    start: float | None = None
    frame_rate: float | None = None
    body_part: str | None = None

    def read(self, day: int | None = None) -> Track:
        """Numbered frames and dates start at zero, unless `start` is given.

        `day` chooses in a file that has several.
        """
        path = Path(self.path).expanduser()
        if not (math.isfinite(self.start or 0) and 0 < (self.frame_rate or 1) < math.inf):
            raise InputError("--tracking-start must be finite, and --frame-rate above 0")
        held = _read(path, self.frame_rate, day)
        track = held if isinstance(held, Track) else self._of_columns(path, held)
        clocked = track.zero is not Zero.FIRST_FRAME
        if self.frame_rate and clocked and path.suffix.lower() != ".whl":
            track = track.noting(f"{path.name} has its own times, so --frame-rate is not used.")
        if self.body_part and (isinstance(held, Track) or not any(held.parts)):
            track = track.noting(f"{path.name} names no points, so --body-part is not used.")
        if len(track.times) < 2:
            raise InputError(f"{path}: has fewer than two positions; export it again")
        if self.start is None:
            return track
        first = track.times[0] if clocked else 0.0
        return replace(track, times=track.times - first + self.start)

    def _of_columns(self, path: Path, columns: Columns) -> Track:
        if "/" not in (self.body_part or ""):
            columns = _with_fragments_joined(columns)
        parts = self._chosen(path, columns.parts)
        times = columns.stamps
        if columns.kind == "frame":
            if not self.frame_rate:
                raise InputError(f"{path}: numbers its frames, and has no times; pass --frame-rate")
            times = times / self.frame_rate
        points = [columns.parts[part] for part in parts]
        name = f"{path.name} ({parts[0]})" if parts[0] else path.name
        track = Track(
            times,
            points[0],
            columns.unit,
            name=name,
            zero=Zero.SESSION if columns.kind == "time" else Zero.FIRST_FRAME,
            notices=columns.notices,
        )
        if columns.heading:
            label, angles = columns.heading
            track = track.with_angles(angles, f"the column {label}", label.rpartition("_")[2])
        elif len(points) > 1:
            notice = f"The head is taken to point from {parts[1]!r} to {parts[0]!r}."
            track = replace(track, headings=facing(points[0], points[1])).noting(notice)
        return _one_row_a_frame(track) if columns.kind == "frame" else track

    def _chosen(self, path: Path, parts: dict[str, Array]) -> list[str]:
        if self.body_part is None and sorted(parts) in (["1", "2"], ["", "2"]):
            return sorted(parts)  # x1, y1, x2 and y2 are two lights.
        if "" in parts and (self.body_part is None or len(parts) == 1):
            return [""]
        if self.body_part is None and len(centres := [*filter(_CENTRE.fullmatch, parts)]) == 1:
            return centres
        chosen = []
        for word in self.body_part.split(",")[:2] if self.body_part else [""]:
            fits = [
                part
                for part in parts
                if normal_name(word) in ("", normal_name(part), normal_name(part.split("/")[-1]))
            ]
            if len(fits) != 1:
                raise InputError(
                    f"{path}: tracks {listed(list(filter(None, parts)))}; name one with --body-part"
                )
            chosen += fits
        return chosen


class Contents(NamedTuple):
    """A file's times, or its frames if they are `numbered`; and the names of its points."""

    stamps: Array
    numbered: bool
    parts: list[str]


def tracking_contents(path: Path) -> Contents:
    """What a file holds, for which no options are needed."""
    held = _read(path, None)
    if isinstance(held, Track):
        return Contents(held.times, False, [])
    parts = list(_with_fragments_joined(held).parts)
    return Contents(np.unique(held.stamps), held.kind == "frame", parts)


def _read(path: Path, frame_rate: float | None, day: int | None = None) -> Track | Columns:
    """The readers of formats that also hold signals are imported only if they are needed."""
    if not path.is_dir():
        require_file(path)
    suffix = path.suffix.lower()
    with naming_faults(path, "tracking"):
        if path.is_dir() or suffix == ".npy":
            from ratnav.readers.open_ephys import read_tracking

            return read_tracking(path)
        if suffix == ".pos":
            from ratnav.readers.axona import read_pos

            return read_pos(path)
        if suffix == ".mat":
            from ratnav.readers.matlab import read_matlab_track

            return read_matlab_track(path, day)
        if suffix == ".whl":
            return read_whl(path, frame_rate)
        if suffix in _SYSTEMS:
            return _SYSTEMS[suffix](path)
        if suffix in _HDF5:
            return read_hdf5(path)
        if is_deeplabcut(path):
            return read_deeplabcut(path)
        if exported := read_ethovision(path):
            return exported
        return read_bare_track(path)[0] if has_no_header(path) else read_columns(path)


def _with_fragments_joined(columns: Columns) -> Columns:
    """A tracker that loses an animal starts another track. Tracks that never meet are one's."""
    animals: dict[str, dict[str, Array]] = {}
    for name, points in columns.parts.items():
        animal, _, part = name.rpartition("/")
        animals.setdefault(animal, {})[part] = points
    if len(animals) < 2:
        return columns
    seen = [np.isfinite([*own.values()]).any(axis=(0, 2)) for own in animals.values()]
    frames = np.concatenate([np.unique(columns.stamps[rows]) for rows in seen])
    if len(np.unique(frames)) < len(frames):
        return columns
    parts: dict[str, Array] = {}
    for own in animals.values():
        parts |= {part: np.fmax(points, parts.get(part, points)) for part, points in own.items()}
    notice = f"Its {len(animals)} tracks never overlap, so they are joined as one animal's."
    return columns._replace(parts=parts, notices=(*columns.notices, notice))


def _one_row_a_frame(track: Track) -> Track:
    """Where several animals each have a row, that of the one that is followed is kept."""
    order = np.lexsort([np.isnan(track.points[:, 0]), track.times])
    rows = order[np.unique(track.times[order], return_index=True)[1]]
    headings = None if track.headings is None else track.headings[rows]
    return replace(track, times=track.times[rows], points=track.points[rows], headings=headings)

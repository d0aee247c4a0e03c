"""MClust's files of spike times, one for each cluster. Neo has no reader of them."""

import re
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.choices import Wanted
from ratnav.readers.neuralynx import with_video
from ratnav.readers.units import Unit, units_recording
from ratnav.recording import Recording

_SUFFIX = re.compile(r"\.(_?)t(32|64)?")
_HEADER = re.compile(rb"%%BEGINHEADER.*?%%ENDHEADER\r?\n", re.DOTALL)
_CLUSTER = re.compile(r"[a-z]*\d+_\d+$", re.IGNORECASE)
_TICKS = 10_000  # in a second


def read_mclust(path: Path, wanted: Wanted) -> Recording:
    """All of a folder's clusters, and its .nvt. Those that were saved as ._t are rejected."""
    wanted.takes_units(path, False, True)
    folder = path if path.is_dir() else path.parent
    files = [file for file in folder.iterdir() if _SUFFIX.fullmatch(file.suffix.lower())]
    files.sort(key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(9), file.name))
    files = list({file.stem: file for file in files}.values())  # One may be saved in both widths.
    names = [match[0] if (match := _CLUSTER.search(file.stem)) else file.stem for file in files]
    if len(set(names)) < len(names):
        raise InputError(f"{folder}: holds the clusters of several sessions; give each a folder")
    units = [
        Unit(name, _times(file), "rejected" * file.suffix.startswith("._"))
        for name, file in zip(names, files, strict=True)
    ]
    return with_video(units_recording(path, units, wanted), path, wanted)


def _times(path: Path) -> Array:
    """Big-endian ticks. A .t may have 32 or 64 bits, whatever its header says."""
    data = path.read_bytes()
    header = _HEADER.match(data)
    body = data[header.end() :] if header else data
    if len(body) % 4 or (data.startswith(b"%%") and not header):
        raise InputError(f"{path}: is truncated; copy it again")
    words = np.frombuffer(body, ">u4").astype(np.int64)
    alternate = len(words) > 2 and np.ptp(words[::2]) <= 1
    wide = path.suffix.endswith("64") or alternate or (len(words) == 2 and not words[0])
    return (np.frombuffer(body, ">u8") if wide else words) / _TICKS

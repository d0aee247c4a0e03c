"""Axona's LFP and positions, which Neo does not read. Each file is a text header, and then data."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers import Wanted
from ratnav.readers.position import with_tracking
from ratnav.readers.tracks import Track
from ratnav.readers.wide_band import as_lfp
from ratnav.recording import Recording, Signal

_START, _LONGEST_HEADER = b"data_start", 2**17
_POSITION, _UNSEEN = np.dtype([("frame", ">u4"), ("words", ">u2", 8)]), 1023


class _Header:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            text = file.read(_LONGEST_HEADER).partition(_START)[0]
        self.path, self._offset = path, len(text) + len(_START)
        self.values = dict(re.findall(r"^(\w+) +(\S+)", text.decode("latin-1"), re.MULTILINE))

    def number(self, key: str) -> float:
        if not re.fullmatch(r"\d{1,12}(\.\d*)?", value := self.values.get(key, "")) or not float(
            value
        ):
            raise InputError(
                f"{self.path}: is truncated, or its header has no valid {key}; copy it again"
            )
        return float(value)

    def data(self, kind: Any, count_key: str) -> Array:
        count = int(self.number(count_key))
        if self._offset + count * np.dtype(kind).itemsize > self.path.stat().st_size:
            raise InputError(
                f"{self.path}: is truncated, short of its {count} samples; copy it again"
            )
        return np.memmap(self.path, kind, "r", self._offset, (count,))


def read_pos(path: Path) -> Track:
    """The first light. Frames are evenly spaced, whatever their counter says."""
    header = _Header(path)
    points = header.data(_POSITION, "num_pos_samples")["words"][:, :2].astype(float)
    points[(points == _UNSEEN).any(axis=1)] = np.nan
    scale = (
        header.number("pixels_per_metre")
        if header.values.get("pixels_per_metre", "0") != "0"
        else None
    )
    return Track(np.arange(len(points)) / header.number("sample_rate"), points, "px", scale)


def read_axona(path: Path, wanted: Wanted) -> Recording:
    """One file of a trial brings in the others. It is read as .egf, unless an .eeg is named."""
    trials = sorted(path.glob("*.set")) if path.is_dir() else [path.with_suffix(".set")]
    if len(trials) > 1:
        raise InputError(f"{path}: holds {', '.join(trial.name for trial in trials)}; name one")
    if not trials[0].exists():
        raise InputError(f"{path}: needs {trials[0].name} beside it, for its gains; copy that too")
    setup, files = _Header(trials[0]), dict[int, Path]()
    for kind in ("eeg",) if path.suffix.startswith(".eeg") else ("egf", "eeg"):
        names = ((n, trials[0].with_suffix(f".{kind}{n if n > 1 else ''}")) for n in range(1, 257))
        if files := {number: file for number, file in names if file.exists()}:
            break
    if not files:
        raise InputError(f"{path}: has no .eeg or .egf file beside it; copy the whole trial")
    headers = list(map(_Header, files.values()))
    width, rate = int(headers[0].number("bytes_per_sample")), headers[0].number("sample_rate")
    channels = [header.data(f"<i{width}", f"num_{kind.upper()}_samples") for header in headers]
    gains = [setup.number(f"gain_ch_{setup.number(f'EEG_ch_{n}') - 1:.0f}") for n in files]
    volts = (
        setup.number("ADC_fullscale_mv") / 1000 / 2 ** (8 * width - 1) / np.array(gains)[:, None]
    )

    def read(first: int, last: int) -> Array:
        return (volts * [channel[first:last] for channel in channels]).astype(np.float32)

    signal = Signal("lfp", rate, 0.0, len(channels), min(map(len, channels)), read)
    recording, positions = Recording(str(path), as_lfp(signal)), trials[0].with_suffix(".pos")
    if not positions.exists():
        return recording
    return with_tracking(recording, *read_pos(positions).scaled(wanted.pixels_per_metre))

"""Axona's LFP, positions and cut tetrodes. Neo reads no cut, and needs the raw .bin for the rest.

Each file is a text header, and then data.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.text import open_text
from ratnav.readers.channels import Piece, lfp_recording
from ratnav.readers.choices import Wanted, listed
from ratnav.readers.position import attached
from ratnav.readers.track import Track, seen_points
from ratnav.readers.units import UNSORTED, Unit, clustered, grouped, units_recording
from ratnav.recording import Recording, Signal

_START = b"data_start"
_LONGEST_HEADER = 2**17
_CUT = re.compile(r"Exact_cut_for:? *(.*?) *spikes:? *(\d+)")
_POSITION = np.dtype([("frame", ">u4"), ("words", ">u2", 8)])
_UNSEEN = 1023


class _Header:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            text = file.read(_LONGEST_HEADER).partition(_START)[0]
        self.path = path
        self._offset = len(text) + len(_START)
        self.values = dict(re.findall(r"^(\w+) +(\S+)", text.decode("latin-1"), re.MULTILINE))

    def number(self, key: str) -> float:
        value = self.values.get(key, "")
        if not re.fullmatch(r"\d{1,12}(\.\d*)?", value) or not float(value):
            raise InputError(f"{self.path}: its header has no valid {key}; copy it again")
        return float(value)

    def data(self, kind: Any, count_key: str) -> Array:
        count = int(self.number(count_key))
        if self._offset + count * np.dtype(kind).itemsize > self.path.stat().st_size:
            raise InputError(
                f"{self.path}: is truncated, short of its {count} samples; copy it again"
            )
        return np.memmap(self.path, kind, "r", self._offset, (count,))


def read_pos(path: Path) -> Track:
    """Frames are evenly spaced, whatever their counter says."""
    header = _Header(path)
    words = header.data(_POSITION, "num_pos_samples")["words"].astype(float)
    first, second = (
        np.where((light == _UNSEEN).any(axis=1, keepdims=True), np.nan, light)
        for light in (words[:, :2], words[:, 2:4])
    )
    second = seen_points(second)
    scaled = header.values.get("pixels_per_metre", "0") != "0"
    scale = header.number("pixels_per_metre") if scaled else None
    times = np.arange(len(first)) / header.number("sample_rate")
    return Track(times, first, "px", scale, name=path.name).with_second_light(second)


def read_axona(path: Path, wanted: Wanted) -> Recording:
    """One file of a trial brings in the others. A named .eeg, tetrode or .cut chooses itself."""
    trial = _trial(path)
    signals = _signals(trial, path.suffix.startswith(".eeg"))
    cuts = _cuts(trial)
    named = path.suffix == ".cut" or path.suffix[1:].isdigit()
    if named:
        cuts = {n: [path] if path in files else files for n, files in cuts.items()}
        cuts = {n: files for n, files in cuts.items() if path in files or path.suffix == f".{n}"}
    if not (cuts or (signals and not named)):
        raise InputError(f"{path}: has no .eeg or .egf, and no tetrode with a .cut; copy those too")
    units = wanted.takes_units(path, bool(signals) and not named, bool(cuts))
    if units:
        groups = {
            str(n): _units(trial.with_suffix(f".{n}"), cut, wanted) for n, cut in cuts.items()
        }
        recording = units_recording(path, grouped(groups), wanted)
        unused = list(signals.values())
    else:
        recording = lfp_recording(path, [_lfp(trial, signals)], wanted)
        unused = [file for files in cuts.values() for file in files]
    if unused:
        kind = "the signal" if units else "sorted spikes"
        wanted.notes.found(f"{kind} in {listed([file.name for file in unused])}", False)
    positions = trial.with_suffix(".pos")
    if wanted.tracked_elsewhere or not positions.exists():
        return recording
    return attached(recording, read_pos(positions), wanted)


def _trial(path: Path) -> Path:
    """Its .set file."""
    trials = sorted(path.glob("*.set")) if path.is_dir() else [path.with_suffix(".set")]
    if path.suffix == ".cut":
        trials = [_owner(path) or trials[0]]
    if len(trials) > 1:
        raise InputError(f"{path}: holds {', '.join(trial.name for trial in trials)}; name one")
    if not trials[0].exists():
        raise InputError(f"{path}: needs {trials[0].name} beside it, for its gains; copy that too")
    return trials[0]


def _owner(cut: Path) -> Path | None:
    """A cut's name starts with its trial's, and may go on with its maker's initials."""
    trials = [trial for trial in cut.parent.glob("*.set") if cut.name.startswith(trial.stem)]
    return max(trials, key=lambda trial: len(trial.name), default=None)


def _signals(trial: Path, slow: bool) -> dict[int, Path]:
    """Each channel's .egf; or its .eeg, if there is none or the `slow` one is wanted."""
    for kind in ("eeg",) if slow else ("egf", "eeg"):
        names = ((n, trial.with_suffix(f".{kind}{n if n > 1 else ''}")) for n in range(1, 257))
        if files := {number: file for number, file in names if file.exists()}:
            return files
    return {}


def _lfp(trial: Path, files: dict[int, Path]) -> Piece:
    setup = _Header(trial)
    headers = list(map(_Header, files.values()))
    kind = headers[0].path.suffix[1:4].upper()
    width = int(headers[0].number("bytes_per_sample"))
    rate = headers[0].number("sample_rate")
    channels = [header.data(f"<i{width}", f"num_{kind}_samples") for header in headers]
    gains = [setup.number(f"gain_ch_{setup.number(f'EEG_ch_{n}') - 1:.0f}") for n in files]
    full_scale = setup.number("ADC_fullscale_mv") / 1000 / 2 ** (8 * width - 1)
    volts = full_scale / np.array(gains)[:, None]

    def read(first: int, last: int) -> Array:
        return (volts * [channel[first:last] for channel in channels]).astype(np.float32)

    signal = Signal("lfp", rate, 0.0, len(channels), min(map(len, channels)), read)
    return Piece(tuple(f"{kind.lower()}{number}" for number in files), signal)


def _cuts(trial: Path) -> dict[int, list[Path]]:
    """The cuts of each tetrode that has any, with the plainest name first."""
    cuts: dict[int, list[Path]] = {}
    for cut in sorted(trial.parent.glob("*.cut"), key=lambda cut: (len(cut.name), cut.name)):
        number = re.search(r"_(\d+)\D*$", cut.stem.removeprefix(trial.stem))
        if number and _owner(cut) == trial and trial.with_suffix(f".{number[1]}").exists():
            cuts.setdefault(int(number[1]), []).append(cut)
    return dict(sorted(cuts.items()))


def _units(tetrode: Path, cuts: list[Path], wanted: Wanted) -> list[Unit]:
    """A spike is a stamp and a waveform for each wire. Cluster 0 holds what was not sorted."""
    if len(cuts) > 1:
        others = listed([cut.name for cut in cuts[1:]])
        wanted.notes.say(f"The cut {cuts[0].name} is used, and not {others}. Name one to use it.")
    header = _Header(tetrode)
    clusters = read_cut(cuts[0])
    if header.values.get("num_spikes") == "0":
        return []
    waveform = int(header.number("samples_per_spike") * header.number("bytes_per_sample"))
    wire = np.dtype([("stamp", ">u4"), ("waveform", f"V{waveform}")])
    spikes = header.data(
        np.dtype([("wires", wire, (int(header.number("num_chans")),))]), "num_spikes"
    )
    if len(spikes) != len(clusters):
        raise InputError(
            f"{cuts[0]}: cuts {len(clusters)} spikes, and {tetrode.name} has {len(spikes)}; "
            "it is of another trial, or of several"
        )
    times = np.array(spikes["wires"]["stamp"][:, 0]) / header.number("timebase")
    return clustered(times, clusters, {0: UNSORTED})


def read_cut(path: Path) -> Array:
    """Each spike's cluster, from Tint's file."""
    with open_text(path) as file:
        text = "".join(file)
    if not (start := _CUT.search(text)):
        raise InputError(f"{path}: has no line 'Exact_cut_for', so it is not Tint's; save it again")
    words = text[start.end() :].split()
    if not all(word.isascii() and word.isdigit() and len(word) < 9 for word in words):
        raise InputError(f"{path}: has something other than clusters' numbers; save it again")
    if len(words) != int(start[2]):
        raise InputError(f"{path}: has {len(words)} of its {start[2]} spikes; copy it again")
    return np.array(words, np.int64)

"""Open Ephys's older format and its binary one, through Neo; and its tracking plugin's events."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from neo import rawio

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.channels import auxiliary_channels, lfp_recording
from ratnav.readers.choices import Wanted, Zero, counted
from ratnav.readers.neo_streams import require_whole, stream_channels, stream_pieces
from ratnav.readers.position import attached
from ratnav.readers.track import Track, seen_points
from ratnav.recording import Recording

_HEADER = 1024
_RECORD = 2070
_START = re.compile(r"(\d+)@(\d+(?:\.\d*)?)Hz")


def read_open_ephys(path: Path, wanted: Wanted) -> Recording:
    """From its folder or any file in it. Recordings of one experiment are joined."""
    wanted.takes_units(path, True, False)
    folder = path if path.is_dir() else path.parent
    if channels := list(folder.glob("*.continuous")):
        for file in channels:
            require_whole(file, _HEADER, _RECORD)
        reader = rawio.OpenEphysRawIO(str(folder), fill_gap_value=0)
    else:
        folder = folder.parents[1] if path.name == "continuous.dat" else folder
        reader = rawio.OpenEphysBinaryRawIO(str(folder))
    stream = _stream(reader, wanted)
    if reader.header["nb_block"] > 1:
        raise InputError(
            f"{path}: holds several experiments, each on its own clock; name one's folder"
        )
    pieces = stream_pieces(reader, stream)
    recording = lfp_recording(path, pieces, wanted, auxiliary_channels(pieces[0].names))
    if wanted.tracked_elsewhere or not _tracking_folders(folder):
        return recording
    try:
        return attached(recording, read_tracking(folder), wanted)
    except InputError as error:  # The signal is still of use.
        return replace(recording, untracked=str(error))


def _stream(reader: Any, wanted: Wanted) -> int:
    """That with most neural channels; of two such, the slower."""
    streams = stream_channels(reader)
    names = list(streams)
    tables = list(streams.values())
    neural = [len(own) - len(auxiliary_channels(list(own["name"]))) for own in tables]
    rates = [float(own["sampling_rate"][0]) for own in tables]
    usual = min(range(len(names)), key=lambda stream: (-neural[stream], rates[stream]))
    chosen = wanted.chosen_series(names, usual)
    for stream, name in enumerate(names):
        about = (
            f"stream {name}, of {counted(len(tables[stream]), 'channel')} at {rates[stream]:g} Hz"
        )
        wanted.notes.found(about, stream == chosen)
        if stream != chosen:
            wanted.notes.say(f"Left out: {about}. --series takes it instead.")
    return chosen


def _tracking_folders(folder: Path) -> list[Path]:
    files = sorted(folder.rglob("data_array.npy"))
    return [file.parent for file in files if "tracking" in file.parents[1].name.lower()]


def read_tracking(path: Path) -> Track:
    """The plugin's first source, in every recording under a folder. A second gives the heading.

    A message is x and y as shares of the image, and then the image's width and height.
    """
    folders = _tracking_folders(path if path.is_dir() else path.parent)
    if not folders:
        raise InputError(f"{path}: holds no events of Open Ephys's tracking plugin; name a file")
    sources: dict[str, list[Track]] = {}
    for folder in folders:
        sources.setdefault(folder.name, []).append(_source(folder))
    first, *others = map(Track.joined, sources.values())
    if not others or len(others[0].times) < 2:
        return first
    rows = np.searchsorted(others[0].times, first.times).clip(max=len(others[0].times) - 1)
    return first.with_second_light(others[0].points[rows])


def _source(folder: Path) -> Track:
    raw = np.ascontiguousarray(np.load(folder / "data_array.npy", allow_pickle=False))
    if raw.ndim != 2 or raw.shape[1] * raw.itemsize != 16:
        raise InputError(f"{folder}: its messages are not x, y, width and height; export a table")
    messages = raw.view("<f4").astype(float)
    points = seen_points(messages[:, :2] * messages[:, 2:])
    track = Track(_seconds(folder), points, "px", name=f"{folder.parent.name}/{folder.name}")
    return replace(track, zero=Zero.ACQUISITION, first_sample=_first_sample(folder.parents[2]))


def _starts(recording: Path) -> dict[bool, tuple[float, float]]:
    """A clock's first count and its rate, under whether it is the software's or a processor's."""
    messages = recording / "sync_messages.txt"
    lines = messages.read_text("latin-1").splitlines() if messages.exists() else []
    stated = ((line.startswith("Software"), _START.search(line)) for line in reversed(lines))
    return {software: (float(at[1]), float(at[2])) for software, at in stated if at}


def _first_sample(recording: Path) -> float:
    """The time of the signal's, from which a sorter counts."""
    if False in (starts := _starts(recording)):
        return starts[False][0] / starts[False][1]
    for file in sorted(recording.glob("continuous/*/timestamps.npy")):
        stamps = np.load(file, mmap_mode="r", allow_pickle=False)
        return float(stamps[0]) / (1.0 if stamps.dtype.kind == "f" else _rate(recording))
    return 0.0


def _rate(recording: Path) -> float:
    structure = json.loads((recording / "structure.oebin").read_text("utf-8"))
    return float([*structure["continuous"], *structure["events"]][0]["sample_rate"])


def _seconds(folder: Path) -> Array:
    """Before version 0.6, the plugin's stamps are counts of the software's clock."""
    stamps = np.load(folder / "timestamps.npy", allow_pickle=False).ravel()
    recording = folder.parents[2]
    if stamps.dtype.kind == "f":
        return stamps
    if True not in (starts := _starts(recording)):
        raise InputError(f"{recording}: needs sync_messages.txt, for its tracking's clock; copy it")
    first, rate = starts[True]
    return (stamps - first) / rate + _first_sample(recording)

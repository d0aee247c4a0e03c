"""Neuralynx's continuous channels, through Neo."""

import re
from pathlib import Path

from neo import rawio

from ratnav.errors import InputError
from ratnav.readers.channels import Piece, lfp_recording
from ratnav.readers.choices import Wanted, counted, listed
from ratnav.readers.neo_streams import require_whole, stream_channels, stream_pieces
from ratnav.readers.position import attached
from ratnav.readers.system_tracks import read_nvt
from ratnav.readers.track import Track
from ratnav.recording import Recording

_HEADER = 16384
_RECORD = 1044
_GAP_MS = 0.25
_CONTINUED = re.compile(r"_\d{4}$")  # Cheetah starts such a file when the last is full.


def read_neuralynx(path: Path, wanted: Wanted) -> Recording:
    """One channel's file with those that continue it, or a whole folder; and the folder's .nvt."""
    wanted.takes_units(path, True, False)
    folder = path if path.is_dir() else path.parent
    suffix = path.suffix.lower()
    files = _files(folder, ".ncs")
    if suffix == ".ncs":
        files = [file for file in files if path.stem in (file.stem, _name(file))]
    for file in files:
        require_whole(file, _HEADER, _RECORD)
    if empty := [file.name for file in files if file.stat().st_size == _HEADER]:
        wanted.notes.say(f"These files have no samples: {listed(empty)}.")
    files = [file for file in files if file.name not in empty]
    if not files:
        raise InputError(f"{path}: has no .ncs file with samples; name a recording's folder")
    if continued := [file.name for file in files if _name(file) != file.stem]:
        wanted.notes.say(f"Joined to the channels that they continue: {listed(continued)}.")
    pieces = [piece for file in files for piece in _pieces(file)]
    if _files(folder, ".t") or _files(folder, ".t64"):
        wanted.notes.found("sorted spikes, of MClust", False)
        wanted.notes.say("It holds LFP and units. The LFP is used; or pass --source units.")
    return with_video(lfp_recording(path, _of_one_rate(pieces, wanted), wanted), path, wanted)


def with_video(recording: Recording, path: Path, wanted: Wanted) -> Recording:
    """With the tracking of a named .nvt, or else of the folder's."""
    folder = path if path.is_dir() else path.parent
    videos = [path] if path.suffix.lower() == ".nvt" else _files(folder, ".nvt")
    videos = [video for video in videos if video.stat().st_size != _HEADER]
    if not videos or wanted.tracked_elsewhere:
        return recording
    trackers = list(dict.fromkeys(map(_name, videos)))
    tracker = trackers[wanted.chosen_series(trackers)]
    for other in trackers:
        if other != tracker:
            wanted.notes.found(f"the tracker {other}", False)
            wanted.notes.say(f"The tracker {tracker} is used, and not {other}; see --series.")
    tracks = [read_nvt(video) for video in videos if _name(video) == tracker]
    return attached(recording, Track.joined(tracks), wanted)


def _name(file: Path) -> str:
    return _CONTINUED.sub("", file.stem)


def _files(folder: Path, suffix: str) -> list[Path]:
    files = (file for file in folder.iterdir() if file.suffix.lower() == suffix)
    return sorted(files, key=lambda file: (len(_name(file)), _name(file), file.stem))


def _pieces(file: Path) -> list[Piece]:
    how = {"keep_original_times": True, "gap_tolerance_ms": _GAP_MS}
    reader = rawio.NeuralynxRawIO(str(file.parent), [file.name], **how)
    stream_channels(reader)
    return [Piece((_name(file),), piece.signal) for piece in stream_pieces(reader)]


def _of_one_rate(pieces: list[Piece], wanted: Wanted) -> list[Piece]:
    """Those of the rate that most channels have; of two such, the slower."""
    kinds: dict[str, list[Piece]] = {}
    for piece in pieces:
        kinds.setdefault(f"{float(f'{piece.signal.rate:.3g}'):g}Hz", []).append(piece)
    names = {kind: list(dict.fromkeys(p.names[0] for p in some)) for kind, some in kinds.items()}
    order = sorted(kinds, key=lambda kind: (-len(names[kind]), kinds[kind][0].signal.rate))
    chosen = order[wanted.chosen_series(order)]
    for kind in order:
        if kind != chosen:
            others = f"{counted(len(names[kind]), 'channel')} at {kind}: {listed(names[kind])}"
            wanted.notes.found(others, False)
            wanted.notes.say(f"Left out: {others}. --series {kind} takes that rate instead.")
    return kinds[chosen]

"""Intan's .rhd and .rhs files, through Neo."""

from pathlib import Path
from typing import Any

from neo import rawio

from ratnav.errors import InputError
from ratnav.readers.channels import Piece, lfp_recording
from ratnav.readers.choices import Wanted, counted
from ratnav.readers.neo_streams import stream_channels, stream_pieces
from ratnav.recording import Recording

SUFFIXES = (".rhd", ".rhs")


class _Reader(rawio.IntanRawIO):
    """Neo lays out a file's temperature sensors rightly, and then fails to list them."""

    @property
    def _ordered_channel_info(self) -> list[dict[str, Any]]:
        return self._named_channels

    @_ordered_channel_info.setter
    def _ordered_channel_info(self, channels: list[dict[str, Any]]) -> None:
        self._named_channels = [each for each in channels if "custom_channel_name" in each]


def read_intan(path: Path, wanted: Wanted) -> Recording:
    """The named file, or all of a folder's, which Intan starts anew every few minutes."""
    wanted.takes_units(path, True, False)
    files = [path]
    if path.suffix.lower() not in SUFFIXES:
        folder = path if path.is_dir() else path.parent
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() in SUFFIXES)
    if len(files) > 1:
        wanted.notes.say(f"Joined {len(files)} files by their stamps, from {files[0].name} on.")
    pieces = [_amplifiers(file, wanted, describe=file == files[0]) for file in files]
    return lfp_recording(path, pieces, wanted)


def _amplifiers(file: Path, wanted: Wanted, describe: bool) -> Piece:
    reader = _Reader(str(file))
    streams = stream_channels(reader)
    names = list(streams)
    chosen = next((name for name in names if "amplifier" in name.lower() and "DC" not in name), "")
    if not chosen:
        raise InputError(f"{file}: has no amplifier channels; copy their files too")
    for name in names if describe else ():
        if name != chosen:
            wanted.notes.found(f"{name}: {counted(len(streams[name]), 'channel')}", False)
            wanted.notes.say(f"Left out, as it is no amplifier's: {name}.")
    (piece,) = stream_pieces(reader, names.index(chosen))
    # Neo starts every file at zero, and its own stamps are the only way to join them.
    first = int(reader.get_intan_timestamps(0, 1)[0])
    return Piece(piece.names, piece.signal.moved(first / piece.signal.rate - piece.signal.start))

"""The streams of a Neo reader, as pieces of signal."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.channels import Piece
from ratnav.recording import Signal

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}


def stream_channels(reader: Any) -> dict[str, Array]:
    """Parse the reader's header, and give each stream's table of channels under its name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Neo remarks on what the reader of a file cannot mend.
        reader.parse_header()
    channels = reader.header["signal_channels"]
    return {
        str(stream["name"]): channels[channels["stream_id"] == stream["id"]]
        for stream in reader.header["signal_streams"]
    }


def stream_pieces(reader: Any, stream: int = 0) -> list[Piece]:
    """One for each segment of its first block, in volts. The header must have been parsed."""
    channels = reader.header["signal_channels"]
    own = channels[channels["stream_id"] == reader.header["signal_streams"]["id"][stream]]
    volts = np.array([_VOLTS.get(unit, 1.0) for unit in own["units"]])
    names = tuple(map(str, own["name"]))
    rate = float(own["sampling_rate"][0])
    if len(set(names)) < len(names):
        names = tuple(map(str, range(len(names))))

    def piece(segment: int) -> Piece:
        def read(first: int, last: int) -> Array:
            raw = reader.get_analogsignal_chunk(0, segment, first, last, stream)
            return ((raw * own["gain"] + own["offset"]) * volts).T.astype(np.float32)

        start = float(reader.get_signal_t_start(0, segment, stream))
        size = int(reader.get_signal_size(0, segment, stream))
        return Piece(names, Signal("lfp", rate, start, len(own), size, read))

    return [piece(segment) for segment in range(reader.header["nb_segment"][0])]


def require_whole(path: Path, header: int, record: int) -> None:
    """Refuse a file that ends within its header or within a record."""
    if path.stat().st_size < header or (path.stat().st_size - header) % record:
        raise InputError(f"{path}: is truncated; copy it again")

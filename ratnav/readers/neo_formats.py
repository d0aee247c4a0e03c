"""Neuralynx, Open Ephys and Neuroscope, through Neo. Gaps in time are NaN."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from neo import rawio

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers import Wanted
from ratnav.readers.position import with_tracking
from ratnav.readers.tracks import read_nvt, read_whl
from ratnav.readers.wide_band import as_lfp
from ratnav.recording import Recording, Signal

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}
_NCS_HEADER, _NCS_RECORD, _GAP_MS = 16384, 1044, 0.25
_CONTINUOUS_HEADER, _CONTINUOUS_RECORD = 1024, 2070


def _pieces(reader: Any) -> list[Signal]:
    """Each segment of the stream with most channels, of which the slowest is the LFP."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Neo remarks on what the reader of a file cannot mend.
        reader.parse_header()
    header = reader.header
    streams = [
        header["signal_channels"][header["signal_channels"]["stream_id"] == s]
        for s in header["signal_streams"]["id"]
    ]
    stream = min(
        range(len(streams)), key=lambda s: (-len(streams[s]), streams[s]["sampling_rate"][0])
    )
    own = streams[stream]
    volts = np.array([_VOLTS.get(unit, 1.0) for unit in own["units"]])

    def piece(segment: int) -> Signal:
        def read(first: int, last: int) -> Array:
            raw = reader.get_analogsignal_chunk(0, segment, first, last, stream)
            return ((raw * own["gain"] + own["offset"]) * volts).T.astype(np.float32)

        start, size = (
            reader.get_signal_t_start(0, segment, stream),
            reader.get_signal_size(0, segment, stream),
        )
        return Signal(
            "lfp", float(own["sampling_rate"][0]), float(start), len(own), int(size), read
        )

    if header["nb_block"] > 1:
        raise InputError(f"{reader.source_name()}: holds several experiments; name one's folder")
    return [piece(segment) for segment in range(header["nb_segment"][0])]


def _on_one_clock(path: Path, groups: Sequence[Sequence[Signal]]) -> Signal:
    """Groups of channels side by side, each a series of pieces with gaps between."""
    pieces = [piece for group in groups for piece in group]
    rates, start = sorted({piece.rate for piece in pieces}), min(piece.start for piece in pieces)
    if rates[-1] > 1.001 * rates[0]:
        raise InputError(
            f"{path}: mixes rates of {rates[0]:g} and {rates[-1]:g} Hz; put one kind in a folder"
        )
    rate, rows = rates[0], np.cumsum([0, *(group[0].channels for group in groups)])
    placed = [
        (row, round((piece.start - start) * rate), piece)
        for row, group in zip(rows, groups, strict=False)
        for piece in group
    ]
    for group in groups:
        if any(b.start < a.end - 0.1 for a, b in zip(group, group[1:], strict=False)):  # noqa: RUF007
            raise InputError(f"{path}: its recordings overlap in time; name one's folder")

    def read(first: int, last: int) -> Array:
        data = np.full((rows[-1], last - first), np.nan, np.float32)
        for row, at, piece in placed:
            low, high = max(first, at), min(last, at + piece.samples)
            if low < high:
                data[row : row + piece.channels, low - first : high - first] = piece.read(
                    low - at, high - at
                )
        return data

    samples = max(at + piece.samples for _, at, piece in placed)
    return as_lfp(Signal("lfp", rate, start, int(rows[-1]), samples, read))


def _require_whole(path: Path, header: int, record: int) -> None:
    if path.stat().st_size < header or (path.stat().st_size - header) % record:
        raise InputError(f"{path}: is truncated; copy it again")


def read_neuralynx(path: Path, wanted: Wanted) -> Recording:
    """One .ncs file, or all of a folder's; with the folder's .nvt, if it has just one."""
    folder, single = path if path.is_dir() else path.parent, path.suffix.lower() == ".ncs"
    files = [path] if single else sorted(folder.glob("*.ncs"), key=lambda p: (len(p.name), p.name))
    for file in files:
        _require_whole(file, _NCS_HEADER, _NCS_RECORD)
    if not (files := [file for file in files if file.stat().st_size > _NCS_HEADER]):
        raise InputError(f"{path}: has no .ncs file with samples; name a recording's folder")
    how = {"keep_original_times": True, "gap_tolerance_ms": _GAP_MS}
    readers = (rawio.NeuralynxRawIO(str(folder), [file.name], **how) for file in files)
    signal = _on_one_clock(path, list(map(_pieces, readers)))
    recording = Recording(str(path), signal, channel_names=tuple(file.stem for file in files))
    videos = [path] if path.suffix.lower() == ".nvt" else list(folder.glob("*.nvt"))
    if len(videos) != 1:
        return recording
    return with_tracking(recording, *read_nvt(videos[0]).scaled(wanted.pixels_per_metre))


def read_open_ephys(path: Path, _: Wanted) -> Recording:
    """The older format or the binary one, from its folder or any file in it."""
    folder = path if path.is_dir() else path.parent
    if channels := list(folder.glob("*.continuous")):
        for file in channels:
            _require_whole(file, _CONTINUOUS_HEADER, _CONTINUOUS_RECORD)
        reader = rawio.OpenEphysRawIO(str(folder), fill_gap_value=0)
    else:
        inside = folder.parents[1] if path.name == "continuous.dat" else folder
        reader = rawio.OpenEphysBinaryRawIO(str(inside))
    return Recording(str(path), _on_one_clock(path, [_pieces(reader)]))


def read_neuroscope(path: Path, wanted: Wanted) -> Recording:
    """The named binary file, or else the LFP that the .xml describes; with its .whl."""
    found = sorted(path.glob("*.xml")) if path.is_dir() else [path.with_suffix(".xml")]
    if len(found) > 1:
        raise InputError(f"{path}: holds {', '.join(file.name for file in found)}; name one")
    about, named = found[0], [path] if path.suffix in (".lfp", ".eeg", ".dat") else []
    files = (
        file
        for file in (*named, *map(about.with_suffix, (".lfp", ".eeg", ".dat")))
        if file.exists()
    )
    if (data := next(files, None)) is None:
        raise InputError(f"{about}: has no .lfp, .eeg or .dat file beside it; copy that too")
    tree = ElementTree.parse(about)
    _require_whole(data, 0, 2 * int(tree.findtext("acquisitionSystem/nChannels", "")))
    (signal,) = _pieces(rawio.NeuroScopeRawIO(str(about), str(data)))
    if data.suffix != ".dat":  # Neo would give it the wide-band rate.
        signal = replace(signal, rate=float(tree.findtext("fieldPotentials/lfpSamplingRate", "")))
    recording, positions = Recording(str(path), as_lfp(signal)), about.with_suffix(".whl")
    if not positions.exists():
        return recording
    return with_tracking(recording, *read_whl(positions).scaled(wanted.pixels_per_metre))

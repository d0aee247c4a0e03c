"""Recordings from files."""

import math
from dataclasses import replace
from pathlib import Path

from ratnav import limits
from ratnav.errors import InputError
from ratnav.readers.choices import Choices, Wanted
from ratnav.readers.faults import naming_faults
from ratnav.readers.formats import RECORDING_SUFFIXES, TABLE_SUFFIXES, reader_of, sortings_within
from ratnav.readers.position import attached, note_overlap
from ratnav.readers.spans import within_span
from ratnav.readers.tracks import TrackingFile
from ratnav.recording import Recording, Signal
from ratnav.text import require_file

__all__ = [
    "RECORDING_SUFFIXES",
    "TABLE_SUFFIXES",
    "Choices",
    "TrackingFile",
    "Wanted",
    "read_recording",
    "read_units",
]

#: Seconds; as short as a tracker's frame.
UNIT_BIN = 0.02


def read_recording(
    path: str | Path,
    *,
    pixels_per_metre: float | None = None,
    source: str = "auto",
    spike_bin: float = 0.1,
    tracking: TrackingFile | None = None,
    choices: Choices | None = None,
) -> Recording:
    """Read a file or folder of any format in docs/formats.md.

    `source` picks the "lfp" or the "units" of a file that has both; "auto" takes the LFP. Units
    are counted in bins of `spike_bin` seconds. `tracking` replaces the recording's own. The
    result's `notices` say what else was chosen, and `choices` overrides that.
    """
    path, choices = Path(path).expanduser(), choices or Choices()
    if not path.is_dir():
        require_file(path)
    if pixels_per_metre is not None and not 0 < pixels_per_metre < math.inf:
        raise InputError(f"--pixels-per-metre must be above 0, not {pixels_per_metre:g}")
    source = choices.source or source
    wanted = Wanted(pixels_per_metre, source, spike_bin, choices, tracked_elsewhere=bool(tracking))
    recording = _read(path, wanted)
    _require_usable(path, recording.signal)
    wanted.require_series(path)
    if choices.units and not wanted.notes.spikes:
        raise InputError(f"{path}: is not read as sorted units; choose its parts with --channels")
    if tracking:
        recording = _with_tracking_file(recording, tracking, wanted)
    recording = within_span(recording, wanted)
    note_overlap(recording, wanted.notes)
    notes = wanted.notes
    return replace(
        recording,
        notices=tuple(notes.notices),
        doubts=tuple(notes.doubts),
        parts=tuple(notes.parts),
    )


def read_units(
    path: Path,
    pixels_per_metre: float | None,
    tracking: TrackingFile | None = None,
    choices: Choices | None = None,
) -> Recording:
    """A recording's units, in bins as short as a tracker's frame."""
    return read_recording(
        path,
        pixels_per_metre=pixels_per_metre,
        source="units",
        spike_bin=UNIT_BIN,
        tracking=tracking,
        choices=choices,
    )


def _read(path: Path, wanted: Wanted) -> Recording:
    """A session's folder may keep its sorting in a folder or a file of its own."""
    units = wanted.source == "units" or bool(wanted.choices.units)
    sortings = sortings_within(path)
    if units and sortings and path not in sortings and not any(path.glob("*.clu*")):
        path = sortings[0]
        wanted.notes.say(f"The units are those of {path.name}.")
    name, read = reader_of(path, units)
    for sorting in sortings:
        if sorting != path or name not in ("Phy's", "MATLAB's"):
            wanted.notes.found(f"sorted spikes in {sorting.name}", False)
    with naming_faults(path, name):
        return read(path, wanted)


def _require_usable(path: Path, signal: Signal) -> None:
    if not (
        signal.rate > 0 and signal.samples > 0 and signal.channels and math.isfinite(signal.start)
    ):
        raise InputError(f"{path}: has no samples, or no valid rate; export it again")
    limits.require_within(path, "channels", signal.channels, limits.CHANNELS, "export fewer")
    limits.require_within(path, "samples a second", signal.rate, limits.RATE, "check its rate")
    limits.require_within(
        path, "seconds", signal.duration, limits.DURATION, "check its unit of time"
    )


def _with_tracking_file(recording: Recording, file: TrackingFile, wanted: Wanted) -> Recording:
    signal, track = recording.signal, file.read()
    if file.start is not None:
        wanted.notes.say(f"The tracking's first frame is at {file.start:.10g} s, as given.")
    elif track.clocked:
        wanted.notes.say(
            "The tracking is assumed to share the signal's clock; see --tracking-start."
        )
    else:
        # Spikes do not show when their recording began, but a sorter's clock starts there.
        from_zero = wanted.notes.spikes and 0 <= signal.start < min(
            signal.duration / 4, track.times[-1]
        )
        start = 0.0 if from_zero else signal.start
        where = "the spikes' clock starts" if from_zero else "the signal starts"
        if wanted.notes.spikes and not from_zero:
            where = "the first spike is. That is only a guess, so no result is to be trusted"
        wanted.notes.say(
            f"The video's first frame is assumed to be at {start:.10g} s, where {where}. "
            "--tracking-start overrides that."
        )
        track = replace(track, times=track.times + start)
    if not (track.times[0] < signal.end and track.times[-1] > signal.start):
        raise InputError(
            f"{file.path}: runs from {track.times[0]:.1f} to {track.times[-1]:.1f} s, and "
            f"the signal from {signal.start:.1f} to {signal.end:.1f} s; pass --tracking-start"
        )
    return attached(replace(recording, tracking=None), track, wanted)

"""Recordings from files."""

import math
from dataclasses import replace
from pathlib import Path

from ratnav.errors import InputError
from ratnav.files import limits
from ratnav.files.text import require_file
from ratnav.readers.choices import Choices, Wanted, listed
from ratnav.readers.clocks import note_overlap, with_tracking_file
from ratnav.readers.faults import naming_faults
from ratnav.readers.formats import TABLE_SUFFIXES, is_recording, reader_of, sortings_within
from ratnav.readers.spans import within_span
from ratnav.readers.tracks import TrackingFile
from ratnav.recording import Recording, Signal

__all__ = ["TABLE_SUFFIXES", "Choices", "TrackingFile", "read_recording", "read_units"]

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

    The result's `notices` say what was chosen or assumed.

    Args:
        path: The file or folder.
        pixels_per_metre: The scale of tracking that is in pixels.
        source: "lfp" or "units", for a file that has both; "auto" takes the LFP.
        spike_bin: The seconds in which units' spikes are counted.
        tracking: A file of positions, which replaces the recording's own.
        choices: Overrides the choice of channels, units, epochs and series.

    Raises:
        InputError: The file is missing, damaged or of no known format, or a choice is not in it.

    Example:
        >>> rat = read_recording("rat.nwb", source="units")
        >>> rat.signal.channels, round(rat.signal.duration)
        (30, 480)
    """
    path = Path(path).expanduser()
    choices = choices or Choices()
    if not path.is_dir():
        require_file(path)
    if pixels_per_metre is not None and not 0 < pixels_per_metre < math.inf:
        raise InputError(f"--pixels-per-metre must be above 0, not {pixels_per_metre:g}")
    if choices.units and choices.channels:
        raise InputError("give --units or --channels, and not both")
    source = choices.source or source
    wanted = Wanted(pixels_per_metre, source, spike_bin, choices, tracked_elsewhere=bool(tracking))
    recording = _read(path, wanted)
    _require_usable(path, recording.signal)
    wanted.require_series(path)
    if choices.units and not wanted.notes.spikes:
        raise InputError(f"{path}: is not read as sorted units; choose its parts with --channels")
    if (choices.imaging_rate or choices.frame_times) and not wanted.notes.imaged:
        raise InputError(f"{path}: has its own times; drop --imaging-rate and --frame-times")
    if tracking:
        recording = with_tracking_file(recording, tracking, wanted)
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
    path: Path, pixels_per_metre: float | None, tracking: TrackingFile | None = None
) -> Recording:
    """A recording's units, in bins as short as a tracker's frame."""
    return read_recording(
        path,
        pixels_per_metre=pixels_per_metre,
        source="units",
        spike_bin=UNIT_BIN,
        tracking=tracking,
    )


def _read(path: Path, wanted: Wanted) -> Recording:
    """A session's folder may keep its sorting in a folder or a file of its own."""
    units = wanted.source == "units" or bool(wanted.choices.units)
    sortings = [sorting for sorting in sortings_within(path) if sorting != path]
    names = [str(sorting.relative_to(path)) for sorting in sortings]
    asked = wanted.named_series(names)
    alone = bool(sortings) and not is_recording(path)
    klusters = path.is_dir() and any(path.glob("*.clu*"))
    chosen = (
        (asked or [0])[0] if sortings and (asked or alone or (units and not klusters)) else None
    )
    for number, name in enumerate(names):
        wanted.notes.found(f"sorted spikes in {name}", number == chosen)
    if chosen is not None:
        path = sortings[chosen]
        wanted.notes.say(f"The units are those of {names[chosen]}.")
    if others := [name for number, name in enumerate(names) if number != chosen]:
        wanted.notes.say(f"The sorting in {listed(others)} is not used; --series names it.")
    name, read = reader_of(path, units)
    if name != "Phy's" and (path / "spike_times.npy").exists():
        wanted.notes.found("sorted spikes, of Phy or Kilosort", False)
        wanted.notes.say("It holds LFP and units. The LFP is used; or pass --source units.")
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

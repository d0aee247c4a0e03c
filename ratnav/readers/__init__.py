"""Recordings from files."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from ratnav import limits
from ratnav.errors import InputError, RatnavError, first_line
from ratnav.readers.position import with_tracking
from ratnav.readers.tracks import TrackingFile
from ratnav.recording import Recording
from ratnav.text import require_file

__all__ = ["TrackingFile", "read_recording"]

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
RECORDING_SUFFIXES = (".nwb", ".mat", *TABLE_SUFFIXES)
_OPEN_EPHYS = (".continuous", ".oebin", ".openephys", ".events", ".timestamps")


@dataclass(frozen=True)
class Wanted:
    """How a file is to be read, as `read_recording` says."""

    pixels_per_metre: float | None
    source: str
    spike_bin: float


def read_recording(
    path: str | Path,
    *,
    pixels_per_metre: float | None = None,
    source: str = "auto",
    spike_bin: float = 0.1,
    tracking: TrackingFile | None = None,
) -> Recording:
    """Read a file or folder of any format in docs/formats.md.

    `source` picks the "lfp" or the "units" of a file that has both; "auto" takes the LFP. Units
    are counted in bins of `spike_bin` seconds. `tracking` replaces the recording's own.
    """
    path = Path(path).expanduser()
    if not path.is_dir():
        require_file(path)
    if pixels_per_metre is not None and not 0 < pixels_per_metre < math.inf:
        raise InputError(f"--pixels-per-metre must be above 0, not {pixels_per_metre:g}")
    name, read = _reader(path)
    try:
        recording = read(path, Wanted(pixels_per_metre, source, spike_bin))
    except (RatnavError, PermissionError, MemoryError):
        raise
    except Exception as error:  # The libraries of these formats share no narrower base class.
        raise InputError(
            f"{path}: is truncated or not {name} ({first_line(error)}); copy or export it again"
        ) from None
    signal = recording.signal
    if not (
        signal.rate > 0 and signal.samples > 0 and signal.channels and math.isfinite(signal.start)
    ):
        raise InputError(f"{path}: has no samples, or no valid rate; export it again")
    limits.require_within(path, "channels", signal.channels, limits.CHANNELS, "export fewer")
    limits.require_within(path, "samples a second", signal.rate, limits.RATE, "check its rate")
    limits.require_within(
        path, "seconds", signal.duration, limits.DURATION, "check its unit of time"
    )
    if tracking:
        track = tracking.read(signal.start)
        recording = with_tracking(
            replace(recording, tracking=None), *track.scaled(pixels_per_metre)
        )
        if not (track.times[0] < signal.end and track.times[-1] > signal.start):
            raise InputError(
                f"{tracking.path}: runs from {track.times[0]:.1f} to {track.times[-1]:.1f} s, and "
                f"the signal from {signal.start:.1f} to {signal.end:.1f} s; pass --tracking-start"
            )
    return recording


def read_units(
    path: Path, pixels_per_metre: float | None, tracking: TrackingFile | None = None
) -> Recording:
    """A recording's units, in bins as short as a tracker's frame."""
    return read_recording(
        path, pixels_per_metre=pixels_per_metre, source="units", spike_bin=0.02, tracking=tracking
    )


def _reader(path: Path) -> tuple[str, Callable[[Path, Wanted], Recording]]:
    """The format's name and reader. Its library is imported only now."""
    folder, suffix = path if path.is_dir() else path.parent, path.suffix.lower()

    def holds(*patterns: str) -> bool:
        return path.is_dir() and any(next(path.glob(pattern), None) for pattern in patterns)

    binary = suffix in (".dat", ".lfp", ".eeg", ".bin", ".raw")
    described = binary and path.with_suffix(".xml").exists()
    axona = re.fullmatch(r"\.(set|pos|(eeg|egf)\d*)", suffix) and not described
    spike_lists = path == folder or re.fullmatch(r"(tracking|spikes.*)\.txt", path.name)
    open_ephys = suffix in _OPEN_EPHYS or path.name in ("settings.xml", "continuous.dat")
    for fits, name, reader in (
        (suffix == ".nwb", "NWB 2", "nwb.read_nwb"),
        (suffix == ".mat", "MATLAB's", "matlab.read_matlab"),
        (binary and path.with_suffix(".yaml").exists(), "raw binary", "binary.read_binary"),
        (axona or holds("*.set"), "Axona's", "axona.read_axona"),
        (suffix in (".ncs", ".nvt") or holds("*.ncs"), "Neuralynx's", "neo_formats.read_neuralynx"),
        (
            open_ephys or holds("*.continuous", "*.oebin", "*/*/*.oebin", "*/*/*/*.oebin"),
            "Open Ephys's",
            "neo_formats.read_open_ephys",
        ),
        (
            described or suffix == ".xml" or holds("*.xml"),
            "Neuroscope's",
            "neo_formats.read_neuroscope",
        ),
        (
            spike_lists and any(folder.glob("spikes*.txt")),
            "a list of times",
            "spike_lists.read_spike_lists",
        ),
        (suffix in TABLE_SUFFIXES, "a table", "activity_table.read_activity_table"),
        (binary, "raw binary", "binary.read_binary"),
    ):
        if fits:
            module, function = reader.split(".")
            return name, getattr(import_module(f"{__name__}.{module}"), function)
    if path.is_dir():
        inner = sorted(file for file in path.iterdir() if file.suffix in RECORDING_SUFFIXES)
        mend = f"did you mean {inner[0]}?" if inner else "name a file"
        raise InputError(f"{path}: is a folder with no recording that ratnav reads; {mend}")
    raise InputError(f"{path}: is not a recording that ratnav reads; convert it to NWB or CSV")

"""Recordings from files."""

import math
from pathlib import Path

from ratnav.errors import InputError
from ratnav.recording import Recording
from ratnav.text import require_file

__all__ = ["read_recording"]

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
RECORDING_SUFFIXES = (".nwb", ".mat", *TABLE_SUFFIXES)


def read_units(path: Path, pixels_per_metre: float | None) -> Recording:
    """A recording's units, in bins as short as a tracker's frame."""
    return read_recording(path, pixels_per_metre=pixels_per_metre, source="units", spike_bin=0.02)


def read_recording(
    path: str | Path,
    *,
    pixels_per_metre: float | None = None,
    source: str = "auto",
    spike_bin: float = 0.1,
) -> Recording:
    """Read an NWB or CSV file, or a .mat file of the Moser lab's.

    `source` picks an NWB file's "lfp" or its "units"; "auto" takes the LFP where there is one.
    Units are counted in bins of `spike_bin` seconds.
    """
    path = Path(path).expanduser()
    require_file(path)
    if pixels_per_metre is not None and not 0 < pixels_per_metre < math.inf:
        raise InputError(f"--pixels-per-metre must be above 0, not {pixels_per_metre:g}")
    if path.suffix.lower() == ".nwb":
        from ratnav.readers.nwb import read_nwb

        return read_nwb(path, pixels_per_metre, source, spike_bin)
    if path.suffix.lower() == ".mat":
        from ratnav.readers.moser import read_moser

        return read_moser(path, spike_bin)
    if path.suffix.lower() in TABLE_SUFFIXES:
        from ratnav.readers.activity_table import read_activity_table

        return read_activity_table(path, pixels_per_metre)
    raise InputError(f"{path}: is not a recording that ratnav reads; convert it to NWB or CSV")

"""A folder of `spikes*.txt`, each a unit's times, and `tracking.txt`; none with a header."""

from pathlib import Path

from ratnav.errors import InputError
from ratnav.readers.choices import Wanted
from ratnav.readers.position import attached
from ratnav.readers.table import read_numbers
from ratnav.readers.table_tracks import read_bare_track
from ratnav.readers.units import Unit, units_recording
from ratnav.recording import Recording


def read_spike_lists(path: Path, wanted: Wanted) -> Recording:
    """Spikes are on the tracking's clock, whose frame rate shows the unit of time."""
    folder = path if path.is_dir() else path.parent
    if not (folder / "tracking.txt").exists():
        raise InputError(f"{path}: needs tracking.txt beside it, with time, x and y; copy that too")
    track, seconds = read_bare_track(folder / "tracking.txt")
    files = sorted(folder.glob("spikes*.txt"))
    trains = list(map(read_numbers, files))
    for file, train in zip(files, trains, strict=True):
        if train.shape[1] > 1:
            raise InputError(
                f"{file}: has several columns, or decimal commas; give one time a line"
            )
    units = [
        Unit(file.stem.removeprefix("spikes").strip("_"), seconds * train[:, 0])
        for file, train in zip(files, trains, strict=True)
    ]
    recording = units_recording(path, units, wanted)
    return recording if wanted.tracked_elsewhere else attached(recording, track, wanted)

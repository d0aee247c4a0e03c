"""A folder of `spikes*.txt`, each a unit's times, and `tracking.txt`; none with a header."""

from pathlib import Path

from ratnav.errors import InputError
from ratnav.readers import Wanted
from ratnav.readers.position import with_tracking
from ratnav.readers.table import read_numbers
from ratnav.readers.tracks import read_bare_track
from ratnav.recording import Recording, Signal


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
    signal = Signal.from_spikes([seconds * train[:, 0] for train in trains], wanted.spike_bin)
    names = tuple(file.stem.removeprefix("spikes").strip("_") for file in files)
    return with_tracking(
        Recording(str(path), signal, channel_names=names), *track.scaled(wanted.pixels_per_metre)
    )

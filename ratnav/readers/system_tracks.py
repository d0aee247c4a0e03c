"""The position files of acquisition systems."""

import re
from pathlib import Path

import numpy as np

from ratnav.errors import InputError
from ratnav.readers.choices import Zero
from ratnav.readers.table import read_numbers
from ratnav.readers.track import Track, seen_points

_NVT_HEADER = 16384
_NVT = np.dtype(
    {
        "names": ["time_us", "x", "y", "angle"],
        "formats": ["<u8", "<i4", "<i4", "<i4"],
        "offsets": [6, 1616, 1620, 1624],
        "itemsize": 1828,
    }
)
_WHL_RATE = 39.0625  # Hz: a frame for every 32 samples of LFP at 1,250 Hz
_TRODES_END = re.compile(rb"<End settings>\r?\n")
_TRODES_HEADER = 2**16
_TRODES_FIELD = re.compile(r"<(\w+) +(?:(\d{1,4}) *\* *)?(u?int(?:8|16|32|64)|double|single)>")


def read_nvt(path: Path) -> Track:
    """Neuralynx's video tracker. Its angle is in degrees clockwise from the top of the image."""
    count, left = divmod(path.stat().st_size - _NVT_HEADER, _NVT.itemsize)
    if left or count < 1:
        raise InputError(f"{path}: is truncated, or not a video tracker's file; copy it again")
    records = np.memmap(path, _NVT, "r", _NVT_HEADER)
    points = seen_points(np.column_stack([records["x"], records["y"]]))
    track = Track(
        np.array(records["time_us"]) / 1e6, points, "px", name=path.name, zero=Zero.ACQUISITION
    )
    angles = np.where(records["angle"] > 0, records["angle"] - 90.0, np.nan)
    return track.with_angles(angles, "the tracker's own angle", "degrees")


def read_whl(path: Path, frame_rate: float | None = None) -> Track:
    """Neuroscope's positions, with -1 where a light was not seen."""
    values = read_numbers(path)
    if values.shape[1] < 2:
        raise InputError(f"{path}: has one column, and needs x and y; export it again")
    lights = [values[:, first : first + 2] for first in range(0, values.shape[1] - 1, 2)]
    lights = [np.where((each < 0).any(axis=1, keepdims=True), np.nan, each) for each in lights]
    track = Track(
        np.arange(len(values)) / (frame_rate or _WHL_RATE), lights[0], "px", name=path.name
    )
    if not frame_rate:
        track = track.noting(
            f"{path.name} has no times, so {_WHL_RATE} frames a second are assumed; "
            "--tracking with --frame-rate overrides that."
        )
    return track.with_second_light(seen_points(lights[1])) if len(lights) > 1 else track


def read_trodes(path: Path) -> Track:
    """A .videoPositionTracking file: settings as text, and then records of the fields they list."""
    with path.open("rb") as file:
        head = file.read(_TRODES_HEADER)
    if not (end := _TRODES_END.search(head)):
        raise InputError(f"{path}: has no '<End settings>', so it is not Trodes's; copy it again")
    lines = (line.partition(":") for line in head[: end.start()].decode("latin-1").splitlines())
    settings = {key.strip().lower(): value.strip() for key, _, value in lines}
    listed = settings.get("fields", "")
    fields = [
        (name, np.dtype(kind).newbyteorder("<"), (int(count),) if count else ())
        for name, count, kind in _TRODES_FIELD.findall(listed)
    ]
    names = [name for name, _, _ in fields]
    rate, scale = (_leading_number(settings.get(key, "")) for key in ("clockrate", "pixel scale"))
    known = len(set(names)) == listed.count("<") and {"time", "xloc", "yloc"} <= set(names)
    if not (known and rate):
        raise InputError(f"{path}: needs a clockrate, and the fields time, xloc and yloc")
    if (path.stat().st_size - end.end()) % np.dtype(fields).itemsize:
        raise InputError(f"{path}: is truncated; copy it again")
    records = np.fromfile(path, np.dtype(fields), offset=end.end())
    first = seen_points(np.column_stack([records["xloc"], records["yloc"]]))
    times = records["time"] / rate
    track = Track(times, first, "px", 100 * scale or None, name=path.name, zero=Zero.ACQUISITION)
    if not {"xloc2", "yloc2"} <= set(names):
        return track
    second = seen_points(np.column_stack([records["xloc2"], records["yloc2"]]))
    return track.with_second_light(second)


def _leading_number(text: str) -> float:
    number = re.match(r"\d{1,12}(\.\d*)?", text)
    return float(number[0]) if number else 0.0


def read_dvt(path: Path) -> Track:
    """Plexon's CinePlex: a frame's number and time, and then x and y of each light."""
    values = read_numbers(path)
    if values.shape[1] < 4:
        raise InputError(f"{path}: needs a frame, a time, x and y in each row; export it again")
    track = Track(values[:, 1], seen_points(values[:, 2:4]), "px", name=path.name)
    if values.shape[1] < 6:
        return track
    return track.with_second_light(seen_points(values[:, 4:6]))

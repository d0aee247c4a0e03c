"""An NWB file's position, joined across epochs, and its head direction."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pynwb import TimeSeries
from pynwb.behavior import SpatialSeries

from ratnav.arrays import Array, nearest_samples
from ratnav.errors import InputError
from ratnav.readers.cells import normal_name
from ratnav.readers.choices import Wanted, listed
from ratnav.readers.columns import HEADING, LINEAR
from ratnav.readers.nwb_lfp import series_name
from ratnav.readers.track import Track, along_a_line, seen_points

_X = re.compile(r"(?<![^\W_])x(?![^\W_])|(?<=pos)x$|^x(?=pos)")
#: The processing module in which `ratnav sphero align` puts its tracks.
RIG = "sphero"
_ROBOT = re.compile("robot|sphero", re.IGNORECASE)
_LIGHT = re.compile(r"(led|light)_?\d", re.IGNORECASE)
_LIGHTS = ("xloc", "yloc", "xloc2", "yloc2")  # as Trodes names them


def read_position(path: Path, contents: list[Any], wanted: Wanted) -> Track | None:
    """A series of x and y in a `Position` is preferred. Those of other epochs are joined to it."""
    timed = [item for item in contents if isinstance(item, TimeSeries) and item.data is not None]
    angles = [series for series in timed if _is_heading(series)]
    found = [series for series in timed if _is_position(series) and series not in angles]
    groups = sorted(_paired(found), key=_rank)
    names = [" and ".join(map(series_name, group)) for group in groups]
    asked = [group for group in groups if wanted.named_series(list(map(series_name, group)))]
    peers = asked or [group for group in groups if _rank(group) == _rank(groups[0])]
    tracks: list[Track] = []
    for track in (_with_other_light(path, group, groups) for group in peers):
        if len(track.times) and all(_extends(track, other) for other in tracks):
            tracks.append(track)
    used = [track.name for track in tracks]
    others = [name for name in names if name not in used]
    for name in others:
        wanted.notes.found(f"the position {name}", False)
    if not tracks:
        return None
    if others:
        wanted.notes.say(f"Position is not taken from {listed(others)}; --series names another.")
    if len(tracks) > 1:
        wanted.notes.say(
            f"{len(tracks)} series of position are joined in time. If they are of different mazes, "
            "choose with --series, --epoch, or --from and --to."
        )
    return _with_heading(path, Track.joined(tracks), angles, wanted)


def _container(series: Any) -> str:
    return type(series.parent).__name__


def _is_heading(series: Any) -> bool:
    named = HEADING.fullmatch(normal_name(series.name)) or _container(series) == "CompassDirection"
    return bool(named) and _columns(series) == 1 and _container(series) != "EyeTracking"


def _is_position(series: Any) -> bool:
    spatial = isinstance(series, SpatialSeries) or LINEAR.fullmatch(normal_name(series.name))
    elsewhere = _container(series) in ("CompassDirection", "EyeTracking", "PupilTracking")
    return bool(spatial) and not elsewhere and len(series.data.shape) <= 2


def _columns(series: Any) -> int:
    return int(np.prod(series.data.shape[1:]))


def _paired(found: list[Any]) -> list[list[Any]]:
    """Each series alone; but one of x together with its y."""
    singles = {(id(s.parent), s.name.lower()): s for s in found if _columns(s) == 1}
    groups = []
    partners = []
    for series in found:
        other = singles.get((id(series.parent), _X.sub("y", series.name.lower())), series)
        paired = other is not series and other.data.shape == series.data.shape
        groups.append([series, other] if paired else [series])
        partners += [other] * paired
    return [group for group in groups if group[0] not in partners]


def _rank(group: list[Any]) -> tuple[bool, ...]:
    """A robot's track is the last to be taken for the animal's, and the rig's camera the next."""
    first = group[0]
    of_rig = getattr(first.parent.parent, "name", "") == RIG
    robot = bool(_ROBOT.search(first.name))
    return robot, sum(map(_columns, group)) < 2, of_rig, _container(first) != "Position"


def _values(path: Path, series: Any) -> tuple[Array, Array]:
    """The times, and the columns."""
    values = np.asarray(series.data[:], float) * series.conversion + series.offset
    times = np.asarray(series.get_timestamps()[:], float)
    if len(times) != len(values):
        raise InputError(
            f"{path}: {series.name} has {len(values)} values and {len(times)} stamps; "
            "export it again"
        )
    return times, values.reshape(len(values), _columns(series))


def _track(path: Path, group: list[Any]) -> Track:
    """Four columns are two lights, if they are described as Trodes names them."""
    read = [_values(path, series) for series in group]
    values = np.hstack([columns for _, columns in read])
    described = re.findall(r"\w+", str(group[0].description).lower())
    if len(described) == values.shape[1] and {"xloc", "yloc"} <= set(described):
        values = values[:, [described.index(name) for name in _LIGHTS if name in described]]
    elif values.shape[1] > 2 and (np.diff(values[:, 0]) > 0).all():
        values = values[:, 1:]  # That column is a clock.
    points = values[:, :2] if values.shape[1] > 1 else along_a_line(values[:, 0])
    track = Track(read[0][0], points, group[0].unit, name=" and ".join(map(series_name, group)))
    if values.shape[1] == 3:
        flat = int(np.nan_to_num(np.nanstd(values, axis=0)).argmin())
        track = replace(track, points=np.delete(values, flat, axis=1))
        return track.noting(
            f"Of three columns, number {flat + 1} varies least and is taken for height."
        )
    if values.shape[1] >= 4 and "xloc2" in str(group[0].description):
        return track.with_second_light(seen_points(values[:, 2:4]))
    return track


def _with_other_light(path: Path, group: list[Any], groups: list[list[Any]]) -> Track:
    """A series whose name differs only in its light's number gives the heading."""
    track = _track(path, group)
    name = _LIGHT.sub("*", track.name)
    for other in groups:
        if other is not group and _LIGHT.sub("*", " and ".join(map(series_name, other))) == name:
            second = _track(path, other)
            if np.array_equal(second.times, track.times) and track.headings is None:
                return track.with_second_light(seen_points(second.points))
    return track


def _extends(track: Track, other: Track) -> bool:
    """Whether two series are of one kind, and of different times."""
    apart = track.times[0] >= other.times[-1] or track.times[-1] <= other.times[0]
    return bool(apart) and track.unit == other.unit


def _with_heading(path: Path, track: Track, found: list[Any], wanted: Wanted) -> Track:
    """From the head's nearest sample to each position."""
    asked = [found[row] for row in wanted.named_series(list(map(series_name, found)))]
    angles = np.full(len(track.times), np.nan)
    used = list[Any]()
    for series in asked or found:
        times, values = _values(path, series)
        if len(times) < 2 or (used and series.unit != used[0].unit):
            continue
        nearest = nearest_samples(times, track.times)
        near = np.abs(times[nearest] - track.times) <= np.median(np.diff(times))
        if near.any() and np.isnan(angles[near]).mean() > 0.5:
            angles[near] = values[nearest[near], 0]
            used.append(series)
    for series in found:
        wanted.notes.found(f"the head direction {series_name(series)}", series in used)
    if not used:
        return track
    plain = replace(track, headings=None, notices=())
    return plain.with_angles(angles, listed(list(map(series_name, used))), used[0].unit)

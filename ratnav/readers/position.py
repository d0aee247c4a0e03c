"""From a file's raw positions, in its own unit, to a recording's checked track in metres."""

from dataclasses import replace

import numpy as np

from ratnav.arrays import Array, nearest_samples
from ratnav.errors import InputError
from ratnav.readers.choices import Notes, Wanted, counted, listed
from ratnav.readers.track import Track
from ratnav.recording import Recording
from ratnav.track_faults import frozen_runs
from ratnav.tracking import Tracking

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001} | {
    prefix + word: scale
    for prefix, scale in (("", 1.0), ("centi", 0.01), ("milli", 0.001))
    for word in ("meter", "meters", "metre", "metres")
}
_PIXELS = ("px", "pix", "pixel", "pixels")
_FASTEST = 3.0  # m/s that no rodent keeps up
_WIDEST, _NARROWEST = 20.0, 0.15  # m; of a floor both ways, and along its longer side
_MOSTLY = 0.5


def is_length_unit(unit: str) -> bool:
    """Whether positions can be given in `unit`."""
    return unit in _METRES or unit in _PIXELS


def attached(recording: Recording, track: Track, wanted: Wanted) -> Recording:
    """Attach the track; or, since mapping needs none, the reason why it cannot be used."""
    notes = wanted.notes
    times = track.times
    seen = np.isfinite(track.points).all(axis=1) & np.isfinite(times)
    span = f"from {times[seen].min():.10g} to {times[seen].max():.10g} s" if seen.any() else ""
    name = f" in {track.name}" if track.name else ""
    notes.found(f"{counted(int(seen.sum()), 'position')}{name}, {span}".rstrip(", "), True)
    if len(np.unique(times[seen])) < 2:
        return replace(recording, untracked="no position was tracked; this needs x and y")
    metres, refusal = _scale(track, wanted)
    if refusal:
        return replace(recording, untracked=refusal)
    for notice in track.notices:
        notes.say(notice)
    points = _thawed(times, metres * track.points, notes)
    tracking = Tracking.cleaned(times, points, track.headings)
    _note_outliers(times[seen & np.isfinite(points[:, 0])], tracking, notes)
    _note_losses(times, seen, tracking, notes)
    return replace(recording, tracking=tracking)


def _scale(track: Track, wanted: Wanted) -> tuple[float, str]:
    """The metres in the track's unit; or why that is not known."""
    stated = wanted.choices.length_unit.strip().lower()
    given = wanted.pixels_per_metre
    if stated and not is_length_unit(stated):
        raise InputError(f"--length-unit must be m, cm, mm or px, not {stated!r}")
    unit = stated or track.unit.strip().lower()
    pixels = given or track.scale
    # A scale from the user also wins over a unit that cannot be right.
    overruled = unit in _METRES and given and not stated and _too_large(track, _METRES[unit])
    if unit in _METRES and not overruled:
        metres = _METRES[unit]
        how = f"as {unit}" + ", and not by --pixels-per-metre" * bool(given)
    elif pixels:
        metres = 1 / pixels
        how = f"at {'' if given else 'its own '}{pixels:g} pixels a metre"
    elif unit in _PIXELS:
        return 0.0, "position is in pixels; pass --pixels-per-metre"
    else:
        named = f"the unknown unit {unit!r}" if unit else "an unnamed unit"
        return 0.0, f"position is in {named}; pass --pixels-per-metre or --length-unit"
    width, height = metres * _extent(track.points)
    doubt = _too_large(track, metres)
    scaled_by_user = given and (overruled or unit not in _METRES)
    if doubt and not stated and (not scaled_by_user or _speed(track, metres, 50) > _FASTEST):
        mend = "correct its unit with --length-unit, or its scale"
        return 0.0, f"read {how}, position {doubt}; {mend}"
    size = f"{width:.2f} x {height:.2f} m" if height else f"{width:.2f} m of a line"
    wanted.notes.say(f"Position is {track.name or 'read'}, {how}, and spans {size}.")
    if doubt or max(width, height) < _NARROWEST:
        wanted.notes.warn(f"That is implausibly {'large' if doubt else 'small'}; check the unit.")
    return metres, ""


def _extent(points: Array) -> Array:
    return np.nanmax(points, axis=0) - np.nanmin(points, axis=0)


def _speed(track: Track, metres: float, percentile: float) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = metres * np.linalg.norm(np.diff(track.points, axis=0), axis=1)
        speeds = steps / np.diff(track.times)
    speeds = speeds[np.isfinite(speeds)]
    return float(np.percentile(speeds, percentile)) if len(speeds) else 0.0


def _too_large(track: Track, metres: float) -> str:
    """What no rodent would do, at this scale."""
    if (usual := _speed(track, metres, 50)) > _FASTEST:
        return f"moves at {usual:.0f} m/s"
    low, high = metres * np.nanpercentile(track.points, [1, 99], axis=0)
    width, height = high - low
    # A long track is real, but not one that is crossed at such a speed.
    fast = _speed(track, metres, 90) > _FASTEST
    if min(width, height) > _WIDEST or (fast and max(width, height) > _WIDEST):
        return f"spans {width:.0f} x {height:.0f} m"
    return ""


def _thawed(times: Array, points: Array, notes: Notes) -> Array:
    """The points, with NaN wherever the tracker stuck."""
    runs = frozen_runs(times, points)
    points = points.copy()
    if not _extent(points).any():
        notes.warn("The tracker is frozen throughout, so nothing can be learnt or scored.")
        return points
    for first, last in runs:
        points[first + 1 : last + 1] = np.nan
    if runs:
        spans = listed(
            [f"from {times[first]:.0f} s to {times[last]:.0f} s" for first, last in runs]
        )
        notes.warn(f"The tracker is frozen {spans}. That time is neither learnt nor scored.")
    return points


def _note_outliers(times: Array, tracking: Tracking, notes: Notes) -> None:
    """By the samples that are gone, and that repeated no stamp."""
    if len(tracking.times) < 2 or not tracking.frame:
        return
    kept = tracking.times[nearest_samples(tracking.times, times)]
    if not len(gone := np.sort(times[np.abs(times - kept) > tracking.frame / 2])):
        return
    runs = np.split(gone, np.flatnonzero(np.diff(gone) > 2.5 * tracking.frame) + 1)
    longest = max(runs, key=len)
    notes.say(
        f"Left out as outliers: {counted(len(gone), 'position')} in "
        f"{counted(len(runs), 'brief excursion')}, the longest from {longest[0]:.1f} to "
        f"{longest[-1]:.1f} s."
    )


def _note_losses(times: Array, seen: Array, tracking: Tracking, notes: Notes) -> None:
    stamps = times[np.isfinite(times)]
    whole = np.ptp(stamps)
    known = tracking.known_seconds
    if seen.mean() < _MOSTLY:
        notes.warn(f"The tracker lost the animal in {1 - seen.mean():.0%} of its frames.")
    if known < 0.95 * whole:
        notes.warn(f"Position is known for {known:.1f} of {whole:.0f} s; only that time is used.")

"""How closely, and how fast, a track kept to its path. Places are x + iy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratnav.arrays import Array
from ratnav.simulation.arena import from_segments
from sphero_driver.model.laws import split_at_corners
from sphero_driver.model.path import Waypoint
from sphero_driver.model.session_log import Session

_SPEED_SPAN = 0.1  # s either side
_SETTLED = 1.0  # m into a stretch at one speed; the paper's robot needs up to 0.35
_NEAR_ROWS = np.arange(-6, 7)


def from_path(points: Array, rows: Sequence[Waypoint], closed: bool = False) -> Array:
    """Each point's distance from the nearest part of a path."""
    places = np.array([row.place for row in (*rows, rows[0 if closed else -1])])
    blocks = np.array_split(points, 1 + len(points) * len(places) // 2**20)
    return np.concatenate(
        [from_segments(block[:, None], places[:-1], places[1:]).min(axis=1) for block in blocks]
    )


def deviations(session: Session, rows: Sequence[Waypoint], closed: bool = False) -> Array:
    """The robot's distance from the part of the path that it was driving, at each picture.

    Where a path crosses itself, the nearest part would flatter it.
    """
    places = np.array([row.place for row in rows])
    driving = session.states == "following"
    driving &= np.isfinite(session.robot)
    ends = session.rows[driving, None] - 1 + _NEAR_ROWS
    fold = (lambda i: i % len(rows)) if closed else (lambda i: i.clip(0, len(rows) - 1))
    starts = places[fold(ends - 1)]
    finishes = places[fold(ends)]
    lengths = np.abs(finishes - starts)
    middle = len(_NEAR_ROWS) // 2
    before = lengths.cumsum(axis=1) - lengths.cumsum(axis=1)[:, [middle]]
    # The present segment, and those that begin or end within 0.1 m of it along the path.
    near = (before - lengths < 0.1) & (before + lengths[:, [middle]] > -0.1)
    distances = from_segments(session.robot[driving, None], starts, finishes)
    return np.where(near, distances, np.inf).min(axis=1)


def variability(track: Array, segments: Array) -> Array:
    """The paper's measure (Figure 3B): for each run of equal `segments`, the mean distance from
    the straight line between the run's own ends."""
    runs = np.split(track, np.flatnonzero(np.diff(segments)) + 1)
    known = (run[np.isfinite(run)] for run in runs)
    return np.array([from_segments(run, run[0], run[-1]).mean() for run in known if len(run) > 2])


def speeds(times: Array, track: Array) -> Array:
    """Over 0.2 s about each time; NaN near a loss of tracking."""
    first = np.searchsorted(times, times - _SPEED_SPAN)
    last = np.searchsorted(times, times + _SPEED_SPAN, "right") - 1
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.abs(track[last] - track[first]) / (times[last] - times[first])


@dataclass(frozen=True)
class Timing:
    """The mean absolute error of speed while following; and the seconds from first row to last.

    Waiting for the rat, and any halt, is no part of `time_taken`.
    """

    speed_error: float
    time_taken: float
    time_planned: float


def timing(session: Session, rows: Sequence[Waypoint]) -> Timing:
    """How well a session kept to its path's speeds."""
    places, asked, pauses = map(np.array, zip(*(row[:3] for row in rows), strict=True))
    errors = np.abs(speeds(session.times, session.robot) - asked[(session.rows - 1).clip(0)])
    errors = errors[(session.states == "following") & np.isfinite(errors)]
    on_path = np.isin(session.states, ("following", "pausing"))
    planned = rows[-1].due
    if np.isnan(planned):
        planned = (np.abs(np.diff(places)) / asked[1:]).sum() + pauses.sum()
    taken = np.diff(session.times)[on_path[:-1]].sum()
    return Timing(float(errors.mean()) if len(errors) else np.nan, float(taken), float(planned))


@dataclass(frozen=True)
class SteadySpeed:
    """What was asked for, and the mean and standard deviation of what was driven."""

    asked: float
    mean: float
    sd: float


def steady_speeds(session: Session, rows: Sequence[Waypoint]) -> list[SteadySpeed]:
    """Over the middle of each run of 1.5 m or more, at one speed and with no corner or stop: 1 m,
    or a third of it, in from each end."""
    row = (session.rows - 1).clip(0, len(rows) - 1)
    asked = np.where(session.states == "following", np.array([r.speed for r in rows])[row], 0)
    corners = [stretch.stop for stretch in split_at_corners(rows[0].place, rows)]
    ends = (np.diff(asked) != 0) | (np.diff(np.searchsorted(corners, row, "right")) != 0)
    measured = speeds(session.times, session.robot)
    found = dict[float, list[Array]]()
    strides = np.nan_to_num(measured * np.diff(session.times, prepend=session.times[:1]))
    for run in np.split(np.arange(len(asked)), np.flatnonzero(ends) + 1):
        along = strides[run].cumsum()
        if len(run) and asked[run[0]] and along[-1] >= 1.5 * _SETTLED:
            margin = min(_SETTLED, along[-1] / 3)
            middle = run[(along > margin) & (along < along[-1] - margin)]
            found.setdefault(float(asked[run[0]]), []).append(measured[middle])
    pooled = {speed: np.concatenate(runs) for speed, runs in sorted(found.items())}
    return [SteadySpeed(s, float(np.nanmean(v)), float(np.nanstd(v))) for s, v in pooled.items()]

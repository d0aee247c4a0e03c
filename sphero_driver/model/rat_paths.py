"""A rat's own track as a path for the robot (Figure 3A)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.tracking import Tracking
from sphero_driver.model.floor import PATH_MARGIN, Floor
from sphero_driver.model.path import Waypoint

_TICK = 0.02  # s
_SWAY = 0.15  # s, the sigma that smooths the head's sway away
_STEP = 0.04  # m
_CRAWL = 0.07  # m/s; a slower stretch becomes a pause
_LEAST_PAUSE = 0.5  # s
_CROSSING = 0.2  # m/s, to the first row and over a gap in the track


def rat_path(
    track: Tracking, floor: Floor, fastest: float, centre: bool = False, scale: bool = False
) -> tuple[list[Waypoint], list[str]]:
    """Rows at the rat's own places, speeds and times; and a notice of each departure from those.

    A track that does not fit the floor is refused, unless it may be moved to its `centre`, or also
    shrunk to `scale`.
    """
    if len(track.times) < 2 or not len(spans := track.spans()):
        raise InputError("the track has no positions to replay")
    parts = [track.motion(np.arange(start, end, _TICK)).position for start, end in spans]
    parts = [gaussian_filter1d(part, _SWAY / _TICK, axis=0, mode="nearest") for part in parts]
    for index in range(len(parts) - 1, 0, -1):
        ends = parts[index - 1][-1], parts[index][0]
        ticks = round(np.linalg.norm(ends[1] - ends[0]) / _CROSSING / _TICK)
        parts.insert(index, np.linspace(*ends, ticks))
    places, notices = _fitted(np.vstack(parts), floor, centre or scale, scale)
    if len(spans) > 1:
        notices.append(
            f"The track has {len(spans) - 1} gaps, which are crossed at {_CROSSING} m/s."
        )
    rows = _rows(places @ [1, 1j])
    if len(rows) < 2:
        raise InputError("the track is too short to replay")
    if fast := sum(row.speed > fastest for row in rows):
        notices.append(f"{fast} rows are slowed to follower.max_speed, {fastest:g} m/s.")
    return [row._replace(speed=min(row.speed, fastest)) for row in rows], notices


def _fitted(points: Array, floor: Floor, centre: bool, scale: bool) -> tuple[Array, list[str]]:
    room = floor.corners[1] - floor.parameters.fence - PATH_MARGIN - 0.001
    low, high = points.min(axis=0), points.max(axis=0)
    share = min(1.0, *(2 * room / np.maximum(high - low, 1e-9)))
    if not (scale or (share == 1 if centre else (np.abs(points) <= room).all())):
        mend = "--centre to move it" if share == 1 else f"--scale to shrink it to {share:.0%}"
        raise InputError(
            f"the track does not fit the floor: it spans x from {low[0]:.2f} to {high[0]:.2f} m "
            f"and y from {low[1]:.2f} to {high[1]:.2f} m, and the robot may go ±{room[0]:.2f} and "
            f"±{room[1]:.2f} m; pass {mend}"
        )
    if not centre:
        return points, []
    x, y = middle = (low + high) / 2
    notices = [f"The track is moved by ({-x:.2f}, {-y:.2f}) m, to the middle of the floor."]
    notices += [f"It is shrunk to {share:.0%}, and so are its speeds."] * bool(share < 1)
    return share * (points - middle), notices


def _rows(places: Array) -> list[Waypoint]:
    rows = [Waypoint(complex(places[0]), _CROSSING, due=0.0)]
    since = 0
    for index, place in enumerate(places.tolist()):
        if (step := abs(place - rows[-1].place)) >= _STEP:
            seconds = _TICK * (index - since)
            # A rat that halts sets off again at about the speed of its last few ticks.
            leaving = abs(place - places[max(index - 5, since)]) / _TICK / min(5, index - since)
            speed = max(step / seconds, _CRAWL)
            if (rest := seconds - step / max(leaving, _CRAWL)) > _LEAST_PAUSE:
                rows[-1] = rows[-1]._replace(pause=round(min(rest, 3600.0), 2))
                speed = max(leaving, _CRAWL)
            rows.append(Waypoint(place, speed, due=_TICK * index))
            since = index
    return rows

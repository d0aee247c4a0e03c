"""The way that the robot has come, by which two places are compared where clutter has changed.

One view proves little there, since a twin may happen to fit it better. But a robot cannot leap
unseen, so a rival to the estimate must also explain all that was seen before.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.localisation.scan_to_map import MapMatch, match_scan
from ratnav_slam.map.submaps import WallMap
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.sweep import Sweep

#: The columns of a record, which has a row for each view, from the newest back.
OVERLAP, CONFLICT, DETAIL, METRES = range(4)
_MOST_VIEWS = 100
_ADOPTED = 0.3  # of overlap, with which a fit corrects the replayed pose
_NOISE = 0.05, 0.1  # of conflict, and of overlap missed, that the right place has too
_CLEARLY = 0.6  # nats a metre
_LEAD = 8.0, 20.0  # nats that a far rival needs; and more, if the other's overlap is whole
_SLIP = 4.0  # nats that a near one needs
_HOPELESS = -4.0  # nats, at which a replay ends


class _View(NamedTuple):
    """`pose` is the front end's. If `alarmed`, the robot may have been moved just before."""

    scan: Seen[Sweep]
    pose: Pose
    own: tuple[float, float, float, float]
    alarmed: bool


def _row(match: MapMatch | None, metres: float) -> tuple[float, float, float, float]:
    return (match.overlap, match.conflict, match.detail, metres) if match else (0, 0, 0, metres)


def advantage(rival: Array, other: Array) -> Array:
    """The nats by which one record beats another, at each view.

    It must be better both ways. A lack of conflict alone may be ground that is not mapped, and so
    may the other's lack of overlap.
    """
    ours, theirs = rival.T, other[: len(rival)].T
    fewer = (theirs[CONFLICT] + _NOISE[0]) / (ours[CONFLICT] + _NOISE[0])
    more = (1 + _NOISE[1] - theirs[OVERLAP]) / (1 + _NOISE[1] - ours[OVERLAP])
    return ours[METRES] * np.log(np.minimum(fewer, more))


def mean(record: Array, column: int) -> float:
    """Over the way."""
    return float(np.average(record[:, column], weights=record[:, METRES]))


def lead_needed(other: Array) -> float:
    """The nats by which a place must beat another, of this record, to be taken for it."""
    return _LEAD[0] + _LEAD[1] * mean(other, OVERLAP) ** 2


class Trail:
    """A view for every `spacing` metres, each with how it fitted the map at the estimate."""

    def __init__(self, spacing: float, cell_size: float) -> None:
        self._spacing = spacing
        self._sigma = Spread(cell_size / 2, 0.02)
        self._views: deque[_View] = deque(maxlen=_MOST_VIEWS)
        self._alarmed = False

    @property
    def own(self) -> Array:
        """The estimate's record."""
        return np.array([view.own for view in self._views]).reshape(-1, 4)

    def clear(self) -> None:
        """The robot may have been carried, or the estimate has leapt."""
        self._views.clear()

    def alarm(self) -> None:
        """The robot may just have been moved to a place with like walls."""
        self._alarmed = True

    def add(self, scan: Seen[Sweep], pose: Pose, match: MapMatch | None) -> bool:
        """Take a scan at this pose of the front end's, and say whether it was far enough on."""
        moved = self._views[0].pose.to(pose) if self._views else Pose(self._spacing)
        metres = max(moved.distance, self._spacing * abs(moved.yaw))
        if metres < self._spacing:
            return False
        own = _row(match, min(metres, 2 * self._spacing))
        self._views.appendleft(_View(scan, pose, own, self._alarmed))
        self._alarmed = False
        return True

    def replay(self, walls: WallMap, pose: Pose, now: Pose) -> Iterator[Array]:
        """The record's rows, if the robot is at `pose` in the map and at `now` in the front end."""
        for view in self._views:
            pose, now = pose.compose(now.to(view.pose)), view.pose
            match = match_scan(walls, view.scan, pose, self._sigma)
            if match and match.overlap > _ADOPTED:
                pose = match.pose
            yield np.array(_row(match, view.own[METRES]))

    def outdone(self, rows: Iterator[Array], near: bool) -> float:
        """By how many nats a rival's replay beats the estimate, beyond the lead that it needs.

        A rival that is `near` may date from a slip at any time. Any other must hold from the start,
        or from an alarm.
        """
        own = self.own
        nats = best = metres = 0.0
        clearly, won = False, -math.inf
        for index, (row, view) in enumerate(zip(rows, self._views, strict=True)):
            nats += float(advantage(row[None], own[index:])[0])
            metres += row[METRES]
            best = max(best, nats)
            if nats < _HOPELESS + (best if near else 0.0):
                break
            clearly |= nats > max(_CLEARLY * metres, _SLIP)
            if clearly and (near or view.alarmed or index == len(own) - 1):
                won = max(won, nats - (_SLIP if near else lead_needed(own[: index + 1])))
        return won

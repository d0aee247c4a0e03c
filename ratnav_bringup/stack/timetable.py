"""Joins the cues to odometry by their stamps, so that their order of arrival changes nothing."""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ratnav.geometry import Pose, wrap
from ratnav.timeline import Timeline

__all__ = ["Step", "Timetable"]

PERIOD = 0.095  # s, the least between two steps
_ROUNDING = 1e-6  # s
_MOST_WAITING = 5000  # of each stream


class Seen(NamedTuple):
    """What a cue gave, and where the robot then was, as seen from the step's pose."""

    value: Any
    at: Pose = Pose()


@dataclass(frozen=True)
class Step:
    """A pose of the odometry, and the newest input of each cue since the last step.

    `cues` may hold a `scan` (with its mount), the `boundary` cells' pose, a `camera` glimpse and
    a `brain` fix.
    """

    time: float
    odometry: Pose
    cues: dict[str, Seen] = field(default_factory=dict)


class Timetable:
    """A step waits until every cue in `awaited` has reached its time. Drop a dead one from that."""

    def __init__(self, awaited: Collection[str] = ()) -> None:
        self.awaited = set(awaited)
        self._timelines: dict[str, Timeline] = {}
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_MOST_WAITING)
        self._cues: dict[str, deque[tuple[float, Any]]] = {}
        self._passed: list[tuple[float, Pose]] = []

    def add(self, stream: str, time: float, value: Any) -> list[Step]:
        """Take a pose of the `odometry`, or a cue's input; and give the steps that are ready."""
        queue = self._poses
        if stream != "odometry":
            queue = self._cues.setdefault(stream, deque(maxlen=_MOST_WAITING))
        if self._timelines.setdefault(stream, Timeline()).jumped_back(time):
            if stream == "odometry":
                middle = (time + (queue or self._passed)[-1][0]) / 2
                self._passed = []
                for cue in self._cues.values():
                    while cue and cue[0][0] > middle:
                        cue.popleft()
            queue.clear()
        queue.append((time, value))
        return self.ready()

    def lag(self, cue: str) -> float:
        """By how many seconds a cue holds the steps up."""
        reached = self._cues[cue][-1][0] if self._cues.get(cue) else -math.inf
        return self._poses[-1][0] - max(reached, self._poses[0][0]) if self._poses else 0.0

    def ready(self) -> list[Step]:
        """The steps that wait for nothing."""
        steps = []
        while self._poses:
            time, pose = self._poses[0]
            due = not self._passed or time - self._passed[0][0] >= PERIOD
            queues = (self._cues.get(name) for name in self.awaited)
            if due and not all(queue and queue[-1][0] >= time - _ROUNDING for queue in queues):
                break
            self._passed.append(self._poses.popleft())
            if due:
                steps.append(Step(time, pose, self._take(time, pose)))
                self._passed = [(time, pose)]
        return steps

    def _take(self, time: float, pose: Pose) -> dict[str, Seen]:
        taken = {}
        for name, queue in self._cues.items():
            while queue and queue[0][0] <= time + _ROUNDING:
                stamp, value = queue.popleft()
                if value is not None and stamp >= self._passed[0][0] - _ROUNDING:
                    taken[name] = Seen(value, pose.to(interpolate(self._passed, stamp)))
        return taken


def interpolate(poses: Collection[tuple[float, Pose]], time: float) -> Pose:
    """The pose at a time, from poses in the order of time. Outside them, it is the nearest."""
    earlier = None
    for stamp, pose in poses:
        if stamp >= time:
            if earlier is None:
                return pose
            share, step = (time - earlier[0]) / (stamp - earlier[0]), earlier[1].to(pose)
            return earlier[1].compose(Pose(share * step.x, share * step.y, share * wrap(step.yaw)))
        earlier = stamp, pose
    return pose

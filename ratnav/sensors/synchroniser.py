"""Joins streams to odometry by their stamps, so that their order of arrival changes nothing."""

import itertools
import math
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from ratnav.geometry import Pose
from ratnav.sensors.timeline import Timeline

T = TypeVar("T")
Timed = tuple[float, Pose]
PERIOD = 0.095  # s, the least between two steps
ROUNDING = 1e-6  # s
_MOST_WAITING = 5000  # of each stream
_INTERVALS = 5  # of a cue, whose shortest is taken for its period
_QUIET, _LONGEST_QUIET = 0.75, 0.5  # of that period, and s, for which it is not waited for


class Cue(str, Generic[T]):
    """The name of a stream, which also gives the type of its values."""


@dataclass(frozen=True)
class Seen(Generic[T]):
    """What a cue gave, and where the robot then was, as seen from the step's pose."""

    value: T
    at: Pose = field(default=Pose())

    def __iter__(self) -> Iterator[Any]:
        return iter((self.value, self.at))


class _Input(NamedTuple):
    """It joins the first step from `due` on. That is its stamp, unless it came early."""

    stamp: float
    value: Any
    due: float


class _Stream:
    """A cue's inputs that wait for their step. No later one will be due before `quiet_until`."""

    def __init__(self) -> None:
        self.waiting: deque[_Input] = deque(maxlen=_MOST_WAITING)
        self.quiet_until = -math.inf
        self._stamps: deque[float] = deque(maxlen=_INTERVALS + 1)

    def add(self, stamp: float, value: Any, steady: bool) -> None:
        self.waiting.append(_Input(stamp, value, max(stamp, self.quiet_until + 3 * ROUNDING)))
        self._stamps.append(stamp)
        intervals = [later - earlier for earlier, later in itertools.pairwise(self._stamps)]
        period = min(intervals) if steady and len(intervals) == _INTERVALS else 0.0
        self.quiet_until = max(stamp + min(_QUIET * period, _LONGEST_QUIET), self.quiet_until)


@dataclass(frozen=True)
class Step:
    """A pose of the odometry, and the newest input of each cue since the last step.

    For the mapper, `cues` may hold a `scan` (with its mount), a `camera` glimpse and a `brain`
    fix. `history` holds every input since the last step, with its stamp, and `path` every pose.
    """

    time: float
    odometry: Pose
    cues: dict[str, Seen[Any]] = field(default_factory=dict)
    history: dict[str, list[tuple[float, Seen[Any]]]] = field(default_factory=dict)
    path: list[Timed] = field(default_factory=list)

    def newest(self, cue: Cue[T]) -> Seen[T] | None:
        """A cue's last input, if it gave any."""
        return self.cues.get(cue)

    def inputs(self, cue: Cue[T]) -> list[tuple[float, Seen[T]]]:
        """A cue's inputs with their stamps, oldest first."""
        if cue not in self.cues:
            return []
        return self.history.get(cue) or [(self.time, self.cues[cue])]


class Synchroniser:
    """Makes steps at the odometry's stamps, at least `period` seconds apart.

    A step waits until every cue in `awaited` has reached its time. Drop a dead one from that.
    A steady cue is not waited for until its next input is nearly due, so a slow one adds little
    delay. Should that input be early after all, it joins a later step.
    With a `trigger`, a step is made only at the first pose after an input of that cue.
    """

    def __init__(
        self, awaited: Collection[str] = (), period: float = PERIOD, trigger: str | None = None
    ) -> None:
        self.awaited = set(awaited)
        self._period = period
        self._trigger = trigger
        self._timelines: dict[str, Timeline] = {}
        self._poses: deque[Timed] = deque(maxlen=_MOST_WAITING)
        self._cues: dict[str, _Stream] = {}
        self._passed: deque[Timed] = deque(maxlen=_MOST_WAITING)
        self._recent: deque[Timed] = deque(maxlen=_MOST_WAITING)  # before those
        self._last_step: float | None = None

    def add(self, stream: str, time: float, value: Any) -> list[Step]:
        """Take a pose of the `odometry`, or a cue's input; and give the steps that are ready.

        Raises:
            InputError: The stamp repeats or precedes the stream's last, by too little to mean
                that the clock restarted.
        """
        restarted = self._timelines.setdefault(stream, Timeline()).jumped_back(time)
        if stream == "odometry":
            if restarted:
                self._restart(time)
            self._poses.append((time, value))
        else:
            if restarted or stream not in self._cues:
                self._cues[stream] = _Stream()
            self._cues[stream].add(time, value, steady=stream != self._trigger)
        return self.ready()

    def lag(self, cue: str) -> float:
        """By how many seconds a cue holds the steps up."""
        return self._poses[-1][0] - max(self._reached(cue), self._poses[0][0]) if self._poses else 0

    def ready(self) -> list[Step]:
        """The steps that wait for nothing."""
        steps = []
        while self._poses:
            time = self._poses[0][0]
            due = self._last_step is None or time - self._last_step >= self._period
            if self._trigger:
                waiting = self._cues.setdefault(self._trigger, _Stream()).waiting
                start = (self._passed or self._poses)[0][0]
                while waiting and waiting[0].stamp < start - ROUNDING:
                    waiting.popleft()
                if not waiting:
                    break
                due = due and waiting[0].stamp <= time + ROUNDING
            if due and any(self._reached(cue) < time - ROUNDING for cue in self.awaited):
                break
            self._passed.append(self._poses.popleft())
            if due:
                steps.append(self._step())
        return steps

    def _reached(self, cue: str) -> float:
        return self._cues[cue].quiet_until if cue in self._cues else -math.inf

    def _restart(self, time: float) -> None:
        """Forget the inputs that belong to the clock as it was before it went back."""
        middle = (time + (self._poses or self._passed)[-1][0]) / 2
        for poses in (self._poses, self._passed, self._recent):
            poses.clear()
        self._last_step = None
        self._cues = {name: cue for name, cue in self._cues.items() if cue.quiet_until < middle}

    def _step(self) -> Step:
        path = list(self._passed)
        time, pose = path[-1]
        history: dict[str, list[tuple[float, Seen[Any]]]] = {}
        for name, cue in self._cues.items():
            while cue.waiting and cue.waiting[0].due <= time + ROUNDING:
                stamp, value, due = cue.waiting.popleft()
                if value is not None and due >= path[0][0] - ROUNDING:
                    seen = Seen(value, pose.to(interpolate([*self._recent, *path], stamp)))
                    history.setdefault(name, []).append((stamp, seen))
        self._recent += path[:-1]
        while self._recent and self._recent[0][0] < time - 2 * _LONGEST_QUIET:
            self._recent.popleft()
        self._passed.clear()
        self._passed.append((time, pose))
        self._last_step = time
        newest = {name: inputs[-1][1] for name, inputs in history.items()}
        return Step(time, pose, newest, history, path)


def append_pose(poses: deque[Timed], time: float, pose: Pose) -> None:
    """Keep poses in the order of time. Those from before the clock went back are dropped."""
    while poses and poses[-1][0] > time:
        poses.pop()
    poses.append((time, pose))


def interpolate(poses: Collection[Timed], time: float) -> Pose:
    """The pose at a time, from poses in the order of time. Outside them, it is the nearest."""
    earlier = None
    for stamp, pose in poses:
        if stamp >= time:
            if earlier is None:
                return pose
            share = (time - earlier[0]) / (stamp - earlier[0])
            return earlier[1].compose(earlier[1].to(pose).scaled(share))
        earlier = stamp, pose
    return pose

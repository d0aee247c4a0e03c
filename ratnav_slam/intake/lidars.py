"""Makes one stream of mounted scans from any number of lidars and point clouds."""

from collections import deque
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.scans import Mounts, Scan, level_transform
from ratnav.sensors import clouds
from ratnav.synchroniser import interpolate
from ratnav_slam.intake.body import without_body
from ratnav_slam.intake.wheels import Timed
from ratnav_slam.parameters import StackParameters

_PAIRED = 0.5  # s between the scans of two lidars
_SILENT = 1.0  # s without the leading lidar, after which another leads
_MOST_LIDARS = 16
_MOST_KEPT = 300


class Ranges(NamedTuple):
    """A scan, or the points (n, 3) of a cloud."""

    time: float
    topic: str
    frame: str
    data: Scan | Array

    @property
    def lidar(self) -> tuple[str, str]:
        """Two lidars may share a topic."""
        return self.topic, self.frame


class Lidars:
    """The lidar on the topic `main` leads, and the others' returns are put into its scans.

    That topic is the first to be heard, unless it is set. `body` has the ranges at which the
    leader's beams strike the robot. `on_late_mount` is called when a mount that was guessed proves
    wrong. It gets the mount that the scans so far should have had; or None for clouds, which were
    cut at the wrong heights.
    """

    def __init__(self, parameters: StackParameters, notice: Callable[[str], None]) -> None:
        self.mounts = Mounts(parameters.scanner)
        self.main = ""
        self.body: Array | None = None
        self.on_late_mount: Callable[[Array | None], None] = lambda _: None
        self._inputs = parameters.inputs
        self._notice = notice
        self._leader: Ranges | None = None
        self._waiting: deque[Ranges] = deque(maxlen=_MOST_KEPT)
        self._others: dict[tuple[str, str], deque[Ranges]] = {}
        self._guessed = False

    def add(self, ranges: Ranges, base: str) -> None:
        """Take a lidar's ranges, on a robot whose own frame is `base`."""
        placed = self.mounts.transform(base, ranges.frame) is not None
        if not self._leads(ranges, placed):
            self._keep(ranges, placed)
            return
        if self._guessed and placed and self._leader and self._leader.lidar == ranges.lidar:
            self._correct_guess(ranges, self.mounts.of(base, ranges.frame))
        self._guessed = self.mounts.guessed(base, ranges.frame)
        self._leader = ranges
        self._others.pop(ranges.lidar, None)
        self._waiting.append(ranges)
        if self._guessed:
            self._notice(
                f"There is no transform from {base} to {ranges.frame}, so the scanner is "
                "taken to be central and to face forward. If not, set scanner.x, .y and .yaw."
            )

    def ready(self, base: str, path: deque[Timed] | None) -> Iterator[tuple[float, Scan, Array]]:
        """Times, scans and mounts. To be merged, a scan waits until the `path` has passed it."""
        while self._waiting:
            merged = bool(self._others) and not self._guessed
            if merged and path is not None and not (path and path[-1][0] > self._waiting[0].time):
                return
            leader = self._waiting.popleft()
            others = self._beside(leader.time) if merged else []
            scan, mount = self._as_scan(leader, others, base, path or ())
            yield leader.time, without_body(scan, self.body), mount

    def _leads(self, ranges: Ranges, placed: bool) -> bool:
        leader = self._leader
        if leader is None or ranges.lidar == leader.lidar:
            return leader is not None or ranges.topic == self.main
        silent = not self._waiting and ranges.time - leader.time > _SILENT
        if not (silent and (placed or ranges.topic == leader.topic)):
            return False
        self._notice(f"The lidar {leader.frame} fell silent, so {ranges.frame} leads.")
        self.body = None
        return True

    def _keep(self, ranges: Ranges, placed: bool) -> None:
        if not placed:
            self._notice(f"Left out {ranges.topic}, since no transform places {ranges.frame}.")
        elif ranges.lidar in self._others or len(self._others) < _MOST_LIDARS:
            self._notice(f"The returns of {ranges.frame}, on {ranges.topic}, are used too.")
            most = _MOST_KEPT if isinstance(ranges.data, Scan) else _MOST_KEPT // 30
            self._others.setdefault(ranges.lidar, deque(maxlen=most)).append(ranges)

    def _correct_guess(self, ranges: Ranges, mount: Array) -> None:
        if not np.allclose(mount, np.eye(4)):
            self._notice(f"The transform to {ranges.frame} came late, and is used now.")
            self.on_late_mount(mount if isinstance(ranges.data, Scan) else None)

    def _beside(self, time: float) -> list[Ranges]:
        """Of each other lidar, the ranges that are nearest in time."""
        nearest = []
        for kept in self._others.values():
            while len(kept) > 1 and abs(kept[1].time - time) <= abs(kept[0].time - time):
                kept.popleft()
            nearest.append(kept[0])
        return [ranges for ranges in nearest if abs(ranges.time - time) < _PAIRED]

    def _as_scan(
        self, leader: Ranges, others: list[Ranges], base: str, path: Collection[Timed]
    ) -> tuple[Scan, Array]:
        """As if the leader had seen it all."""
        mount = self.mounts.of(base, leader.frame)
        if isinstance(leader.data, Scan) and not others:
            return leader.data, mount
        points = []
        for ranges in (leader, *others):
            placed = self.mounts.of(base, ranges.frame)
            if path and ranges.time != leader.time:
                moved = interpolate(path, leader.time).to(interpolate(path, ranges.time))
                placed = level_transform(moved) @ placed
            points.append(self._points(ranges.data, placed))
        origin = Pose(*mount[:2, 3].tolist())
        return clouds.as_scan(np.vstack(points) - origin[:2]), level_transform(origin)

    def _points(self, data: Scan | Array, mount: Array) -> Array:
        if isinstance(data, Scan):
            return data.points(mount)
        return clouds.in_band(data, mount, self._inputs.lowest, self._inputs.highest)

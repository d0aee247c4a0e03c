"""Makes one stream of mounted scans from any number of lidars and point clouds."""

from collections import deque
from collections.abc import Callable, Collection, Iterator

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, level_transform
from ratnav.scans import Scan
from ratnav.sensors import clouds
from ratnav.sensors.clouds import Cloud
from ratnav.sensors.synchroniser import Timed, interpolate
from ratnav_slam.intake.body import without_body
from ratnav_slam.intake.calibration import Calibration
from ratnav_slam.intake.measurements import MountedScan, Ranges
from ratnav_slam.parameters import InputParameters

_PAIRED = 0.5  # s between the scans of two lidars
_SILENT = 1.0  # s without the leading lidar, after which another leads
_ONE_DEVICE = 0.05  # m between the frames of one lidar
_MOST_LIDARS = 16
_MOST_KEPT = 300


def sweep_duration(data: Scan | Cloud) -> float:
    """The seconds from a lidar's stamp to the last of its beams."""
    return data.duration if isinstance(data, Scan) else float(data.times.max(initial=0.0))


class Lidars:
    """The lidar on the topic `main` leads, and the others' returns are put into its scans.

    That topic is the first to be heard, unless it is set. A scan that is only one ring of a cloud
    gives way to the cloud.
    """

    def __init__(
        self, parameters: InputParameters, calibration: Calibration, notice: Callable[[str], None]
    ) -> None:
        self.main = ""
        self._calibration = calibration
        self._mounts = calibration.mounts
        self._band = parameters.lowest, parameters.highest
        self._notice = notice
        self._leader: Ranges | None = None
        self._waiting: deque[Ranges] = deque(maxlen=_MOST_KEPT)
        self._others: dict[tuple[str, str], deque[Ranges]] = {}
        self._guessed = False

    def add(self, ranges: Ranges, base: str) -> None:
        """Take a lidar's ranges, on a robot whose own frame is `base`."""
        self.main = self.main or ranges.topic
        if isinstance(ranges.data, Cloud):  # A stamp is when the first beam was taken.
            start = float(ranges.data.times.min()) if len(ranges.data.times) else 0.0
            cloud = ranges.data._replace(times=ranges.data.times - start)
            ranges = ranges._replace(time=ranges.time + start, data=cloud)
        elif self._calibration.backwards:
            ranges = ranges._replace(data=ranges.data.backwards())
        placed = self._mounts.transform(base, ranges.frame) is not None
        if self._leads(ranges, placed, base):
            self._lead(ranges, placed, base)
        elif self._leader and self._is_ring(ranges, self._leader, base):
            self._notice(f"Left out {ranges.topic}, which is only one ring of a cloud.")
        else:
            self._keep(ranges, placed)

    def ready(self, base: str, path: deque[Timed] | None) -> Iterator[tuple[float, MountedScan]]:
        """Scans with their times. To be merged, a scan waits until the `path` has passed it."""
        while self._waiting:
            merged = bool(self._others) and not self._guessed
            ahead = self._waiting[0].time - path[-1][0] if path else 0.0
            if merged and path is not None and 0 <= ahead < _SILENT:
                return
            leader = self._waiting.popleft()
            others = self._beside(leader.time) if merged else []
            scan, mount = self._as_scan(leader, others, base, path or ())
            yield leader.time, MountedScan(without_body(scan, self._calibration.body), mount)

    def _leads(self, ranges: Ranges, placed: bool, base: str) -> bool:
        leader = self._leader
        if leader is None or ranges.lidar == leader.lidar:
            return leader is not None or ranges.topic == self.main
        if not self._is_ring(leader, ranges, base):
            silent = not self._waiting and ranges.time - leader.time > _SILENT
            if not (silent and (placed or ranges.topic == leader.topic)):
                return False
            self._notice(f"The lidar {leader.frame} fell silent, so {ranges.frame} leads.")
        self._calibration.body = None
        return True

    def _is_ring(self, ring: Ranges, whole: Ranges, base: str) -> bool:
        """Whether a scan is from where a cloud is, which has more than that one plane."""
        if not (isinstance(ring.data, Scan) and isinstance(whole.data, Cloud)):
            return False
        places = [self._mounts.transform(base, each.frame) for each in (ring, whole)]
        together = ring.frame == whole.frame
        if places[0] is not None and places[1] is not None:
            together = bool(np.linalg.norm((places[0] - places[1])[:3, 3]) < _ONE_DEVICE)
        return together and whole.data.is_solid

    def _lead(self, ranges: Ranges, placed: bool, base: str) -> None:
        late = self._guessed and placed and self._leader and self._leader.lidar == ranges.lidar
        if late and not np.allclose(self._mounts.of(base, ranges.frame), np.eye(4)):
            self._notice(f"The transform to {ranges.frame} came late, and is used now.")
            self._calibration.revision += 1
            self._calibration.remounts += 1
        self._guessed = self._mounts.guessed(base, ranges.frame)
        self._leader = ranges
        self._others.pop(ranges.lidar, None)
        self._waiting.append(ranges)
        if self._guessed:
            self._notice(
                f"There is no transform from {base} to {ranges.frame}, so the scanner is "
                "taken to be central and to face forward. If not, set scanner.x, .y and .yaw."
            )

    def _keep(self, ranges: Ranges, placed: bool) -> None:
        if not placed:
            self._notice(f"Left out {ranges.topic}, since no transform places {ranges.frame}.")
        elif ranges.lidar in self._others or len(self._others) < _MOST_LIDARS:
            self._notice(f"The returns of {ranges.frame}, on {ranges.topic}, are used too.")
            most = _MOST_KEPT if isinstance(ranges.data, Scan) else _MOST_KEPT // 30
            kept = self._others.setdefault(ranges.lidar, deque(maxlen=most))
            if kept and ranges.time < kept[-1].time:  # Its clock went back.
                kept.clear()
            kept.append(ranges)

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
    ) -> MountedScan:
        """As if the leader had seen it all, and every sweep had begun with its own."""
        mount = self._mounts.of(base, leader.frame)
        if isinstance(leader.data, Scan) and not others:
            return MountedScan(leader.data, mount)
        returns = []
        for ranges in (leader, *others):
            placed = self._mounts.of(base, ranges.frame)
            if path and ranges.time != leader.time:
                moved = interpolate(path, leader.time).to(interpolate(path, ranges.time))
                placed = level_transform(moved) @ placed
            returns.append(self._returns(ranges.data, placed))
        origin = Pose(*mount[:2, 3].tolist())
        rows = np.vstack(returns)
        scan = clouds.as_scan(rows[:, :2] - origin[:2], rows[:, 2])
        return MountedScan(scan, level_transform(origin))

    def _returns(self, data: Scan | Cloud, mount: Array) -> Array:
        """Rows of x and y on the robot, and the seconds into the sweep."""
        if isinstance(data, Scan):
            return np.column_stack([data.points(mount), data.times[data.returned]])
        return clouds.in_band(np.column_stack(data), mount, *self._band)

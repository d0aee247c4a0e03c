"""Scans and odometry, joined by the synchroniser into the readings that the model takes."""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, level_transform, wrap
from ratnav.scans import Scan
from ratnav.sensors.synchroniser import ROUNDING, Cue, Step, Synchroniser

_SCAN = Cue[tuple[Scan, Array]]("scan")


class Reading(NamedTuple):
    """The odometry since the last reading, up to the first at or after a scan; and that scan.

    `mount` is where the scanner was when it scanned, as seen from the last of those poses. `blur`
    is the angle through which the robot turned during the scanner's sweep.
    """

    steps: list[tuple[float, Pose]]
    scan: Scan
    mount: Array
    blur: float = 0.0

    @property
    def time(self) -> float:
        """Nothing in the reading is later."""
        return self.steps[-1][0]

    @property
    def odometry(self) -> Pose:
        """At that time."""
        return self.steps[-1][1]


class Pairing:
    """Takes both streams, and gives readings. Of scans between two poses, the first is used."""

    def __init__(self) -> None:
        self._synchroniser = Synchroniser(period=0.0, trigger=_SCAN)
        self._last: float | None = None  # the time of the last reading

    def add_odometry(self, time: float, pose: Pose) -> list[Reading]:
        """Take a pose of the odometry.

        Args:
            time: Its stamp, in seconds.
            pose: In the odometry's frame, in metres and radians.

        Returns:
            The readings that this pose completes, which may be none.

        Raises:
            InputError: The stamp repeats, or is slightly before the last.
        """
        return self._readings(self._synchroniser.add("odometry", time, pose))

    def add_scan(self, time: float, scan: Scan, mount: Array | None = None) -> list[Reading]:
        """Take a scan.

        Args:
            time: Its stamp, in seconds, on the odometry's clock.
            scan: Ranges in metres.
            mount: The scanner's pose on the robot, as a (4, 4) transform; by default, central and
                facing forward.

        Returns:
            The readings that this scan completes, which may be none.

        Raises:
            InputError: The stamp repeats, or is slightly before the last.
        """
        mounted = scan, np.eye(4) if mount is None else mount
        return self._readings(self._synchroniser.add(_SCAN, time, mounted))

    def _readings(self, steps: list[Step]) -> list[Reading]:
        readings = []
        for step in steps:
            known = step.path[0][0] == self._last  # The path starts where the last one ended.
            fresh = [
                seen
                for stamp, seen in step.inputs(_SCAN)
                if not known or stamp > step.path[0][0] + ROUNDING
            ]
            self._last = step.time
            if fresh:
                (scan, mount), at = fresh[0]
                blur = _turn_rate(step) * scan.time_increment * len(scan.ranges)
                readings.append(Reading(step.path[known:], scan, level_transform(at) @ mount, blur))
        return readings


def _turn_rate(step: Step) -> float:
    if len(step.path) < 2:
        return 0.0
    time, pose = step.path[-2]
    return abs(wrap(step.odometry.yaw - pose.yaw)) / (step.time - time)

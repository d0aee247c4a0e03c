"""Readings from a bag's odometry and scans."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from boundary_cell_nodes.model.pairing import Pairing, Reading
from ratnav.arrays import Array
from ratnav.bags import BagReader, Topic
from ratnav.errors import InputError
from ratnav.message_fields import from_pose, seconds
from ratnav.results.trajectory import Trajectory
from ratnav.scans import FrameTree, Scan, ScannerParameters

_TF_READ = 200  # messages of /tf, where some robots publish their fixed frames
_MOVING = 0.02  # m/s


def find_mount(
    bag: BagReader, odom: Topic, scan: Topic, scanner: ScannerParameters
) -> tuple[Array, list[str]]:
    """The scanner's 4 x 4 pose on the robot, and a notice if that had to be guessed."""
    base = bag.first(odom.name)[0].child_frame_id
    frame = bag.first(scan.name)[0].header.frame_id
    tree = FrameTree()
    for topic in bag.topics if base != frame else ():
        if topic.type == "tf2_msgs/msg/TFMessage":
            for message in bag.first(topic.name, _TF_READ):
                tree.add(message.transforms)
    found = None if base == frame else tree.lookup(base, frame)
    guessed = found is None and base != frame and scanner == ScannerParameters()
    notice = (
        f"The bag has no transform from {base or 'the robot'} to {frame}, so the scanner "
        "is taken to be central and to face forward. If not, set scanner.x, .y and .yaw."
    )
    return scanner.mount() if found is None else found, [notice] * guessed


def clock_steps(odometry: Trajectory) -> list[str]:
    """Name each place where the stamps go back for good, or leap while a moving robot does not."""
    times = odometry.times
    gaps = np.diff(times)
    if len(gaps) < 3:
        return []
    usual = float(np.median(gaps))
    strides = np.abs(np.diff(odometry.poses[:, :2] @ [1, 1j]))
    pace = np.minimum(np.roll(strides, 1), np.roll(strides, -1))
    # A message that is merely late has a long gap beside it.
    back = (gaps < 0) & (np.maximum(np.roll(gaps, 1), np.roll(gaps, -1)) < usual - gaps)
    ahead = (gaps > max(10 * usual, 1.0)) & (pace > _MOVING * usual) & (strides < 3 * pace)
    return [
        f"The clock steps {'back' if back[i] else 'ahead'} by {abs(gaps[i] - usual):.1f} "
        f"s at {times[i]:.1f} s, and so do the trajectory's stamps. The pose carries on."
        for i in np.flatnonzero(back | ahead)
    ]


class BagReadings:
    """Iterates over readings. `notices` says what was assumed or left out."""

    def __init__(
        self,
        path: Path,
        scanner: ScannerParameters,
        odom: str | None = None,
        scan: str | None = None,
    ) -> None:
        self._path = path
        self._bag = BagReader(path)
        self._odom = self._bag.choose("odometry", ["nav_msgs/msg/Odometry"], ["odom"], odom)
        self._scan = self._bag.choose("scan", ["sensor_msgs/msg/LaserScan"], ["scan"], scan)
        self.expected = min(self._scan.count, self._odom.count)
        self._mount, self.notices = find_mount(self._bag, self._odom, self._scan, scanner)
        self.notices += self._bag.notices
        #: Whether most scans could be joined to odometry.
        self.joined = True

    def __iter__(self) -> Iterator[Reading]:
        pairing = Pairing()
        dropped = Counter[str]()
        paired = 0
        track = []
        for topic, _, message in self._bag.messages([self._odom.name, self._scan.name]):
            try:
                time = seconds(message.header.stamp)
                if topic == self._odom.name:
                    track.append((time, *(pose := from_pose(message.pose.pose))))
                    readings = pairing.add_odometry(time, pose)
                else:
                    readings = pairing.add_scan(time, Scan.from_message(message), self._mount)
            except InputError as error:
                dropped[f"{topic}: {error}"] += 1
            else:
                paired += len(readings)
                yield from readings
        self.notices += [f"Dropped {count} of {cause}." for cause, count in dropped.items()]
        self.notices += clock_steps(Trajectory.from_rows(track))
        self.joined = paired >= 0.8 * self.expected
        if paired and not self.joined:
            self.notices.append(
                f"Only {paired} of {self._scan.count} scans could be joined to odometry. If their "
                "clocks differ, the result is wrong."
            )
        if not paired:
            cause = next(iter(dropped), "their stamps share no time")
            raise InputError(f"{self._path}: no scan could be joined to odometry ({cause})")

"""Readings from a bag's odometry and scans."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from boundary_cell_nodes.model.pairing import Pairing, Reading
from ratnav.arrays import Array
from ratnav.bags import BagReader, Topic
from ratnav.errors import InputError
from ratnav.scans import Scan
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.sensors.mounts import Mounts, ScannerParameters
from ratnav.sensors.odometry import ClockSteps

_TF_READ = 200  # messages of /tf, where some robots publish their fixed frames


def find_mount(
    bag: BagReader, odom: Topic, scan: Topic, scanner: ScannerParameters
) -> tuple[Array, list[str]]:
    """The scanner's 4 x 4 pose on the robot, and a notice if that had to be guessed."""
    base = bag.first(odom.name)[0].child_frame_id
    frame = bag.first(scan.name)[0].header.frame_id
    mounts = Mounts(scanner)
    for topic in bag.topics if base != frame else ():
        if topic.type == "tf2_msgs/msg/TFMessage":
            for message in bag.first(topic.name, _TF_READ):
                mounts.add(message.transforms)
    notice = (
        f"The bag has no transform from {base or 'the robot'} to {frame}, so the scanner "
        "is taken to be central and to face forward. If not, set scanner.x, .y and .yaw."
    )
    return mounts.of(base, frame), [notice] * mounts.guessed(base, frame)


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
        clock = ClockSteps()
        for topic, _, message in self._bag.messages([self._odom.name, self._scan.name]):
            try:
                time = seconds(message.header.stamp)
                if topic == self._odom.name:
                    pose = from_pose(message.pose.pose)
                    self.notices += filter(None, [clock.add(time, pose)])
                    readings = pairing.add_odometry(time, pose)
                else:
                    readings = pairing.add_scan(time, Scan.from_message(message), self._mount)
            except InputError as error:
                dropped[f"{topic}: {error}"] += 1
            else:
                paired += len(readings)
                yield from readings
        self.notices += [f"Dropped {count} of {cause}." for cause, count in dropped.items()]
        self.joined = paired >= 0.8 * self.expected
        if paired and not self.joined:
            self.notices.append(
                f"Only {paired} of {self._scan.count} scans could be joined to odometry. If their "
                "clocks differ, the result is wrong."
            )
        if not paired:
            cause = next(iter(dropped), "their stamps share no time")
            raise InputError(f"{self._path}: no scan could be joined to odometry ({cause})")

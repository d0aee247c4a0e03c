"""Reads CARMEN logs, in which the Radish collection and the Freiburg benchmark are kept."""

import bz2
import gzip
import io
import itertools
import lzma
import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError, first_line
from ratnav.files.text import open_text, require_file
from ratnav.geometry import Pose
from ratnav.scans import Scan

_OPENERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (EOFError, OSError, lzma.LZMAError, zlib.error)
#: The records of a front laser. A log may hold the same scans in both.
_LASERS = ("FLASER", "ROBOTLASER1")
_KNOWN = {*_LASERS, "ODOM", "PARAM", "SYNC"}
_NO_RETURN = 80.0  # m; a SICK scanner gives 81.83 or 81.91
_LARGEST_ROBOT = 5.0  # m
_SNIFFED = 300  # lines
_SMOOTHED = 10  # scans on each side, over which stamps that run backwards are averaged


class LaserRecord(NamedTuple):
    """A scan, its stamp, the robot's pose by its odometry, and the laser's pose as logged."""

    stamp: float
    odometry: Pose
    laser: Pose
    scan: Scan


@dataclass(frozen=True)
class CarmenLog:
    """The scans of a log, in the order of its lines.

    `mount` is the laser's pose on the robot. `counts` has the number of lines of each record, and
    `notices` names all that was assumed or left out.
    """

    laser: str
    records: list[LaserRecord]
    mount: Pose
    counts: Counter[str]
    notices: list[str]

    @property
    def stamps(self) -> Array:
        """As they were logged, so that they may run backwards."""
        return np.array([record.stamp for record in self.records])

    def steady_times(self) -> Array:
        """Times that rise from line to line. They are the stamps, unless those do not rise."""
        stamps = self.stamps
        if (np.diff(stamps) > 0).all():
            return stamps
        # A stamp that jitters is the logger's, and the scanner itself kept a steady pace.
        gaps = np.pad(np.diff(np.sort(stamps)), _SMOOTHED, "edge")
        window = np.full(2 * _SMOOTHED + 1, 1 / (2 * _SMOOTHED + 1))
        gaps = np.maximum(np.convolve(gaps, window, "valid"), 1e-3)
        return stamps.min() + np.concatenate([[0.0], np.cumsum(gaps)])


def is_carmen_log(path: Path) -> bool:
    """Whether a file starts as a CARMEN log does, or is named as one."""
    if not path.is_file():
        return False
    if ".clf" in map(str.lower, path.suffixes):
        return True
    try:
        with _open(path) as file:
            for line in itertools.islice(file, _SNIFFED):
                words = line.split(maxsplit=1)
                if words and words[0] in _KNOWN:
                    return True
    except (InputError, *_DAMAGE):
        pass
    return False


def read_carmen_log(path: Path) -> CarmenLog:
    """Read the front laser of a log that is plain, or compressed by gzip, bzip2 or xz.

    Raises:
        InputError: The file holds no scan that can be read.
    """
    counts = Counter[str]()
    notices = list[str]()
    scans: dict[str, list[LaserRecord]] = defaultdict(list)
    broken: dict[str, list[int]] = defaultdict(list)
    settings: dict[str, str] = {}
    for number, words in _lines(path, notices):
        kind = words[0]
        if not (kind[0].isupper() and kind.replace("-", "_").isidentifier() and len(kind) < 30):
            broken["it starts with no record's name"].append(number)
            continue
        counts[kind] += 1
        try:
            if kind == "PARAM" and len(words) > 2:
                settings[words[1]] = words[2]
            elif kind == "FLASER":
                scans[kind].append(_old_laser(words, settings))
            elif kind == "ROBOTLASER1":
                scans[kind].append(_robot_laser(words))
        except (ValueError, IndexError):
            broken[f"its {kind} is cut short, or holds what is no number"].append(number)
    for cause, numbers in broken.items():
        notices.append(f"Left out {len(numbers)} broken lines, first line {numbers[0]}: {cause}.")
    if unknown := [f"{count} {kind}" for kind, count in counts.items() if kind not in _KNOWN]:
        notices.append(f"Left out records that are not read: {', '.join(unknown[:12])}.")
    laser = max(_LASERS, key=lambda kind: len(scans[kind]))
    if not scans[laser]:
        held = " ".join(notices) or f"It holds {', '.join(counts) or 'nothing'}."
        raise InputError(f"{path}: has no {' or '.join(_LASERS)} line that can be read. {held}")
    mount = _mount(scans[laser], settings, notices)
    log = CarmenLog(laser, scans[laser], mount, counts, notices)
    if backwards := int((np.diff(log.stamps) <= 0).sum()):
        notices.append(
            f"The stamps repeat or run backwards {backwards} times. The scans are taken in the "
            "order of their lines, and trajectories are written in the order of their stamps."
        )
    return log


def _mount(records: list[LaserRecord], settings: dict[str, str], notices: list[str]) -> Pose:
    """In a corrected log the laser's pose is the answer to the SLAM, so it must not be used."""
    offsets = np.array([record.odometry.to(record.laser) for record in records])
    mount = Pose(*np.median(offsets, axis=0).round(4).tolist())
    fixed = np.abs(offsets - mount).max() < 0.01 and mount.distance < _LARGEST_ROBOT
    if not fixed:
        notices.append("The laser's logged poses differ from the odometry, and are not used.")
    if not fixed or mount == Pose():
        mount = Pose(_setting(settings, "robot_frontlaser_offset", 0.0))
    if mount != Pose():
        notices.append(
            f"The laser is at ({mount.x:g}, {mount.y:g}) m on the robot, as the log says."
        )
    return mount


def _setting(settings: dict[str, str], name: str, default: float) -> float:
    try:
        value = float(settings.get(name, default))
    except ValueError:
        return default
    return value if math.isfinite(value) else default


def _open(path: Path) -> io.TextIOBase:
    require_file(path)
    with path.open("rb") as file:
        head = file.read(6)
    opener = next((opener for mark, opener in _OPENERS.items() if head.startswith(mark)), open)
    return open_text(path, opener)


def _lines(path: Path, notices: list[str]) -> Iterator[tuple[int, list[str]]]:
    number = 0
    try:
        with _open(path) as file:
            for number, line in enumerate(file, 1):
                words = line.split()
                if words and not words[0].startswith("#"):
                    yield number, words
    except _DAMAGE as error:
        notices.append(
            f"The file is cut short or damaged after line {number}: {first_line(error)}."
        )


def _old_laser(words: list[str], settings: dict[str, str]) -> LaserRecord:
    """FLASER n ranges... x y yaw odom_x odom_y odom_yaw time host logger_time."""
    beams = int(words[1])
    if beams < 2 or len(words) not in (beams + 9, beams + 10, beams + 11):
        raise ValueError
    # Of 181 or 361 beams over half a turn, some drivers drop the last.
    increment = math.pi / (beams - beams % 2)
    first = -math.pi / 2
    stated = math.radians(_setting(settings, "laser_front_laser_resolution", 0.0))
    if 0.5 < stated * (beams - 1) < 0.95 * math.pi:
        first = -stated * (beams - 1) / 2
        increment = stated
    farthest = min(_setting(settings, "robot_front_laser_max", _NO_RETURN), _NO_RETURN)
    scan = Scan(np.array(words[2 : 2 + beams], np.float32), first, increment, 0.0, farthest)
    return _record(words[beams + 8], words[beams + 2 : beams + 8], scan)


def _robot_laser(words: list[str]) -> LaserRecord:
    """ROBOTLASER1 type start field resolution range accuracy mode n ranges... m remissions...,
    the laser's pose, the robot's, five more numbers, and time host logger_time."""
    first, _, increment, farthest = map(float, words[2:6])
    beams = int(words[8])
    poses = 10 + beams + int(words[9 + beams])
    if beams < 2 or len(words) < poses + 11 or not math.isfinite(first + increment + farthest):
        raise ValueError
    ranges = np.array(words[9 : 9 + beams], np.float32)
    scan = Scan(ranges, first, increment, 0.0, min(farthest, _NO_RETURN))
    return _record(words[-3], words[poses : poses + 6], scan)


def _record(stamp: str, poses: list[str], scan: Scan) -> LaserRecord:
    """`poses` are the laser's and then the robot's."""
    time, *values = map(float, [stamp, *poses])
    if not all(abs(value) < 1e11 for value in (time, *values)):
        raise ValueError
    return LaserRecord(time, Pose(*values[3:]), Pose(*values[:3]), scan)

"""One turn of a lidar, with the robot's motion during it undone."""

import math
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.kernels import kernel
from ratnav.scans import Scan, beam_directions
from ratnav.sensors.patches import find_patches
from ratnav_slam.parameters import WallParameters

#: The sectors of `Sweep.horizon`.
SECTORS = 180
_FEWEST_PATCHES = 8
_CLEARED = 1.0  # m along any beam that met nothing
_FADING = 0.85  # of the lidar's reach
_OPEN = math.pi / 2  # rad of beams that met nothing, which no dark thing is taken to fill


class Sweep(NamedTuple):
    """What a scanner saw, in the frame that the robot had halfway through the sweep.

    `origin` is the scanner's place, `ends` (n, 2) are where its beams ended, and `hit` says which
    met something. `patches` are the walls among those. `horizon` is the range of the nearest
    return in each sector, or 0 if there is none. `slack` is the most, in radians, by which the
    turn during it may have been misjudged.
    """

    origin: Array
    ends: Array
    hit: Array
    patches: Array
    horizon: Array
    slack: float = 0.0

    @property
    def can_be_fitted(self) -> bool:
        """Whether it shows enough of any walls to be placed by them."""
        return len(self.patches) >= _FEWEST_PATCHES


def deskew(scan: Scan, mount: Array, motion: Pose, walls: WallParameters) -> Sweep:
    """Place each return by where the robot was when it was taken.

    Args:
        scan: The ranges.
        mount: The scanner's 4 x 4 pose on the robot.
        motion: How far the robot moved during the sweep.
        walls: How far a return counts, and how long a patch is.
    """
    directions = beam_directions(scan.angle_min, scan.angle_increment, len(scan.ranges))
    limits = float(scan.range_min), float(min(scan.range_max, walls.reach))
    phases = scan.times / scan.duration - 0.5 if scan.duration else np.zeros(len(scan.ranges))
    beams = np.array(scan.ranges), directions, phases, abs(float(scan.angle_increment))
    return Sweep(*_deskewed(*beams, *limits, mount, *motion, walls.cell_size))


@kernel
def _deskewed(
    ranges: Array,
    directions: Array,
    phases: Array,
    increment: float,
    nearest: float,
    farthest: float,
    mount: Array,
    x: float,
    y: float,
    yaw: float,
    size: float,
) -> tuple[Array, Array, Array, Array, Array]:
    low, high = np.float32(nearest), np.float32(farthest)  # as the ranges were rounded
    cleared = _cleared(ranges, low, high, increment)
    ends, hit, phases = _beam_ends(ranges, cleared, directions, phases, low, mount, x, y, yaw)
    origin, points = mount[:2, 3].copy(), ends[hit]
    patches = find_patches(points, phases[hit], origin, size)
    return origin, ends, hit, patches, horizon(points, origin)


@kernel
def _cleared(ranges: Array, nearest: float, farthest: float, increment: float) -> Array:
    """How far each beam that met nothing saw free floor; and zero for the other beams.

    It may have met glass, or something dark. So a narrow run of such beams is believed only as
    far as the nearer return beside it, unless the wall there is just passing out of reach.
    """
    cleared = np.zeros(len(ranges))
    end = 0
    while end < len(ranges):
        first = end
        while end < len(ranges) and ranges[end] >= farthest:
            end += 1
        least, most = farthest, 0.0
        for beside in (first - 1, end):
            if 0 <= beside < len(ranges) and nearest <= ranges[beside] < farthest:
                least, most = min(least, ranges[beside]), max(most, ranges[beside])
        if (end - first) * increment > _OPEN or most > _FADING * farthest:
            cleared[first:end] = farthest
        else:
            cleared[first:end] = max(min(least, most), min(_CLEARED, farthest))
        end += 1
    return cleared


@kernel
def _beam_ends(
    ranges: Array,
    cleared: Array,
    directions: Array,
    phases: Array,
    nearest: float,
    mount: Array,
    forward: float,
    aside: float,
    turn: float,
) -> tuple[Array, Array, Array]:
    """Beams that tell nothing are left out."""
    ends = np.empty((len(ranges), 2))
    hit = np.empty(len(ranges), np.bool_)
    kept_phases = np.empty(len(ranges))
    count = 0
    for beam in range(len(ranges)):
        hit[count] = not cleared[beam]
        length = cleared[beam] or ranges[beam]
        if not (length > 0 and length >= nearest):
            continue
        along = length * directions[beam, 0]
        across = length * directions[beam, 1]
        x = mount[0, 0] * along + mount[0, 1] * across + mount[0, 3]
        y = mount[1, 0] * along + mount[1, 1] * across + mount[1, 3]
        phase = kept_phases[count] = phases[beam]
        if phase:
            cos, sin = math.cos(phase * turn), math.sin(phase * turn)
            x, y = phase * forward + cos * x - sin * y, phase * aside + sin * x + cos * y
        ends[count, 0] = x
        ends[count, 1] = y
        count += 1
    return ends[:count], hit[:count], kept_phases[:count]


@kernel(inline="always")
def sector(x: float, y: float) -> int:
    """The sector of a direction. Sectors are nearly equal, and cost no arc tangent."""
    share = y / (abs(x) + abs(y) + 1e-18)
    quarters = 2 - share if x < 0 else share if y >= 0 else 4 + share
    return int(quarters * (SECTORS / 4)) % SECTORS


@kernel
def horizon(points: Array, origin: Array) -> Array:
    """The range from `origin` of the nearest of `points` in each sector, or 0 if there is none."""
    nearest = np.zeros(SECTORS)
    for i in range(len(points)):
        x, y = points[i, 0] - origin[0], points[i, 1] - origin[1]
        distance = math.sqrt(x * x + y * y)
        index = sector(x, y)
        if nearest[index] == 0 or distance < nearest[index]:
            nearest[index] = distance
    return nearest

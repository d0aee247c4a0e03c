"""A scan or a point cloud in one form: what the sensor says in each degree round itself."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, level_transform
from ratnav.safety.parameters import BandParameters
from ratnav.scans import Scan

#: Sector 180 looks the way that the robot faces, however the sensor is mounted.
SECTORS = 360
AHEAD = np.abs(np.arange(SECTORS) - SECTORS // 2) <= 28
_TOUCHING = 0.02  # m from the sensor, at which a thing that is too close to measure is put
_TOP_FIRST = 0.2  # m of range that a point may lose for each metre of height


def sectors_of(offsets: Array) -> Array:
    """Return the sector in which each of some offsets (n, 2 or 3) from the sensor lies."""
    turns = np.arctan2(offsets[:, 1], offsets[:, 0]) / math.tau
    return np.rint((turns + 0.5) * SECTORS).astype(int) % SECTORS


def marked(sectors: Array) -> Array:
    """Return a mask that is true in these sectors."""
    return np.bincount(sectors.ravel(), minlength=SECTORS) > 0


def run_totals(mask: Array, values: Array) -> Array:
    """Return, for each true sector, the sum of `values` over its unbroken run of true sectors."""
    if not mask.any():
        return np.zeros(SECTORS)
    runs = np.cumsum(~mask) % max(np.count_nonzero(~mask), 1)
    return np.where(mask, np.bincount(runs, values * mask)[runs], 0)


def placed(points: Array, pose: Pose) -> Array:
    """Return points (n, 3) as seen from the frame in which their own has this pose."""
    transform = level_transform(pose)
    return points @ transform[:3, :3].T + transform[:3, 3]


def _nearest(offsets: Array) -> Array:
    """Of a face, the top is chosen, which is the last of it to drop out of a cloud's view."""
    order = np.argsort(np.hypot(offsets[:, 0], offsets[:, 1]) - _TOP_FIRST * offsets[:, 2])
    sectors, first = np.unique(sectors_of(offsets)[order], return_index=True)
    nearest = np.full((SECTORS, 3), np.nan)
    nearest[sectors] = offsets[order[first]]
    return nearest


@lru_cache(16)
def _beams(first: float, step: float, count: int, axes: tuple[float, ...]) -> tuple[Array, Array]:
    """Each beam's direction (n, 3), and the sectors (n, k) that are nearer to it than to others."""
    parts = min(math.ceil(abs(step) / math.tau * SECTORS), SECTORS) + 1
    across = np.r_[0, (np.arange(parts) + 0.5) / parts - 0.5]
    angles = first + step * np.add.outer(np.arange(count), across).ravel()
    turn = np.column_stack([np.reshape(axes, (2, 2)).T, [0, 0]])
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ turn
    return directions[:: parts + 1], sectors_of(directions).reshape(count, parts + 1)


@dataclass(frozen=True)
class View:
    """One scan or cloud, on the robot's axes.

    Attributes:
        origin: The sensor's place (3,) on the robot.
        offsets: From there to the nearest obstacle in each sector (360, 3), or NaN.
        swept: The sectors that have beams.
        echoed: Those from which anything came back, even the floor.
        empty: Those in which the sensor says that nothing is in reach (+inf, in REP 117).
        too_close: Those in which it says that something is too near to measure (-inf).
        readings: The ranges as they were measured, by which a repeated message is known.
        nearest: The least range that the sensor measures.
        reach: Its greatest, which a cloud does not state.
        dip: The slope of its lowest ray.
    """

    origin: Array
    offsets: Array
    swept: Array
    echoed: Array
    empty: Array
    too_close: Array
    readings: Array
    nearest: float = 0.0
    reach: float = math.inf
    dip: float = -math.inf

    @classmethod
    def of_scan(cls, scan: Scan, mount: Array) -> "View":
        """Make the view of a scanner that has this 4 x 4 pose on the robot."""
        axes = tuple(mount[:2, :2].flat)
        beams, sectors = _beams(scan.angle_min, scan.angle_increment, len(scan.ranges), axes)
        returned = scan.returned
        close = scan.ranges == -np.inf
        met = returned | close
        offsets = beams[met] * np.where(close, _TOUCHING, scan.ranges)[met, None]
        empty = scan.ranges >= np.float32(scan.range_max)
        return cls(
            origin=mount[:3, 3],
            offsets=_nearest(offsets),
            swept=marked(sectors),
            echoed=marked(sectors[met]),
            empty=marked(sectors[empty]),
            too_close=marked(sectors[close]),
            readings=scan.ranges[returned],
            nearest=scan.range_min,
            reach=scan.range_max,
        )

    @classmethod
    def of_cloud(cls, points: Array, mount: Array, band: BandParameters) -> "View":
        """Make the view of a cloud's points (n, 3), whose frame has this pose on the robot."""
        offsets = points @ mount[:3, :3].T
        ranges = np.hypot(offsets[:, 0], offsets[:, 1])
        measured = ranges > _TOUCHING  # Some drivers put a failed point at the origin.
        offsets, ranges = offsets[measured], ranges[measured]
        heights = offsets[:, 2] + mount[2, 3]
        walls = _nearest(offsets[(heights >= band.lowest) & (heights <= band.highest)])
        none = np.zeros(SECTORS, bool)
        view = cls(mount[:3, 3], walls, ~none, marked(sectors_of(offsets)), none, none, ranges)
        slopes = offsets[:, 2] / ranges
        return replace(view, dip=slopes.min()) if len(slopes) and np.ptp(slopes) > 0.05 else view

    @cached_property
    def ranges(self) -> Array:
        """The range of the nearest obstacle in each sector, or NaN."""
        return np.hypot(self.offsets[:, 0], self.offsets[:, 1])

    @cached_property
    def points(self) -> Array:
        """The obstacles (n, 3) whose range was measured, in the robot's frame."""
        return self.offsets[np.isfinite(self.offsets[:, 0]) & ~self.too_close] + self.origin

    def without(self, sectors: Array) -> "View":
        """Return this view with nothing known in some sectors."""
        if not sectors.any():
            return self
        return replace(
            self,
            offsets=np.where(sectors[:, None], np.nan, self.offsets),
            swept=self.swept & ~sectors,
            echoed=self.echoed & ~sectors,
            empty=self.empty & ~sectors,
            too_close=self.too_close & ~sectors,
        )

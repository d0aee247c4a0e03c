"""The walls round one spot, as a view that can be stored and recognised."""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.scans import Scan

BEAMS = 360
SECTORS = 72
#: `ends` are the beams' ends, and NaN where there is none; `hit` says which met something.
#: `profile` is the egocentric boundary code: the nearest wall in each direction, or NaN.
OUTLINE = np.dtype(
    [
        ("origin", "f4", 2),
        ("ends", "f4", (BEAMS, 2)),
        ("hit", "?", BEAMS),
        ("profile", "f4", SECTORS),
    ]
)
CLEARED = 1.0  # m along a beam that met nothing; farther off, it may be a dark wall
FARTHEST = 30.0  # m


def outline(scan: Scan, mount: Array) -> Array:
    """An `OUTLINE` in the frame in which the scanner has the 4 x 4 pose `mount`."""
    hit = scan.returned & (scan.ranges < FARTHEST)
    beams = np.flatnonzero(hit | np.isposinf(scan.ranges))
    ranges = np.where(hit[beams], scan.ranges[beams], min(scan.range_max, CLEARED))
    directions = np.column_stack([np.cos(scan.angles[beams]), np.sin(scan.angles[beams])])
    ends = (ranges[:, None] * directions) @ mount[:2, :2].T + mount[:2, 3]
    return from_ends(mount[:2, 3], ends, hit[beams], Pose())


def from_ends(origin: Array, ends: Array, hit: Array, pose: Pose) -> Array:
    """An `OUTLINE` of beams (n, 2) from an origin, in a frame in which their own has this pose."""
    if len(ends) > BEAMS:
        kept = np.arange(BEAMS) * len(ends) // BEAMS
        ends = ends[kept]
        hit = hit[kept]
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    turn = np.array([[cos, sin], [-sin, cos]])
    shift = np.array(pose[:2])
    origin = origin @ turn + shift
    ends = ends @ turn + shift
    view = np.zeros((), OUTLINE)
    view["origin"] = origin
    view["ends"] = np.nan
    view["ends"][: len(ends)] = ends
    view["hit"][: len(ends)] = hit
    view["profile"] = profile(ends[hit] - origin)
    return view


def profile(points: Array) -> Array:
    """The boundary code of walls (n, 2): the nearest in each sector about the origin, or NaN."""
    x, y = points.T
    nearest = np.full(SECTORS, np.nan)
    sectors = np.floor(np.arctan2(y, x) * (SECTORS / math.tau)).astype(int) % SECTORS
    np.fmin.at(nearest, sectors, np.hypot(x, y))
    return nearest


def unlikeness(profiles: Array, own: Array) -> Array:
    """How unlike one boundary code each of some others (n, `SECTORS`) is, when best turned.

    Only sectors that both have seen are compared, so a scanner need not see all round.
    """
    turned = own[(np.arange(SECTORS)[:, None] + np.arange(SECTORS)) % SECTORS].astype(np.float32)
    ours = np.sqrt(np.nan_to_num(turned))
    theirs = np.sqrt(np.nan_to_num(profiles))
    we_saw = np.sign(ours)
    they_saw = np.sign(theirs)
    squares = theirs**2 @ we_saw - 2 * theirs @ ours + they_saw @ ours**2
    # A few sectors agree by chance, so each code starts with some that do not.
    return ((squares + 2.0) / (they_saw @ we_saw + 1.0)).min(axis=1)

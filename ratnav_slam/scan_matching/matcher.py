"""The scan matcher: it fits patches to a local map, from a guess or anywhere in a window."""

import math
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav_slam.scan_matching import fit_kernel, vote_kernel
from ratnav_slam.scan_matching.local_map import LocalMap

#: The sigma of a guess that no fit can move.
PINNED = fit_kernel.PINNED
_TURN = 0.04  # rad between two headings of a thorough search
_MOST_VOTERS = 100  # patches
_FIRM = 0.01  # of all the hold, in the weakest direction; a square room has about 0.2
_RIVALLING = 0.6  # of the most votes, which a pose needs to be worth a fit


class Spread(NamedTuple):
    """A sigma, or half the width of a window: of position in metres, and of heading in radians."""

    position: float
    heading: float


class ScanFit(NamedTuple):
    """The `pose` of some patches' frame in a local map.

    `overlap` is the share of the patches that lie on cells. `information` (3, 3) is the inverse
    covariance that the walls alone give, along the map's axes; it is singular in a plain corridor.
    `skew` is the further turn, in radians, that the robot made during a slow sweep. A `firm` fit
    is held by the walls in every direction.
    """

    pose: Pose
    overlap: float
    information: Array
    skew: float = 0.0
    firm: bool = False


def fit(
    local_map: LocalMap, patches: Array, guess: Pose, sigma: Spread, most_skew: float = 0.0
) -> ScanFit:
    """Fit each patch to the line of its nearest cell. The guess must be good to about two cells."""
    found = fit_kernel.fit(*local_map.index, patches, *guess, *sigma, most_skew)
    state, information, overlap, hold = found
    x, y, yaw, skew = state.tolist()
    return ScanFit(Pose(x, y, wrap(yaw)), overlap, information, skew, hold > _FIRM)


def overlap(local_map: LocalMap, patches: Array, pose: Pose) -> float:
    """The share of some patches that lie on cells, if their frame has just this pose."""
    return fit(local_map, patches, pose, Spread(PINNED, PINNED)).overlap


def search(
    local_map: LocalMap,
    patches: Array,
    centre: Pose,
    window: Spread,
    most: int,
    thorough: bool = False,
) -> list[ScanFit]:
    """Find up to `most` poses in a window at which patches fit, with the best first.

    The walls' directions propose the headings. Round walls have all, so a `thorough` one tries all.
    """
    cells = local_map.cells
    size = local_map.size
    if not len(cells) or not len(patches):
        return []
    yaws = vote_kernel.headings(cells, patches, centre.yaw, window.heading, most + 2).tolist()
    if window.heading < math.pi and all(abs(wrap(yaw - centre.yaw)) > 0.03 for yaw in yaws):
        yaws.append(centre.yaw)
    if thorough:
        yaws += (centre.yaw + np.arange(-window.heading, window.heading, _TURN)).tolist()
    voters = np.ascontiguousarray(patches[:: math.ceil(len(patches) / _MOST_VOTERS)])
    peaks = [
        peak
        for yaw in yaws
        for peak in vote_kernel.shifts(
            cells, voters, centre.x, centre.y, yaw, window.position, size, most
        ).tolist()
    ]
    peaks.sort(key=lambda peak: -peak[3])
    fits = [
        fit(local_map, patches, Pose(x, y, yaw), Spread(size, 0.05))
        for x, y, yaw, votes in peaks[:most]
        if votes > _RIVALLING * peaks[0][3]
    ]
    return sorted(fits, key=lambda found: -found.overlap)

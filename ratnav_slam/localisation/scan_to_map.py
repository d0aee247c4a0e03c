"""Fits a scan to the walls near a pose, whatever kind of map gives those."""

from typing import NamedTuple

import numpy as np

from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.map.submaps import LocalWalls, WallMap
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.scan_matching import matcher
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.sweep import Sweep

_ENOUGH = 0.7  # of overlap, with which no further submap is tried
_SHARED = 3.0  # patches that share one error
_PASSING = 0.05  # of conflict, that passers-by cause
_MISTAKEN = (
    np.diag([0.08, 0.08, 0.015]) ** 2
)  # of a fit to things that stand about where others did
_VAGUE = 0.01 * np.eye(3)
_LEAST_COVARIANCE = np.diag([0.005, 0.005, 0.002]) ** 2


class MapMatch(NamedTuple):
    """A scan in the map, which puts the robot at `pose`.

    `conflict` is the share of it that contradicts the map. A `firm` match is held by the walls in
    every direction. For `detail`, see `Submap.detail`.
    """

    view: Recognition
    pose: Pose
    conflict: float
    firm: bool
    detail: float

    @property
    def overlap(self) -> float:
        """The share of the scan that lies on the map's walls."""
        return self.view.strength


def match_scan(walls: WallMap, scan: Seen[Sweep], pose: Pose, sigma: Spread) -> MapMatch | None:
    """Fit a scan from about this pose. None if the map has no walls near it."""
    best = None
    for near in walls.walls_near(pose):
        match = _match(near, scan, pose, sigma)
        if best is None or match.overlap > best.overlap:
            best = match
        if best.overlap > _ENOUGH:
            break
    return best


def _match(near: LocalWalls, scan: Seen[Sweep], pose: Pose, sigma: Spread) -> MapMatch:
    submap, sweep = near.submap, scan.value
    fit = matcher.fit(submap, sweep.patches, near.origin.to(pose).compose(scan.at), sigma)
    conflict, detail = submap.conflict(sweep, fit.pose), submap.detail(sweep.patches, fit.pose)
    changed = min(max(conflict - _PASSING, 0.0) / (fit.overlap + 1e-9), 1.0)
    least = _LEAST_COVARIANCE + changed**2 * _MISTAKEN
    guess = np.diag([sigma.position**-2, sigma.position**-2, sigma.heading**-2])
    held, measured = np.linalg.inv(fit.information / _SHARED + [guess, _VAGUE]) + least
    offset = fit.pose.compose(scan.at.inverse())
    view = Recognition("boundary", near.anchor, offset, held, fit.overlap, measured)
    return MapMatch(view, near.origin.compose(offset), conflict, fit.firm, detail)

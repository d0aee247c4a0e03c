"""Finds the beams that strike the robot itself: they keep their range however it moves."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from ratnav.arrays import Array
from ratnav.geometry import Pose, level_transform
from ratnav.scans import Scan, beam_directions

_REACH = 1.0  # m from the scanner to the body's end
_NOISE = 0.04  # m, of a range
_APART = 0.25  # m or rad between two scans that are compared
_FEWEST = 5  # scans
_STEADY = 0.8  # of the scans, in which such a beam has its usual range
_LEAST_TURN, _LEAST_WAY = 1.0, 0.5  # rad and m
_WITNESSES = 12  # scans
_MOST = 100  # scans, after which it gives up


class BodySearch:
    """Compares scans from poses that differ, until it is `done`.

    A wall too keeps its range, while the robot follows it or passes a doorway. But no other scan
    sees through a wall, and the body stands on floor that is free before and after.
    """

    def __init__(self) -> None:
        self.done = False
        self._poses: list[Pose] = []
        self._scans: list[Scan] = []

    def add(self, scan: Scan, mount: Array, pose: Pose) -> Array | None:
        """Take a scan. If a body is found, give its range on each beam, with NaN for the rest."""
        if self.done or (self._poses and not self._is_new(scan, pose)):
            return None
        self._poses.append(pose)
        self._scans.append(scan)
        if len(self._poses) < _FEWEST:
            return None
        ranges = [np.where(s.returned, s.ranges, np.float32(2 * _REACH)) for s in self._scans]
        usual = np.median(ranges, axis=0)
        body = ((np.abs(ranges - usual) < _NOISE).mean(axis=0) >= _STEADY) & (usual < _REACH)
        self.done = not body.any() or len(ranges) >= _MOST
        poses = np.array(self._poses)
        turn = np.ptp(np.unwrap(poses[:, 2]))
        way = np.hypot(*np.ptp(poses[:, :2], axis=0))
        if self.done or turn < _LEAST_TURN or way < _LEAST_WAY:
            return None
        beams = beam_directions(scan.angle_min, scan.angle_increment, len(usual))
        floating = self._on_free_floor(usual[body, None] * beams[body], mount)
        if floating.mean() < 0.5:
            return None
        self.done = True
        body[body] = floating
        return np.where(body, usual, np.nan)

    def _is_new(self, scan: Scan, pose: Pose) -> bool:
        moved = self._poses[-1].to(pose)
        alike = len(scan.ranges) == len(self._scans[0].ranges)
        return alike and moved.distance + abs(moved.yaw) > _APART

    def _on_free_floor(self, points: Array, mount: Array) -> Array:
        """Which of some points (n, 2) round the scanner are mostly where other scans see past."""
        scanners = [level_transform(pose) @ mount for pose in self._poses[-_WITNESSES:]]
        places = np.array([points @ at[:2, :2].T + at[:2, 3] for at in scanners])
        passed = np.zeros(places.shape[:2], bool)
        for scan, at in zip(self._scans[-_WITNESSES:], scanners, strict=True):
            seen = (places - at[:2, 3]) @ at[:2, :2] @ [1, 1j]
            turns = (np.angle(seen) - scan.angle_min) * np.sign(scan.angle_increment) % math.tau
            beams = np.rint(turns / abs(scan.angle_increment)).astype(int)
            # The beams beside one that only grazes a wall strike it.
            free = minimum_filter1d(np.where(scan.ranges > 0, scan.ranges, np.inf), 5)
            free = np.append(np.where(scan.ranges > 0, free, 0.0), 0.0)
            beyond = free[np.minimum(beams, len(scan.ranges))] - np.abs(seen)
            passed |= (beyond > 4 * _NOISE) & (np.abs(seen) < 2 * _REACH)
        return passed.mean(axis=0) >= 0.5


def without_body(scan: Scan, body: Array | None) -> Scan:
    """The scan, with no return where the body is."""
    if body is None or len(body) != len(scan.ranges):
        return scan
    return replace(scan, ranges=np.where(scan.ranges < body + _NOISE, np.nan, scan.ranges))

"""Boundary cells (section 2.1): each learns a patch of wall, and fires when it sees it again."""

import math
from dataclasses import dataclass

import numpy as np

from boundary_cell_nodes.model import boundary_kernel
from boundary_cell_nodes.model import patches as columns
from boundary_cell_nodes.model.boundary_kernel import CELL
from boundary_cell_nodes.model.noise import RangeNoise
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.model.patches import find_patches
from boundary_cell_nodes.model.uncertainty import CELLS, Uncertainty
from boundary_cell_nodes.parameters import BoundaryParameters
from ratnav.arrays import Array
from ratnav.geometry import Pose, level_transform
from ratnav.scans import Scan
from ratnav.sensors.patches import placed

# The paper's constants; its lengths are taken to be centimetres.
_TAU = 0.8
_DELTA_0 = 0.012
_BETA = 0.008
_SIGMA_ANGLE = 0.5
_MOST_SIGHTINGS, _MOST_RECRUITS = 32, 24  # in one scan
_FAINTEST = 0.02
_NEWS = 0.1  # m
_MOST_SMEAR = 0.05  # m, of a patch that a new cell is learnt from


def drive(distance: Array, reach: float) -> Array:
    """Equation 1: full in the growth zone, fading through the attenuation zone, and none beyond."""
    return np.clip(2 * (reach - distance) / reach, 0, 1)


def tuning(error: Array, distance: Array, misalignment: Array, h: Array) -> Array:
    """Equations 6 to 9, with a peak of `h`: sensed against expected distance, and direction."""
    sigma = _DELTA_0 * (distance / _BETA + 1)
    return h * np.exp(-h * ((error / sigma) ** 2 + (misalignment / _SIGMA_ANGLE) ** 2) / 2)


@dataclass(frozen=True)
class BoundaryCorrection:
    """What the boundary cells send on: a change to the first rows of the state, and their
    population vector, which points away from the walls that are near."""

    change: Array
    vector: Array


class BoundaryCells:
    """The population, as a table of `CELL`."""

    def __init__(
        self, parameters: BoundaryParameters, uncertainty: Uncertainty, cells: Array | None = None
    ) -> None:
        self.cells = np.zeros(0, CELL) if cells is None else cells
        self._parameters = parameters
        self._uncertainty = uncertainty
        self.noise = RangeNoise(parameters.range_noise)
        #: The mean square by which a correction moved the cells, summed since it was cleared.
        self.bent = 0.0
        self._listened = Pose()  # where walls that are not met last had their say
        self._scans = int(self.cells["seen"].max(initial=0))

    def step(self, pose: Pose, reading: Reading) -> BoundaryCorrection:
        """Answer a scan that was taken at about this pose, and learn from it."""
        self._scans += 1
        _, scan, mount, blur = reading
        reach = min(self._parameters.reach, scan.range_max)
        spacing = self._parameters.spacing
        if self._scans % boundary_kernel.DOUBT_EVERY == 1:
            self.noise.learn(scan)
        noise = self.noise.sigma
        angle = abs(scan.angle_increment)
        local = find_patches(scan.points(mount), mount[:2, 3].copy(), angle, spacing, noise)
        local = local[local[:, columns.RANGE] < reach]
        # Drivers differ in which beam their stamp belongs to, so a blurred scan is only doubted.
        smear = blur * local[:, columns.RANGE] / 2
        local[:, columns.VARIANCE] += smear**2
        patches = placed(local, pose)
        covariance = self._uncertainty.covariance
        owners = boundary_kernel.assign(self.cells, patches, covariance, pose.x, pose.y, spacing)
        seen, sightings = boundary_kernel.sight(self.cells, patches, owners, pose.x, pose.y)
        firing = self._fire(seen, sightings, reach)
        normals = np.column_stack([self.cells["nx"][seen], self.cells["ny"][seen]])
        change = self._correct(seen, sightings, normals, firing)
        change += self._keep_off(Pose(*(change[:3] + pose).tolist()), scan, mount)
        pose = Pose(*(change[:3] + pose).tolist())
        if self._scans % boundary_kernel.DOUBT_EVERY == 0:
            self._forget(pose, scan, mount, reach)
        self._recruit(pose, local[(owners == boundary_kernel.NEW) & (smear < _MOST_SMEAR)])
        return BoundaryCorrection(change, firing @ normals / (1 + firing.sum()))

    def _fire(self, seen: Array, sightings: Array, reach: float) -> Array:
        error, _, _, distance, misalignment = sightings.T
        h = self.cells["h"]
        h *= 1 - _TAU  # Equation 5.
        h[h < 1e-6] = 0
        h[seen] += _TAU * drive(distance, reach)
        self.cells["firing"] = 0
        self.cells["firing"][seen] = firing = tuning(error, distance, misalignment, h[seen])
        self.cells["seen"][seen] = self._scans
        return firing

    def _correct(self, seen: Array, sightings: Array, normals: Array, firing: Array) -> Array:
        """Each cell's error counts in proportion to its firing."""
        used = np.flatnonzero(firing > _FAINTEST)
        if not len(used):
            return np.zeros(CELLS)
        stride = math.ceil(len(used) / _MOST_SIGHTINGS)
        used = used[self._scans % stride :: stride]
        error, spread, lever = sightings[used, :3].T
        return self._observe(seen[used], normals[used], lever, error, spread / firing[used])

    def _keep_off(self, pose: Pose, scan: Scan, mount: Array) -> Array:
        """A known wall that no beam meets is out of reach. In one spot, that counts once."""
        if math.dist(pose[:2], self._listened[:2]) < _NEWS:
            return np.zeros(CELLS)
        self._listened = pose
        angles = scan.angle_min + scan.angle_increment * np.flatnonzero(np.isposinf(scan.ranges))
        if not len(angles):
            return np.zeros(CELLS)
        scanner = level_transform(pose) @ mount
        ways = np.column_stack([np.cos(angles), np.sin(angles)]) @ scanner[:2, :2].T
        covariance = self._uncertainty.covariance
        rows = boundary_kernel.unmet(
            self.cells, covariance, scanner[:2, 3].copy(), ways, scan.range_max
        )
        if not len(rows):
            return np.zeros(CELLS)
        which = rows[:, 0].astype(int)
        normals = np.column_stack([self.cells["nx"][which], self.cells["ny"][which]])
        return self._observe(which, normals, rows[:, 3], rows[:, 1], rows[:, 2])

    def _observe(
        self, which: Array, normals: Array, levers: Array, errors: Array, variances: Array
    ) -> Array:
        slots = self.cells["slot"]
        change = self._uncertainty.observe(slots[which], normals, levers.copy(), errors, variances)
        plastic = slots >= 0
        self.cells["x"][plastic] += change[CELLS::2]
        self.cells["y"][plastic] += change[CELLS + 1 :: 2]
        self.bent += 2 * float(change[CELLS:] @ change[CELLS:]) / max(len(change) - CELLS, 1)
        return change[:CELLS]

    def _forget(self, pose: Pose, scan: Scan, mount: Array, reach: float) -> None:
        """Drop the cells of walls that have gone, and set the longest unseen if too many move."""
        if len(scan.ranges) > 1:
            to_base = level_transform(pose.inverse())[:2, [0, 1, 3]]
            to_base[:, 2] -= mount[:2, 3]
            free = np.where(scan.returned, scan.ranges, np.float32(0))
            free[np.isposinf(scan.ranges)] = min(reach, 1.0)  # Farther off, it may be a dark wall.
            to_scanner = mount[:2, :2].T @ to_base
            boundary_kernel.doubt(
                self.cells, to_scanner, free, scan.angle_min, scan.angle_increment
            )
        alive = self.cells["evidence"] > 0
        plastic = self.cells["slot"] >= 0
        crowded = len(self._uncertainty.covariance) > CELLS + 2 * self._parameters.plastic
        if alive.all() and not crowded:
            return
        plastic &= alive
        if crowded:
            stalest = np.argsort(np.where(plastic, self.cells["seen"], -1), kind="stable")
            plastic[stalest[: -int(0.8 * self._parameters.plastic)]] = False
        self._uncertainty.keep(self.cells["slot"][plastic])
        self.cells["slot"] = np.where(plastic, np.cumsum(plastic) - 1, -1)
        self.cells = self.cells[alive]

    def _recruit(self, pose: Pose, local: Array) -> None:
        if not len(local):
            return
        nearest = np.argsort(local[:, columns.RANGE], kind="stable")[:_MOST_RECRUITS]
        patches = placed(local[nearest], pose)
        new = np.zeros(len(nearest), CELL)
        new["x"], new["y"], new["nx"], new["ny"], distance, variance = patches.T
        new["span"] = [columns.span(self._parameters.spacing, each) for each in distance]
        new["evidence"] = 1
        new["seen"] = self._scans
        new["slot"] = (len(self._uncertainty.covariance) - CELLS) // 2 + np.arange(len(new))
        self._uncertainty.recruit(patches[:, :2] - pose[:2], variance)
        self.cells = np.concatenate([self.cells, new])


def wall_ends(cells: Array) -> Array:
    """(n, 2, 2): the piece of wall that each cell stands for."""
    middles = np.column_stack([cells["x"], cells["y"]])
    halves = np.column_stack([cells["ny"], -cells["nx"]]) * cells["span"][:, None] / 2
    return np.stack([middles - halves, middles + halves], axis=1)

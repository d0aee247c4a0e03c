"""How a boundary cell's error is shared out: the gains of an extended Kalman filter.

The means live in the cells. This holds only their joint covariance: position, three errors of the
odometry, and then each plastic boundary cell's place. Because it ties cells to each other, meeting
an old wall again also straightens every wall that was learnt on the way round.
"""

import math

import numpy as np
from scipy.linalg import blas, lapack

from boundary_cell_nodes.model.noise import OdometryNoise
from boundary_cell_nodes.parameters import PathIntegrationParameters
from ratnav.arrays import Array
from ratnav.kernels import kernel

#: Rows of the state. TURN is added to the odometry's heading, and relaxes to NORTH.
X, Y, TURN, NORTH, SCALE, CELLS = range(6)
#: The variance of a cell that has set.
SET_VARIANCE = 0.02**2
_LOUDER = 1.05
_OUTLIER = 3.0  # sigmas at which a residual's weight is halved


@kernel
def _propagate(rows: Array, dx: float, dy: float, keep_turn: float, keep_scale: float) -> None:
    """Multiply by a step's Jacobian, from the left."""
    for i in range(len(rows)):
        turn = rows[TURN, i]
        north = rows[NORTH, i]
        scale = rows[SCALE, i]
        rows[X, i] += dx * scale - dy * turn
        rows[Y, i] += dy * scale + dx * turn
        rows[TURN, i] = north + keep_turn * (turn - north)
        rows[SCALE, i] = keep_scale * scale


class Uncertainty:
    """The covariance, and what motion, recruitment and observation do to it."""

    def __init__(
        self, parameters: PathIntegrationParameters, covariance: Array | None = None
    ) -> None:
        self._odometry = parameters
        self.noise = OdometryNoise(parameters)
        self._level = self.noise.level  # at which the covariance was gathered
        spread = [0, 0, 0, parameters.heading_error**2, parameters.speed_error**2]
        self.covariance = np.diag(spread) if covariance is None else covariance

    def move(
        self, dx: float, dy: float, turned: float, elapsed: float, compass: bool
    ) -> tuple[float, float]:
        """Allow for a step, and return the shares of the errors of heading and speed that last."""
        errors = self._odometry
        heading, speed = self.noise.heading, self.noise.speed
        keep_turn = heading.wait(elapsed)
        keep_scale = speed.wait(elapsed)
        if self.noise.level > _LOUDER * self._level:
            # All that was learnt from the odometry was that much less sure than it seemed.
            self.covariance *= (self.noise.level / self._level) ** 2
            self._level = self.noise.level
        slip = errors.slip**2 * math.hypot(dx, dy)
        turn = heading.sigma**2 * (1 - keep_turn**2) + errors.turn_error**2 * abs(turned)
        noise = slip, slip, turn, 0, speed.sigma**2 * (1 - keep_scale**2)
        keep_turn = keep_turn if compass else 1.0
        for rows in (self.covariance, self.covariance.T):
            _propagate(rows, dx, dy, keep_turn, keep_scale)
        for row, variance in enumerate(noise):
            self.covariance[row, row] += variance
        return keep_turn, keep_scale

    def restart(self, position: float, heading: float) -> None:
        """The robot is placed anew in the map, to within these sigmas."""
        noise = self.noise
        self.covariance[:CELLS] = self.covariance[:, :CELLS] = 0
        self.covariance[TURN : NORTH + 1, TURN : NORTH + 1] = heading**2
        spread = [position**2, position**2, 0, noise.heading.sigma**2, noise.speed.sigma**2]
        self.covariance[:CELLS, :CELLS] += np.diag(spread)

    def recruit(self, offsets: Array, variances: Array) -> None:
        """Append cells that are at these offsets (n, 2) from the robot."""
        jacobian = np.tile(np.eye(2, 3), (len(offsets), 1))
        jacobian[:, TURN] = (offsets[:, ::-1] * [-1, 1]).ravel()
        cross = jacobian @ self.covariance[:3]
        own = cross[:, :3] @ jacobian.T + np.diag(variances.repeat(2))
        self.covariance = np.block([[self.covariance, cross.T], [cross, own]])

    def keep(self, slots: Array) -> None:
        """Forget every cell but these, which take the slots from 0 on."""
        rows = np.r_[:CELLS, (CELLS + 2 * slots[:, None] + [0, 1]).ravel()]
        self.covariance = np.ascontiguousarray(self.covariance[rows][:, rows])

    def observe(
        self, slots: Array, normals: Array, levers: Array, errors: Array, variances: Array
    ) -> Array:
        """The change of state, from walls that are seen `errors` in front of where cells expect.

        A wall tells nothing along its length, so each error is taken along its normal alone.
        """
        cross = _project(self.covariance, slots, normals, levers)
        expected = _project(cross.T, slots, normals, levers)
        variances = variances + SET_VARIANCE * (slots < 0)
        # What the best fit leaves unexplained marks a wrong match, or a thing that has moved.
        left = variances * lapack.dposv(expected + np.diag(variances), errors, lower=True)[1]
        variances = variances * (1 + (left**2 / variances / _OUTLIER**2) ** 2)
        root, failed = lapack.dpotrf(expected + np.diag(variances), lower=True)
        if failed:
            return np.zeros(len(self.covariance))
        inverse = lapack.dtrtri(root, lower=True)[0]
        scaled = (inverse @ cross).T
        blas.dgemm(-1.0, scaled, scaled, 1.0, self.covariance.T, trans_b=True, overwrite_c=True)
        change = scaled @ (inverse @ -errors)
        turn = scaled[TURN] - scaled[NORTH]
        self.noise.heading.corrected(change[TURN] - change[NORTH], turn @ turn)
        self.noise.speed.corrected(change[SCALE], scaled[SCALE] @ scaled[SCALE])
        return change

    @property
    def spread(self) -> float:
        """The RMS error that is expected of the position, against the middle of the cells."""
        return math.sqrt(max(_against_cells(self.covariance), 0.0))


@kernel
def _against_cells(covariance: Array) -> float:
    total = covariance[X, X] + covariance[Y, Y]
    count = (len(covariance) - CELLS) // 2
    for axis in range(2 if count else 0):
        rows = slice(CELLS + axis, None, 2)
        total += covariance[rows, rows].mean() - 2 * covariance[axis, rows].mean()
    return float(total)


@kernel
def _project(rows: Array, slots: Array, normals: Array, levers: Array) -> Array:
    """Multiply by the errors' Jacobian, which has five entries in a row, from the left."""
    product = np.empty((len(slots), rows.shape[1]))
    for k, slot in enumerate(slots):
        nx = normals[k, 0]
        ny = normals[k, 1]
        cell = CELLS + 2 * slot
        for i in range(rows.shape[1]):
            product[k, i] = nx * rows[X, i] + ny * rows[Y, i] + levers[k] * rows[TURN, i]
        for i in range(rows.shape[1] if slot >= 0 else 0):
            product[k, i] -= nx * rows[cell, i] + ny * rows[cell + 1, i]
    return product


@kernel
def expected_variance(covariance: Array, slot: int, nx: float, ny: float, lever: float) -> float:
    """Of one cell's error, before the noise of the scan."""
    cell = CELLS + 2 * slot
    rows = (X, Y, TURN, cell, cell + 1)
    entries = (nx, ny, lever, -nx, -ny)
    total = SET_VARIANCE if slot < 0 else 0.0
    for i in range(3 if slot < 0 else 5):
        for j in range(3 if slot < 0 else 5):
            total += entries[i] * covariance[rows[i], rows[j]] * entries[j]
    return max(total, 0.0)

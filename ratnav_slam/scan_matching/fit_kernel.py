"""Point-to-line Gauss-Newton against boundary cells, compiled.

The state is x, y, yaw and skew. Skew is the turn during a slow sweep that is not yet undone.
"""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from ratnav.sensors.patches import NX, NY, PHASE, WEIGHT, X, Y
from ratnav_slam.scan_matching.cell_kernel import SIGHTINGS, nearest_cell

_ITERATIONS = 20
_PRIOR_TAIL = 4.0  # the squared error at which the weight of the guess halves
_SKEW_SIGMA, PINNED = 0.1, 1e-6  # rad
_HELD = 0.002  # of all the hold, below which a direction has none
_UNCONFIRMED = 0.05  # the share of its hold that a cell has, until it is seen again
#: As shares of a cell's size: the error at which a patch's weight falls to a quarter, once the fit
#: has settled; and the sigma of that error.
_TOLERANCE, _SIGMA = 0.35, 0.07


@kernel
def solve(matrix: Array, vector: Array) -> None:
    """Gaussian elimination in place, for a small positive definite matrix."""
    size = len(vector)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            vector[row] -= factor * vector[pivot]
            for column in range(pivot, size):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]


@kernel(fastmath=True)
def _normal_equations(
    cells: Array,
    squares: Array,
    chain: Array,
    size: float,
    patches: Array,
    state: Array,
    tolerance: float,
    hessian: Array,
    gradient: Array,
    agreed: Array,
) -> float:
    """Fill in the equations at a state, and return the weight of the patches that lie on cells.

    `agreed` is the pose's Hessian again, with the patch's normal in one factor and the cell's in
    the other. Noise in either then averages out. A cell that was seen only once, as a passer-by's
    is, counts little there.
    """
    hessian[:] = 0.0
    agreed[:] = 0.0
    gradient[:] = 0.0
    cos, sin = math.cos(state[2]), math.sin(state[2])
    reach = 2 if tolerance > size else 1
    matched = 0.0
    for i in range(len(patches)):
        skew = state[3] * patches[i, PHASE]
        own_x = patches[i, X] - skew * patches[i, Y]
        own_y = patches[i, Y] + skew * patches[i, X]
        arm_x = cos * own_x - sin * own_y
        arm_y = sin * own_x + cos * own_y
        x, y = state[0] + arm_x, state[1] + arm_y
        nx = cos * patches[i, NX] - sin * patches[i, NY]
        ny = sin * patches[i, NX] + cos * patches[i, NY]
        cell = nearest_cell(cells, squares, chain, size, x, y, nx, ny, reach)
        if cell < 0:
            continue
        own_slopes = (nx, ny, ny * arm_x - nx * arm_y)
        nx, ny = cells[cell, NX], cells[cell, NY]
        error = nx * (x - cells[cell, X]) + ny * (y - cells[cell, Y])
        firing = 1 / (1 + (error / tolerance) ** 2)
        matched += firing * patches[i, WEIGHT]
        weight = firing * firing * min(patches[i, WEIGHT], cells[cell, WEIGHT])
        weight /= (_SIGMA * size) ** 2
        lever = ny * arm_x - nx * arm_y
        slopes = (nx, ny, lever, lever * patches[i, PHASE])
        for row in range(4):
            gradient[row] += weight * slopes[row] * error
            for column in range(4):
                hessian[row, column] += weight * slopes[row] * slopes[column]
        if cells[cell, SIGHTINGS] <= 1:
            weight *= _UNCONFIRMED
        for row in range(3):
            for column in range(3):
                agreed[row, column] += weight * slopes[row] * own_slopes[column]
    return matched


@kernel
def _release(hessian: Array, gradient: Array, agreed: Array, lever: float) -> float:
    """Free the direction that the walls hold least, if only noise or passers-by hold it.

    That is the way along a plain corridor, or round a round hall. `lever` is the range at which a
    turn is weighed against a shift. Returns that direction's share of all the hold.
    """
    scale = (1.0, 1.0, 1 / lever)
    total = hessian[0, 0] + hessian[1, 1] + hessian[2, 2] / lever**2
    if total <= 0:
        return 0.0
    weakest = np.array([0.6, 0.5, 0.62])
    scaled = np.empty((3, 3))
    for _ in range(4):  # Inverse iteration.
        for row in range(3):
            for column in range(3):
                scaled[row, column] = hessian[row, column] * scale[row] * scale[column] / total
            scaled[row, row] += 1e-9
        solve(scaled, weakest)
        length = math.sqrt(weakest[0] ** 2 + weakest[1] ** 2 + weakest[2] ** 2)
        for row in range(3):
            weakest[row] /= length
    real = seeming = slope = 0.0
    coupling = np.zeros(4)
    for row in range(3):
        along = weakest[row] * scale[row]
        slope += along * gradient[row]
        for column in range(4):
            coupling[column] += along * hessian[row, column]
        for column in range(3):
            real += along * agreed[row, column] * weakest[column] * scale[column]
            seeming += along * hessian[row, column] * weakest[column] * scale[column]
    share = real / (agreed[0, 0] + agreed[1, 1] + agreed[2, 2] / lever**2 + 1e-12)
    if share < _HELD and seeming > 1e-9 * total:
        for row in range(4):  # The Schur complement marginalises that direction out.
            gradient[row] -= coupling[row] * slope / seeming
            for column in range(4):
                hessian[row, column] -= coupling[row] * coupling[column] / seeming
    return share


@kernel
def fit(
    cells: Array,
    squares: Array,
    chain: Array,
    size: float,
    patches: Array,
    x: float,
    y: float,
    yaw: float,
    position_sigma: float,
    heading_sigma: float,
    most_skew: float,
) -> tuple[Array, Array, float, float]:
    """Descend from a guess with these sigmas.

    Returns the state, the walls' information (3, 3) about the pose, the overlap and the firmness.
    The guess has heavy tails, so it holds only where the walls say little. The map was learnt from
    skewed sweeps too, so without `most_skew` the two would bend together.
    """
    guess = np.array([x, y, yaw, 0.0])
    skew_sigma = _SKEW_SIGMA if most_skew else PINNED
    sigmas = np.array([position_sigma, position_sigma, heading_sigma, skew_sigma])
    state = guess.copy()
    hessian = np.empty((4, 4))
    damped = np.empty((4, 4))
    change = np.empty(4)
    finest = _TOLERANCE * size
    tolerance = min(max(2 * position_sigma + 6 * heading_sigma, finest), 1.5 * size)
    agreed = np.empty((3, 3))
    total = 1e-9
    squares_of_range = 0.0
    for i in range(len(patches)):
        total += patches[i, WEIGHT]
        squares_of_range += patches[i, WEIGHT] * (patches[i, X] ** 2 + patches[i, Y] ** 2)
    lever = max(math.sqrt(squares_of_range / total), size)
    matched = firmness = 0.0
    for _ in range(_ITERATIONS):
        matched = _normal_equations(
            cells, squares, chain, size, patches, state, tolerance, hessian, change, agreed
        )
        firmness = _release(hessian, change, agreed, lever)
        for row in range(4):
            for column in range(4):
                damped[row, column] = hessian[row, column]
            off = state[row] - guess[row]
            weight = 1 / (sigmas[row] ** 2 + off * off / _PRIOR_TAIL)
            damped[row, row] += weight
            change[row] += weight * off
        solve(damped, change)
        for row in range(4):
            state[row] -= change[row]
        moved = abs(change[0]) + abs(change[1]) + 3 * abs(change[2]) + abs(change[3])
        if abs(state[3]) > most_skew > 0 and sigmas[3] > PINNED:
            state[3] = guess[3] = math.copysign(most_skew, state[3])
            sigmas[3] = PINNED
        elif tolerance <= finest and moved < 0.01 * size:
            break
        tolerance = max(finest, min(tolerance, max(0.4 * tolerance, 2 * moved)))
    return state, hessian[:3, :3].copy(), matched / total, firmness

"""The boundary cells' inner loops, compiled. Cells are rows of `CELL`; patches are in the map."""

import math

import numpy as np

from boundary_cell_nodes.model.patches import NX, NY, RANGE, VARIANCE, X, Y, span
from boundary_cell_nodes.model.uncertainty import expected_variance
from ratnav.arrays import Array
from ratnav.kernels import kernel

#: `slot` is the cell's place in the covariance, or -1 once it has set. `h` is equation 5's.
CELL = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "nx", "ny", "span", "h", "firing", "evidence")),
        *((name, "i8") for name in ("slot", "seen")),
    ]
)
NEW = -1
PASSED_OVER = -2
DOUBT_EVERY = 4  # scans
_ALIGNED = math.cos(0.5)
_GATE = 4.0  # sigmas
_DRIFT_GATE = 6.0  # sigmas. Drift has heavy tails, and a wall learnt twice never heals.
_MARGIN = 0.02  # m
_LIKELY = 1.0  # sigmas beyond reach, at which a wall that is not met tells nothing
_STRAIGHT_AT = math.cos(0.1)
_BESIDE = 0.75  # of a cell's span: how far along its wall it answers
_SLOWEST_LEARNING = 0.05
_MOST_EVIDENCE = 50.0


@kernel
def assign(
    cells: Array, patches: Array, covariance: Array, x: float, y: float, spacing: float
) -> Array:
    """The cell that each patch belongs to; NEW if it needs one, or else PASSED_OVER."""
    owners = np.full(len(patches), NEW)
    reach = patches[:, RANGE].max() * 1.2 + 1 if len(patches) else 0.0
    near = [i for i in range(len(cells)) if math.hypot(cells[i].x - x, cells[i].y - y) < reach]
    for k, patch in enumerate(patches):
        best = math.inf
        length = span(spacing, patch[RANGE])
        for i in near:
            cell = cells[i]
            dx, dy = patch[X] - cell.x, patch[Y] - cell.y
            aside = abs(dx * cell.ny - dy * cell.nx) / min(length, cell.span)
            ahead = abs(dx * cell.nx + dy * cell.ny)
            facing = patch[NX] * cell.nx + patch[NY] * cell.ny
            if aside >= _BESIDE or facing < _ALIGNED:
                continue
            lever = cell.ny * (patch[X] - x) - cell.nx * (patch[Y] - y)
            variance = expected_variance(covariance, cell.slot, cell.nx, cell.ny, lever)
            gate = math.sqrt(_DRIFT_GATE**2 * variance + _GATE**2 * patch[VARIANCE]) + _MARGIN
            if ahead < gate and aside + ahead / gate < best:
                best = aside + ahead / gate
                owners[k] = i
        for other in range(k if owners[k] == NEW else 0):
            apart = math.hypot(patch[X] - patches[other, X], patch[Y] - patches[other, Y])
            if owners[other] == NEW and apart < _BESIDE * length:
                owners[k] = PASSED_OVER
    return owners


@kernel
def sight(cells: Array, patches: Array, owners: Array, x: float, y: float) -> tuple[Array, Array]:
    """The cells that have patches, and what each sees. Their normals learn from those patches.

    A sighting pools one cell's patches: error, variance, lever, distance and misalignment.
    """
    seen = np.unique(owners[owners >= 0])
    sightings = np.zeros((len(seen), 5))
    for row, i in enumerate(seen):
        cell = cells[i]
        pooled = np.zeros(6)
        for patch in patches[owners == i]:
            pooled[:VARIANCE] += patch[:VARIANCE] / patch[VARIANCE]
            pooled[VARIANCE] += 1 / patch[VARIANCE]
        px, py, nx, ny, distance = pooled[:VARIANCE] / pooled[VARIANCE]
        turn = math.atan2(cell.nx * ny - cell.ny * nx, cell.nx * nx + cell.ny * ny)
        # Along the mean of the two normals, a curved wall gives no error of its own.
        error = ((px - cell.x) * (cell.nx + nx) + (py - cell.y) * (cell.ny + ny)) / 2
        lever = cell.ny * (cell.x - x) - cell.nx * (cell.y - y)
        sightings[row] = error, 1 / pooled[VARIANCE], lever, distance, turn
        cell.evidence = min(cell.evidence + 1, _MOST_EVIDENCE)
        angle = math.atan2(cell.ny, cell.nx) + turn * max(1 / cell.evidence, _SLOWEST_LEARNING)
        cell.nx, cell.ny = math.cos(angle), math.sin(angle)
    return seen, sightings


@kernel
def unmet(cells: Array, covariance: Array, scanner: Array, ways: Array, reach: float) -> Array:
    """What walls that are not met say: the robot is not within `reach` of them.

    `scanner` is its place, and `ways` the directions (n, 2) of the beams that met nothing. A row
    is a cell's index, and the error, variance and lever of a sighting that moves the mean and the
    variance of its distance as cutting them off at `reach` would.
    """
    rows = np.empty((len(cells), 4))
    found = 0
    for i, cell in enumerate(cells):
        dx, dy = scanner[0] - cell.x, scanner[1] - cell.y
        distance = dx * cell.nx + dy * cell.ny
        lever = dy * cell.nx - dx * cell.ny
        if abs(lever) > cell.span / 2:
            continue
        variance = expected_variance(covariance, cell.slot, cell.nx, cell.ny, lever)
        sigmas = (distance - reach) / math.sqrt(variance + _MARGIN**2)
        facing = ways[:, 0] * cell.nx + ways[:, 1] * cell.ny
        if distance < 0 or not -_GATE < sigmas < _LIKELY or facing.min() > -_STRAIGHT_AT:
            continue
        spoken = cells[rows[:found, 0].astype(np.int64)]
        if (spoken["nx"] * cell.nx + spoken["ny"] * cell.ny > _ALIGNED).any():
            continue  # One wall speaks once.
        # The mean of a cut normal moves by `shift` sigmas, and its variance loses `share`.
        shift = math.exp(-(sigmas**2) / 2) / math.sqrt(math.pi / 2) / math.erfc(-sigmas / 2**0.5)
        share = shift * (shift + sigmas)
        total = variance + _MARGIN**2
        rows[found] = float(i), -math.sqrt(total) * shift / share, total / share - variance, lever
        found += 1
    return rows[:found]


@kernel
def doubt(cells: Array, to_scanner: Array, ranges: Array, first: float, increment: float) -> None:
    """Weaken each cell that the beams on both sides of it pass straight through.

    `to_scanner` is the 2 x 3 transform from the map. A beam that tells nothing has range 0.
    """
    for cell in cells:
        x = to_scanner[0, 0] * cell.x + to_scanner[0, 1] * cell.y + to_scanner[0, 2]
        y = to_scanner[1, 0] * cell.x + to_scanner[1, 1] * cell.y + to_scanner[1, 2]
        distance = math.hypot(x, y)
        beam = int((math.atan2(y, x) - first) / increment % (math.tau / abs(increment)))
        if beam + 1 < len(ranges) and min(ranges[beam], ranges[beam + 1]) > 1.1 * distance + 0.15:
            cell.evidence -= DOUBT_EVERY

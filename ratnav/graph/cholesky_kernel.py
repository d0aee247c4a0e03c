"""A sparse Cholesky factorisation in blocks of 3 x 3, compiled.

The factor's column j has the blocks `starts[j]` to `starts[j + 1]`, its diagonal first, and `rows`
says where each lies. An edge's `ends` are two columns, or -1 for a pose that is held.
"""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel

_ROUNDING = 4e-16  # of a diagonal entry; a pivot below that is noise
_compiled = kernel(nogil=True, error_model="numpy", fastmath={"contract"})


@_compiled
def pattern(firsts: Array, earlier: Array) -> tuple[Array, Array]:
    """`starts` and `rows`, given the earlier columns that each row touches, as in a CSR matrix."""
    count = len(firsts) - 1
    parents = np.full(count, -1)
    ends = np.ones(count, np.int64)
    starts = np.zeros(count + 1, np.int64)
    rows = np.zeros(0, np.int64)
    for filling in range(2):  # The first pass only counts.
        visited = np.full(count, -1)
        for row in range(count):
            visited[row] = row
            for entry in range(firsts[row], firsts[row + 1]):
                column = earlier[entry]
                while visited[column] != row:  # Up the elimination tree.
                    visited[column] = row
                    if parents[column] < 0:
                        parents[column] = row
                    if filling:
                        rows[ends[column]] = row
                    ends[column] += 1
                    column = parents[column]
        if not filling:
            for column in range(count):
                starts[column + 1] = starts[column] + ends[column]
            rows = np.zeros(starts[count], np.int64)
            for column in range(count):
                rows[starts[column]] = column
                ends[column] = starts[column] + 1
    return starts, rows


@_compiled
def assemble(
    starts: Array,
    rows: Array,
    ends: Array,
    jacobians: Array,
    information: Array,
    errors: Array,
    blocks: Array,
    gradient: Array,
) -> None:
    """Add each edge's J'WJ to `blocks`, and its J'We to `gradient`. `jacobians` is (n, 2, 3, 3)."""
    weighted = np.zeros((3, 3))
    for edge in range(len(ends)):
        for side in range(2):
            row = ends[edge, side]
            if row < 0:
                continue
            for i in range(3):
                for j in range(3):
                    total = 0.0
                    for k in range(3):
                        total += jacobians[edge, side, k, i] * information[edge, k, j]
                    weighted[i, j] = total
                    gradient[row, i] += total * errors[edge, j]
            for other in range(2):
                column = ends[edge, other]
                if 0 <= column <= row:
                    at = starts[column]
                    while rows[at] != row:
                        at += 1
                    for i in range(3):
                        for j in range(3):
                            for k in range(3):
                                blocks[at, i, j] += weighted[i, k] * jacobians[edge, other, k, j]


@_compiled
def factorise(starts: Array, rows: Array, blocks: Array, damping: Array) -> bool:
    """Turn a matrix, with `damping` (3) added down its diagonal, into its factor.

    Says whether that was precise. An unknown whose pivot is lost to rounding is held still.
    """
    precise = True
    count = len(starts) - 1
    diagonal = np.zeros((count, 3))
    for column in range(count):
        for i in range(3):
            blocks[starts[column], i, i] += damping[i]
            diagonal[column, i] = blocks[starts[column], i, i]
    for column in range(count):
        first, end = starts[column], starts[column + 1]
        for j in range(3):
            for at in range(first, end):
                for i in range(j if at == first else 0, 3):
                    for k in range(j):
                        blocks[at, i, j] -= blocks[at, i, k] * blocks[first, j, k]
                    if at == first and i == j:
                        if not blocks[at, j, j] > _ROUNDING * diagonal[column, j]:
                            blocks[at, j, j] = diagonal[column, j]
                            precise = False
                        blocks[at, j, j] = math.sqrt(blocks[at, j, j])
                    else:
                        blocks[at, i, j] /= blocks[first, j, j]
        for upper in range(first + 1, end):
            at = starts[rows[upper]]
            a, b, c = blocks[upper, 0, 0], blocks[upper, 0, 1], blocks[upper, 0, 2]
            d, e, f = blocks[upper, 1, 0], blocks[upper, 1, 1], blocks[upper, 1, 2]
            g, h, m = blocks[upper, 2, 0], blocks[upper, 2, 1], blocks[upper, 2, 2]
            for lower in range(upper, end):
                while rows[at] != rows[lower]:
                    at += 1
                for i in range(3):
                    x, y, z = blocks[lower, i, 0], blocks[lower, i, 1], blocks[lower, i, 2]
                    blocks[at, i, 0] -= x * a + y * b + z * c
                    blocks[at, i, 1] -= x * d + y * e + z * f
                    blocks[at, i, 2] -= x * g + y * h + z * m
    return precise


@_compiled
def _eliminate(starts: Array, rows: Array, blocks: Array, values: Array, column: int) -> None:
    """One column of forward substitution."""
    first = starts[column]
    x = values[column, 0] / blocks[first, 0, 0]
    y = (values[column, 1] - blocks[first, 1, 0] * x) / blocks[first, 1, 1]
    z = (values[column, 2] - blocks[first, 2, 0] * x - blocks[first, 2, 1] * y) / blocks[
        first, 2, 2
    ]
    values[column, 0], values[column, 1], values[column, 2] = x, y, z
    for at in range(first + 1, starts[column + 1]):
        for i in range(3):
            values[rows[at], i] -= (
                blocks[at, i, 0] * x + blocks[at, i, 1] * y + blocks[at, i, 2] * z
            )


@_compiled
def solve(starts: Array, rows: Array, blocks: Array, values: Array) -> None:
    """Turn a right-hand side (n, 3) into the solution."""
    for column in range(len(values)):
        _eliminate(starts, rows, blocks, values, column)
    for column in range(len(values) - 1, -1, -1):
        first = starts[column]
        for j in range(2, -1, -1):
            total = values[column, j]
            for at in range(first, starts[column + 1]):
                for i in range(j + 1 if at == first else 0, 3):
                    total -= blocks[at, i, j] * values[rows[at], i]
            values[column, j] = total / blocks[first, j, j]


@_compiled
def covariances(starts: Array, rows: Array, blocks: Array, ends: Array, jacobians: Array) -> Array:
    """Each edge's J H⁻¹ J'. Only the columns above its ends in the elimination tree take part."""
    count = len(starts) - 1
    found = np.zeros((len(ends), 3, 3))
    values = np.zeros((3, count, 3))
    for edge in range(len(ends)):
        for side in range(2):
            if ends[edge, side] >= 0:
                for i in range(3):
                    for j in range(3):
                        values[i, ends[edge, side], j] += jacobians[edge, side, i, j]
        one, other = ends[edge, 0] % (count + 1), ends[edge, 1] % (count + 1)
        while one < count or other < count:
            column = min(one, other)
            for i in range(3):
                _eliminate(starts, rows, blocks, values[i], column)
            for k in range(3):
                for i in range(3):
                    for j in range(3):
                        found[edge, i, j] += values[i, column, k] * values[j, column, k]
                for i in range(3):
                    values[i, column, k] = 0.0
            parent = rows[starts[column] + 1] if starts[column + 1] > starts[column] + 1 else count
            one, other = (parent if one == column else one), (parent if other == column else other)
    return found

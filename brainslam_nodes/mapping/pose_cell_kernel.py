"""The pose cells' dynamics on lists of active cells, so that cost does not depend on the grid.

Activity is `cells` (n, 3) with `values` (n,). While it is worked on it is held as columns: each
active (x, y) with all its headings in one row. `slots` is a grid of -1 that finds a column's row;
every function leaves it as it found it. Any number of bumps can be active.
"""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel


@kernel
def _columns(places: Array, slots: Array) -> tuple[Array, Array]:
    """The distinct (x, y) among `places`, and which of them each place is."""
    columns = np.empty((len(places), 2), np.int64)
    owners = np.empty(len(places), np.uintp)
    count = 0
    for i in range(len(places)):
        x, y = np.uintp(places[i, 0]), np.uintp(places[i, 1])
        if slots[x, y] < 0:
            slots[x, y] = count
            columns[count, 0] = x
            columns[count, 1] = y
            count += 1
        owners[i] = slots[x, y]
    for i in range(count):
        slots[columns[i, 0], columns[i, 1]] = -1
    return columns[:count], owners


@kernel(inline="always")
def _wrapped(index: int, size: int) -> int:
    """Faster than `%`, for an index that is less than one turn out."""
    return index + size if index < 0 else index - size if index >= size else index


@kernel
def _active(columns: Array, rows: Array, threshold: float) -> tuple[Array, Array]:
    """The cells above a threshold, less that threshold."""
    above = np.zeros(len(columns), np.int64)
    for i in range(len(columns)):
        for h in range(rows.shape[1]):
            above[i] += rows[i, h] > threshold
    cells = np.empty((above.sum(), 3), np.int64)
    values = np.empty(above.sum())
    n = 0
    for i in range(len(columns)):
        for h in range(rows.shape[1] if above[i] else 0):
            if rows[i, h] > threshold:
                cells[n, 0] = columns[i, 0]
                cells[n, 1] = columns[i, 1]
                cells[n, 2] = h
                values[n] = rows[i, h] - threshold
                n += 1
    return cells, values


@kernel
def scatter(points: Array, values: Array, slots: Array, headings: int) -> tuple[Array, Array]:
    """Share each value among the eight cells round its fractional position."""
    corners = np.empty((4 * len(points), 2), np.int64)
    size = len(slots)
    for i in range(len(points)):
        x, y = math.floor(points[i, 0]) % size, math.floor(points[i, 1]) % size
        for corner in range(4):
            corners[4 * i + corner, 0] = _wrapped(x + corner // 2, size)
            corners[4 * i + corner, 1] = _wrapped(y + corner % 2, size)
    columns, owners = _columns(corners, slots)
    rows = np.zeros((len(columns), headings))
    for i in range(len(points)):
        fx = points[i, 0] - np.floor(points[i, 0])
        fy = points[i, 1] - np.floor(points[i, 1])
        h = math.floor(points[i, 2]) % headings
        fh = points[i, 2] - np.floor(points[i, 2])
        for corner in range(4):
            share = values[i] * (fx if corner // 2 else 1 - fx) * (fy if corner % 2 else 1 - fy)
            rows[owners[4 * i + corner], h] += share * (1 - fh)
            rows[owners[4 * i + corner], _wrapped(h + 1, headings)] += share * fh
    return _active(columns, rows, 0.0)


@kernel
def moved(cells: Array, step: Array, first_heading: float, drift: Array, headings: int) -> Array:
    """Where each cell goes when it takes `step` in the frame of its own heading, and drifts."""
    angles = (first_heading + np.arange(headings)) * (math.tau / headings)
    cos = np.cos(angles)
    sin = np.sin(angles)
    points = np.empty((len(cells), 3))
    for i in range(len(cells)):
        h = cells[i, 2]
        points[i, 0] = cells[i, 0] + drift[0] + step[0] * cos[h] - step[1] * sin[h]
        points[i, 1] = cells[i, 1] + drift[1] + step[0] * sin[h] + step[1] * cos[h]
        points[i, 2] = h + drift[2] + step[2]
    return points


@kernel(fastmath=True)
def _spread(
    columns: Array, rows: Array, kernels: Array, axis: int, slots: Array
) -> tuple[Array, Array]:
    """Convolve each term of `rows` (n, terms, headings) with its kernel, along x or y."""
    width = kernels.shape[1]
    size = len(slots)
    places = np.empty((width * len(columns), 2), np.int64)
    for i in range(len(columns)):
        for k in range(width):
            places[i * width + k, axis] = _wrapped(columns[i, axis] + k - width // 2, size)
            places[i * width + k, 1 - axis] = columns[i, 1 - axis]
    reached, targets = _columns(places, slots)
    # The second axis is the last, so its terms are summed on the way.
    out = np.zeros((len(reached), 1 if axis else len(kernels), rows.shape[2]), np.float32)
    for i in range(len(columns)):
        for term in range(len(kernels)):
            for k in range(width):
                weight = kernels[term, k]
                target = targets[i * width + k]
                into = np.uintp(0 if axis else term)
                if weight != 0:
                    for h in range(rows.shape[2]):
                        out[target, into, h] += weight * rows[i, term, h]
    return reached, out


@kernel
def settle(
    cells: Array,
    values: Array,
    kernels: Array,
    gains: Array,
    psi: float,
    slots: Array,
    headings: int,
) -> tuple[Array, Array]:
    """Apply a sum of separable 3-D convolutions, then subtract `psi` and rectify.

    Term i convolves with `kernels[i]` along each axis, and is weighed by `gains[i]`.
    """
    columns, owners = _columns(cells, slots)
    width = kernels.shape[1]
    rows = np.zeros((len(columns), len(kernels), headings), np.float32)
    for i in range(len(cells)):
        for term in range(len(kernels)):
            owner = owners[i]
            value = np.float32(gains[term] * values[i])
            for k in range(width):
                h = np.uintp(_wrapped(cells[i, 2] + k - width // 2, headings))
                rows[owner, term, h] += value * kernels[term, k]
    for axis in range(2):
        columns, rows = _spread(columns, rows, kernels, axis, slots)
    return _active(columns, rows.reshape(len(rows), headings), psi)


@kernel
def centre(cells: Array, values: Array, size: int, headings: int, reach: int) -> Array:
    """The weighted mean of the cells within `reach` of the strongest one."""
    peak = cells[np.argmax(values)]
    total = 0.0
    offset = np.zeros(3)
    for i in range(len(cells)):
        dx = _wrapped(cells[i, 0] - peak[0] + size // 2, size) - size // 2
        dy = _wrapped(cells[i, 1] - peak[1] + size // 2, size) - size // 2
        dh = _wrapped(cells[i, 2] - peak[2] + headings // 2, headings) - headings // 2
        if max(abs(dx), abs(dy), abs(dh)) <= reach:
            total += values[i]
            offset[0] += values[i] * dx
            offset[1] += values[i] * dy
            offset[2] += values[i] * dh
    return peak + offset / total

"""Dijkstra's search over a grid of small whole costs, and the straightening of what it finds."""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel

#: What a step along a side, and along a diagonal, multiply a cell's cost by.
SIDE, DIAGONAL = 5, 7
UNREACHED = np.iinfo(np.int32).max
_BUCKETS = 2048  # over the dearest step
_LONGEST_LEG = 80  # cells


@kernel(nogil=True)
def spread(costs: Array, room: Array, radius: float, start: int, goal: int) -> tuple[Array, Array]:
    """The cost of the way to each cell, and the cell before it. It ends at the `goal`, if any.

    Cells are numbered along the rows. Those of no cost are shut, as all at the border must be.
    One with less `room` than the `radius` is entered only on the way out of a tighter one.
    """
    width = costs.shape[1]
    cost, space = costs.ravel(), room.ravel()
    moves = (1, -1, width, -width, width + 1, width - 1, 1 - width, -1 - width)
    total = np.full(cost.size, UNREACHED, np.int32)
    before = np.empty(cost.size, np.int32)
    # A cell is queued twice at the most: over a diagonal, and then over a side.
    cells, chain = np.empty((2, 2 * cost.size + 1), np.int32)
    heads = np.full(_BUCKETS, -1, np.int32)
    total[start], before[start], cells[0], chain[0], heads[0] = 0, -1, start, -1, 0
    queued, taken, level = 1, 0, 0
    while taken < queued:
        while heads[level % _BUCKETS] < 0:
            level += 1
        entry = heads[level % _BUCKETS]
        heads[level % _BUCKETS], cell = chain[entry], cells[entry]
        taken += 1
        if cell == goal:
            break
        if total[cell] < level:
            continue
        for index, move in enumerate(moves):
            onto = cell + move
            if cost[onto] and (space[onto] >= radius or space[onto] > space[cell]):
                reached = level + cost[onto] * (SIDE if index < 4 else DIAGONAL)
                if reached < total[onto]:
                    total[onto], before[onto] = reached, cell
                    cells[queued], chain[queued] = onto, heads[reached % _BUCKETS]
                    heads[reached % _BUCKETS] = queued
                    queued += 1
    return total, before


@kernel(nogil=True)
def corners(
    costs: Array, room: Array, radius: float, total: Array, before: Array, end: int
) -> Array:
    """The columns and rows (n, 2) of the way to a cell, with each leg as long as costs no more."""
    width = costs.shape[1]
    way = [end]
    while before[way[-1]] >= 0:
        way.append(before[way[-1]])
    way.reverse()
    kept, at = [way[0]], 0
    while at < len(way) - 1:
        first, onward = way[at], min(at + _LONGEST_LEG, len(way) - 1)
        while onward > at + 1:
            budget = (total[way[onward]] - total[first]) / SIDE
            if _leg_cost(costs, room, radius, first, way[onward]) <= budget * 1.02:
                break
            onward -= 1
        kept.append(way[onward])
        at = onward
    cells = np.array(kept)
    return np.column_stack((cells % width, cells // width))


@kernel
def _leg_cost(costs: Array, room: Array, radius: float, first: int, last: int) -> float:
    width = costs.shape[1]
    row, column = divmod(first, width)
    down, across = last // width - row, last % width - column
    steps = 2 * max(abs(down), abs(across))
    least, total = min(radius, room[row, column]), 0.0
    for step in range(1, steps + 1):
        at = round(row + down * step / steps), round(column + across * step / steps)
        if not costs[at] or room[at] < least:
            return math.inf
        total += costs[at]
    return total * math.hypot(down, across) / steps

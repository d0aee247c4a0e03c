"""Brings stored scans up to date with a later visit: what is gone fades, and what is new is drawn.

The old scans keep their number and their places. Only their beams are made longer or shorter, so
a map that is kept for years does not grow.
"""

import math

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from ratnav_slam.map import surfaces
from ratnav_slam.map.drawing import ScanLayout
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.surfaces import inside, middle, run

#: Scans in one visit; and how many of them must see a thing, or see through it.
VISIT, AGREEING = 12, 3
_CELLS = 3  # to a boundary cell
_RANGE = 240  # cells from the scanner, beyond which a small error of heading misplaces a return
_BORDER = 8  # cells
#: A cell's flags. An open one was looked through, and a brushed one had a few returns beside it.
_FREE, _OPEN, _BRUSHED, _STANDING = 1, 2, 4, 8


def revise(built: KeyframeMap, visit: ScanLayout, among: Array) -> int:
    """Revise the scans for which `among` is true by up to `VISIT` others. Says how many changed."""
    size = built.parameters.walls.cell_size / _CELLS
    starts, ends = (visit.placed(name) / size for name in ("origin", "ends"))
    reached = np.clip(ends, starts - _RANGE, starts + _RANGE).reshape(-1, 2)
    reached = np.vstack([reached, starts[:, 0]])
    low = np.floor(np.nanmin(reached, axis=0)) - _BORDER
    width, height = (np.nanmax(reached, axis=0) - low).astype(int) + _BORDER
    flags, returns = _seen(starts[:, 0] - low, ends - low, visit.outlines["hit"], height, width)
    scans = built.scans
    frames = scans.origins
    beyond = np.abs(frames[:, :2] / size - low - [width / 2, height / 2]) - [width / 2, height / 2]
    rows = np.flatnonzero(among & (beyond.max(axis=1) < _RANGE / 2))
    old = ScanLayout(scans.rows["outline"][rows], rows, frames[rows])
    starts, ends = (old.placed(name) / size - low for name in ("origin", "ends"))
    hit = old.outlines["hit"].copy()
    changed = _lengthen(flags, returns, starts[:, 0], ends, hit)
    met, passed = _count(starts[:, 0], ends, hit, height, width)
    met = cv2.boxFilter(met, -1, (3, 3), normalize=False)
    new = (flags & _STANDING > 0) & (returns[..., 0] > 0) & (met < AGREEING + passed)
    if new.any():
        changed |= _shorten(surfaces.room(new), flags, returns, starts[:, 0], ends, hit)
    if (altered := changed.any(axis=1)).any():
        x, y, yaw = old.origins[altered].T[..., None]
        own = (size * (ends[altered] + low) @ [1, 1j] - x - 1j * y) * np.exp(-1j * yaw)
        own = np.stack([own.real, own.imag], axis=-1)
        own = np.where(changed[altered, :, None], own, old.outlines["ends"][altered])
        built.rewrite_scans(rows[altered], own, hit[altered])
    return int(altered.sum())


@kernel
def _seen(starts: Array, ends: Array, hit: Array, height: int, width: int) -> tuple[Array, Array]:
    """Each cell's flags, and the returns as `surfaces.middle` takes them. Each scan has one bit."""
    through = np.zeros((height, width), np.uint16)
    near = np.zeros((height, width), np.uint16)
    beside = np.zeros((height, width), np.bool_)
    returns = np.zeros((height, width, 3), np.float32)
    for scan in range(len(starts)):
        x, y = starts[scan]
        for beam in range(ends.shape[1]):
            end_x, end_y = ends[scan, beam]
            length = math.hypot(end_x - x, end_y - y)
            if not length > 1:
                continue
            dx, dy = (end_x - x) / length, (end_y - y) / length
            for along in range(int(min(length, _RANGE))):
                through[int(y + along * dy), int(x + along * dx)] |= 1 << scan
            if hit[scan, beam] and length < _RANGE:
                row, column = int(end_y), int(end_x)
                for i in range(row - 2, row + 3):
                    for j in range(column - 2, column + 3):
                        beside[i, j] = True
                        near[i, j] |= (max(abs(i - row), abs(j - column)) < 2) << scan
                returns[row, column, 0] += 1
                returns[row, column, 1] += end_x - column
                returns[row, column, 2] += end_y - row
    flags = np.zeros((height, width), np.uint8)
    for row in range(1, height - 1):
        for column in range(1, width - 1):
            passed, met = through[row, column], near[row, column]
            if met:
                stands = _bits(met) >= AGREEING * max(_bits(passed & ~met), 1)
                flags[row, column] = _STANDING if stands else _BRUSHED
                continue
            passed |= through[row - 1, column] | through[row + 1, column]
            passed |= through[row, column - 1] | through[row, column + 1]
            if passed:
                free = not beside[row, column] and _bits(through[row, column]) >= AGREEING
                flags[row, column] = _OPEN | _FREE * free
    return flags, returns


@kernel(inline="always")
def _bits(mask: int) -> int:
    count = 0
    for scan in range(VISIT):
        count += mask >> scan & 1
    return count


@kernel(inline="always")
def _flags_at(flags: Array, x: float, y: float) -> int:
    return flags[int(y), int(x)] if inside(flags, x, y) else 0


@kernel
def _past(
    flags: Array, kinds: int, x: float, y: float, dx: float, dy: float
) -> tuple[float, float]:
    """Where a beam along the unit vector (dx, dy) first leaves the cells of some kinds."""
    while _flags_at(flags, x, y) & kinds:
        x, y = x + dx / 2, y + dy / 2
    return x, y


@kernel
def _lengthen(flags: Array, returns: Array, starts: Array, ends: Array, hit: Array) -> Array:
    """Carry each return on free floor on to what stands behind it. Says which beams changed."""
    changed = np.zeros(hit.shape, np.bool_)
    for scan in range(len(starts)):
        for beam in range(ends.shape[1]):
            x, y = ends[scan, beam]
            if not (hit[scan, beam] and _flags_at(flags, x, y) & _FREE):
                continue
            dx, dy = x - starts[scan, 0], y - starts[scan, 1]
            length = math.hypot(dx, dy) + 1e-9
            end = _past(flags, _OPEN | _BRUSHED, x, y, dx / length, dy / length)
            hit[scan, beam] = _flags_at(flags, end[0], end[1]) == _STANDING
            if hit[scan, beam]:
                ends[scan, beam] = middle(returns, *middle(returns, *end))
            else:
                ends[scan, beam] = _past(flags, _OPEN, x, y, dx / length, dy / length)
            changed[scan, beam] = True
    return changed


@kernel
def _count(starts: Array, ends: Array, hit: Array, height: int, width: int) -> tuple[Array, Array]:
    """How many beams ended in each cell, and how many went well past it."""
    met = np.zeros((height, width), np.float32)
    passed = np.zeros((height, width), np.float32)
    for scan in range(len(ends)):
        for beam in range(ends.shape[1]):
            x, y = ends[scan, beam]
            if hit[scan, beam] and inside(met, x, y):
                met[int(y), int(x)] += 1
            dx, dy = starts[scan, 0] - x, starts[scan, 1] - y
            length = math.hypot(dx, dy)
            for back in range(_CELLS, int(length) if length > _CELLS else 0):
                column, row = x + back * dx / length, y + back * dy / length
                if inside(passed, column, row):
                    passed[int(row), int(column)] += 1
    return met, passed


@kernel
def _shorten(
    clear: Array, flags: Array, returns: Array, starts: Array, ends: Array, hit: Array
) -> Array:
    """End each beam at the first new thing. From behind that, it only stops, and marks no wall."""
    changed = np.zeros(hit.shape, np.bool_)
    for scan in range(len(starts)):
        x, y = starts[scan]
        for beam in range(ends.shape[1]):
            dx, dy = ends[scan, beam, 0] - x, ends[scan, beam, 1] - y
            length = math.hypot(dx, dy)
            if not length > 3:
                continue
            dx, dy = dx / length, dy / length
            along = run(clear, x, y, dx, dy, length - 3)
            if along < length:
                end = x + along * dx, y + along * dy
                before = _past(flags, _BRUSHED | _STANDING, end[0], end[1], -dx, -dy)
                hit[scan, beam] = _flags_at(flags, before[0], before[1]) & _OPEN > 0
                if hit[scan, beam]:
                    end = middle(returns, *middle(returns, *end))
                ends[scan, beam] = end
                changed[scan, beam] = True
    return changed

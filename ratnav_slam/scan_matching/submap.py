"""A local map that is finished, and that also knows which floor is free."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.kernels import kernel
from ratnav.sensors.patches import NX, NY, WEIGHT, X, Y, placed
from ratnav_slam.scan_matching.cell_kernel import SIGHTINGS, nearest_cell
from ratnav_slam.scan_matching.local_map import LocalMap
from ratnav_slam.scan_matching.rays import trace
from ratnav_slam.scan_matching.sweep import Sweep

_SIDE = 256  # squares, about the origin
_MOST_SCANS = 255  # that a square can count
_GLIMPSED = 1  # sightings
_UNTOLD = 2.0  # patches that face each way, of which half are taken to overlap
_PASSING = 2  # scans that see through a cell for each that sees it, when its thing has gone


class PlacedScan(NamedTuple):
    """A scan's patches, and where its scanner stood, in one frame."""

    patches: Array
    scanner: Pose


class Submap(LocalMap):
    """The boundary cells of some scans, without those of things that came and went."""

    def __init__(self, size: float, scans: Iterable[PlacedScan]) -> None:
        super().__init__(size)
        self._passes = np.zeros((_SIDE, _SIDE), np.uint8)
        latest = np.zeros_like(self._passes)
        for number, (patches, scanner) in enumerate(itertools.islice(scans, _MOST_SCANS), 1):
            self.learn(patches)
            _trace(self._passes, latest, number, size, patches, scanner.x, scanner.y)
        passes = _passes_at(self._passes, size, self.cells)
        self.keep(passes <= _PASSING * self.cells[:, SIGHTINGS])

    def intrusion(self, patches: Array, pose: Pose) -> float:
        """The share of some patches that stand on free floor, if their frame has this pose."""
        return _intrusion(*self.index, self._passes, placed(patches, pose))

    def conflict(self, sweep: Sweep, pose: Pose) -> float:
        """How far a sweep from this pose contradicts the map, as a share of its patches.

        Both walls on free floor, and beams through walls, count. What is not mapped does not,
        nor does a thing that was only glimpsed, as a passer-by is.
        """
        lasting = self.cells[:, SIGHTINGS] > _GLIMPSED
        through = self.cells[self.seen_through(sweep, pose) & lasting, WEIGHT].sum()
        return self.intrusion(sweep.patches, pose) + through / sweep.patches[:, WEIGHT].sum()

    def detail(self, patches: Array, pose: Pose) -> float:
        """The share of some patches that lie on cells, among those that face the worst way.

        Two corridors overlap well whatever stands in them. This is the overlap of what does stand
        there. It is a half if nothing does.
        """
        return _detail(*self.index, placed(patches, pose))


@kernel(inline="always")
def _square(coordinate: float, size: float) -> int:
    """Everything beyond the edge shares square 0, which is never free."""
    index = math.floor(coordinate / size) + _SIDE // 2
    return index if 0 < index < _SIDE else 0


@kernel
def _trace(
    passes: Array, marks: Array, scan: int, size: float, patches: Array, x: float, y: float
) -> None:
    """Count each square once for a scan. A beam stops well clear of the wall that it meets."""
    ends = np.empty((len(patches), 2))
    lengths = np.empty(len(patches))
    for i in range(len(patches)):
        dx, dy = patches[i, X] - x, patches[i, Y] - y
        depth = abs(dx * patches[i, NX] + dy * patches[i, NY])
        lengths[i] = math.sqrt(dx * dx + dy * dy) / size * (1 - 1.5 * size / (depth + 1e-9))
        ends[i] = patches[i, X] / size + _SIDE // 2, patches[i, Y] / size + _SIDE // 2
    trace(passes, np.array([x, y]) / size + _SIDE // 2, ends, lengths, 1, marks, scan)


@kernel
def _passes_at(passes: Array, size: float, points: Array) -> Array:
    counts = np.empty(len(points))
    for i in range(len(points)):
        counts[i] = passes[_square(points[i, Y], size), _square(points[i, X], size)]
    return counts


@kernel
def _intrusion(
    cells: Array, squares: Array, chain: Array, size: float, passes: Array, patches: Array
) -> float:
    counts = _passes_at(passes, size, patches)
    intruding = 0.0
    total = 1e-9
    for i in range(len(patches)):
        total += patches[i, WEIGHT]
        x, y = patches[i, X], patches[i, Y]
        if counts[i] and nearest_cell(cells, squares, chain, size, x, y, 0.0, 0.0, 1) < 0:
            intruding += patches[i, WEIGHT]
    return intruding / total


@kernel
def _detail(cells: Array, squares: Array, chain: Array, size: float, patches: Array) -> float:
    """The least, over directions, of the ratio of two quadratic forms in the patches' normals."""
    seen = np.array([_UNTOLD, 0.0, _UNTOLD])  # xx, xy and yy
    known = seen / 2
    for i in range(len(patches)):
        x = patches[i, X]
        y = patches[i, Y]
        nx = patches[i, NX]
        ny = patches[i, NY]
        on_cell = nearest_cell(cells, squares, chain, size, x, y, nx, ny, 1) >= 0
        for term, product in enumerate((nx * nx, nx * ny, ny * ny)):
            seen[term] += patches[i, WEIGHT] * product
            known[term] += patches[i, WEIGHT] * product * on_cell
    a = seen[0] * seen[2] - seen[1] ** 2
    b = seen[0] * known[2] + seen[2] * known[0] - 2 * seen[1] * known[1]
    c = known[0] * known[2] - known[1] ** 2
    return (b - math.sqrt(max(b * b - 4 * a * c, 0.0))) / (2 * a)

"""An occupancy grid, drawn from the experiences' scans wherever the map now puts those."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt

from ratnav.arrays import Array
from ratnav.kernels import kernel
from ratnav.storage import atomic_write, write_text

FREE = 0
OCCUPIED = 100
UNKNOWN = -1
_WALL = 0.2  # of the beams that reach a cell, which must end in it
_MOST_CELLS = 4000  # along a side


@kernel(nogil=True)
def _trace(starts: Array, ends: Array, hit: Array, hits: Array, passes: Array) -> None:
    """Coordinates are in cells. A beam stops short of its end, so that it does not erode walls."""
    for view in range(len(ends)):
        x, y = starts[view]
        for beam in range(ends.shape[1]):
            dx, dy = ends[view, beam, 0] - x, ends[view, beam, 1] - y
            length = math.hypot(dx, dy)
            if not length > 0:
                continue
            hits[int(y + dy), int(x + dx)] += hit[view, beam]
            for along in range(int(length - 0.5)):
                passes[int(y + dy * along / length), int(x + dx * along / length)] += 1


@dataclass(frozen=True)
class Grid:
    """`cells` as in `nav_msgs/OccupancyGrid`, with the lowest row first, from `origin`."""

    cells: Array
    origin: tuple[float, float]
    resolution: float

    @classmethod
    def draw(cls, scans: Array, poses: Array, resolution: float) -> "Grid":
        """From at least one `SCAN_VIEW`, and the poses of all experiences."""
        x, y, yaw = poses[scans["experience"]].T
        views = scans["outline"]
        place = x + 1j * y
        turn = np.exp(1j * yaw)
        starts = place + turn * (views["origin"] @ [1, 1j])
        ends = place[:, None] + turn[:, None] * (views["ends"] @ [1, 1j])
        starts, ends = (np.stack([z.real, z.imag], axis=-1) for z in (starts, ends))
        everything = np.vstack([starts, ends.reshape(-1, 2)])
        low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
        resolution = max(resolution, float((high - low).max()) / _MOST_CELLS)
        low = (np.floor(low / resolution) - 2) * resolution
        width, height = ((high - low) / resolution).astype(int) + 3
        hits, passes = np.zeros((2, height, width), np.int32)
        _trace((starts - low) / resolution, (ends - low) / resolution, views["hit"], hits, passes)
        cells = np.where(hits > _WALL * (hits + passes), OCCUPIED, np.where(passes, FREE, UNKNOWN))
        return cls(cells.astype(np.int8), (float(low[0]), float(low[1])), resolution)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        x, y = self.origin
        height, width = np.multiply(self.cells.shape, self.resolution)
        return x, x + width, y, y + height

    def coarsened(self, wanted: float) -> str:
        """A notice if its cells are larger than was `wanted`; or nothing."""
        return (self.resolution > wanted) * (
            f"The map is too wide for {_MOST_CELLS:,} cells of {wanted:g} m a side, so the grid's "
            "cells are larger; map.yaml gives their size."
        )

    @cached_property
    def _room(self) -> Array:
        return distance_transform_edt(self.cells == FREE) * self.resolution

    def clearance(self, points: Array) -> Array:
        """How far points (..., 2) are from anything that is not known to be free."""
        cells = np.clip(
            (points - self.origin) / self.resolution, 0, np.array(self.cells.shape[::-1]) - 1
        ).astype(int)
        return self._room[cells[..., 1], cells[..., 0]]

    def save(self, folder: Path) -> Path:
        """As `map.yaml` and `map.pgm`, for Nav2's map server."""
        pixels = np.select([self.cells == FREE, self.cells == OCCUPIED], [254, 0], 205)[::-1]
        with atomic_write(folder / "map.pgm") as file:
            file.write(b"P5\n%d %d\n255\n" % pixels.shape[::-1] + pixels.astype(np.uint8).tobytes())
        # Grey is 0.196 occupied, so a greater free_thresh would make the unknown free.
        write_text(
            folder / "map.yaml",
            f"image: map.pgm\nmode: trinary\nresolution: {self.resolution:.6f}\n"
            f"origin: [{self.origin[0]:.6f}, {self.origin[1]:.6f}, 0.0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        )
        return folder / "map.yaml"

"""A local map: boundary cells, each of which stands for a short piece of wall."""

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors.patches import COLUMNS, PHASE, X, Y
from ratnav_slam.scan_matching import cell_kernel as kernel
from ratnav_slam.scan_matching.cell_kernel import LAST_SEEN, SIGHTINGS
from ratnav_slam.scan_matching.sweep import Sweep

_DOUBT = 3.0  # sightings that a cell loses each time that it is seen through


class LocalMap:
    """Boundary cells in one frame. Each holds the mean and the normal of `size` metres of wall.

    The two faces of a thin wall have cells of their own.
    """

    def __init__(self, size: float) -> None:
        self.size = size
        self._count = 0
        self._cells = np.zeros((1024, kernel.COLUMNS))
        self._chain = np.zeros(len(self._cells), np.int32)
        self._squares = np.full((kernel.SIDE, kernel.SIDE), -1, np.int32)

    def __len__(self) -> int:
        return self._count

    @property
    def cells(self) -> Array:
        """A view of the cells (n, `cell_kernel.COLUMNS`), valid until the map next changes."""
        return self._cells[: self._count]

    @property
    def index(self) -> tuple[Array, Array, Array, float]:
        """What a kernel needs to find the cell that is nearest to a point."""
        return self._cells, self._squares, self._chain, self.size

    def patches_near(self, pose: Pose, radius: float) -> Array:
        """The cells within a radius of a pose, as patches in the map's frame."""
        cells = self.cells
        near = (cells[:, X] - pose.x) ** 2 + (cells[:, Y] - pose.y) ** 2 < radius**2
        patches = cells.compress(near, axis=0)[:, :COLUMNS].copy()
        patches[:, PHASE] = 0.0
        return patches

    def learn(self, patches: Array, travelled: float = 0.0) -> None:
        """Take in patches that are in the map's frame, seen after `travelled` metres."""
        if self._count + len(patches) > len(self._cells):
            room = 2 * (self._count + len(patches))
            self._cells = np.resize(self._cells, (room, kernel.COLUMNS))
            self._chain = np.resize(self._chain, room)
        self._count = kernel.learn(
            self._cells, self._count, self._squares, self._chain, self.size, patches, travelled
        )

    def seen_through(self, sweep: Sweep, pose: Pose) -> Array:
        """Which cells the beams of a sweep pass straight through, with the robot at `pose`."""
        scanner = pose.compose(Pose(*sweep.origin.tolist()))
        return kernel.seen_through(self.cells, self.size, sweep.horizon, *scanner)

    def forget(self, sweep: Sweep, pose: Pose, unseen_since: float) -> int:
        """Drop the cells of things that have gone, and of walls that were left behind.

        Returns how many the sweep saw through.
        """
        cells = self.cells
        through = self.seen_through(sweep, pose)
        cells[through, SIGHTINGS] -= _DOUBT
        self.keep((cells[:, SIGHTINGS] > 0) & (cells[:, LAST_SEEN] >= unseen_since))
        return int(np.count_nonzero(through))

    def keep(self, wanted: Array) -> None:
        """Keep only the cells for which `wanted` is true."""
        kept = self.cells.compress(wanted, axis=0)
        self._count = len(kept)
        self._cells[: self._count] = kept
        kernel.index(self._cells, self._count, self._squares, self._chain, self.size)

"""The walls that a user has painted into a map's picture, or rubbed out of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_propagation, maximum_filter

from ratnav.arrays import Array
from ratnav_slam.map.drawing import ScanLayout
from ratnav_slam.map.grid import OCCUPIED, UNKNOWN, Grid

_RUBBED = 2  # cells round a rubbed one, from which returns go too unless a wall is left there


@dataclass(frozen=True)
class Edits:
    """Masks over the cells of the `edited` grid. It is false if there are none."""

    edited: Grid
    painted: Array
    rubbed: Array
    of_another_map: bool

    @classmethod
    def between(cls, drawn: Grid, edited: Grid) -> "Edits":
        """From the grid as the map draws it. Two releases may draw a wall a cell apart."""
        before, after = drawn.resampled(edited) == OCCUPIED, edited.cells == OCCUPIED
        rubbed = _beyond(before, after)
        return cls(edited, _beyond(after, before), rubbed, rubbed.sum() > before.sum() / 2)

    def __bool__(self) -> bool:
        return bool(self.painted.any() or self.rubbed.any())

    def __str__(self) -> str:
        painted, rubbed = self.painted.sum(), self.rubbed.sum()
        return f"Took {painted} cells of wall as painted, and {rubbed} as rubbed out"

    def painted_on(self, picture: Grid | None) -> Grid | None:
        """The user's own picture, with these edits."""
        paint = self._where(self.painted)
        if picture is None:
            return paint if self.painted.any() else None
        rubbed = self._where(self.rubbed).resampled(picture) == OCCUPIED
        cells = np.where(rubbed, self.edited.resampled(picture), picture.cells)
        return replace(picture, cells=cells).with_picture(paint)

    def rubbed_out_of(self, scans: Array, origins: Array) -> Array:
        """Scans whose frames have these poses, with no return where a wall was rubbed out."""
        left = maximum_filter(self.edited.cells == OCCUPIED, 3)
        gone = np.pad(maximum_filter(self.rubbed, 2 * _RUBBED + 1) & ~left | self.rubbed, 1)
        ends = ScanLayout(scans["outline"], origins, origins).placed("ends")
        places = np.nan_to_num((ends - self.edited.origin) / self.edited.resolution + 1)
        columns, rows = np.moveaxis(
            places.clip(0, np.array(gone.shape[::-1]) - 1).astype(int), 2, 0
        )
        scans = scans.copy()
        scans["outline"]["hit"] &= ~gone[rows, columns]
        return scans

    def _where(self, mask: Array) -> Grid:
        return replace(self.edited, cells=np.where(mask, OCCUPIED, UNKNOWN).astype(np.int8))


def _beyond(walls: Array, others: Array) -> Array:
    """The stretches of some walls that the others lack, and that reach over a cell from those."""
    extra = walls & ~others
    return binary_propagation(extra & ~maximum_filter(others, 3), np.ones((3, 3)), extra)

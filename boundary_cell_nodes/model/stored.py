"""All that the model has learnt, as it is stored."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boundary_cell_nodes.model.boundary_kernel import CELL
from boundary_cell_nodes.model.grid_cells import GridCells
from boundary_cell_nodes.model.place_cells import place_table
from boundary_cell_nodes.model.uncertainty import CELLS
from boundary_cell_nodes.parameters import GridParameters
from ratnav.arrays import Array
from ratnav.files.storage import Format, grouped
from ratnav.geometry import Pose

BOUNDARY_MAP = Format("boundary map", 2, "boundary_map.npz")


def _group(module: int) -> str:
    return f"grid_cells_{module}" if module else "grid_cells"


@dataclass(frozen=True)
class BoundaryMap:
    """The three populations, the covariance, and the `pose` that was last reached.

    `grid_cells` is the finest module. Version 1 has no `coarser_cells`; a `Navigator` adds them.
    """

    boundary_cells: Array
    covariance: Array
    grid: GridParameters
    grid_cells: GridCells
    place_cells: Array
    pose: Pose
    compass: bool
    coarser_cells: tuple[GridCells, ...] = ()

    def __post_init__(self) -> None:
        # The compiled loops trust these.
        cells = self.boundary_cells
        grid = self.grid
        modules = self.grid_cells, *self.coarser_cells
        slots = cells["slot"][cells["slot"] >= 0] if cells.dtype == CELL else None
        if (
            slots is None
            or not np.array_equal(slots, np.arange(len(slots)))
            or self.covariance.shape != (CELLS + 2 * len(slots),) * 2
            or self.place_cells.dtype != place_table(grid.cells * len(modules))
            or any(each.forward.shape != (grid.directions, grid.cells) for each in modules)
            or any(each.lateral.shape != (grid.cells, grid.cells) for each in modules)
        ):
            raise ValueError("its parts do not fit together")

    def save(self, path: str | Path) -> Path:
        """Write atomically, so that a failure leaves any older file whole.

        Args:
            path: A `.npz` file, or a folder, which gets `boundary_map.npz`.

        Returns:
            The file's path.
        """
        header = {
            "grid": self.grid.as_dict(),
            "lessons": self.grid_cells.lessons,
            "coarser_lessons": [module.lessons for module in self.coarser_cells],
            "pose": self.pose,
            "compass": self.compass,
        }
        arrays = {
            name: getattr(self, name) for name in ("boundary_cells", "covariance", "place_cells")
        }
        for index, module in enumerate((self.grid_cells, *self.coarser_cells)):
            weights = {name: getattr(module, name) for name in ("forward", "lateral", "rest")}
            arrays |= grouped(_group(index), weights)
        return BOUNDARY_MAP.write(path, header, arrays)

    @classmethod
    def load(cls, path: str | Path) -> "BoundaryMap":
        """Read what `save` wrote, in this or any earlier release.

        Args:
            path: The file, or the folder that holds `boundary_map.npz`.

        Raises:
            InputError: The file is missing, damaged, of another kind, or from a later release.
        """
        with BOUNDARY_MAP.read(path) as archive:
            header = archive.header
            arrays = archive.arrays
            finest, *coarser = (
                GridCells(**archive.group(_group(index)), lessons=int(lessons))
                for index, lessons in enumerate(
                    [header["lessons"], *header.get("coarser_lessons", [])]
                )
            )
            return cls(
                arrays["boundary_cells"],
                np.ascontiguousarray(arrays["covariance"], float),
                GridParameters().updated(header["grid"]),
                finest,
                arrays["place_cells"],
                Pose(*map(float, header["pose"])),
                bool(header["compass"]),
                tuple(coarser),
            )

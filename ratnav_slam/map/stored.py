"""The stack's map, with every view that was learnt, as it is stored."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import Archive, Format
from ratnav.graph.places import Places
from ratnav_slam.map.fix_views import FIX_VIEW
from ratnav_slam.map.graph import KEYFRAME
from ratnav_slam.map.grid import GridDrawing, ScanLayout
from ratnav_slam.map.image_views import IMAGE_VIEW
from ratnav_slam.map.scan_views import SCAN_VIEW
from ratnav_slam.parameters import StackParameters

#: Format 2 adds each link's `information`, and lets an experience have several views of a cue.
#: Format 3 gives each experience an `id` and a `session`, in place of BrainSLAM's columns.
STACK_MAP = Format("stack map", 3, "stack_map.npz")
_MOST_IDS = 100_000_000
_VIEWS = {"scans": SCAN_VIEW, "glimpses": IMAGE_VIEW, "fixes": FIX_VIEW}


@dataclass(frozen=True)
class StackMap:
    """The experience map `places`, and each cue's views. `features` names those of the glimpses.

    Each experience has an `id` that stays, by which the views name it. All are below `next_id`.
    """

    places: Places = field(default_factory=lambda: Places(np.zeros(0, KEYFRAME)))
    features: str = ""
    scans: Array = field(default_factory=lambda: np.zeros(0, SCAN_VIEW))
    glimpses: Array = field(default_factory=lambda: np.zeros(0, IMAGE_VIEW))
    fixes: Array = field(default_factory=lambda: np.zeros(0, FIX_VIEW))
    next_id: int = 0

    @property
    def views(self) -> tuple[Array, Array, Array]:
        """The scans, the glimpses and the fixes."""
        return self.scans, self.glimpses, self.fixes

    @property
    def sessions(self) -> int:
        """One more than the highest number of a run that added to it."""
        return int(self.places.experiences["session"].astype(int).max(initial=-1)) + 1

    def rows_of(self, views: Array) -> Array:
        """The row in `places.experiences` of each view's experience."""
        return np.searchsorted(self.places.experiences["id"], views["experience"])

    def adapted(self, parameters: StackParameters) -> StackParameters:
        """The parameters, with the map's own features in place of the default ones."""
        if len(self.glimpses) and parameters.features.name == StackParameters().features.name:
            return parameters.updated({"features.name": self.features})
        return parameters

    def save(self, path: str | Path) -> Path:
        """Write atomically, so that a failure leaves any older file whole.

        Args:
            path: A `.npz` file, or a folder, which gets `stack_map.npz`.

        Returns:
            The file's path.
        """
        arrays = {"experiences": self.places.experiences, "links": self.places.links}
        arrays["information"] = self.places.link_information()
        arrays |= zip(_VIEWS, self.views, strict=True)
        return STACK_MAP.write(path, {"features": self.features, "next_id": self.next_id}, arrays)

    def export(self, folder: Path, resolution: float) -> None:
        """Write the graph as `map.g2o` and, if there are scans, the grid as Nav2's `map.yaml`."""
        self.places.export(folder / "map.g2o")
        origins = self.places.experiences["pose"][self.rows_of(self.scans)]
        layout = ScanLayout(self.scans["outline"], np.arange(len(origins)), origins)
        if grid := GridDrawing(resolution).update(layout):
            grid.save(folder)

    @classmethod
    def load(cls, path: str | Path, parameters: StackParameters | None = None) -> "StackMap":
        """Read what `save` wrote, in this or any earlier release.

        Args:
            path: The file, or the folder that holds `stack_map.npz`.
            parameters: If given, a map that they cannot resume is refused.

        Raises:
            InputError: The file is missing, damaged, of another kind, or from a later release.
        """
        with STACK_MAP.read(path) as archive:
            loaded = cls._from_archive(archive)
        wanted = loaded.adapted(parameters).features.name if parameters else loaded.features
        if len(loaded.glimpses) and wanted != loaded.features:
            raise InputError(
                f"{path}: has views of other features; set features.name to {loaded.features}"
            )
        return loaded

    @classmethod
    def _from_archive(cls, archive: Archive) -> "StackMap":
        version = archive.header["format"]
        arrays = archive.arrays
        keyframes = arrays["experiences"] if version >= 3 else _numbered(arrays["experiences"])
        next_id = int(archive.header["next_id"]) if version >= 3 else len(keyframes)
        scans, glimpses, fixes = views = [arrays[name] for name in _VIEWS]
        if [table.dtype for table in (keyframes, *views)] != [KEYFRAME, *_VIEWS.values()]:
            raise ValueError("its tables have other columns")
        ids = keyframes["id"].astype(int)
        if (np.diff([*ids, next_id]) <= 0).any() or not 0 <= next_id < _MOST_IDS:
            raise ValueError("its experiences' ids are out of order")
        if not all(np.isin(rows["experience"], ids).all() for rows in views):
            raise ValueError("a view belongs to no experience")
        information = arrays["information"].astype(float) if version >= 2 else None
        places = Places(keyframes, arrays["links"], information)
        return cls(places, str(archive.header["features"]), scans, glimpses, fixes, next_id)


def _numbered(experiences: Array) -> Array:
    """Before format 3, an experience's row was its id, and its other columns served no purpose."""
    keyframes = np.zeros(len(experiences), KEYFRAME)
    keyframes["id"] = np.arange(len(experiences))
    for name in ("pose", "prior", "prior_weight"):
        keyframes[name] = experiences[name]
    return keyframes

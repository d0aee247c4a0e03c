"""The stack's map, with every view that was learnt, as it is stored."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import Archive, Format
from ratnav.graph.places import Places
from ratnav.images.decoding import IMAGE_SUFFIXES
from ratnav_slam.map.drawing import GridDrawing, ScanLayout
from ratnav_slam.map.edits import Edits
from ratnav_slam.map.fix_views import FIX_VIEW
from ratnav_slam.map.graph import KEYFRAME
from ratnav_slam.map.grid import Grid
from ratnav_slam.map.image_views import IMAGE_VIEW
from ratnav_slam.map.nav2 import MAP_YAML, Nav2Map, write_grid
from ratnav_slam.map.picture import survey
from ratnav_slam.map.scan_views import SCAN_VIEW
from ratnav_slam.parameters import StackParameters

#: Format 2 adds each link's `information`, and lets an experience have several views of a cue.
#: Format 3 gives each experience an `id` and a `session`, in place of BrainSLAM's columns.
#: Format 4 adds the `picture`, and says of each scan whether it was `sensed`.
STACK_MAP = Format("stack map", 4, "stack_map.npz")
_MOST_IDS = 100_000_000
_VIEWS = {"scans": SCAN_VIEW, "glimpses": IMAGE_VIEW, "fixes": FIX_VIEW}


@dataclass(frozen=True)
class StackMap:
    """The experience map `places`, and each cue's views. `features` names those of the glimpses.

    Each experience has an `id` that stays, by which the views name it. All are below `next_id`.
    The `picture` is what a user has drawn: a whole Nav2 map, or walls painted into this one's grid.
    `notices` says what `load` took from such a file, or left out.
    """

    places: Places = field(default_factory=lambda: Places(np.zeros(0, KEYFRAME)))
    features: str = ""
    scans: Array = field(default_factory=lambda: np.zeros(0, SCAN_VIEW))
    glimpses: Array = field(default_factory=lambda: np.zeros(0, IMAGE_VIEW))
    fixes: Array = field(default_factory=lambda: np.zeros(0, FIX_VIEW))
    next_id: int = 0
    picture: Grid | None = None
    notices: tuple[str, ...] = ()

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
        header: dict[str, object] = {"features": self.features, "next_id": self.next_id}
        if picture := self.picture:
            arrays["picture"] = picture.cells
            header["picture"] = [*picture.origin, picture.resolution]
        return STACK_MAP.write(path, header, arrays)

    def grid(self, resolution: float) -> Grid | None:
        """The occupancy grid, if there are scans. A picture has its own `resolution`, in metres."""
        return GridDrawing(resolution, self.picture).update(self._layout)

    def export(self, folder: Path, resolution: float, drawn: Grid | None = None) -> None:
        """Write the graph as `map.g2o` and, if there are scans, the grid as Nav2's `map.yaml`.

        That is drawn at a `resolution`, in metres, unless it has been `drawn` already.
        """
        self.places.export(folder / "map.g2o")
        if grid := drawn or self.grid(resolution):
            write_grid(grid, folder, self._fingerprint)

    @classmethod
    def load(cls, path: str | Path, parameters: StackParameters | None = None) -> "StackMap":
        """Read what `save` wrote, in this or any earlier release; or any map of Nav2's.

        Walls that were painted into the `map.pgm` beside a stored map, or rubbed out, are taken.

        Args:
            path: The file, a Nav2 map's YAML file, or a folder with `stack_map.npz` or `map.yaml`.
            parameters: If given, a map that they cannot resume is refused.

        Raises:
            InputError: The file is missing, damaged, of another kind, or from a later release.
        """
        file = STACK_MAP.locate(path)
        beside = file.with_name(MAP_YAML)
        if Path(path).suffix.lower() in (".yaml", ".yml"):
            return cls._from_picture(Path(path).expanduser(), parameters or StackParameters())
        if file.name == STACK_MAP.file_name and beside.exists() and not file.exists():
            return cls._from_picture(beside, parameters or StackParameters())
        if file.suffix.lower() in IMAGE_SUFFIXES:
            raise InputError(f"{file}: is only a picture; name the YAML file that gives its scale")
        with STACK_MAP.read(path) as archive:
            loaded = cls._from_archive(archive)
        if file.name == STACK_MAP.file_name and beside.exists() and len(loaded.scans):
            loaded = loaded._as_edited(beside, fingerprinted=archive.header["format"] >= 4)
        wanted = loaded.adapted(parameters).features.name if parameters else loaded.features
        if len(loaded.glimpses) and wanted != loaded.features:
            raise InputError(
                f"{path}: has views of other features; set features.name to {loaded.features}"
            )
        return loaded

    @property
    def _origins(self) -> Array:
        return self.places.experiences["pose"][self.rows_of(self.scans)]

    @property
    def _layout(self) -> ScanLayout:
        return ScanLayout.of(self.scans, np.arange(len(self.scans)), self._origins, self.places)

    @property
    def _fingerprint(self) -> str:
        """Of all that the grid is drawn from, so that a stale picture is not taken for edits."""
        digest = hashlib.sha256(self.scans.tobytes() + self._origins.tobytes())
        digest.update(self.picture.cells.tobytes() if self.picture else b"")
        return digest.hexdigest()[:16]

    def _as_edited(self, file: Path, fingerprinted: bool) -> "StackMap":
        found = Nav2Map.read(file)
        drawn = self.grid(found.grid.resolution)
        edits = Edits.between(drawn, found.grid) if drawn else None
        if not edits:
            return self
        if edits.of_another_map or (fingerprinted and found.drawn_from != self._fingerprint):
            unused = f"{file} was not drawn from the map as it is now, so nothing in it is used."
            return replace(self, notices=(unused,))
        scans = edits.rubbed_out_of(self.scans, self._origins)
        picture = edits.painted_on(self.picture)
        return replace(self, scans=scans, picture=picture, notices=(f"{edits} in {file}.",))

    @classmethod
    def _from_picture(cls, file: Path, parameters: StackParameters) -> "StackMap":
        found = Nav2Map.read(file)
        places, scans = survey(found.surveyed, parameters, file)
        count = len(places.experiences)
        return cls(places, scans=scans, next_id=count, picture=found.grid, notices=found.notices)

    @classmethod
    def _from_archive(cls, archive: Archive) -> "StackMap":
        version = archive.header["format"]
        arrays = archive.arrays
        keyframes = arrays["experiences"] if version >= 3 else _numbered(arrays["experiences"])
        next_id = int(archive.header["next_id"]) if version >= 3 else len(keyframes)
        scans = arrays["scans"] if version >= 4 else _all_sensed(arrays["scans"])
        _, glimpses, fixes = views = [scans, arrays["glimpses"], arrays["fixes"]]
        if [table.dtype for table in (keyframes, *views)] != [KEYFRAME, *_VIEWS.values()]:
            raise ValueError("its tables have other columns")
        ids = keyframes["id"].astype(int)
        if (np.diff([*ids, next_id]) <= 0).any() or not 0 <= next_id < _MOST_IDS:
            raise ValueError("its experiences' ids are out of order")
        if not all(np.isin(rows["experience"], ids).all() for rows in views):
            raise ValueError("a view belongs to no experience")
        information = arrays["information"].astype(float) if version >= 2 else None
        places = Places(keyframes, arrays["links"], information)
        features = str(archive.header["features"])
        return cls(places, features, scans, glimpses, fixes, next_id, _picture(archive))


def _picture(archive: Archive) -> Grid | None:
    if "picture" not in archive.header:
        return None
    x, y, resolution = map(float, archive.header["picture"])
    cells = archive.arrays["picture"]
    if not (cells.dtype == np.int8 and cells.ndim == 2 and cells.size and resolution > 0):
        raise ValueError("its picture is no grid")
    return Grid(cells, (x, y), resolution)


def _all_sensed(older: Array) -> Array:
    scans = np.ones(len(older), SCAN_VIEW)
    scans[["experience", "outline"]] = older[["experience", "outline"]]
    return scans


def _numbered(experiences: Array) -> Array:
    """Before format 3, an experience's row was its id, and its other columns served no purpose."""
    keyframes = np.zeros(len(experiences), KEYFRAME)
    keyframes["id"] = np.arange(len(experiences))
    for name in ("pose", "prior", "prior_weight"):
        keyframes[name] = experiences[name]
    return keyframes

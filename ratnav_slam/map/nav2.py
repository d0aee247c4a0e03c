"""Nav2's `map.yaml` and its picture, read as its map server reads them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError, ParameterError
from ratnav.files import limits
from ratnav.files.storage import atomic_write, write_text
from ratnav.files.text import open_text, require_file
from ratnav.files.yaml_text import parse_yaml
from ratnav.images.decoding import opened
from ratnav.parameters import Spec
from ratnav_slam.map.grid import FREE, OCCUPIED, UNKNOWN, Grid

MAP_YAML = "map.yaml"
_WHITE, _GREY = 254, 205  # as a map saver paints the free and the unknown
_COORDINATE = Spec(0.0, "", "m", (-1e8, 1e8))
_KEYS = {
    "image": Spec("", ""),
    "resolution": Spec(0.0, "", "m", (0.001, 5)),
    "occupied_thresh": Spec(0.0, "", limits=(0, 1)),
    "free_thresh": Spec(0.0, "", limits=(0, 1)),
    "negate": Spec(False, ""),
    "mode": Spec("", "", choices=("trinary", "scale", "raw")),
}


class Nav2Map(NamedTuple):
    """A `grid` has no shades: a cell that is neither surely free nor a wall is unknown.

    It is `surveyed` the same, but that a saver's grey is unknown even where the thresholds free it.
    If ratnav drew it, `drawn_from` is the fingerprint of that map.
    """

    grid: Grid
    surveyed: Grid
    drawn_from: str
    notices: tuple[str, ...]

    @classmethod
    def read(cls, path: Path) -> "Nav2Map":
        """Raises `InputError` if either file is missing, damaged or past the limit."""
        with open_text(path) as file:
            try:
                keys = parse_yaml(file)
                values, (x, y, yaw) = _checked(keys)
            except ParameterError as error:
                raise InputError(f"{path}: {error}") from None
        shades, opaque = _shades(path.parent / Path(values["image"]).expanduser())
        cells = np.where(opaque, _occupancy(values)[shades], UNKNOWN).astype(np.int8)[::-1].copy()
        grey = (shades[::-1] == 3 * _GREY) & (cells == FREE)
        notices = []
        if yaw:
            notices.append(f"The yaw of the origin in {path} is ignored, as AMCL ignores it.")
        if grey.any():
            notices.append(
                f"By the free_thresh of {path}, its grey is free floor, as it is for Nav2. If it "
                "stands for the unknown, set that to 0.196."
            )
        grid, surveyed = (
            Grid(each, (x, y), values["resolution"])
            for each in (cells, np.where(grey, np.int8(UNKNOWN), cells))
        )
        return cls(grid, surveyed, str(keys.get("ratnav_map", "")), tuple(notices))


def write_grid(grid: Grid, folder: Path, drawn_from: str) -> Path:
    """As `map.yaml` and `map.pgm`. Nav2 passes over the key that holds the map's fingerprint."""
    pixels = np.select([grid.cells == FREE, grid.cells == OCCUPIED], [_WHITE, 0], _GREY)[::-1]
    with atomic_write(folder / "map.pgm") as file:
        file.write(b"P5\n%d %d\n255\n" % pixels.shape[::-1] + pixels.astype(np.uint8).tobytes())
    # Grey is 0.196 occupied, so a greater free_thresh would make the unknown free.
    write_text(
        folder / MAP_YAML,
        f"image: map.pgm\nmode: trinary\nresolution: {grid.resolution:.6f}\n"
        f"origin: [{grid.origin[0]:.6f}, {grid.origin[1]:.6f}, 0.0]\n"
        f'negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\nratnav_map: "{drawn_from}"\n',
    )
    return folder / MAP_YAML


def _checked(keys: dict[Any, Any]) -> tuple[dict[str, Any], list[float]]:
    if missing := [name for name in (*_KEYS, "origin") if name not in keys and name != "mode"]:
        raise ParameterError(f"lacks {', '.join(missing)}, and so is no map of Nav2's")
    if not isinstance(keys["origin"], list) or len(keys["origin"]) != 3:
        raise ParameterError("origin must be [x, y, yaw]")
    negate = {"0": False, "1": True}.get(str(keys["negate"]), keys["negate"])
    given = keys | {"mode": str(keys.get("mode", "trinary")).lower(), "negate": negate}
    values = {name: spec.check(name, given[name]) for name, spec in _KEYS.items()}
    return values, [_COORDINATE.check("origin", each) for each in keys["origin"]]


def _shades(path: Path) -> tuple[Array, Array]:
    """The sum of each pixel's three colours, and whether it is opaque."""
    require_file(path)
    try:
        with opened(path) as image:
            size = image.width * image.height
            limits.require_within("it", "pixels", size, limits.MAP_CELLS, "crop or shrink it")
            if image.mode[0] == "I":  # 16 bits of grey
                return np.rint(np.asarray(image) * (3 / 257)).astype(np.uint16), np.array(True)
            pixels = np.asarray(image.convert("RGBA"))
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix('it: ')}") from None
    return pixels[..., :3].sum(axis=2, dtype=np.uint16), pixels[..., 3] == 255


def _occupancy(values: dict[str, Any]) -> Array:
    """The cell for each sum of three colours."""
    shade = np.arange(3 * 255 + 1) / (3 * 255)
    if values["mode"] == "raw":
        percent = np.rint(255 * shade)
        kinds = [percent == OCCUPIED, percent == FREE]
    else:
        share = shade if values["negate"] else 1 - shade
        kinds = [share > values["occupied_thresh"], share < values["free_thresh"]]
    return np.select(kinds, [OCCUPIED, FREE], UNKNOWN).astype(np.int8)

"""Reads arena files, and the text of a wall that is added while a simulator runs."""

import io
import math
import re
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ImageColor

from ratnav.errors import InputError, ParameterError
from ratnav.files.text import open_text
from ratnav.files.yaml_text import parse_yaml
from ratnav.geometry import Pose
from ratnav.parameters import Spec, unknown_parameter
from ratnav.simulation.arena import Arena, Colour, Landmark, Point, Surface, Wall
from ratnav.simulation.fairis import fairis_entries
from ratnav.simulation.textures import PATTERNS, paint

MOST_PIECES = 5000  # of all walls together; also the most items in a list
_FARTHEST = 1000.0  # m
_ARC_STEP = math.radians(5)  # so a chord strays by a thousandth of the radius
_SURFACE_KEYS = ["texture", "colour", "tile"]
_ARC_KEYS = ["centre", "radius", "from_deg", "to_deg"]
_WALL_KEYS = ["name", "points", "closed", "height", "thickness", "present"]
_SPELLINGS = {"color": "colour", "center": "centre"}


def shipped_arenas() -> dict[str, Path]:
    """The arenas that come with ratnav, by name; in a clone, or installed by pip or colcon."""
    for parent in Path(__file__).resolve().parents:
        for folder in (parent / "worlds", parent / "share/ratnav/worlds"):
            if (folder / "open_octagon.yaml").is_file():
                return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    return {}


def locate_arena(name: str | Path) -> Path:
    """An arena's file, given its path or the name of a shipped one."""
    path = Path(name).expanduser()
    shipped = shipped_arenas()
    if not path.is_file() and str(name) not in shipped:
        raise InputError(f"{name}: no such arena; name a file, or one of {', '.join(shipped)}")
    return path if path.is_file() else shipped[str(name)]


def load_arena(name: str | Path) -> Arena:
    """Read an arena file, or a shipped arena by name."""
    path = locate_arena(name)
    with open_text(path) as file, _within(str(path)):
        entries = fairis_entries(file.read()) if path.suffix.lower() == ".xml" else parse_yaml(file)
        keys = _keys(entries, ["walls", "landmarks", "floor", "sky", "start"])
        walls = []
        landmarks = []
        for number, entry in enumerate(_list(keys, "walls"), 1):
            with _within(f"wall {number}"):
                walls.append(_wall(entry, f"wall_{number}", path.parent))
            _check_size(walls)
        for number, entry in enumerate(_list(keys, "landmarks"), 1):
            with _within(f"landmark {number}"):
                landmarks.append(_landmark(entry))
        if not walls and not landmarks:
            raise InputError("has no walls and no landmarks")
        with _within("floor"):
            floor = _surface(_keys(keys.get("floor", {}), _SURFACE_KEYS), path.parent, Arena.floor)
        with _within("start"):
            start = _keys(keys.get("start", {}), ["at", "heading_deg"])
            heading = math.radians(_number(start, "heading_deg", 0.0, -360, 360))
            pose = Pose(*_point(start.get("at", [0, 0])), heading)
        sky = _colour(keys, "sky", Arena.sky)
    return Arena(tuple(walls), tuple(landmarks), floor, sky, pose)


def wall_to_add(text: str, arena: Arena, folder: Path) -> Wall:
    """One of the arena's walls by name, or a new one in the file's own syntax."""
    if not re.search("[:{]", text):
        return arena.wall(text.strip())
    with _within("the new wall"):
        wall = _wall(parse_yaml(io.StringIO(text)), "", folder)
        _check_size(list(arena.with_wall(wall).walls))
    return wall


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, ParameterError) as error:
        raise InputError(f"{place}: {error}") from None


def _check_size(walls: list[Wall]) -> None:
    if sum(len(wall.points) - 1 for wall in walls) > MOST_PIECES:
        raise InputError(f"the walls have over {MOST_PIECES} straight pieces; use fewer")
    if any(wall.name == walls[-1].name for wall in walls[:-1]):
        raise InputError(f"two walls are named {walls[-1].name!r}; rename one")


def _keys(entry: object, known: list[str]) -> dict[str, Any]:
    if not isinstance(entry, dict):
        raise InputError(f"expected 'key: value' lines, not {reprlib.repr(entry)}")
    keys = {}
    for key, value in entry.items():
        name = str(key).strip().lower()
        name = _SPELLINGS.get(name, name)
        if name not in known:
            raise InputError(unknown_parameter(name, known, "key", f"use {', '.join(known)}"))
        if name in keys:
            raise InputError(f"{name} is given twice")
        keys[name] = value
    return keys


def _list(keys: dict[str, Any], name: str) -> list[Any]:
    items = keys.get(name) or []
    if not isinstance(items, list) or len(items) > MOST_PIECES:
        raise InputError(f"{name} must be a list, of at most {MOST_PIECES}")
    return items


def _checked(name: str, value: object, spec: Spec) -> Any:
    return spec.check(name, reprlib.repr(value) if isinstance(value, list | dict) else value)


def _number(keys: dict[str, Any], name: str, default: float, low: float, high: float) -> float:
    return float(_checked(name, keys.get(name, default), Spec(0.0, "", limits=(low, high))))


def _flag(keys: dict[str, Any], name: str, default: bool) -> bool:
    return bool(_checked(name, keys.get(name, default), Spec(default, "")))


def _point(value: object) -> Point:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"a point is [x, y] in metres, not {reprlib.repr(value)}")
    pair = dict(zip("xy", value, strict=True))
    x, y = (_number(pair, axis, 0.0, -_FARTHEST, _FARTHEST) for axis in "xy")
    return x, y


def _colour(keys: dict[str, Any], name: str, default: Colour) -> Colour:
    if name not in keys:
        return default
    try:
        red, green, blue = ImageColor.getrgb(keys[name])[:3]
        bytes([red, green, blue])
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f"{name} must be a name such as teal, or '#008080' in quotes, "
            f"not {reprlib.repr(keys[name])}"
        ) from None
    return red, green, blue


def _surface(keys: dict[str, Any], folder: Path, default: Surface) -> Surface:
    texture = _checked("texture", keys.get("texture", default.texture), Spec("", ""))
    tint = default.colour
    if texture not in PATTERNS:
        if not (folder / texture).is_file():
            raise InputError(f"texture {texture!r} is no file, nor one of {', '.join(PATTERNS)}")
        texture = str((folder / texture).resolve())
        tint = Surface.colour
    tile = _number(keys, "tile", default.tile, 0.01, _FARTHEST)
    surface = Surface(texture, _colour(keys, "colour", tint), tile)
    paint(surface)  # A damaged picture is named now, and not while the simulator runs.
    return surface


def _arc(keys: dict[str, Any]) -> list[Point]:
    if "radius" not in keys:
        raise InputError("needs points, or a radius")
    x, y = _point(keys.get("centre", [0, 0]))
    radius = _number(keys, "radius", 1, 0.01, _FARTHEST)
    start = _number(keys, "from_deg", 0.0, -360, 360)
    turn = round(_number(keys, "to_deg", start + 360, -360, 720) - start, 9)
    first = math.radians(start)
    sweep = math.radians(turn % 360 or (360 if turn else 0))
    angles = np.linspace(first, first + sweep, math.ceil(sweep / _ARC_STEP - 1e-9) + 1)
    return [(x + radius * math.cos(a), y + radius * math.sin(a)) for a in angles]


def _wall(entry: object, unnamed: str, folder: Path) -> Wall:
    keys = _keys(entry, [*_WALL_KEYS, *_ARC_KEYS, *_SURFACE_KEYS])
    name = keys.get("name", unnamed)
    if not isinstance(name, str | int) or not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", str(name)):
        raise InputError("needs a name of up to 40 letters, digits, - and _")
    if "points" in keys and keys.keys() & _ARC_KEYS:
        raise InputError("has both points and an arc; make it two walls")
    points = [_point(p) for p in _list(keys, "points")] if "points" in keys else _arc(keys)
    points += points[:1] * _flag(keys, "closed", False)
    points = [p for i, p in enumerate(points) if not i or math.dist(p, points[i - 1]) > 1e-6]
    if len(points) < 2:
        raise InputError("has no length; give two different points or angles")
    return Wall(
        name=str(name),
        points=tuple(points),
        height=_number(keys, "height", Wall.height, 0.01, 100),
        thickness=_number(keys, "thickness", Wall.thickness, 0.001, 10),
        surface=_surface(keys, folder, Surface("bricks", (200, 150, 120))),
        present=_flag(keys, "present", True),
    )


def _landmark(entry: object) -> Landmark:
    keys = _keys(entry, ["at", "radius", "height", "colour"])
    if "at" not in keys:
        raise InputError("needs 'at: [x, y]'")
    return Landmark(
        at=_point(keys["at"]),
        radius=_number(keys, "radius", Landmark.radius, 0.005, 100),
        height=_number(keys, "height", Landmark.height, 0.01, 100),
        colour=_colour(keys, "colour", Landmark.colour),
    )

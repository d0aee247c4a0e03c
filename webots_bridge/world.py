"""An arena as a Webots R2025a world, with Husarion's ROSbot in it.

No text of the user's reaches the world but wall names, which the arena reader limits to letters,
digits, - and _.
"""

import hashlib
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from ratnav.errors import InputError
from ratnav.files.storage import atomic_write, write_text
from ratnav.simulation.arena import Arena, Colour, Landmark, Surface, Wall
from ratnav.simulation.ray_kernel import LIGHT
from ratnav.simulation.textures import paint
from webots_bridge.names import ROBOT_DEF, SUPERVISOR

WORLD_FILE = "arena.wbt"
# The release that webots_ros2 2025.0.1's own world names; its launch file suits those devices.
_ROSBOT = (
    "https://raw.githubusercontent.com/cyberbotics/webots/R2023b"
    "/projects/robots/husarion/rosbot/protos/Rosbot.proto"
)
_FLOOR_MARGIN = 20.0  # m


def _numbers(*values: float) -> str:
    return " ".join(f"{round(value, 6) + 0.0:.9g}" for value in values)


def _list(rows: Iterable[Iterable[float]]) -> str:
    return f"[ {', '.join(_numbers(*row) for row in rows)} ]"


def _colour(colour: Colour) -> str:
    return _numbers(*(channel / 255 for channel in colour))


def wall_def(name: str) -> str:
    """The DEF name of a wall. Webots allows no hyphen in one."""
    return "WALL_" + name.replace("_", "__").replace("-", "_h")


def texture_url(surface: Surface, folder: Path) -> str:
    """Write a surface's texture, and give its path within the folder."""
    pixels = paint(surface)
    name = f"textures/{hashlib.sha256(pixels.tobytes()).hexdigest()[:12]}.png"
    with atomic_write(folder / name) as file:
        Image.fromarray(pixels).save(file, "PNG")
    return name


def _textured(quads: list[list[tuple[float, ...]]], url: str) -> str:
    """A shape of quads, each four corners (x, y, z, u, v), anticlockwise from outside."""
    corners = np.array(quads).reshape(-1, 5)
    order = _list((*range(first, first + 4), -1) for first in range(0, len(corners), 4))
    return f"""Shape {{
      appearance PBRAppearance {{
        baseColorMap ImageTexture {{ url [ "{url}" ] }}
        roughness 1
        metalness 0
      }}
      geometry IndexedFaceSet {{
        coord Coordinate {{ point {_list(corners[:, :3])} }}
        texCoord TextureCoordinate {{ point {_list(corners[:, 3:])} }}
        coordIndex {order}
        texCoordIndex {order}
      }}
    }}"""


def wall_node(wall: Wall, url: str) -> str:
    """A wall, textured exactly as the built-in simulator draws it."""
    height = wall.height
    tile = wall.surface.tile
    faces = wall.faces()
    quads: list[list[tuple[float, ...]]] = []
    for x0, y0, x1, y1, start in faces:
        left = start / tile
        right = (start + math.hypot(x1 - x0, y1 - y0)) / tile
        top = height / tile
        quads.append(
            [
                (x0, y0, 0, left, 0),
                (x1, y1, 0, right, 0),
                (x1, y1, height, right, top),
                (x0, y0, height, left, top),
            ]
        )
    for outline in faces[:, :2].reshape(-1, 4, 2):
        quads.append([(x, y, height, x / tile, y / tile) for x, y in outline])
    boxes = "\n      ".join(
        f"Pose {{ translation {_numbers(x, y, height / 2)} rotation 0 0 1 {_numbers(yaw)} "
        f"children [ Box {{ size {_numbers(length, wall.thickness, height)} }} ] }}"
        for x, y, yaw, length in wall.slabs()
    )
    return f"""DEF {wall_def(wall.name)} Solid {{
  name "wall {wall.name}"
  children [
    {_textured(quads, url)}
  ]
  boundingObject Group {{
    children [
      {boxes}
    ]
  }}
}}"""


def _landmark_node(mark: Landmark, number: int) -> str:
    cylinder = f"Cylinder {{ height {_numbers(mark.height)} radius {_numbers(mark.radius)} }}"
    return f"""Solid {{
  name "landmark {number}"
  translation {_numbers(*mark.at, mark.height / 2)}
  children [
    Shape {{
      appearance PBRAppearance {{ baseColor {_colour(mark.colour)} roughness 1 metalness 0 }}
      geometry {cylinder}
    }}
  ]
  boundingObject {cylinder}
}}"""


def _floor_node(arena: Arena, url: str) -> str:
    half = arena.reach + _FLOOR_MARGIN
    tile = arena.floor.tile
    corners = [(-half, -half), (half, -half), (half, half), (-half, half)]
    return f"""Solid {{
  name "floor"
  children [
    {_textured([[(x, y, 0, x / tile, y / tile) for x, y in corners]], url)}
  ]
  boundingObject Plane {{ size {_numbers(2 * half, 2 * half)} }}
}}"""


def _setting(arena: Arena) -> str:
    x, y = LIGHT
    start = arena.start
    return f"""#VRML_SIM R2025a utf8

EXTERNPROTO "{_ROSBOT}"

WorldInfo {{ title "ratnav" basicTimeStep 32 }}
Viewpoint {{ orientation -0.57735 0.57735 0.57735 2.094395 position 0 0 {4 * arena.reach:.1f} }}
Background {{ skyColor [ {_colour(arena.sky)} ] }}
DirectionalLight {{ direction {_numbers(-x, -y, -1)} intensity 2 ambientIntensity 1 }}
DirectionalLight {{ direction {_numbers(x, y, -1)} intensity 1 }}
DEF {ROBOT_DEF} Rosbot {{
  name "rosbot"
  translation {_numbers(start.x, start.y, 0)}
  rotation 0 0 1 {_numbers(start.yaw)}
  controller "<extern>"
}}
Robot {{ name "{SUPERVISOR}" controller "<extern>" supervisor TRUE }}"""


def write_world(arena: Arena, folder: Path) -> Path:
    """Write `arena.wbt` and its textures, and return the world's path."""
    if any(mark in str(folder.resolve()) for mark in '"\\'):
        raise InputError(f"{folder}: a world cannot name a path with quotes; choose another folder")
    nodes = [_setting(arena), _floor_node(arena, texture_url(arena.floor, folder))]
    nodes += [wall_node(wall, texture_url(wall.surface, folder)) for wall in arena.standing]
    nodes += [_landmark_node(mark, number) for number, mark in enumerate(arena.landmarks, 1)]
    write_text(folder / WORLD_FILE, "\n".join(nodes) + "\n")
    return folder / WORLD_FILE

"""The mazes of FAIRIS, the simulator of the visual place cells' authors."""

import math
from typing import Any
from xml.etree import ElementTree

from ratnav.errors import InputError


def fairis_entries(text: str) -> dict[str, Any]:
    """A maze's walls, landmarks and first start, as an arena file would give them."""
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"is not XML ({error}); mend it") from None
    walls = [
        {"points": [_numbers(wall, "x1", "y1"), _numbers(wall, "x2", "y2")]}
        for wall in root.findall("wall")
    ]
    entries: dict[str, Any] = {
        "walls": walls,
        "landmarks": [*map(_landmark, root.iter("landmark"))],
    }
    if (start := root.find("experimentStartPositions/pos")) is not None:
        *at, theta = _numbers(start, "x", "y", "theta")
        entries["start"] = {"at": at, "heading_deg": math.degrees(theta) % 360}
    return entries


def _landmark(element: ElementTree.Element) -> dict[str, Any]:
    if element.get("type", "cylinder") != "cylinder":
        raise InputError(f"has a landmark of type {element.get('type')!r}; use cylinders")
    shares = _numbers(element, "red", "green", "blue")
    colour = "#" + "".join(f"{round(255 * min(max(share, 0), 1)):02x}" for share in shares)
    sizes: dict[str, str] = {
        name: element.attrib[name] for name in ("radius", "height") if name in element.attrib
    }
    return {"at": _numbers(element, "x", "y"), "colour": colour, **sizes}


def _numbers(element: ElementTree.Element, *names: str) -> list[float]:
    try:
        numbers = [float(element.attrib[name]) for name in names]
    except (KeyError, ValueError):
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"a <{element.tag}> needs numbers for {', '.join(names)}")
    return numbers

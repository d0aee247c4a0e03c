"""Colours as people write them."""

from PIL import ImageColor

from ratnav.errors import InputError
from ratnav.simulation.arena import Colour

OFF = (0, 0, 0)


def parse_colour(text: str) -> Colour:
    """A CSS name or `#rrggbb`. Nothing, or `off`, is black."""
    name = text.strip().lower()
    try:
        red, green, blue = OFF if name in ("", "off", "none") else ImageColor.getrgb(name)[:3]
        if max(red, green, blue) > 255:
            raise ValueError
    except ValueError:
        raise InputError(f"{text[:40]!r} is no colour; give a name or #rrggbb") from None
    return red, green, blue

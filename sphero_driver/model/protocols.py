"""The paper's paths, for its 6.1 x 3.3 m room. It gives their shapes, and the sizes are ours."""

import math
from collections.abc import Iterable

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from sphero_driver.model.path import Waypoint

WALK, RUN = 0.2, 0.55  # m/s, as in Figure 5
FEEDERS = 0.58 * np.exp(1j * math.tau * np.arange(8) / 8)  # as near a 1.5 m wall as a path may go
# One unbroken stroke for each letter, through a grid of x (0 to 2) and y (0 to 4).
_LETTERS = dict(
    zip(
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
        """00,03,14,23,22,02,22,20 00,04,14,23,12,02,12,21,10,00 24,14,03,01,10,20
        00,04,14,23,21,10,00 24,04,02,12,02,00,20 00,02,12,02,04,24 24,14,03,01,10,20,22,12
        04,00,02,22,24,20 04,24,14,10,00,20 01,10,21,24 04,00,02,24,02,20 04,00,20 00,04,12,24,20
        00,04,20,24 10,01,03,14,23,21,10 00,04,14,23,12,02 10,01,03,14,23,21,10,11,20
        00,04,14,23,12,02,20 00,10,21,03,14,24 04,24,14,10 04,01,10,21,24 04,10,24 04,00,12,20,24
        04,20,12,00,24 04,12,24,12,10 04,24,00,20""".split(),  # noqa: SIM905
        strict=True,
    )
)


def _through(places: Iterable[complex], speed: float, pause: float = 0.0) -> list[Waypoint]:
    return [Waypoint(complex(place), speed, pause) for place in places]


def _arc(centre: complex, radius: float, start: float, end: float) -> Array:
    return centre + radius * np.exp(1j * np.linspace(start, end, 2 + int(abs(end - start) / 0.08)))


def clover(size: float = 1.0, speed: float = 0.3) -> list[Waypoint]:
    """Four leaves, which cross the middle from four directions (Figure 4B)."""
    angles = np.linspace(0, math.tau, 241)
    return _through(1.7 * size * np.sin(2 * angles) * np.exp(1j * angles), speed)


def hairpin(size: float = 1.0, speed: float = 0.3, lanes: int = 8) -> list[Waypoint]:
    """Parallel runs with no walls between them (Figure 4C)."""
    xs = 0.5 * (np.arange(lanes) - (lanes - 1) / 2)
    places = [complex(xs[0], -1)]
    for lane, x in enumerate(xs[:-1]):
        side = 1 - 2 * (lane % 2)
        places.extend(_arc(complex(x + 0.25, side), 0.25, side * math.pi, 0))
    places.append(complex(xs[-1], 2 * (lanes % 2) - 1))
    return _through(size * np.array(places), speed)


def figure_eight(size: float = 1.0, speed: float = RUN, slow: float = WALK) -> list[Waypoint]:
    """Two straights that cross in the middle, one slow and one fast (Figure 5A)."""
    reach = 1.9
    radius = 0.8
    turn = math.pi / 2 + math.asin(radius / reach)
    right = size * _arc(reach, radius, turn, -turn)
    left = -right.conj()
    between = (speed + slow) / 2
    return [
        *_through([left[-1], right[0]], slow),
        *_through(right[1:], between),
        Waypoint(complex(left[0]), speed),
        *_through(left[1:], between),
    ]


def letters(text: str = "CENL", size: float = 1.0, speed: float = 0.3) -> list[Waypoint]:
    """A word across the room, with a pause at each letter's ends (Figure 4D)."""
    if not text or not set(text.upper()) <= _LETTERS.keys():
        raise InputError(f"cannot spell {text[:40]!r}; use the letters A to Z")
    pitch = min(1.3, 5.2 / len(text))
    rows = []
    for number, letter in enumerate(text.upper()):
        grid = np.array([complex(int(xy[0]), int(xy[1])) for xy in _LETTERS[letter].split(",")])
        across = pitch * (number - (len(text) - 1) / 2 + 0.3 * (grid.real - 1))
        stroke = _through(size * (across + 0.4j * pitch * (grid.imag - 2)), speed)
        rows += [stroke[0]._replace(pause=0.5), *stroke[1:-1], stroke[-1]._replace(pause=0.5)]
    return rows


def feeders(
    rng: np.random.Generator, visits: int = 200, size: float = 1.0, speed: float = 0.3
) -> list[Waypoint]:
    """Eight feeders in a random order, never one twice running (Figure 3A)."""
    order = rng.integers(1, len(FEEDERS), visits + 1).cumsum() % len(FEEDERS)
    return _through(size * FEEDERS[order], speed, 0.5)

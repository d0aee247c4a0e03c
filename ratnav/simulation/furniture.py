"""Simulated places whose clutter changes from day to day."""

import itertools
from dataclasses import replace

import numpy as np

from ratnav.geometry import Pose
from ratnav.simulation.arena import Arena, Landmark, Point, Wall

#: Along each of the car park's three aisles, and back to the start: 190 m.
AISLES: tuple[Point, ...] = (
    (0, 0),
    (36, 0),
    (36, 16),
    (0, 16),
    (0, 32),
    (36, 32),
    (36, 0),
    (20, 0),
)
#: Once round the office.
LAP: tuple[Point, ...] = ((0, 0), (10, 0), (10, 6), (0, 6), (0, 0))


def box(name: str, centre: Pose, length: float, width: float) -> Wall:
    """One whose `name` starts with box_ may be moved."""
    signs = (1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)
    corners = (centre.compose(Pose(x * length / 2, y * width / 2)) for x, y in signs)
    return Wall(name, tuple((corner.x, corner.y) for corner in corners))


def car_park(seed: int = 0) -> Arena:
    """Rows of like bays, most of them taken. Little else is in sight but a few pillars."""
    rng = np.random.default_rng(seed)
    walls = [box("fence", Pose(18, 16), 46, 50), box("kiosk", Pose(-3.5, 7), 2, 3)]
    pillars = itertools.product((2.5, 17.5, 32.5), (8, 24))
    walls += [box(f"pillar_{x}_{y}", Pose(x, y), 0.5, 0.5) for x, y in pillars]
    rows = -5.5, 5.3, 10.7, 21.3, 26.7, 37.5
    for bay, (x, y) in enumerate(itertools.product(np.arange(3.75, 33, 2.5).tolist(), rows)):
        parked = Pose(x, y).compose(Pose(*rng.normal(0, [0.12, 0.2, 0.03]).tolist()))
        car = box(f"box_{bay}", parked, rng.uniform(1.65, 1.9), rng.uniform(3.8, 4.8))
        walls += [car] * (rng.random() < 0.7)
    return Arena(tuple(walls))


def office(seed: int = 0) -> Arena:
    """A room of 16 by 12 m, with furniture on both sides of the way round it."""
    rng = np.random.default_rng(seed)
    outline = [(-3, -3), (9, -3), (9, -2), (13, -2), (13, 9), (2, 9), (2, 8.4), (-3, 8.4), (-3, -3)]
    walls = [Wall("outer", tuple(outline)), box("core", Pose(4, 3), 2.5, 1.2)]
    spots = [(x, y) for x in (0.5, 3, 5.5) for y in (-1.7, 7.4)] + [(8, 2), (8, 4.2), (1.6, 2)]
    spots += [(x, y) for x in (-1.7, 11.7) for y in (0, 3, 6)]
    for spot, (x, y) in enumerate(spots):
        centre = Pose(x, y).compose(Pose(*rng.uniform(-1, 1, 3) * [0.3, 0.3, 1.5]))
        thing = box(f"box_{spot}", centre, rng.uniform(0.6, 1.1), rng.uniform(0.5, 0.8))
        walls += [thing] * (rng.random() < 0.7)
    return Arena(tuple(walls))


def rearranged(arena: Arena, other: Arena, share: float, seed: int = 0) -> Arena:
    """With this share of the boxes and landmarks as they are in another arena of the same kind."""
    rng = np.random.default_rng(seed)
    ours, theirs = (
        {wall.name: wall for wall in each.walls}
        | {f"box_post_{i}": mark for i, mark in enumerate(each.landmarks)}
        for each in (arena, other)
    )
    movable = sorted(name for name in ours | theirs if name.startswith("box_"))
    moved = set(rng.permutation(movable)[: round(share * len(movable))].tolist())
    things = [thing for name, thing in ours.items() if name not in moved]
    things += [thing for name, thing in theirs.items() if name in moved]
    return replace(
        arena,
        walls=tuple(thing for thing in things if isinstance(thing, Wall)),
        landmarks=tuple(thing for thing in things if isinstance(thing, Landmark)),
    )

"""Trials of the mapper on steps whose true poses are known. The truth only scores them."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen, Step
from ratnav.simulation.arena import Arena, Point
from ratnav.simulation.building import RING, Drive, Moment, drive
from ratnav_slam.mapper import Mapper

_CENTRAL = np.eye(4)
_WRONG = 1.0, 0.5  # m and rad from the truth
_STILL = 0.1  # m; moves back and forth within this are noise, and no distance


class Search(NamedTuple):
    """The metres driven until the robot first gave a pose, and whether it ever gave a wrong one."""

    distance: float
    wrong: bool


def as_step(moment: Moment) -> Step:
    """What the mapper is told of a moment in the simulated building."""
    return Step(moment.time, moment.odometry, {"scan": Seen((moment.scan, _CENTRAL))})


def search(mapper: Mapper, steps: Iterable[tuple[Step, Pose]], hold: float = math.inf) -> Search:
    """Let a mapper find itself in its stored map, and drive on for `hold` metres.

    Each step comes with the true pose in that map.
    """
    driven = 0.0
    found = math.inf
    wrong = False
    counted: Pose | None = None
    for step, truth in steps:
        counted = counted or truth
        if (gap := counted.to(truth).distance) > _STILL:
            driven = driven + gap
            counted = truth
        estimate = mapper.step(step)
        if estimate.pose and not estimate.lost:
            error = truth.to(estimate.pose)
            wrong |= error.distance > _WRONG[0] or abs(error.yaw) > _WRONG[1]
            found = min(found, driven)
        if driven > found + hold:
            break
    return Search(found, wrong)


def through_the_hall(
    arena: Arena, robot: Drive, origin: Pose, seed: int
) -> Iterator[tuple[Step, Pose]]:
    """From one of the like corridors, through the hall, out by another, and along the ring.

    Poses are given in a map whose frame has the pose `origin` in the building.
    """
    rng = np.random.default_rng(seed)
    entrance = 1j ** rng.integers(4)
    way_out = entrance * 1j ** rng.integers(1, 4)
    onward = complex(RING, 0.7 * RING * rng.choice([-1, 1]))
    corners = [entrance * rng.uniform(1, 12), 0j, way_out * RING, way_out * onward]
    route: list[Point] = [(float(corner.real), float(corner.imag)) for corner in corners]
    for moment in drive(arena, route, robot, seed):
        yield as_step(moment), origin.to(moment.truth)

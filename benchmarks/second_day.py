"""Localising in a stored map beside a particle filter, keeping that map, and merging maps.

Name any of real, clutter, days and merge to run those alone. See docs/results/second_day.md.
"""

import math
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import harness
import numpy as np
import particle_filter
from building_logs import NAMES, BuildingLog

from ratnav.arrays import Array
from ratnav.geometry import Pose, composed
from ratnav.results.trajectory import Trajectory
from ratnav.simulation import furniture
from ratnav.simulation.arena import Arena, Point, Wall
from ratnav.simulation.building import TOUR, Drive, building, drive
from ratnav_slam import Mapper, StackMap, StackParameters, Step
from ratnav_slam.map.grid import OCCUPIED, Grid
from ratnav_slam.offline.merging import merge
from ratnav_slam.offline.trials import as_step

SHARES = 0.0, 0.2, 0.4, 0.6
DAYS, LAPS = 30, 3
PLACES = {
    "building": (building, TOUR, Drive(people=4)),
    "car park": (furniture.car_park, furniture.AISLES, Drive(people=2, reach=12.0)),
}


def rms(errors: Array) -> float:
    """Of those that are numbers."""
    return math.sqrt(np.nanmean(errors**2))


def localised(mapper: Mapper, steps: Sequence[Step], truth: Array) -> dict[str, float]:
    """Scores against true places (n, 2), which are NaN where none is known.

    A pose counts from the first fix on, whether or not the robot then calls itself lost.
    """
    began = time.process_time()
    estimates = [mapper.step(step) for step in steps]
    effort = (time.process_time() - began) / len(steps)
    first = next((i for i, each in enumerate(estimates) if not each.lost), len(steps) - 1)
    placed = [(each, true) for each, true in zip(estimates, truth, strict=True) if each.pose]
    errors = np.array([math.dist(each.pose[:2], true) for each, true in placed] or [math.inf])
    sigmas = np.sqrt([np.linalg.eigvalsh(each.covariance[:2, :2])[1] for each, _ in placed] or [0])
    return {
        "rms_m": rms(errors),
        "scored": np.isfinite(errors).sum(),
        "sure_and_wrong": (errors > np.maximum(1, 4 * sigmas)).sum(),
        "first_fix_step": first,
        "lost_after_it": sum(each.lost for each in estimates[first:]),
        "core_share_at_10_hz": 10 * effort,
    }


def contest(stored: StackMap, steps: Sequence[Step], start: Pose, truth: Array) -> dict[str, Any]:
    """Ours in the map and in its picture alone, given the start and not; and the baselines."""
    with tempfile.TemporaryDirectory() as folder:
        stored.export(Path(folder), StackParameters().grid.resolution)
        picture = StackMap.load(Path(folder, "map.yaml"))
    wheels = [start.compose(steps[0].odometry.to(step.odometry)) for step in steps]
    paths = {
        "particle filter": particle_filter.follow(picture.picture, steps, start),
        "wheels alone": np.array(wheels),
        "chance": np.nanmean(truth, axis=0, keepdims=True),
    }
    scores: dict[str, Any] = {
        name: rms(np.linalg.norm(path[:, :2] - truth, axis=1)) for name, path in paths.items()
    }
    for name, each in {"map": stored, "picture": picture}.items():
        for told, given in {"": start, ", no start": None}.items():
            scores[name + told] = localised(Mapper(None, each, True, given), steps, truth)
    return scores


def halves(name: str) -> tuple[BuildingLog, BuildingLog]:
    """Of a real building's log."""
    log = BuildingLog.read(name)
    middle = len(log.steps) // 2
    return log.part(slice(middle)), log.part(slice(middle, None))


def reference_at(log: BuildingLog) -> Array:
    """The published place (n, 2) at each step that has one, and NaN at the rest."""
    rows = {round(stamp, 3): row for row, stamp in enumerate(log.reference.times.tolist())}
    places = np.vstack([log.reference.poses[:, :2], [math.nan, math.nan]])
    return places[[rows.get(round(stamp, 3), -1) for stamp in log.stamps]]


def second_half(name: str) -> tuple[StackMap, list[Step], Pose, Array, float]:
    """The first half's map; the second's steps, start and true places; and the floor.

    The reference is laid over the first half's path, and the floor is what is left between those.
    """
    first, second = halves(name)
    chain = first.mapped()
    path = chain.log.optimised(chain.mapper)[:, 1:]
    theirs = reference_at(first) @ [1, 1j]
    known = np.isfinite(theirs)
    ours, theirs = path[known, :2] @ [1, 1j], theirs[known]
    turn = np.exp(1j * np.angle(np.vdot(theirs - theirs.mean(), ours - ours.mean())))
    truth = (reference_at(second) @ [1, 1j] - theirs.mean()) * turn + ours.mean()
    floor = rms(np.abs((theirs - theirs.mean()) * turn + ours.mean() - ours))
    places = np.column_stack([truth.real, truth.imag])
    return chain.mapper.map(), second.steps, Pose(*path[-1]), places, floor


def real(name: str) -> dict[str, Any]:
    """The contest in a real building."""
    stored, steps, start, truth, floor = second_half(name)
    return {"floor": floor} | contest(stored, steps, start, truth)


def day(
    arena: Arena, route: Sequence[Point], robot: Drive, seed: int, origin: Pose | None = None
) -> tuple[list[Step], Array, Pose]:
    """A drive's steps, and its true poses in a frame that is by default its start's; and that."""
    moments = list(drive(arena, route, robot, seed))
    origin = origin or moments[0].truth
    truth = np.array([origin.to(moment.truth) for moment in moments])
    return [as_step(moment) for moment in moments], truth, origin


def mapped(steps: Sequence[Step]) -> StackMap:
    """The map of a first day."""
    mapper = Mapper()
    for step in steps:
        mapper.step(step)
    mapper.finish()
    return mapper.map()


def clutter(name: str) -> dict[str, Any]:
    """The second day goes the other way, with a share of the clutter changed."""
    place, route, robot = PLACES[name]
    steps, _, origin = day(place(0), route, robot, 0)
    stored = mapped(steps)
    scores = {}
    for share in SHARES:
        changed = furniture.rearranged(place(0), place(1), share)
        steps, truth, _ = day(changed, route[::-1], robot, 1, origin)
        scores[f"{share:.0%}"] = contest(stored, steps, Pose(*truth[0]), truth[:, :2])
    return scores


def walls_near(
    grid: Grid, walls: Sequence[Wall], origin: Pose, others: Sequence[Wall] = ()
) -> Array:
    """Where the cells are that are occupied, beside some walls, and clear of the others."""
    cells = (np.argwhere(grid.cells == OCCUPIED)[:, ::-1] + 0.5) * grid.resolution + grid.origin
    points = composed(np.array([origin]), np.pad(cells, ((0, 0), (0, 1))))[:, :2] @ [1, 1j]

    def distances(some: Sequence[Wall]) -> Array:
        least = np.full(len(points), math.inf)
        for wall in some:
            corners = np.array(wall.points) @ [1, 1j]
            offsets, sides = points[:, None] - corners[:-1], np.diff(corners)
            gaps = np.abs(offsets - (offsets / sides).real.clip(0, 1) * sides)
            least = np.minimum(least, gaps.min(axis=1))
        return least

    return points[(distances(walls) < 0.1) & (distances(others) > 0.15)]


def days() -> dict[str, Any]:
    """Each day a fifth of an office's furniture is moved, and the robot starts with no pose.

    What is new is counted against a map made afresh that day.
    """
    arena, robot, route = furniture.office(0), Drive(people=2), furniture.LAP[:-1] * LAPS
    steps, truth, origin = day(arena, (*route, route[0]), robot, 0)
    stored = mapped(steps)
    resolution = StackParameters().grid.resolution
    sizes, errors, left, drawn = [_size(stored)], [], [], []
    for seed in range(1, DAYS):
        before, arena = arena, furniture.rearranged(arena, furniture.office(seed), 0.2, seed)
        steps, truth, _ = day(arena, (*route, route[0]), robot, seed, origin)
        mapper = Mapper(stored=stored)
        errors.append(localised(mapper, steps, truth[:, :2])["rms_m"])
        mapper.finish()
        old, stored = stored.grid(resolution), mapper.map()
        sizes.append(_size(stored))
        gone = [wall for wall in before.walls if wall not in arena.walls]
        new = [wall for wall in arena.walls if wall not in before.walls]
        grid, fresh = stored.grid(resolution), mapped(steps).grid(resolution)
        left.append([len(walls_near(each, gone, origin, arena.walls)) for each in (grid, old)])
        ours, due = (walls_near(each, new, origin) for each in (grid, fresh))
        gaps = np.abs(due[:, None] - ours).min(axis=1, initial=math.inf)
        drawn.append([(gaps < 1.5 * resolution).sum(), len(due)])
    return {
        "rms_m_each_day": np.round(errors, 3).tolist(),
        "largest_size_ratio": max(sizes) / sizes[0],
        "share_of_gone_cells_left": np.divide(*np.sum(left, axis=0)),
        "share_of_new_cells_drawn": np.divide(*np.sum(drawn, axis=0)),
    }


def _size(stored: StackMap) -> int:
    tables = stored.places.experiences, stored.places.links, *stored.views
    return sum(table.nbytes for table in tables)


def merged(name: str) -> dict[str, float]:
    """The relations' errors of the halves, mapped apart and merged, and of the whole."""
    chains = [half.mapped() for half in halves(name)]
    built, joints = merge([each.mapper.map() for each in chains], [1, 2], StackParameters())
    rows = [each.log.optimised(each.mapper) for each in chains]
    for each, joint in zip(rows, joints, strict=True):
        each[:, 1:] = joint.carry(each[:, 1:], built.graph)
    log = BuildingLog.read(name)
    whole = log.mapped()
    scores = {}
    for label, steps in {
        "merged": np.vstack(rows),
        "whole": whole.log.optimised(whole.mapper),
    }.items():
        errors = log.relations.errors(Trajectory.from_rows(steps[steps[:, 0].argsort()]))
        scores |= {f"{label}_m": errors.translation, f"{label}_deg": math.degrees(errors.rotation)}
    return scores


PARTS = {
    "real": lambda: {name: real(name) for name in NAMES},
    "clutter": lambda: {name: clutter(name) for name in PLACES},
    "days": days,
    "merge": lambda: {name: merged(name) for name in NAMES},
}

if __name__ == "__main__":
    harness.finish({part: PARTS[part]() for part in sys.argv[1:] or PARTS})

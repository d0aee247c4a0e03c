"""The stack over 5 km, which is ten times Intel's length: the cost of a step, and the map's size.

One run keeps to Intel's floor, by playing that log forwards and backwards in turn. The other
covers ever more ground, in a simulated grid of corridors. Its last minute is played in real time,
while the map is relaxed, to see whether the pose ever waits for that.
"""

import harness  # isort: skip

import itertools
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil
from building_logs import BuildingLog

from ratnav.simulation.arena import Arena, Wall
from ratnav.simulation.building import Drive, drive
from ratnav_slam import Mapper, Step
from ratnav_slam.offline.trials import as_step
from ratnav_slam.offline.warm_up import warm_up

BLOCKS = 11  # along a side
PITCH = 20.0  # m between two corridors
PACED = 60.0  # s
MOST_STEPS = 250  # of a search


def to_and_fro() -> Iterator[list[Step]]:
    """Ten passes of Intel."""
    steps = BuildingLog.read("intel").steps
    period = steps[1000].time - steps[999].time
    for lap in range(10):
        times = period * (lap * len(steps) + np.arange(len(steps)))
        ordered = steps[::-1] if lap % 2 else steps
        yield [replace(step, time=t) for step, t in zip(ordered, times.tolist(), strict=True)]


def city() -> tuple[Arena, list[tuple[float, float]]]:
    """Blocks with ragged walls, and a route along every corridor each way."""
    rng = np.random.default_rng(0)
    walls = []
    for column, row in itertools.product(range(-1, BLOCKS + 1), repeat=2):
        corners = []
        for turn in (1, 1j, -1, -1j):
            along = np.concatenate([[-8.8], np.sort(rng.uniform(-8, 8, 6)), [8.8]])
            depths = np.concatenate([[8.8], rng.uniform(8.0, 9.0, 5), [8.8]])
            side = np.repeat(depths, 2) + 1j * np.repeat(along, 2)[1:-1]
            corners += list(turn * side[:-1])
        points = np.array([*corners, corners[0]]) + PITCH * complex(column + 0.5, row + 0.5)
        walls.append(Wall(f"{column}_{row}", tuple((p.real, p.imag) for p in points.tolist())))
    ends = [(0, BLOCKS), (BLOCKS, 0)]
    across = [(x, row) for row in range(BLOCKS + 1) for x in ends[row % 2]]
    down = [(column, y) for column in range(BLOCKS + 1) for y in ends[1 - column % 2]]
    return Arena(tuple(walls)), [(PITCH * x, PITCH * y) for x, y in across + down[1:]]


def measure(mapper: Mapper, parts: Iterable[list[Step]]) -> list[dict[str, Any]]:
    """The CPU time includes that of relaxing."""
    rows = []
    for steps in parts:
        start = time.process_time()
        for step in steps:
            mapper.step(step)
        rows.append(
            {
                "ms_a_step": round(1e3 * (time.process_time() - start) / len(steps), 3),
                "experiences": len(mapper.built),
                "scans": len(mapper.built.scans),
                "MB": round(psutil.Process().memory_info().rss / 1e6),
            }
        )
        print(rows[-1], flush=True)
    return rows


def paced(mapper: Mapper, steps: list[Step]) -> dict[str, float]:
    """The milliseconds that steps take in real time, while one relaxation follows another."""
    start = time.perf_counter() - steps[0].time
    taken = []
    relaxing = 0
    for step in steps:
        time.sleep(max(start + step.time - time.perf_counter(), 0))
        before = time.perf_counter()
        if not mapper.built.graph.relaxing:
            mapper.built.graph.start_relaxation(step.time)
        mapper.step(step)
        taken.append(1e3 * (time.perf_counter() - before))
        relaxing += mapper.built.graph.relaxing
    return {"median_ms": np.median(taken), "longest_ms": max(taken), "steps_relaxing": relaxing}


def finding(mapper: Mapper, steps: list[Step]) -> dict[str, float]:
    """The median metres until it knows where it is in the large map, from nine starts."""
    stored = mapper.map()
    rng = np.random.default_rng(0)
    medians = {}

    def metres(start: int) -> float:
        lost = Mapper(None, stored, True)
        travelled = 0.0
        for step in steps[start : start + MOST_STEPS]:
            estimate = lost.step(step)
            travelled += estimate.move.step.distance
            if not estimate.lost:
                break
        return travelled

    starts = rng.integers(len(steps) - MOST_STEPS, size=9).tolist()
    medians["whole"] = np.median(list(map(metres, starts)))
    code = "ratnav.sensors.outlines.unlikeness"
    with patch(code, lambda profiles, _: rng.random(len(profiles))):
        medians["no boundary code"] = np.median(list(map(metres, starts)))
    return medians


def main() -> None:
    """Each run in ten parts."""
    warm_up()
    results: dict[str, Any] = {"same_floor": measure(Mapper(), to_and_fro())}
    robot = Drive()
    mapper = Mapper()
    steps = [as_step(moment) for moment in drive(*city(), robot)]
    last = len(steps) - round(PACED / robot.period)
    cuts = np.linspace(0, last, 11).astype(int)
    results["new_floor"] = measure(mapper, (steps[a:b] for a, b in itertools.pairwise(cuts)))
    results["real_time"] = paced(mapper, steps[last:])
    results["found_after_m"] = finding(mapper, steps)
    harness.finish(results)


if __name__ == "__main__":
    main()

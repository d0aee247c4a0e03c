"""Finding itself in a saved map, with no pose given: on Intel, and in the simulated symmetric hall.

Each is run whole, and with a part switched off. On Intel the truth is the saved map's own path.
"""

import harness  # isort: skip

import itertools
import math
from collections.abc import Callable, Iterable
from unittest.mock import patch

import numpy as np
from building_logs import BuildingLog

from ratnav.geometry import Pose
from ratnav.simulation.building import RING, TOUR, Drive, building, drive
from ratnav_slam import Mapper, StackMap, StackParameters, Step
from ratnav_slam.offline.trials import as_step, search, through_the_hall

STARTS = 50
HOLD = 10.0  # m driven on after it is found
MOST_STEPS = 600  # of each start on Intel, which are two minutes
Trial = Callable[[], Iterable[tuple[Step, Pose]]]


def on_intel() -> list[tuple[StackMap, Trial]]:
    """Starts at random moments of the log that made the map."""
    log = BuildingLog.read("intel")
    chain = log.mapped()
    poses = [Pose(*row[1:]) for row in chain.log.optimised(chain.mapper).tolist()]
    steps = list(zip(log.steps, poses, strict=True))
    stored = chain.mapper.map()
    starts = np.random.default_rng(1).integers(len(steps) - MOST_STEPS, size=STARTS)
    return [(stored, lambda start=start: steps[start : start + MOST_STEPS]) for start in starts]


def in_the_hall() -> list[tuple[StackMap, Trial]]:
    """Five buildings, with five robots in each. Every start is in one of the like corridors."""
    robots = [Drive(), Drive(people=5), Drive(period=1.25), Drive(sweep=0.2)]
    robots.append(Drive(field_of_view=math.pi, beams=180))
    trials: list[tuple[StackMap, Trial]] = []
    for seed, robot in itertools.product(range(10, 15), robots):
        arena = building(seed)
        mapper = Mapper()
        for moment in drive(arena, TOUR, robot, seed):
            mapper.step(as_step(moment))
        mapper.finish()
        for _ in range(2):
            way = list(through_the_hall(arena, robot, Pose(0, -RING), len(trials)))
            trials.append((mapper.map(), way.copy))
    return trials


def measure(trials: list[tuple[StackMap, Trial]], switch: str | None = None) -> dict[str, float]:
    """A start counts as found only if no pose that it gave was wrong."""
    parameters = StackParameters().updated({switch: False} if switch else {})
    searches = [search(Mapper(parameters, stored, True), way(), HOLD) for stored, way in trials]
    distances = np.array([each.distance for each in searches if not each.wrong] or [math.inf])
    found = distances[np.isfinite(distances)]
    result = {"starts": len(searches), "wrong": sum(each.wrong for each in searches)}
    result |= {"found": len(found), "within_10_m": int((found <= 10).sum())}
    if len(found):
        result |= {"median_m": np.median(found), "longest_m": found.max()}
    print(switch, result, flush=True)
    return result


def main() -> None:
    """Without the boundary code, places are searched in a random order."""
    results = {}
    rng = np.random.default_rng(0)
    for name, trials in (("intel", on_intel()), ("hall", in_the_hall())):
        results[name] = measure(trials)
        results[f"{name}, no pose cells"] = measure(trials, "loops.pose_cells")
        results[f"{name}, no boundary cells"] = measure(trials, "cues.boundary")
        code = "ratnav.sensors.outlines.unlikeness"
        with patch(code, lambda profiles, _: rng.random(len(profiles))):
            results[f"{name}, no boundary code"] = measure(trials)
    harness.finish(results)


if __name__ == "__main__":
    main()

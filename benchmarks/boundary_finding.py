"""Place cells: their error in the walled octagon, and finding the pose in a stored map.

Sensors are simulated. The rat's maps are learnt on one real path, and searched along eight others.
"""

import harness  # isort: skip

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from rat_paths import real_paths

from boundary_cell_nodes import BoundaryCellParameters, Navigator
from boundary_cell_nodes.experiments.finding import ASYMMETRIC, SearchOutcome, map_frame, search
from boundary_cell_nodes.experiments.runs import navigate
from boundary_cell_nodes.experiments.studies import BoundaryStudy
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.synthetic import paths
from boundary_cell_nodes.synthetic.senses import SimulatedRun
from ratnav.analysis.trajectories import Aligned
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav.simulation import Arena, Simulator, load_arena
from ratnav.simulation.arena import Wall
from ratnav_slam.offline.simulation import DRIFTING, WALK
from vpce_nodes.model.exploration import Explorer

PARAMETERS = BoundaryCellParameters()
OCTAGON = load_arena("walled_octagon")
UNEVEN_OCTAGON = OCTAGON.with_wall(Wall("extra", ((1.5, 1.0), (2.05, 1.3))))


@dataclass(frozen=True)
class Drive(SimulatedRun):
    """A robot's random walk, with a lidar and poor wheels."""

    held: tuple[Reading, ...] = ()

    @classmethod
    def of(cls, arena: Arena, seconds: float, seed: int) -> "Drive":
        """From anywhere on the floor."""
        rng = np.random.default_rng(seed)
        start = Pose(*rng.uniform(-1.8, 1.8, 2), rng.uniform(-math.pi, math.pi))
        while arena.clearance(start.x, start.y) < 0.25:
            start = Pose(*rng.uniform(-1.8, 1.8, 2), start.yaw)
        robot = Simulator(replace(arena, start=start), DRIFTING, seed)
        explorer = Explorer(WALK, rng)
        truth = []
        readings = []
        while robot.time < seconds:
            scan = robot.scan()
            truth.append((robot.time, *robot.pose))
            readings.append(Reading([(robot.time, robot.odometry)], scan, np.eye(4)))
            robot.step(*explorer.step(robot.time, robot.odometry, scan.points())[:2])
        odometry = [(each.time, *each.odometry) for each in readings]
        return cls(arena, *map(Trajectory.from_rows, (truth, odometry)), seed, held=tuple(readings))

    def readings(self) -> Iterator[Reading]:
        """A scan at every step."""
        return iter(self.held)


def tally(searches: list[SearchOutcome]) -> dict[str, float]:
    """A wrong answer counts as never found."""
    travelled = np.array([each.travelled if each.right else math.inf for each in searches])
    result = {
        "starts": len(searches),
        "within_5_m": int((travelled <= 5).sum()),
        "within_10_m": int(np.isfinite(travelled).sum()),
        "wrong": sum(math.isfinite(each.travelled) and not each.right for each in searches),
        "median_m": float(np.median(travelled)),
    }
    print(result, flush=True)
    return result


def rat(arena: Arena, count: int, conditions: list[str]) -> dict:
    """With a reach of 0.5 m."""
    tracks = real_paths()
    study = BoundaryStudy(tracks.pop("Sargolini"), PARAMETERS, 0)
    first = study.session(arena, 10)
    run = study.run(first)
    frame = map_frame(run, first)
    others = [paths.fitted_into(paths.resample(track, 600), arena) for track in tracks.values()]
    sessions = [
        SimulatedRun.along(others[n % len(others)][n * 220 :][:4000], arena, 1000 + n)
        for n in range(count)
    ]
    results = {}
    for condition in conditions:
        stored = run.map
        if condition == "places_at_random":
            places = stored.place_cells.copy()
            low, high = places["centre"].min(axis=0), places["centre"].max(axis=0)
            places["centre"] = np.random.default_rng(0).uniform(low, high, (len(places), 2))
            stored = replace(stored, place_cells=places)
        kidnapped = condition == "kidnapped"
        results[condition] = tally(
            [search(stored, frame, s, PARAMETERS, kidnapped) for s in sessions]
        )
    return results


def robot() -> dict:
    """The place cells' error by the number of modules, and searches with a lidar."""
    results: dict = {}
    drives = [Drive.of(OCTAGON, 300, seed) for seed in range(2)]
    for modules in (1, 3):
        parameters = PARAMETERS.updated({"grid.modules": modules})
        runs = [navigate(Navigator(parameters), drive.readings()) for drive in drives]
        pairs = zip(runs, drives, strict=True)
        aligned = [Aligned.of(run.place, drive.truth) for run, drive in pairs]
        results[f"place_error_{modules}_modules"] = [each.ate for each in aligned]
        results["chance"] = [each.chance for each in aligned]
    print(results, flush=True)
    for name, arena in (("symmetric", OCTAGON), ("uneven", UNEVEN_OCTAGON)):
        first = Drive.of(arena, 300, 0)
        run = navigate(Navigator(), first.readings())
        frame = map_frame(run, first)
        drives = [Drive.of(arena, 90, 1000 + n) for n in range(8)]
        results[name] = tally([search(run.map, frame, d, PARAMETERS, False) for d in drives])
    return results


if __name__ == "__main__":
    harness.finish(
        {
            "asymmetric": rat(ASYMMETRIC, 50, ["unknown", "kidnapped", "places_at_random"]),
            "oblong": rat(paths.box(1.84, 2.1), 20, ["unknown"]),
            "octagon": robot(),
        }
    )

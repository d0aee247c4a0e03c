"""The time of one replan in the Intel map: the terrain, with what is seen, and then the route."""

import harness  # isort: skip

import time

import numpy as np
from building_logs import BuildingLog

from ratnav.geometry import Pose
from ratnav_slam.navigation.planning import Terrain, warm_up
from ratnav_slam.navigation.surroundings import Surroundings

if __name__ == "__main__":
    warm_up()
    mapper = BuildingLog.read("intel").mapped().mapper
    grid, robot, rng = mapper.grid(), mapper.parameters.driving, np.random.default_rng(0)
    terrain = Terrain(grid, robot.radius)
    visited = mapper.built.graph.poses[:, :2]
    visited = visited[terrain.passable[terrain.index(visited)]]
    surroundings = Surroundings(grid, None, rng.choice(grid.wall_points(), 5000), [])
    times, lengths = [], []
    for start, goal in rng.choice(visited, (200, 2)).tolist():
        began = time.perf_counter()
        route = surroundings.plan(robot, 0.0, Pose(*start), Pose(*goal)).route
        times.append(time.perf_counter() - began)
        lengths += [route.length] if route else []
    found = {"cells": grid.cells.size, "routes": len(lengths), "longest_m": max(lengths)}
    harness.finish(found | harness.latency_figures(times))

"""Our real nodes in headless Gazebo: exploring, random goals, and things put in the way.

See docs/results/navigation.md for how to install Gazebo, and for what is measured.
"""

import harness  # isort: skip
from gazebo_relay import Gazebo, Relay  # isort: skip

import argparse
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import gazebo_world
import numpy as np
from floors import CELL, RADIUS, Floor, moved
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Header

from ratnav.geometry import Pose, level_transform
from ratnav.ros import qos
from ratnav.ros.messages import to_pose_stamped
from ratnav.ros.runner import Composition, isolate
from ratnav.sensors.outlines import outline
from ratnav.simulation import load_arena
from ratnav_slam.map.drawing import GridDrawing, ScanLayout
from ratnav_slam.navigation.frontiers import route_to_frontier
from ratnav_slam.navigation.planning import Terrain
from ratnav_slam.nodes.camera import CameraNode
from ratnav_slam.nodes.driver import DriverNode
from ratnav_slam.nodes.mapper import MapperNode

_LONGEST = 900.0  # s of any one task
_LAG = 0.26  # s by which the mapper may be behind, as it waits for a scan
_NEAR = 0.15  # m
_BOX, _DOOR = (0.5, 0.5), (0.06, 1.3)  # m along the way, and across it
_CHANGES = {"box": (_BOX, 10, True), "door": (_DOOR, 10, True), "shut": (_DOOR, 3, False)}


class Run:
    """The nodes on the robot, in a map whose frame has the true pose `origin`."""

    def __init__(self, ros: Composition, gazebo: Gazebo, camera: bool, **given: Any) -> None:
        shared = {"use_sim_time": True, "cues.brain": False, "cues.camera": camera}
        self.ros, self.gazebo, self.origin = ros, gazebo, gazebo.truth
        self.relay = ros.add(partial(Relay, gazebo))
        self.mapper = ros.add(MapperNode, shared | given)
        self._mapped = deque([math.inf], 1)
        self.mapper.observers.append(lambda step, _: self._mapped.append(step.time))
        self.driver = ros.add(DriverNode, {"use_sim_time": True})
        if camera:
            ros.add(CameraNode, shared)
        self._goals = self.relay.create_publisher(PoseStamped, "goal_pose", qos.DISPLAY)
        ros.spin_for(1.0)
        self.until(lambda: self.driver.navigator.grid and self.mapper.mapper.activity().size)

    def until(self, done: Callable[[], object]) -> float:
        """Run on, and give the simulated seconds that it took."""
        began = self.gazebo.time
        while not done() and self.gazebo.time < began + _LONGEST:
            self.gazebo.run()
            self.relay.forward()
            self.ros.spin_until(partial(self._caught_up, time.monotonic() + 0.5))
        return self.gazebo.time - began

    def _caught_up(self, deadline: float) -> bool:
        mapped = self._mapped[-1] > self.relay.sent - _LAG or time.monotonic() > deadline
        return mapped and self.driver.lookout.time >= self.relay.sent - 1e-6

    def send(self, goal: Pose) -> None:
        """A true pose."""
        self.driver.state = ""
        self._goals.publish(to_pose_stamped(Header(), self.origin.to(goal)))
        self.ros.spin_until(lambda: self.driver.state)

    def go_to(self, goal: Pose) -> dict[str, Any]:
        """And say how that went."""
        self.send(goal)
        return self.finish(goal)

    def finish(self, goal: Pose, each_step: Callable[[], object] = bool) -> dict[str, Any]:
        """Run until the task has ended."""
        before, navigator = self.gazebo.collisions, self.driver.navigator
        seconds = self.until(lambda: each_step() or navigator.state != "driving")
        error = goal.to(self.gazebo.truth)
        result = {"state": navigator.state, "why": navigator.why, "s": round(seconds, 1)}
        result |= {"m": round(error.distance, 3), "rad": round(abs(error.yaw), 3)}
        result |= {"collisions": self.gazebo.collisions - before}
        print(result, flush=True)
        return result


def surveyed(gazebo: Gazebo) -> Floor:
    """Any world's floor, from scans at true poses. The robot is carried to each frontier."""
    inside, poses, scans, drawing = gazebo.truth, [gazebo.truth], [], GridDrawing(CELL)
    while True:
        scans.append(outline(gazebo.carry(poses[-1]), level_transform(Pose())))
        grid = drawing.update(ScanLayout(np.array(scans), np.arange(len(poses)), np.array(poses)))
        assert grid
        been = [np.array(pose[:2]) for pose in poses[1:]]
        if not (route := route_to_frontier(Terrain(grid, RADIUS), inside, been)):
            return Floor(grid, inside)
        poses.append(Pose(*route.places[-1].tolist()))


def explore(run: Run, floor: Floor) -> dict[str, Any]:
    """With when 98 % was mapped, and how much at the end."""
    shares, navigator, began = {0: 0.0}, run.driver.navigator, run.gazebo.time

    def note() -> None:
        if (now := 3 * math.ceil((run.gazebo.time - began) / 3)) not in shares:
            shares[now] = floor.share_mapped(navigator.grid, run.origin)

    run.driver.explore()
    result = run.finish(run.origin, note)
    most = next((when for when, share in shares.items() if share >= 0.98), math.inf)
    return result | {"98_percent_s": most, "share": round(shares[max(shares)], 3)}


def barred(run: Run, floor: Floor, size: tuple[float, float], count: int, way: bool) -> list[Any]:
    """Goals on whose route a box is put after 1 s, or a door shut; so that a `way` is left, or not.

    A door is the narrowest place. One that leaves no way is put within 3 m, so that it is seen.
    """
    results, goals = [], enumerate(floor.tour(500 * count, round(10 * size[1]) + way, 3.0))
    while len(results) < count:
        tries, goal = next(goals)
        if tries % 30 == 29:  # No such goal may be had from here.
            run.go_to(goal)
            continue
        here = replace(floor, inside=run.gazebo.truth)
        corners = moved(run.mapper.mapper.route(run.origin.to(goal)), run.origin) @ [1, 1j]
        along = np.r_[0, np.abs(np.diff(corners)).cumsum()]
        end = min(along[-1] - 1.0, math.inf if way else 3.0)
        line = np.interp(np.arange(1.2, end, CELL), along, corners)
        if len(line) < 3:
            continue
        room = floor.grid.clearance(np.column_stack([line.real, line.imag]))[:-1]
        at = room.argmin() if size is _DOOR else room[: len(room) // 2 + 1].argmax()
        centre = Pose(line[at].real, line[at].imag, float(np.angle(line[at + 1] - line[at])))
        if (size is _DOOR and room[at] > 0.55) or here.with_box(centre, *size).reaches(goal) != way:
            continue
        run.send(goal)
        later = run.gazebo.time + 1
        run.until(lambda later=later: run.gazebo.time > later)
        run.gazebo.add("new", centre, *size)
        results.append(run.finish(goal))
        run.gazebo.remove("new")
    return results


def summary(results: list[dict[str, Any]]) -> dict[str, Any]:
    """A goal is reached if the robot says so, is near it, and touched nothing."""
    good = [
        r for r in results if r["state"] == "arrived" and r["m"] < _NEAR and not r["collisions"]
    ]
    return {
        "reached": f"{len(good)} of {len(results)}",
        "refused": sum(each["state"] == "refused" for each in results),
        "collisions": sum(each["collisions"] for each in results),
        **{f"median_{k}": np.median([each[k] for each in results]) for k in ("s", "m", "rad")},
        **{f"greatest_{k}": max(each[k] for each in results) for k in ("s", "m", "rad")},
    }


def main() -> None:
    """Goals are driven to in the map of the first exploration, which is kept in `--out`."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["explore", "goals", *_CHANGES])
    parser.add_argument("--arena", default="house")
    parser.add_argument("--world", type=Path, help="an SDF file of a closed place, as the arena")
    parser.add_argument("--start", type=float, nargs=3, default=[0, 0, 0], help="in that world")
    parser.add_argument("--camera", action="store_true")
    parser.add_argument("--share", type=float, default=1, help="of the trials that are run")
    parser.add_argument("--out", type=Path, default=Path("out/gazebo"))
    given = parser.parse_args()
    isolate()
    arena = None if given.world else load_arena(given.arena)
    start = arena.start if arena else Pose(*given.start)
    sdf = gazebo_world.world(arena) if arena else given.world.read_text()
    scores: dict[str, Any] = {}

    def some(count: int) -> int:
        return math.ceil(count * given.share)

    @contextmanager
    def running(pose: Pose, **parameters: Any) -> Iterator[Run]:
        gazebo.carry(pose)
        with Composition() as ros:
            run = Run(ros, gazebo, given.camera, **parameters)
            run.origin = start if "map" in parameters else run.origin
            yield run

    with closing(Gazebo(sdf, start, given.camera)) as gazebo:
        floor = Floor.of(arena) if arena else surveyed(gazebo)
        scores["floor_m2"] = len(floor.places(0)) * CELL**2
        starts = [start, *floor.tour(some(5) - 1, 0)] if "explore" in given.parts else []
        for index, pose in enumerate(starts):
            with running(pose, save_map=str(given.out / str(index)), save_period=1e3) as run:
                scores[f"exploring {index}"] = explore(run, floor)
        stored = {"map": str(given.out / "0"), "localise_only": True, "start": "0 0 0"}
        if "goals" in given.parts:
            with running(start, **stored) as run:
                scores["goals"] = summary([run.go_to(goal) for goal in floor.tour(some(50), 1)])
        for part, (size, count, way) in _CHANGES.items():
            if part in given.parts:
                with running(start, **stored) as run:
                    scores[part] = summary(barred(run, floor, size, some(count), way))
    harness.finish(scores)


if __name__ == "__main__":
    main()

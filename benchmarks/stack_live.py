"""The stack as separate processes, in real time, on a 15 Hz camera and lidar.

Name the minutes to run; the default is 30. Latency runs from a pose of the odometry to the stack's.
"""

import harness  # isort: skip

import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from ratnav.analysis.trajectories import Aligned
from ratnav.results.trajectory import Trajectory
from ratnav.ros import qos
from ratnav.ros.node import RatnavNode
from ratnav.ros.runner import Composition, isolate
from ratnav.sensors.message_fields import from_pose, seconds

NODES = {
    "stack_mapper": "-p cues.brain:=false",
    "stack_driver": "",
    "stack_camera": "",
    "boundary_cells": "-p frames.publish_tf:=false -r pose:=boundary_cells/pose",
    "simulator": "-p arena:=walled_octagon -p robot.step:=0.06666 -p camera.width:=640 "
    "-p camera.height:=480",
    "vpce_explorer": "-p explorer.look:=false -p explorer.stride:=0.5 -p explorer.actions:=1000000",
}
CAMERA = {"FASTDDS_DEFAULT_PROFILES_FILE": str(Path(__file__).parents[1] / "config/fastdds.xml")}


def measure(minutes: float, processes: dict[str, psutil.Process]) -> dict[str, object]:
    """Watch the topics and the processes."""
    sent = {}
    latencies = []
    poses = []
    truths = []
    statuses = {}
    course = []

    def on_truth(message: Odometry) -> None:
        truths.append((seconds(message.header.stamp), *from_pose(message.pose.pose)))
        sent[round(truths[-1][0], 3)] = time.perf_counter()

    def on_pose(message: PoseStamped) -> None:
        poses.append((seconds(message.header.stamp), *from_pose(message.pose)))
        latencies.append(time.perf_counter() - sent.get(round(poses[-1][0], 3), np.nan))

    def on_status(message: DiagnosticArray) -> None:
        statuses.update({s.name[1:]: {v.key: v.value for v in s.values} for s in message.status})

    def cpu() -> np.ndarray:
        return np.array([sum(process.cpu_times()[:2]) for process in processes.values()])

    with Composition() as ros:
        node = ros.add(lambda **options: RatnavNode("stopwatch", **options))
        node.create_subscription(Odometry, "ground_truth", on_truth, qos.STREAM)
        node.create_subscription(PoseStamped, "pose", on_pose, qos.STREAM)
        node.create_subscription(DiagnosticArray, "/diagnostics", on_status, qos.DISPLAY)
        ros.spin_until(lambda: len(poses) > 100, 180)
        latencies.clear()
        before = cpu()
        start = time.perf_counter()
        first = truths[-1][0]
        for _ in range(6):
            ros.spin_for(10 * minutes)
            memory = {name: round(p.memory_info().rss / 1e6) for name, p in processes.items()}
            course.append({"experiences": statuses["stack_mapper"]["experiences"], "MB": memory})
            print(course[-1], flush=True)
        elapsed = time.perf_counter() - start
        cores = dict(zip(processes, (cpu() - before) / elapsed, strict=True))
    return {
        "times_real_time": (truths[-1][0] - first) / elapsed,
        "latency_ms_median_p99_longest": list(1e3 * np.nanpercentile(latencies, [50, 99, 100])),
        "ate": Aligned.of(Trajectory.from_rows(poses), Trajectory.from_rows(truths)).ate,
        "images": statuses["stack_camera"]["received /image"],
        "dropped": {name: status["dropped"] for name, status in statuses.items()},
        "cores": cores,
        "course": course,
    }


def main() -> None:
    """Start the nodes and measure them."""
    isolate()
    with ExitStack() as running:
        processes = {}
        for name, arguments in NODES.items():
            command = [str(Path(sys.executable).with_name(name)), "--ros-args", *arguments.split()]
            environment = harness.users_environment() | (CAMERA if name == "simulator" else {})
            process = running.enter_context(subprocess.Popen(command, env=environment))
            running.callback(process.terminate)
            processes[name] = psutil.Process(process.pid)
        result = measure(float(sys.argv[1]) if sys.argv[1:] else 30, processes)
    harness.finish(result)


if __name__ == "__main__":
    main()

"""BrainSLAM from a live amplifier: five processes on 64 synthetic channels at 30 kHz.

The amplifier is a real LSL outlet, or an emulator of Open Ephys's ZMQ Interface, in a process of
its own. Latency runs from its sending the samples that complete a bin to that bin's pose. It is
then killed and started again. Arguments name the sources to run; by default, both.
"""

import harness  # isort: skip

import gc
import math
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from geometry_msgs.msg import PoseStamped
from scipy.signal import resample_poly

from brainslam_nodes import train_decoder
from brainslam_nodes.synthetic.lfp import RATE
from brainslam_nodes.synthetic.session import simulate
from ratnav.arrays import Array
from ratnav.recording import Recording, Signal
from ratnav.ros import qos
from ratnav.ros.node import RatnavNode
from ratnav.ros.runner import Composition, isolate
from ratnav.sensors.message_fields import seconds

sys.path.append(str(Path(__file__).parents[1] / "test/support"))
from amplifiers import Rig

CHAIN = ("brainslam_decoder", "brainslam_view_cells", "pose_cells", "experience_map")
NAMES = [f"CH{number}" for number in range(1, 65)]
WIDE_RATE = 30_000.0  # Hz
TRAINING = 240  # s
STRETCH = 20  # s
LOOPS = 4


def prepare(folder: Path) -> tuple[Path, Array]:
    """A decoder of all 64 channels, and a later stretch of them as wide band, in microvolts."""
    tracking, blocks = simulate(TRAINING + STRETCH, seed=0)
    lfp = np.tile(np.hstack(list(blocks)).astype(np.float32), (4, 1))
    lfp += 20e-6 * np.random.default_rng(0).standard_normal(lfp.shape, np.float32)
    cut = round(TRAINING * RATE)
    training = Recording("rat", Signal.from_array("lfp", lfp[:, :cut], RATE), tracking, True)
    wide = resample_poly(1e6 * lfp[:, cut:], round(WIDE_RATE / RATE), 1, axis=1)
    return train_decoder(training).save(folder), wide


def start_nodes(rig: Rig, model: Path, running: ExitStack) -> dict[str, psutil.Process]:
    """Each node as its own process."""
    source = f"{rig.kind}_source"
    given = {source: {"model": model, **rig.parameters}, CHAIN[0]: {"model": model}}
    processes = {}
    for name in (source, *CHAIN):
        command = [str(Path(sys.executable).with_name(name)), "--ros-args"]
        for key, value in given.get(name, {}).items():
            command += ["-p", f"{key}:={value}"]
        environment = harness.users_environment() | (rig.environment if name == source else {})
        process = running.enter_context(subprocess.Popen(command, env=environment))
        running.callback(process.terminate)
        processes[name] = psutil.Process(process.pid)
    return processes


def measure(rig: Rig, wide: Array, processes: dict[str, psutil.Process]) -> dict[str, object]:
    """Play in real time."""
    poses: list[tuple[float, float]] = []

    def cpu() -> Array:
        return np.array([sum(process.cpu_times()[:2]) for process in processes.values()])

    def on_pose(pose: PoseStamped) -> None:
        poses.append((seconds(pose.header.stamp), time.monotonic()))

    with Composition() as ros:
        node = ros.add(lambda **options: RatnavNode("stopwatch", **options))
        node.create_subscription(PoseStamped, "pose", on_pose, qos.STREAM)
        ros.spin_until(lambda: node.count_subscribers("lfp") and node.count_publishers("pose"), 120)
        ros.spin_for(5)
        gc.freeze()  # This process's own pauses are no part of the latency.
        with rig.playing(wide, WIDE_RATE, NAMES, start=100.0, loops=LOOPS):
            ros.spin_until(lambda: poses)
            before = cpu()
            start = time.monotonic()
            ros.spin_until(lambda: len(poses) == 10 * STRETCH * LOOPS, 2 * STRETCH * LOOPS)
            cores = (cpu() - before) / (time.monotonic() - start)
        numbers, sent = np.array([line.split() for line in rig.said("sent")], float).T
        stamps, heard = np.array(poses).T
        latencies = heard - sent[np.searchsorted(numbers, np.round(stamps * WIDE_RATE))]
        poses.clear()
        with rig.playing(wide, WIDE_RATE, NAMES, start=1.0):
            start = time.monotonic()
            ros.spin_until(lambda: len(poses) >= 50)
    return {
        "cores": cores.sum(),
        **harness.latency_figures(latencies),
        "seconds_from_restart_to_pose": poses[0][1] - start,
        "nothing_lost_after_restart": math.isclose(poses[0][0], 1.1, abs_tol=1e-3),
        "cores_by_node": dict(zip(processes, cores, strict=True)),
    }


def main() -> None:
    """Train a decoder, and measure each source."""
    isolate()
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        model, wide = prepare(Path(folder))
        for kind in sys.argv[1:] or ("lsl", "open_ephys"):
            with ExitStack() as running:
                rig = Rig(kind, Path(folder))
                results[kind] = measure(rig, wide, start_nodes(rig, model, running))
    harness.finish(results)


if __name__ == "__main__":
    main()

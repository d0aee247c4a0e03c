"""BrainSLAM live: four processes on synthetic LFP, 16 channels at 2 kHz, in real time.

Latency runs from publishing the frame that completes a bin to receiving that bin's pose.
"""

import harness  # isort: skip

import gc
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from brainslam_nodes import train_decoder
from brainslam_nodes.synthetic.session import write_session
from ratnav.readers import read_recording
from ratnav.recording import Signal
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.runner import Composition, isolate
from ratnav.sensors.message_fields import seconds

EXECUTABLES = ("brainslam_decoder", "brainslam_view_cells", "pose_cells", "experience_map")
SECONDS = 120
FRAME_SAMPLES = 40


def measure(signal: Signal, processes: list[psutil.Process]) -> dict[str, object]:
    """Play the signal in 20 ms frames."""
    sent = {}
    latencies = []

    def on_pose(pose: PoseStamped) -> None:
        latencies.append(time.perf_counter() - sent[round(seconds(pose.header.stamp), 3)])

    def cpu() -> np.ndarray:
        return np.array([sum(process.cpu_times()[:2]) for process in processes])

    with Composition() as ros:
        node = ros.add(lambda **options: RatnavNode("stopwatch", **options))
        publisher = node.create_publisher(Image, "lfp", qos.STREAM)
        node.create_subscription(PoseStamped, "pose", on_pose, qos.STREAM)
        ros.spin_until(
            lambda: publisher.get_subscription_count() and node.count_publishers("pose"), 120
        )
        ros.spin_for(5)
        gc.freeze()  # This process's own pauses are no part of the latency.
        frames = signal.frames(FRAME_SAMPLES)

        def send() -> None:
            if frame := next(frames, None):
                image = to_image(Header(stamp=to_stamp(frame.time)), frame.data)
                sent[round(frame.time + FRAME_SAMPLES / signal.rate, 3)] = time.perf_counter()
                publisher.publish(image)

        node.every(FRAME_SAMPLES / signal.rate, send)
        before = cpu()
        start = time.perf_counter()
        stolen = psutil.cpu_times().steal
        ros.spin_until(lambda: len(latencies) == 10 * SECONDS, 2 * SECONDS)
        elapsed = time.perf_counter() - start
        cores = (cpu() - before) / elapsed
        stolen = psutil.cpu_times().steal - stolen
    return {
        "cores": cores.sum(),
        **harness.latency_figures(latencies),
        "cores_stolen_by_a_hypervisor": stolen / elapsed,
        "cores_by_node": dict(zip(EXECUTABLES, cores, strict=True)),
    }


def main() -> None:
    """Train a decoder, start the nodes and measure them."""
    isolate()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        recording = read_recording(write_session(Path(folder, "rat.nwb"), 4 * SECONDS, 0))
        training, test = recording.signal.split(0.75)
        model = train_decoder(replace(recording, signal=training)).save(folder)
        processes = []
        for name in EXECUTABLES:
            command = [str(Path(sys.executable).with_name(name))]
            command += ["--ros-args", "-p", f"model:={model}"] if "decoder" in name else []
            process = running.enter_context(
                subprocess.Popen(command, env=harness.users_environment())
            )
            running.callback(process.terminate)
            processes.append(psutil.Process(process.pid))
        result = measure(test, processes)
    harness.finish(result)


if __name__ == "__main__":
    main()

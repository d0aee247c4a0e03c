"""The time and memory of `ratnav brainslam discover`, on synthetic place cells in an open field."""

import harness  # isort: skip

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

SIZES = ((20, 50), (20, 500), (200, 50), (200, 500))  # minutes, and units
RATE = 10  # Hz


def write_session(folder: Path, minutes: int, units: int) -> None:
    """A random walk in a box of 1 m, and its spikes in Phy's files."""
    rng = np.random.default_rng(0)
    velocity = gaussian_filter1d(rng.standard_normal((60 * RATE * minutes, 2)), 7, axis=0)
    path = np.abs(np.cumsum(velocity * 0.13 / RATE / velocity.std(), axis=0) % 2 - 1)
    times = (np.arange(len(path)) + 0.5) / RATE
    trains = []
    for centre in rng.random((units, 2)):
        rates = 0.2 + 8 * np.exp(-((path - centre) ** 2).sum(axis=1) / (2 * 0.12**2))
        trains.append(times.repeat(rng.poisson(rates / RATE)))
    samples = np.concatenate(trains) * 30_000
    order = np.argsort(samples)
    np.save(folder / "spike_times.npy", samples[order].astype(np.uint64))
    np.save(folder / "spike_clusters.npy", np.arange(units).repeat([*map(len, trains)])[order])
    (folder / "params.py").write_text("sample_rate = 30000.0\n")
    table = np.column_stack([times, path])
    np.savetxt(folder / "track.csv", table, "%.3f", ",", header="time_s,x_m,y_m", comments="")


def main() -> None:
    """Run the whole command at each size."""
    results = {}
    for minutes, units in SIZES:
        with tempfile.TemporaryDirectory() as name:
            session, out = Path(name, "session"), Path(name, "out")
            session.mkdir()
            write_session(session, minutes, units)
            command = [Path(sys.executable).with_name("ratnav"), "brainslam", "discover", session]
            command += ["--tracking", session / "track.csv", "--out", out]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            usage = os.wait4(child.pid, 0)[2]
            metrics = json.loads((out / "metrics.json").read_text())
        results[size := f"{minutes} min, {units} units"] = {
            "cpu_seconds": round(usage.ru_utime + usage.ru_stime),
            "peak_mb": usage.ru_maxrss // 1024,
            "error_cm": round(100 * metrics["aligned"]["affine_error"], 1),
            "shape": metrics["shape"],
            "trusted": metrics["trusted"],
        }
        print(size, results[size], flush=True)
    harness.finish(results)


if __name__ == "__main__":
    main()

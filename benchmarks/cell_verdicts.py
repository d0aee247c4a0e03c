"""The false alarms and power of `ratnav cells` on real tracks, and its time on a large session."""

import harness  # isort: skip

import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ratnav.analysis import verdicts
from ratnav.analysis.cell_report import report_cells
from ratnav.analysis.cells import CellAnalysisParameters, TrackedActivity
from ratnav.readers import read_units
from ratnav.recording import Recording, Signal
from ratnav.tracking import Tracking

SESSIONS = 100
RNG = np.random.default_rng(0)


def place_cells(recording: Recording, signal: Signal) -> int:
    """How many of a signal's units are called that, on the recording's track."""
    rules = CellAnalysisParameters(floor="maze")
    session = TrackedActivity(replace(recording, signal=signal, channel_names=()), rules)
    rows = verdicts.records(list(session.cells(RNG)), rules, session.counts_spikes)
    return sum(row["verdict"] == "place cell" for row in rows)


def shifted(signal: Signal) -> Signal:
    """With each unit shifted round by a time of its own, of 20 s at least."""
    shifts = RNG.uniform(20, signal.duration - 20, signal.channels)
    if signal.spikes:
        trains = zip(signal.spikes, shifts, strict=True)
        moved = [(t - signal.start + s) % signal.duration + signal.start for t, s in trains]
        return Signal.from_spikes(moved, 1 / signal.rate)
    rows = zip(signal.read(0, signal.samples), (shifts * signal.rate).astype(int), strict=True)
    data = np.array([np.roll(row, shift) for row, shift in rows])
    return Signal.from_array("activity", data, signal.rate, signal.start)


def planted(track: Tracking, units: int, spikes: int) -> Signal:
    """Gaussian fields of 10 cm where the animal ran, with a tenth of the spikes anywhere."""
    running = track.motion(track.times).speed > 0.025
    times, places, trains = track.times[running], track.positions[running], []
    for centre in RNG.choice(places, units):
        field = np.exp(-0.5 * ((places - centre) ** 2).sum(axis=1) / 0.1**2)
        trains.append(RNG.choice(times, spikes, p=0.9 * field / field.sum() + 0.1 / len(field)))
    return Signal.from_spikes(trains, 0.02)


def accuracy() -> dict[str, float]:
    """Shares of sessions with any place cell, and of planted cells that are found."""
    neural = harness.public_data("neural")
    maze = read_units(neural / "wmaze_run1.nwb", 300)
    ring = read_units(neural / "calcium_ring/dff.csv", None)
    scores = {
        f"false_{name}": np.mean([place_cells(r, shifted(r.signal)) > 0 for _ in range(SESSIONS)])
        for name, r in {"spikes": maze, "traces": ring}.items()
    }
    return scores | {"found": place_cells(maze, planted(maze.require_tracking(), 200, 100)) / 200}


def large_session() -> Recording:
    """500 units of 2 Hz for an hour in an open field."""
    times = np.arange(180_000) / 50
    track = Tracking.cleaned(times, 0.5 * np.sin(np.outer(times, [0.31, 0.437])))
    return Recording("large", planted(track, 500, 7200), track)


def speed() -> dict[str, float]:
    """That session, with 1,000 shuffles and the report."""
    recording = large_session()
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        report_cells(recording, CellAnalysisParameters(shuffles=1000), 0, Path(folder))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return {"cpu_s": time.process_time() - began, "peak_mb": peak}


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "speed": speed}
    harness.finish({part: parts[part]() for part in sys.argv[1:] or parts})

"""Small synthetic inputs, and quick parameters, for tests."""

import datetime
import math
from pathlib import Path

import numpy as np
from pynwb import NWBHDF5IO, NWBFile
from pynwb.behavior import Position, SpatialSeries
from pynwb.ecephys import LFP, ElectricalSeries

from brainslam_nodes import BrainSlamParameters, Decoded
from brainslam_nodes.observations import Fix
from ratnav.geometry import Pose
from ratnav.recording import Recording, Signal
from ratnav.tracking import Tracking

ROOT = Path(__file__).parents[2]
QUICK = BrainSlamParameters().updated(
    {"compact": {"members": 2, "epochs": 3, "steps_per_epoch": 30, "hidden": 24, "states": 100}}
)
TINY_PAPER = QUICK.updated(
    {
        "decoder.network": "paper",
        "paper": {"filters": 4, "dense": 16, "window": 8, "epochs": 3, "steps_per_epoch": 5},
    }
)


def ring_recording(seconds=120, seed=0, units=24, tuned=True):
    """Place cells round a ring of 0.5 m radius, in 0.1 s bins."""
    rng = np.random.default_rng(seed)
    times = np.arange(1, 10 * seconds + 1) / 10
    angle = 0.6 * times + np.sin(0.37 * times)
    tuning = np.exp(4 * (np.cos(angle - np.linspace(0, math.tau, units, False)[:, None]) - 1))
    counts = rng.poisson(2 * tuning if tuned else np.full_like(tuning, 0.4))
    track = Tracking(times, 0.5 * np.column_stack([np.cos(angle), np.sin(angle)]))
    return Recording("ring.csv", Signal.from_array("activity", counts, 10.0), track)


def shuttle_recording(laps=8, scale=1.0, tracking=None):
    """Runs to and fro on an L, with rests. Unit 1 fires at its corner, and unit 3 never."""
    rng, times = np.random.default_rng(0), np.arange(1, 800 * laps + 200) / 50
    along = 1 - np.clip(1.3 * np.cos(math.tau * times / 16), -1, 1)
    places = np.column_stack([np.minimum(along, 1), np.maximum(along - 1, 0)])
    tracking = tracking or Tracking(times, scale * (places + rng.normal(0, 0.002, places.shape)))
    rates = 40 * np.exp(-((along - np.array([[0.5], [1.0], [1.5], [9.0]])) ** 2) / 0.08)
    if len(tracking.times) != len(times):
        rates = np.full((4, round(50 * tracking.times[-1])), 5)
    return Recording(
        "rat.csv", Signal.from_array("activity", rng.poisson(rates / 50), 50.0), tracking
    )


def write_csv(path, recording, unit="cm", scale=100):
    signal = recording.signal
    names = ["time_s", *([f"x_{unit}", f"y_{unit}"] if unit else [])]
    names += [f"unit_{i}" for i in range(signal.channels)]
    track = [scale * recording.tracking.positions] if unit else []
    table = np.column_stack([recording.tracking.times, *track, signal.read(0, signal.samples).T])
    np.savetxt(path, table, "%.6g", ",", header=",".join(names), comments="")
    return path


def write_nwb(path, lfp=None, spikes=(), position=None, channels=None):
    """`lfp` and `position` are the keyword arguments of their series."""
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc)
    file = NWBFile("test", "test", start)
    if lfp:
        group = file.create_electrode_group("g", "g", "CA1", file.create_device(name="d"))
        for _ in range(channels):
            file.add_electrode(group=group, location="CA1")
        region = file.create_electrode_table_region(list(range(channels)), "all")
        container = file.create_processing_module("ecephys", "").add(LFP())
        container.add_electrical_series(ElectricalSeries(name="lfp", electrodes=region, **lfp))
    for train in spikes:
        file.add_unit(spike_times=train)
    if position:
        series = SpatialSeries(name="position", reference_frame="camera", **position)
        file.create_processing_module("behavior", "").add(Position(spatial_series=series))
    with NWBHDF5IO(str(path), "w") as io:
        io.write(file)
    return path


def laps(count=3, drift=0.0, start=0.0, sigma=0.03, radius=0.5, first_time=0.0):
    """True poses round a ring, and their decoding: exact fixes, with odometry that drifts in x."""
    for step in range(round(100 * count)):
        angle = start + step * math.tau / 100
        x, y, yaw = radius * math.cos(angle), radius * math.sin(angle), angle + math.pi / 2
        odometry = Pose(x + drift * step / 100, y, yaw)
        yield Pose(x, y, yaw), Decoded(first_time + step / 10, Fix(x, y, sigma), odometry, 0.3)

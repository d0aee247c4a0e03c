"""A synthetic session, written as NWB so that it is read as any recording is."""

import datetime
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from pynwb import NWBFile
from pynwb.behavior import Position, SpatialSeries
from pynwb.ecephys import ElectricalSeries

from brainslam_nodes.decoding.examples import blocks
from brainslam_nodes.decoding.skeleton import points_along
from brainslam_nodes.synthetic.lfp import CHANNELS, RATE, SyntheticLfp
from brainslam_nodes.synthetic.maze import ARMS, TRACKING_RATE, run_trials
from ratnav.arrays import Array
from ratnav.progress import progress
from ratnav.readers.nwb import SYNTHETIC_KEYWORD
from ratnav.results.nwb import nwb_writer
from ratnav.tracking import Tracking

_PLACE_CELLS = 192
_SAMPLES_PER_ROW = round(RATE / TRACKING_RATE)
_VOLTS_PER_COUNT = 0.25e-6
_BACKGROUND = 0.2  # Hz
_PEAK = 12.0  # Hz
_FIELD_SIGMA = 0.15  # m


def simulate(duration: float, seed: int) -> tuple[Tracking, Iterator[Array]]:
    """The rat's track, and its LFP in consecutive blocks of (channels, samples)."""
    behaviour, anatomy = np.random.default_rng(seed).spawn(2)
    tracking = run_trials(duration, behaviour)
    brain = SyntheticLfp(anatomy.choice(points_along(ARMS), _PLACE_CELLS), anatomy)
    motion = tracking.motion(tracking.times[:-1] + 0.5 / TRACKING_RATE)
    pieces = progress(list(blocks(np.arange(len(motion)), 250)), "simulating")
    return tracking, (brain.step(motion[rows], _SAMPLES_PER_ROW) for rows in pieces)


def _tracked_file(tracking: Tracking, seed: int) -> NWBFile:
    file = NWBFile(
        session_description="A synthetic rat from ratnav; no animal was recorded",
        identifier=f"ratnav-synthetic-{seed}",
        session_start_time=datetime.datetime(2000, 1, 1, tzinfo=datetime.timezone.utc),
        keywords=[SYNTHETIC_KEYWORD],
    )
    track = SpatialSeries(
        name="position", data=tracking.positions, rate=TRACKING_RATE, reference_frame="maze"
    )
    file.create_processing_module("behavior", "tracking").add(Position(spatial_series=track))
    return file


def write_units(path: Path, duration: float, seed: int, count: int = 30) -> Path:
    """Simulate `duration` seconds of sorted place cells in the maze into an NWB file."""
    behaviour, anatomy = np.random.default_rng(seed).spawn(2)
    tracking = run_trials(duration, behaviour)
    file = _tracked_file(tracking, seed)
    for centre in anatomy.choice(points_along(ARMS), count, replace=False):
        distances = np.linalg.norm(tracking.positions - centre, axis=1)
        rates = _BACKGROUND + _PEAK * np.exp(-((distances / _FIELD_SIGMA) ** 2) / 2)
        frames = tracking.times.repeat(anatomy.poisson(rates / TRACKING_RATE))
        file.add_unit(spike_times=np.sort(frames + anatomy.random(len(frames)) / TRACKING_RATE))
    with nwb_writer(path) as io:
        io.write(file)
    return path


def write_session(path: Path, duration: float, seed: int) -> Path:
    """Simulate `duration` seconds of LFP into an NWB file."""
    tracking, signal = simulate(duration, seed)
    file = _tracked_file(tracking, seed)
    device = file.create_device(name="simulation")
    group = file.create_electrode_group("tetrodes", "synthetic", "synthetic", device)
    for _ in range(CHANNELS):
        file.add_electrode(group=group, location="synthetic")
    data = H5DataIO(shape=((len(tracking.times) - 1) * _SAMPLES_PER_ROW, CHANNELS), dtype=np.int16)
    electrodes = file.create_electrode_table_region(list(range(CHANNELS)), "all")
    file.add_acquisition(
        ElectricalSeries(
            name="lfp", data=data, electrodes=electrodes, rate=RATE, conversion=_VOLTS_PER_COUNT
        )
    )
    with nwb_writer(path) as io:
        io.write(file)
        done = 0
        for block in signal:
            data.dataset[done : done + block.shape[1]] = np.round(block.T / _VOLTS_PER_COUNT)
            done += block.shape[1]
    return path

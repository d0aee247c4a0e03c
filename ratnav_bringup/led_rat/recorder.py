"""Synthetic place cells in a 1 m box, as a recorder would take them in."""

import datetime
from pathlib import Path

import numpy as np
from pynwb import NWBFile
from pynwb.behavior import Position, SpatialSeries

from boundary_cell_nodes.synthetic.paths import sargolini
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import write_csv
from ratnav.readers.nwb import SYNTHETIC_KEYWORD
from ratnav.results.nwb import nwb_writer
from sphero_driver.model.session_log import Session
from sphero_driver.model.sync_log import read_pulses, sync_file

_CENTRES = np.random.default_rng(0).uniform(0.1, 0.9, (24, 2)) @ [1, 1j]
_WIDTH, _PEAK, _BASE = 0.1, 15.0, 0.1  # m, Hz, Hz
_OFFSET, _DRIFT, _JITTER, _LOST = 12.5, 60e-6, 0.001, 0.15  # s, a share, s, a share


def write_foraging(path: Path, seed: int) -> None:
    """With the real track of Sargolini et al. 2006."""
    track = sargolini()
    file = _recording(track.times, track.positions @ [1, 1j], np.random.default_rng(seed))
    rat = SpatialSeries(
        name="rat", data=track.positions, timestamps=track.times, reference_frame=""
    )
    file.create_processing_module("behavior", "").add(Position(spatial_series=rat))
    with nwb_writer(path) as writer:
        writer.write(file)


def write_led(log: Path, folder: Path, seed: int) -> None:
    """`spikes.nwb` and `pulses.csv` for a session, on a clock of their own."""
    session, sent = Session.read(log), read_pulses(sync_file(log))
    if not (seen := np.isfinite(session.rat)).any():
        raise InputError(f"{log}: has no rat; drive the path with --sim --rat")

    def recorded(times: Array) -> Array:
        return _OFFSET + (1 + _DRIFT) * (times - session.times[0])

    rng = np.random.default_rng(seed)
    folder.mkdir()
    with nwb_writer(folder / "spikes.nwb") as writer:
        writer.write(_recording(recorded(session.times[seen]), session.rat[seen], rng))
    pulses = recorded(sent) + rng.normal(0, _JITTER, len(sent))
    write_csv(
        folder / "pulses.csv", ["time_s"], pulses[rng.random(len(sent)) > _LOST, None].tolist()
    )


def _recording(times: Array, places: Array, rng: np.random.Generator) -> NWBFile:
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc)
    file = NWBFile("Synthetic place cells", "synthetic", start, keywords=[SYNTHETIC_KEYWORD])
    for centre in _CENTRES:
        tries = np.sort(rng.uniform(times[0], times[-1], rng.poisson(_PEAK * np.ptp(times))))
        field = np.exp(-0.5 * (np.abs(np.interp(tries, times, places) - centre) / _WIDTH) ** 2)
        file.add_unit(spike_times=tries[rng.random(len(tries)) < field + _BASE / _PEAK])
    return file

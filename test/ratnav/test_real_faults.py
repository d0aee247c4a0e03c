"""Real spikes and tracks, in the layouts that labs keep them in."""

import numpy as np
import pytest
from lab_files import said

from ratnav.analysis.cells import CellAnalysisParameters, TrackedActivity
from ratnav.readers import TrackingFile, read_recording, read_units


@pytest.mark.parametrize(
    ("name", "spikes"),
    [
        ("real_axona_cut", [117, 228, 843]),
        ("sorted_spikes_refused/phy", [268, 393, 134, 131]),
        ("sorted_spikes_refused/neuroscope", [268, 393, 134, 131, 593]),
        ("sorted_spikes_refused/axona", [74, 152, 35, 25, 212]),
        ("mat_spike_layouts/s.spikes.cellinfo.mat", [266, 390, 125, 126, 588]),
    ],
)
def test_each_unit_has_its_spikes(public_data, name, spikes):
    signal = read_recording(public_data / "faults/recordings" / name, source="units").signal
    assert signal.read(0, signal.samples).sum(axis=1).tolist() == spikes


def test_a_real_export_of_matclust(public_data):
    signal = read_recording(public_data / "faults/recordings/matclust_trodes/spikes.mat").signal
    assert (signal.channels, signal.read(0, signal.samples).sum()) == (31, 28_829)


def test_a_real_tracker_that_stuck(public_data):
    rat = read_recording(public_data / "faults/recordings/frozen_tracker/s.nwb")
    assert "frozen from 985 s" in said(rat) and rat.tracking.times[-1] < 986


def test_real_place_cells_keep_their_fields_when_the_video_starts_before_them(public_data):
    folder = public_data / "faults/recordings/dlc_starts_at_first_spike"
    rat = read_units(folder / "units.mat", 300, TrackingFile(folder / "dlc.csv", frame_rate=15))
    session = TrackedActivity(rat, CellAnalysisParameters(shuffles=0, least_time=0.0))
    cells = list(session.cells(np.random.default_rng(0)))
    assert [cell.scores[0] for cell in cells] == pytest.approx([0.69, 1.85, 2.79], abs=0.01)
    assert np.isnan([cell.scores[1] for cell in cells]).all()

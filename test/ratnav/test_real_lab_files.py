"""Files that labs have reported as refused or misread."""

import numpy as np
import pytest
from lab_files import said, whole

from ratnav.notebook import CellAnalysisParameters, analyse_cells
from ratnav.readers import TrackingFile, read_recording, read_units
from ratnav.simulation.arena_file import load_arena

PLAIN = CellAnalysisParameters(shuffles=0, least_time=0.0)


@pytest.fixture
def lab(public_data):
    return public_data / "faults/lab"


@pytest.mark.parametrize(
    ("name", "channels", "seconds"),
    [
        ("calcium_files/inscopix_traces.csv", 22, 306.2),
        ("calcium_files/ophys.nwb", 24, 306.2),
        ("calcium_files/suite2p", 20, 200),
        ("miniscope_stamps/trace.csv", 1, 900.04),
        ("intan_with_temperature", 32, 0.06),
    ],
)
def test_a_recording_has_its_channels_and_its_length(lab, name, channels, seconds):
    signal = read_recording(lab / name).signal
    assert (signal.channels, signal.duration) == pytest.approx((channels, seconds), abs=0.005)


def test_mclusts_clusters(lab):
    rat = read_units(lab / "mclust", 300)
    assert [*map(len, rat.signal.spikes)] == [3397, 798, 207, 316, 2489, 3523, 4603, 981]
    assert len(rat.tracking.times) + rat.tracking.removed == 1200


@pytest.mark.parametrize(
    ("name", "tracked", "seconds"),
    [("ethovision_xt.xlsx", 198, 49.967), ("anymaze_clock.csv", 600, 19.967)],
)
def test_a_behaviour_trackers_rows(lab, name, tracked, seconds):
    track = TrackingFile(lab / "behaviour_trackers" / name).read()
    assert (np.isfinite(track.points[:, 0]).sum(), track.times[-1]) == (tracked, seconds)


@pytest.mark.parametrize(
    ("name", "microvolts"),
    [("spikeglx_nxt", 327.15), ("spikeglx_nxt_tip", 327.15), ("spikeglx_t0_and_tcat", 468.75)],
)
def test_a_probes_voltage(lab, name, microvolts):
    assert 1e6 * whole(read_recording(lab / name))[0, -1] == pytest.approx(microvolts, abs=0.01)


@pytest.mark.parametrize("name", ["neuroscope_whl_at_30hz", "neuroscope_whl_and_camera_rates"])
def test_a_whl_has_its_own_rate(lab, name):
    times = read_recording(lab / name, pixels_per_metre=100).tracking.times
    assert times[-1] == pytest.approx(20, abs=0.04)


@pytest.mark.parametrize("sorting", ["ks_win", "ks_neg"])
def test_a_sorted_window_stays_on_the_videos_clock(lab, sorting):
    video = TrackingFile(lab / "sorted_window/dlc.csv", frame_rate=25)
    results = analyse_cells(read_units(lab / "sorted_window" / sorting, 400, video), PLAIN)
    bits = [row["spatial_information"] for row in results.table]
    assert results.trusted
    assert sorting == "ks_neg" or bits == pytest.approx([2.60, 2.26, 2.29], abs=0.01)


def test_a_brief_outlier_changes_no_border_score(lab, public_data):
    tracks = (TrackingFile(lab / f"brief_outlier/hafting_{n}.csv") for n in ("clean", "spoilt"))
    rats = [read_units(public_data / "cells/hafting_rat_10925.mat", None, own) for own in tracks]
    clean, spoilt = ([row["border_score"] for row in analyse_cells(r, PLAIN).table] for r in rats)
    assert spoilt == pytest.approx(clean, abs=0.01) and "outliers: 20 positions" in said(rats[1])


def test_late_tracking_of_a_real_rat_is_named(public_data):
    folder = public_data / "neural/round_arena"
    rat = read_units(folder / "spikes.csv", None, TrackingFile(folder / "track.csv", start=2.85))
    assert analyse_cells(rat, PLAIN).lag.seconds == pytest.approx(2.85, abs=0.25)


def test_a_maze_of_fairis(public_data):
    arena = load_arena(public_data / "faults/fairis_maze.xml")
    assert (len(arena.walls), arena.landmarks[0].colour) == (4, (255, 0, 0))

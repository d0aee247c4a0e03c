import math
from dataclasses import replace

import numpy as np
import pytest
from command_line import metrics, ratnav
from mazes import place_cells
from samples import ring_recording

from brainslam_nodes.decoding.examples import NetworkOutput
from brainslam_nodes.decoding.odometry import CATCH_UP, Odometry
from ratnav.analysis.ring import find_ring
from ratnav.tracking import Tracking


def travelled(positions, velocity, catch_up=CATCH_UP):
    odometry = Odometry(0.1, catch_up)
    estimates = (NetworkOutput(np.array([x, 0]), np.array(velocity), 0, 1) for x in positions)
    return np.array([odometry.step(estimate).x for estimate in estimates])


def test_odometry_makes_up_for_a_velocity_that_reads_low():
    positions = 0.03 * np.arange(100)
    assert travelled(positions, (0.1, 0))[-1] == pytest.approx(3, abs=0.15)
    assert travelled(positions, (0.1, 0), math.inf)[-1] == pytest.approx(1)


def test_odometry_does_not_creep_at_a_stop_or_follow_a_leap():
    assert np.abs(travelled([0] * 100 + [1] * 100, (0.05, 0))).max() < 0.04


def test_only_a_line_that_wraps_is_a_ring():
    times = np.arange(3000) / 30
    belt = Tracking(times, np.column_stack([0.3 * times % 2, 0 * times]))
    assert find_ring(belt) == pytest.approx((0, 2), abs=0.02)
    track = place_cells("track").tracking
    joined = np.vstack([track.positions[:1130], track.positions[:1130], track.positions[:2540]])
    for other in (track, replace(track, positions=joined), ring_recording().tracking):
        assert find_ring(other) is None


def test_a_belt_is_mapped_as_a_loop(tmp_path):
    recording = ring_recording(200)
    along = np.angle(recording.tracking.positions @ [1, 1j]) % math.tau / 2
    table = np.column_stack([recording.tracking.times, along, recording.signal.read(0, 2000).T])
    header = ",".join(["time_s", "position_m", *(f"unit_{unit}" for unit in range(24))])
    np.savetxt(tmp_path / "belt.csv", table, "%.5g", ",", header=header, comments="")
    (tmp_path / "filter.yaml").write_text("decoder.network: filter\ncompact.states: 100")
    words = tmp_path / "belt.csv", "--params", tmp_path / "filter.yaml", "--out", tmp_path / "out"
    assert "wraps after 3.14 m" in ratnav("brainslam", "run", *words)
    result = metrics(tmp_path / "out")
    assert result["slam"]["position_error"] < 0.06
    assert (result["map"]["ends"]["map"], result["map"]["cuts"]) == (0, 0)
    assert result["decoder"]["odometry_gain"] == pytest.approx(1, abs=0.1)

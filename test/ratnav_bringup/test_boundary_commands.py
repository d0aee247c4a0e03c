import csv
from pathlib import Path

import numpy as np
import pytest
from command_line import metrics, ratnav
from scipy.io import savemat
from sessions import SQUARE, square_run, study

from ratnav.bags import BagWriter, Topic
from ratnav.results.trajectory import Trajectory
from ratnav_bringup.demos import boundary as boundary_demo
from ratnav_bringup.example_bag import write_readings


@pytest.mark.long
def test_run_scores_against_a_truth_that_changes_nothing_and_resumes(tmp_path):
    session, expected = square_run(2)
    write_readings(tmp_path / "bag", session.readings())
    session.truth.write_tum(tmp_path / "truth.tum")
    ratnav("boundary", "run", "bag", "--out", "plain")
    ratnav("boundary", "run", "bag", "--out", "scored", "--truth", "truth.tum")
    rows = np.loadtxt("plain/trajectory.tum")
    np.testing.assert_array_equal(rows, np.loadtxt("scored/trajectory.tum"))
    np.testing.assert_allclose(rows[:, 1:3], expected.pose.poses[:, :2], atol=1e-3)
    ate, area = metrics("scored")["ate"], metrics("plain")["wall_area"]
    assert ate["boundary_cells"] < ate["odometry_alone"] / 2 < ate["chance"]
    assert area["boundary_cells"] < area["odometry_alone"] / 2
    assert "40 grid" in ratnav("info", "plain")
    start = session.odometry.poses[0]
    ratnav("boundary", "run", "bag", "--map", "plain", "--start", *start, "--truth", "truth.tum")
    assert metrics("out/boundary")["ate"]["boundary_cells"] < ate["boundary_cells"]
    assert "needs --map" in ratnav("boundary", "run", "bag", "--unknown-start", fails=True)
    unknown = ratnav("boundary", "run", "bag", "--map", "plain", "--unknown-start", "--out", "lost")
    assert "ends lost" in unknown
    assert "cannot know" in unknown
    assert metrics("plain")["trusted"] and not metrics("lost")["trusted"]


@pytest.mark.long
def test_a_real_sized_map_is_resumed_from_anywhere_and_a_clock_is_named(public_data):
    bag, truth = public_data / "faults/bags/baseline", public_data / "faults/bags/truth.tum"
    ratnav("boundary", "run", bag, "--out", "first")
    assert "was searched" in ratnav("boundary", "run", bag, "--map", "first", "--truth", truth)
    assert metrics("out/boundary")["ate"]["boundary_cells"] < 0.01
    stepped = public_data / "faults/robot/clock_steps_back/back10"
    assert "went back 10.0 s" in ratnav("boundary", "run", stepped, "--out", "stepped")


def test_a_truth_that_covers_little_is_said_to(tmp_path):
    session = study().session(SQUARE, 0.2)
    write_readings(tmp_path / "bag", session.readings())
    Trajectory(session.truth.times[:5], session.truth.poses[:5]).write_tum(tmp_path / "few.tum")
    assert "covers only 3 of the 150" in ratnav("boundary", "run", "bag", "--truth", "few.tum")


def test_a_bag_without_odometry_is_told_what_it_holds(tmp_path):
    bag = BagWriter(tmp_path / "bag")
    bag.write(Topic("/chatter", "std_msgs/msg/String"), 1, b"\0\1\0\0\1\0\0\0\0")
    bag.close()
    output = ratnav("boundary", "run", "bag", fails=True)
    assert output == "Error: bag: has no odometry topic; it holds /chatter (String)\n"
    assert "is not a bag; did you mean bag?" in ratnav("boundary", "run", ".", fails=True)


@pytest.mark.parametrize("name", ["turtlebot4", "neato"])
def test_real_robots_get_sharper_walls_with_no_flags(public_data, name):
    assert "no transform" not in ratnav("boundary", "run", public_data / "bags" / name)
    area = metrics("out/boundary")["wall_area"]
    assert area["boundary_cells"] < 0.8 * area["odometry_alone"]


@pytest.mark.long
def test_the_demo_cancels_drift_through_the_node(monkeypatch):
    monkeypatch.setattr(boundary_demo, "MINUTES", 1)
    assert "Simulated" in ratnav("demo", "boundary")
    ate = metrics("out/demo")["ate"]
    assert ate["boundary_cells"] < ate["odometry_alone"]


@pytest.mark.long
def test_reproduce_runs_every_experiment():
    Path("short.yaml").write_text(
        "experiments: {minutes: 1, long_minutes: 1, seeds: 1}\ngrid.cells: 6"
    )
    assert "Simulated" in ratnav(
        "reproduce", "boundary", "--params", "short.yaml", "--out", "short"
    )
    found = metrics("short")
    assert np.shape(found["table_1"]["9_sides"]) == (6, 6)
    assert len(found["table_2"]["times"]) == 9 and set(found["table_3"]) == {"OI", "CAN", "SLRB"}
    assert min(found["ate"], key=found["ate"].get) == "SLRB"
    assert len(found["arenas"]) == 7


def test_cells_tells_a_grid_cell_from_a_border_cell_and_from_noise():
    track, rng = study().track, np.random.default_rng(0)
    x, y = track.positions.T
    grid = sum(np.cos(18 * (x * np.cos(a) + y * np.sin(a))) for a in np.radians([0, 60, 120]))
    rates = {"grid": 5 * np.maximum(grid, 0), "border": 20 * (x < 0.12), "noise": 3 + 0 * x}
    spikes = {f"{n}_timeStamps": track.times[rng.random(len(x)) < r / 50] for n, r in rates.items()}
    savemat(
        "rat.mat", {"pos_timeStamps": track.times, "pos_x": 100 * x, "pos_y": 100 * y, **spikes}
    )
    Path("few.yaml").write_text("shuffles: 40")
    ratnav("cells", "rat.mat", "--params", "few.yaml")
    with open("out/cells/cells.csv") as file:
        cells = {row["unit"]: row for row in csv.DictReader(file)}
    significant = {
        unit: [
            name
            for name in ("spatial_information", "grid_score", "border_score")
            if float(row[f"{name}_p"]) < 0.03
        ]
        for unit, row in cells.items()
    }
    assert significant == {
        "grid": ["spatial_information", "grid_score"],
        "border": ["spatial_information", "border_score"],
        "noise": [],
    }
    assert float(cells["noise"]["mean_rate_hz"]) == pytest.approx(3, rel=0.1)
    Path("few.yaml").write_text("shuffles: 2")
    assert "fewer than 20 shuffles" in ratnav("cells", "rat.mat", "--params", "few.yaml")
    Path("few.yaml").write_text("bin: 2.5")
    assert "give bin in metres" in ratnav("cells", "rat.mat", "--params", "few.yaml", fails=True)

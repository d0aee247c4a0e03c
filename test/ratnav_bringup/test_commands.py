import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from command_line import metrics, ratnav
from pynwb import NWBHDF5IO, validate
from samples import ROOT, ring_recording, write_csv

from brainslam_nodes import Map
from brainslam_nodes.experiments.nwb_subject import SubjectFacts, find_subject
from ratnav.bags import BagReader
from ratnav.graph.g2o import read_g2o
from ratnav_bringup.demos import brainslam as brainslam_demo


def test_help_imports_nothing_heavy():
    script = "import sys, ratnav_bringup.commands.cli\n"
    script += "sys.exit(bool({'numpy', 'rclpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.long
def test_run_maps_the_last_fifth_and_reports_what_the_files_hold(ring_csv, quick_yaml):
    output = ratnav("brainslam", "run", ring_csv, "--params", quick_yaml, "--seed", 3)
    assert output.endswith("Report: out/brainslam/report.html\n")
    found, rows = metrics("out/brainslam"), np.loadtxt("out/brainslam/trajectory.tum")
    truth = ring_recording().tracking
    np.testing.assert_allclose(rows[:, 0], truth.times[960:])
    error = np.linalg.norm(rows[:, 1:3] - truth.positions[960:], axis=1).mean()
    assert found["slam"]["position_error"] == pytest.approx(error, abs=1e-5)
    assert error < 0.2 * found["decoder"]["position_chance"]
    assert set(found["slam_by_correction"]) == {"position", "familiarity", "none"}
    assert (found["seed"], found["parameters"]["compact.members"]) == (3, 2)
    assert "experiences and" in ratnav("info", "out/brainslam")


@pytest.mark.long
def test_tracking_of_the_mapped_part_never_reaches_the_estimate(tmp_path, quick_yaml):
    recording = ring_recording()
    for name in ("true", "mirrored"):
        ratnav(
            "brainslam",
            "run",
            write_csv(tmp_path / f"{name}.csv", recording),
            "--params",
            quick_yaml,
            "--out",
            name,
        )
        recording.tracking.positions[960:, 0] *= -1
    assert (tmp_path / "true/trajectory.tum").read_text() == (
        tmp_path / "mirrored/trajectory.tum"
    ).read_text()
    assert not metrics("mirrored")["decoder"]["position_beats_chance"]


@pytest.mark.long
def test_a_trained_model_maps_without_tracking_and_resumes_its_map(tmp_path, ring_csv, quick_yaml):
    assert "held out" in ratnav(
        "brainslam", "train", ring_csv, "--params", quick_yaml, "--out", "model"
    )
    blind = write_csv(tmp_path / "blind.csv", ring_recording(40, seed=2), unit=None)
    assert "Not scored" in ratnav("brainslam", "map", blind, "--model", "model", "--out", "first")
    radii = np.linalg.norm(Map.load("first").experiences["pose"][:, :2], axis=1)
    assert np.median(radii) == pytest.approx(0.5, abs=0.03)
    output = ratnav(
        "brainslam", "map", ring_csv, "--model", "model", "--map", "first", "--localise-only"
    )
    assert "flatters its errors" in output
    assert "not measured, since it was begun on another run" in output
    np.testing.assert_array_equal(Map.load("out/map").experiences, Map.load("first").experiences)


@pytest.mark.long
def test_results_in_nwb_have_their_animal_and_suit_an_archive(ring_csv, ring_model):
    inspector = pytest.importorskip("nwbinspector")
    Path("rat.yaml").write_text("subject_id: 007\nspecies: Rattus norvegicus\nsex: M\nage: P90D")
    ratnav("brainslam", "map", ring_csv, "--model", ring_model, "--nwb", "--subject", "rat.yaml")
    found = inspector.inspect_nwbfile("out/map/results.nwb")
    assert not [m for m in found if m.importance.name != "BEST_PRACTICE_SUGGESTION"]
    copied = find_subject(Path("out/map/results.nwb"), SubjectFacts(age="P91D"))
    assert (copied.subject_id, copied.age) == ("007", "P91D")


def test_smoothed_results_have_files_of_their_own_and_all_go_to_nwb(ring_csv, ring_model):
    command = "brainslam", "map", ring_csv, "--model", ring_model
    assert "uses later signal" in ratnav(*command, "--smooth", "--posterior", "--nwb")
    found, causal = metrics("out/map"), np.loadtxt("out/map/decoded.tum")
    assert found["smoothed"]["position_error"] < found["decoder"]["position_error"]
    assert found["map"]["ends"] == {"maze": 0, "map": 0, "right": 0}
    assert validate(path="out/map/results.nwb") == []
    with NWBHDF5IO("out/map/results.nwb") as io:
        modules = io.read().processing
        for name, file in {
            "decoded": "decoded",
            "smoothed": "smoothed",
            "slam": "trajectory",
        }.items():
            series, rows = modules[name]["Position"]["position"], np.loadtxt(f"out/map/{file}.tum")
            stored = np.column_stack([series.get_timestamps()[:], series.data[:]])
            np.testing.assert_allclose(stored, rows[:, :3], atol=1e-6)
        saved = np.load("out/map/posterior.npz")
        np.testing.assert_array_equal(modules["decoded"]["posterior"].data, saved["probability"])
        assert len(modules["slam"]["experiences"]) == found["slam"]["experiences"]
    ratnav(*command, "--overwrite")
    np.testing.assert_array_equal(np.loadtxt("out/map/decoded.tum"), causal)
    assert not [*Path("out/map").glob("smoothed*"), *Path("out/map").glob("*.nwb")]


def test_the_papers_network_refuses_smoothing_before_it_trains(ring_csv):
    paper = ROOT / "config/brainslam_paper.yaml"
    output = ratnav("brainslam", "run", ring_csv, "--params", paper, "--smooth", fails=True)
    assert "has no posterior" in output


@pytest.mark.long
def test_a_map_goes_out_to_g2o_and_comes_back(ring_csv, ring_model):
    ratnav("brainslam", "map", ring_csv, "--model", ring_model, "--out", "made")
    ratnav("map", "optimize", "made/map.g2o", "--into", "made", "--out", "solved")
    found, solved = metrics("solved"), read_g2o(Path("solved/map.g2o"))
    assert found["chi_squared"] == pytest.approx(solved.graph.squared_errors().sum())
    assert found["chi_squared"] <= found["initial_chi_squared"]
    np.testing.assert_array_equal(Map.load("solved").experiences["pose"], solved.graph.poses)
    assert Map.load("solved").memory() == Map.load("made").memory()
    ratnav("map", "optimize", "made/map.npz", "--out", "direct")
    np.testing.assert_allclose(
        Map.load("direct").experiences["pose"], solved.graph.poses, atol=0.02
    )


@pytest.mark.parametrize(
    ("recording", "unit", "command", "message"),
    [
        ({}, None, "run", "has no tracking; add columns such as x_cm and y_cm, or pass --tracking"),
        ({}, "px", "train", "position is in pixels; pass --pixels-per-metre"),
        (
            {"seconds": 20},
            "cm",
            "run",
            "is too short, with 16 s of tracked signal to train on; record",
        ),
        ({"units": 5}, "cm", "map", "has 5 channels and the model takes 24; train a model"),
    ],
)
def test_an_unusable_recording_gets_one_line_and_no_folder(
    tmp_path, ring_model, recording, unit, command, message
):
    write_csv(tmp_path / "run.csv", ring_recording(**recording), unit)
    model = ["--model", ring_model] if command == "map" else []
    output = ratnav("brainslam", command, "run.csv", *model, fails=True)
    assert output.startswith(f"Error: run.csv: {message}")
    assert output.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_decoder_at_chance_says_so(tmp_path, quick_yaml):
    path = write_csv(tmp_path / "noise.csv", ring_recording(tuned=False))
    assert "no better than chance" in ratnav("brainslam", "run", path, "--params", quick_yaml)
    assert "no better than chance" in (tmp_path / "out/brainslam/report.html").read_text()


@pytest.mark.long
def test_reproduce_sets_ours_beside_the_papers_and_labels_it(rat_nwb, quick_yaml):
    output = ratnav("reproduce", "brainslam", rat_nwb, "--params", quick_yaml)
    assert all(text in output for text in ("Synthetic data", "ours, synthetic rat", "paper, rat 3"))
    slam = metrics("out/reproduce-brainslam")["published_slam"]
    assert (
        slam["with_loop_closure"]["loop_closures"]
        > slam["without_loop_closure"]["loop_closures"]
        == 0
    )


@pytest.mark.long
def test_the_demo_leaves_a_report_and_a_whole_bag(tmp_path, quick_yaml, monkeypatch):
    monkeypatch.setattr(brainslam_demo, "MINUTES", 2.5)
    assert "Synthetic data" in ratnav("demo", "--params", quick_yaml)
    counts = {topic.name: topic.count for topic in BagReader(tmp_path / "out/demo/bag").topics}
    assert counts["/lfp"] == counts["/odom"] == counts["/pose"] == 300
    found = metrics("out/demo")
    assert found["slam"]["position_error"] < 0.3 * found["decoder"]["position_chance"]
    assert (found["map"]["stray_experiences"], found["map"]["false_links"]) == (0, 0)


@pytest.mark.long
def test_real_spikes_decode_better_than_a_small_gru(public_data):
    ratnav("brainslam", "run", public_data / "neural/wmaze_run1.nwb", "--pixels-per-metre", 300)
    found = metrics("out/brainslam")
    assert found["decoder"]["position_chance"] == pytest.approx(108 / 300, abs=0.005)
    assert found["decoder"]["position_error"] < 0.95 * 47 / 300
    assert (found["map"]["ends"]["right"], found["map"]["false_links"]) == (3, 0)
    assert found["slam"]["position_error"] < 1.1 * found["decoder"]["position_error"]

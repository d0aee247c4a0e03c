import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from command_line import metrics, ratnav
from views import lap, lap_poses, write_folder

from ratnav_bringup.demos import vpce as vpce_demo
from vpce_nodes import Encoder


def rows(path):
    with open(path) as file:
        return list(csv.reader(file))


def placed(folder, radius):
    write_folder(folder, lap(radius=radius))
    lines = [f"{i}.png,{x},{y},{yaw}" for i, (x, y, yaw) in enumerate(lap_poses(radius=radius))]
    (folder / "poses.csv").write_text("\n".join(["image,x_m,y_m,yaw_rad", *lines]))
    return folder


def test_fit_then_match_names_each_querys_reference_and_leaves_unknown_ones_empty(tmp_path):
    reference = write_folder(tmp_path / "ref", lap())
    (reference / "3.png").write_bytes(b"broken")
    queries = write_folder(tmp_path / "query", lap(radius=1.6) + lap(1, seed=5))
    output = ratnav("vpce", "fit", reference, "--out", "model")
    assert "Skipped 1" in output and "59 cells and not 500" in output
    assert "59 place cells on edges" in ratnav("info", "model")
    assert "61 images, the first of 96 x 72" in ratnav("info", queries)

    ratnav("vpce", "match", queries, "--model", "model", "--truth", "order", "--tolerance", 1)
    header, *answers, stranger = rows("out/match/matches.csv")
    assert (header, stranger) == (["query", "reference"], ["60.png", ""])
    assert [query for query, _ in answers] == [f"{i}.png" for i in range(60)]
    right = sum(abs(int(found[:-4] or 99) - i) <= 1 for i, (_, found) in enumerate(answers))
    found = metrics("out/match")["sequence"]
    assert found["recall"] == pytest.approx(right / 61) and right > 50
    assert found["chance"] == pytest.approx(3 / 59, abs=0.005)
    assert np.array(rows("out/match/activity.csv")).shape == (62, 60)


def test_poses_or_a_truth_file_score_the_answers_and_change_none(tmp_path):
    ratnav("vpce", "fit", placed(tmp_path / "ref", 1.5), "--cells", 9, "--out", "model")
    match = ["vpce", "match", placed(tmp_path / "query", 1.6), "--model", "model", "--out"]
    ratnav(*match, "posed")
    assert metrics("posed")["sequence"]["recall"] > 0.9
    Path("query/poses.csv").unlink()
    Path("truth.csv").write_text("notes;References;query\n;9 10 11;10.png\nx;2;30\n")
    ratnav(*match, "listed", "--truth", "truth.csv")
    assert metrics("listed")["sequence"]["precision"] == 0.5
    assert rows("listed/matches.csv") == rows("posed/matches.csv")
    unscored = [[f"{index}.png"] for index in range(60) if index not in (10, 30)]
    assert rows("listed/unscored.csv") == [["query"], *unscored]


def test_mistakes_end_in_one_line(tmp_path, ring_model):
    images = write_folder(tmp_path / "same", lap(1) * 3)
    for words, cause in [
        (["fit", images], "all 3 images look the same"),
        (["fit", images, "--cells", 0], "cells.count must be from 1"),
        (["fit", "missing"], "no such file"),
        (["match", images, "--model", ring_model], "name a vpce model"),
    ]:
        output = ratnav("vpce", *words, fails=True)
        assert cause in output and output.count("\n") == 1


@pytest.mark.long
def test_the_demo_explores_fits_and_encodes_through_nodes(monkeypatch):
    monkeypatch.setattr(vpce_demo, "EXPLORING", 4)
    monkeypatch.setattr(vpce_demo, "ENCODING", 1)
    assert "Simulated" in ratnav("demo", "vpce")
    assert (metrics("out/demo")["images"], metrics("out/demo")["queries"]) == (32, 8)
    assert Encoder.load("out/demo").places.known.all()


@pytest.mark.long
@pytest.mark.parametrize("cnn", [True, False])
def test_reproduce_runs_all_four_experiments_even_without_the_networks_extra(monkeypatch, cnn):
    monkeypatch.setitem(sys.modules, "transformers", None)
    Path("small.yaml").write_text(f"explorer.actions: 25\nexperiments: {{seeds: 1, cnn: {cnn}}}")
    said = ratnav("reproduce", "vpce", "--params", "small.yaml", "--out", "small")
    assert "Simulated" in said
    assert ("CNN columns are left out" in said) == ("'.[networks]'" in said) == cnn
    found = metrics("small")
    assert len(found["findings"]) == 6 and found["images"] == [[200, 200]]
    assert np.shape(found["table_1"]["MM"]) == (1, 4, 3)
    close_and_aligned, *others = np.array(found["table_2"]["MM"])[0, 0, :, 1]
    assert close_and_aligned > max(others)
    gaps = {name: test["cosine_gap"][0] for name, test in found["walls"]["MM"].items()}
    assert gaps["open model, wall added"] > gaps["open model, no wall"]

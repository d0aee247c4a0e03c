import os
import re
import runpy
import shlex
import subprocess

import pytest
from command_line import metrics, ratnav
from samples import ROOT

FIGURE = re.compile(r"(\d+(?:\.(\d+))?)")
script_of = runpy.run_path(str(ROOT / "docs/pictures.py"))["tutorial_script"]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def agree(shown, printed):
    """A figure may differ by a quarter; one with decimals also by two in its last place."""
    if re.sub(r"[\d. ]", "", shown) != re.sub(r"[\d. ]", "", printed):
        return False
    pairs = zip(FIGURE.findall(shown), FIGURE.findall(printed), strict=True)
    return all(
        float(got) == pytest.approx(float(due), 0.25, 2 * 10 ** -len(places) if places else 0)
        for (due, places), (got, _) in pairs
    )


def test_a_figure_that_has_moved_is_noticed():
    assert agree("online  0.003", "online 0.004")
    assert not agree("online  0.003", "online 0.03")
    assert not agree("with 0 collisions", "with 1 collisions")


def follow(name):
    """Run a tutorial's commands. They must print its expected output, with about its figures."""
    printed = ""
    for line in script_of(name).splitlines():
        if line.startswith("ratnav "):
            printed += ratnav(*shlex.split(line)[1:])
        else:
            subprocess.run(line, shell=True, check=True)
    page = (ROOT / f"docs/tutorial_{name}.md").read_text()
    shown = "".join(text for kind, text in re.findall("```(.*?)\n(.*?)```", page, re.S) if not kind)
    for line in set(shown.splitlines()) - {"..."}:
        assert any(agree(line, each) for each in printed.splitlines()), f"{line}\n{printed}"


@pytest.mark.long
def test_from_a_recording_to_cells_and_a_map():
    follow("recording")
    assert metrics("maze")["decoder"]["position_error"] < 0.1
    assert "exists" in ratnav("example", "recording", "rat.nwb", fails=True)


def test_from_nothing_to_an_explored_map_to_a_goal():
    follow("robot")
    drive = metrics("drive")
    assert (drive["outcome"], drive["collisions"]) == ("arrived", 0)
    assert drive["error"] < 0.15
    assert "cannot drive to (9, 9)" in ratnav(
        "rehearse", "--map", "lab", "--goal", 9, 9, fails=True
    )
    assert not os.path.exists("out")


@pytest.mark.long
def test_from_a_rats_track_to_a_led_rat_and_its_remapping():
    follow("experiment")
    assert metrics("remapping")["stable"]

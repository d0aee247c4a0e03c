"""Every command, run into a folder that holds its input and a file of each output name."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import click
import cv2
import numpy as np
import pytest
from command_line import ratnav
from folders import contents, litter, no_space
from rigs import world
from samples import ROOT, ring_recording, shuttle_recording, write_csv
from tqdm import tqdm
from views import lap, write_folder

from ratnav.files.claim import Claim
from ratnav.recording import Signal
from ratnav_bringup.commands.cli import main
from ratnav_bringup.demos import boundary, brainslam, sphero, stack, vpce
from rsc_snn_node.experiments import reproduce, virtual_figures
from sphero_driver.emulator.camera import CameraView
from sphero_driver.experiments.reproduce import RigStudy

WRITE_NOTHING = {"info", "sphero scan", "webots check"}
NAME_THEIR_OUTPUT = {
    "example foraging": "rat.nwb",
    "example recording": "rat.nwb",
    "example bag": "walk",
}
#: A word with @ is an input, which is put in the folder.
QUICK = [
    "map optimize @stored_map.npz",
    "vpce fit @pictures",
    "vpce match @pictures --model @room_model --truth order",
    "cells @ring.csv --params @cells.yaml",
    "sphero check --sim",
    "sphero follow @line.csv --sim",
    "sphero path maze",
    "sphero path replay @log.csv",
    "sphero track @floor.avi --params @corners.yaml",
    "sphero analyse @log.csv --path @line.csv",
    "sphero score @filled.csv",
    "sphero remap @long_ring.csv --from 0 --to 120 --from 120 --to 999",
    "sphero align @led @pulses.csv",
    "webots world @room.yaml",
    "brainslam train @ring.csv --params @quick.yaml",
    "brainslam map @ring.csv --model @ring_model --smooth --posterior --nwb",
]
SLOW = [
    "brainslam run @ring.csv --params @quick.yaml",
    "brainslam replay @fine_ring.csv --model @ring_model",
    "brainslam discover @long_ring.csv --params @quick.yaml",
    "brainslam map @ring.csv --model @ring_model --adapt",
    "vpce goal @room.yaml --goal 0 0 --params @goal.yaml",
    "boundary run @walk --truth @walk/truth.tum",
    "slam @walk --truth @walk/truth.tum",
    "map merge @rooms @rooms",
    "rehearse --map @walked --goal 0.2 0",
    "rehearse --arena open_octagon",
    "rsc evolve @shuttle.csv --params @tiny.yaml",
    "sphero rat @line.csv --minutes 2 --params @quick.yaml",
    "reproduce brainslam @ring.csv --params @quick.yaml",
    "reproduce vpce --params @vpce.yaml",
    "reproduce boundary --params @boundary.yaml",
    "reproduce sphero --repeats 1 --trials @filled.csv",
    "reproduce rsc --params @tiny.yaml",
    "demo brainslam --params @quick.yaml",
    "demo vpce",
    "demo boundary",
    "demo sphero",
    "demo rsc --params @tiny.yaml",
    "demo stack",
]
#: These would meet a full disk only after all their work, so Ctrl-C fails them sooner.
WRITE_LAST = ("reproduce vpce", "reproduce boundary", "sphero rat")
TEXTS = {
    "cells.yaml": "shuffles: 3",
    "line.csv": "x_m,y_m,speed_m_s\n0,0,0.3\n0.4,0,0.3\n",
    "room.yaml": (ROOT / "worlds/open_octagon.yaml").read_text(),
    "tiny.yaml": "network: {learning_trials: 2, frozen_trials: 4}\n"
    "evolution: {children: 4, generations: 1}\nexperiments: {shuffles: 3, repeats: 4}",
    "vpce.yaml": "explorer.actions: 25\nexperiments: {seeds: 1, cnn: false}",
    "goal.yaml": "goal: {wander: 20, moves: 3, tests: 2, radius: 1.5}",
    "boundary.yaml": "experiments: {minutes: 1, long_minutes: 1, seeds: 1}\ngrid.cells: 6",
}


def leaves(group, words=()):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from leaves(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


def test_every_command_is_tried_here():
    for name, command in leaves(main):
        tried = any(f"{line} ".startswith(f"{name} ") for line in QUICK + SLOW)
        assert tried or name in {*WRITE_NOTHING, *NAME_THEIR_OUTPUT, "example recorder"}, name
        assert tried == any(each.name == "out" for each in command.params), name
    demos = main.commands["demo"].params[0].type.choices
    assert {line.split()[1] for line in SLOW if line.startswith("demo")} == set(demos)


@pytest.fixture(scope="module")
def inputs(request, tmp_path_factory):
    """Makes each input once, when it is first wanted."""
    home = tmp_path_factory.mktemp("inputs")

    def video(path):
        writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), 25, (640, 480))
        for _ in range(5):
            writer.write(world(floor={}).camera.render(CameraView(0, 0, (0, 0, 0), None, False)))
        writer.release()

    def log(path):
        ratnav("sphero", "follow", get("line.csv"), "--sim", "--rat", "--out", home / "driven")
        shutil.copy(home / "driven/session.csv", path)

    def led(path):
        path.mkdir()
        shutil.copy(get("log.csv"), path / "session.csv")
        pulses = np.random.default_rng(0).uniform(1, 5, 20).cumsum()
        np.savetxt(path / "sync.csv", pulses, header="time_s", comments="")

    def finely(recording):
        counts = recording.signal.read(0, recording.signal.samples)
        fine = Signal.from_array("activity", counts, 50)
        return replace(
            recording,
            signal=fine,
            tracking=replace(recording.tracking, times=recording.tracking.times / 5),
        )

    def filled(path):
        ratnav("sphero", "path", "maze", "--out", home / "maze")
        header, *rows = (home / "maze/trials.csv").read_text().splitlines()
        path.write_text("\n".join([header, *(row[:-2] + "1,2,3" for row in rows)]))

    def model(path):
        shutil.copytree(request.getfixturevalue(path.name).parent, path)

    makers = {
        "stored_map.npz": lambda path: shutil.copy(ROOT / "test/stored/map_1.npz", path),
        "pictures": lambda path: write_folder(path, lap(12)),
        "ring.csv": lambda path: write_csv(path, ring_recording(70)),
        "long_ring.csv": lambda path: write_csv(path, ring_recording(245)),
        "fine_ring.csv": lambda path: write_csv(path, finely(ring_recording(20))),
        "led": led,
        "pulses.csv": lambda path: shutil.copy(get("led") / "sync.csv", path),
        "shuttle.csv": lambda path: write_csv(path, shuttle_recording()),
        "quick.yaml": lambda path: shutil.copy(request.getfixturevalue("quick_yaml"), path),
        "corners.yaml": lambda p: p.write_text(
            f"tracker.corners: {world(floor={}).camera.corners}"
        ),
        "walk": lambda path: ratnav("example", "bag", path, "--minutes", 0.3),
        "walked": lambda path: ratnav("slam", get("walk"), "--out", path),
        "rooms": lambda path: ratnav("rehearse", "--arena", "house", "--out", path),
        "floor.avi": video,
        "log.csv": log,
        "filled.csv": filled,
        "room_model": model,
        "ring_model": model,
    }

    def get(name):
        if not (path := home / name).exists():
            makers.get(name, lambda path: path.write_text(TEXTS[name]))(path)
        return path

    return get


@pytest.fixture(autouse=True)
def shortened(monkeypatch):
    for module, changes in {
        boundary: {"MINUTES": 0.5},
        brainslam: {"MINUTES": 1.5},
        sphero: {"SIZE": 0.15},
        stack: {"SECONDS": 5, "GOALS": 0},
        vpce: {"EXPLORING": 3, "ENCODING": 1},
        # These take minutes, and are not told the folder.
        RigStudy: dict.fromkeys(
            ("speed_control", "path_replication", "shapes", "two_speeds", "nine_goals"),
            lambda *_: {},
        ),
        reproduce: {
            "_LESIONED_HZ": {(): 0, ("position",): 0},
            "ANGLES": (0, 120),
            "SHIFTS": (0, 1),
        },
        virtual_figures: {"ANGLES": (0, 120), "SHIFTS": (0, 1)},
    }.items():
        for name, value in changes.items():
            monkeypatch.setattr(module, name, value)


def declared(words, monkeypatch):
    """The names that a command claims."""
    names = []

    def stop(_, claimed):
        names.extend(claimed)
        raise click.ClickException("far enough")

    with monkeypatch.context() as patch:
        patch.setattr("ratnav.results.owner.Claim", stop)
        ratnav(*words, fails=True)
    return names


def ctrl_c(_):
    raise KeyboardInterrupt


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize("line", QUICK + SLOW)
def test_a_clash_is_refused_before_any_work(line, monkeypatch):
    """The inputs are not even read, so empty files stand for them."""
    words = [word.removeprefix("@") for word in line.split()] + ["--out", "lab"]
    given = [Path(word[1:]) for word in line.split() if word[0] == "@" and "/" not in word]
    for path in given:
        path.touch()
    for name in declared(words, monkeypatch):
        put(path := Path("lab", name), "mine")
        assert "--overwrite" in ratnav(*words, fails=True)
        for link, source in zip((os.link, os.symlink), given, strict=False):
            source.unlink()
            link(path, source)
            assert f"{path}: is an input" in ratnav(*words, "--overwrite", fails=True)
            source.unlink()
            source.touch()
        assert contents("lab", hidden=True) == {name: b"mine"}
        shutil.rmtree("lab")


def watch_for_kills(folder, monkeypatch):
    """Copies of the folder as a kill would leave it, from the first write on and at each change."""
    copies, seen = [], []

    def before(act):
        def step(*arguments, **named):
            visible = [p for p in folder.iterdir() if p.name[0] != "."]
            state = [p.stat().st_ino for p in visible], len(list(folder.glob(".*/plan.json")))
            if seen[-1:] != [state]:
                seen.append(state)
                copies.append(Path(f"killed-{len(copies)}"))
                shutil.copytree(folder, copies[-1], copy_function=os.link)
            return act(*arguments, **named)

        return step

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(Path, name, before(getattr(Path, name)))
    return copies


def results(folder):
    """All but the checkpoints, which are meant to outlive a failure."""
    return {name: data for name, data in contents(folder).items() if "checkpoint" not in name}


@pytest.mark.parametrize("line", [*QUICK, *(pytest.param(s, marks=pytest.mark.long) for s in SLOW)])
def test_nothing_is_harmed_when_it_fails_is_killed_or_succeeds(line, inputs, monkeypatch):
    put((lab := Path("lab")) / "notes.txt", "mine")
    for name in {word[1:].split("/")[0] for word in line.split() if word[0] == "@"}:
        (shutil.copytree if inputs(name).is_dir() else shutil.copy)(inputs(name), lab / name)
    words = [*line.replace("@", "lab/").split(), "--out", "lab", "--overwrite"]
    mine, names = results(lab), declared(words, monkeypatch)
    for name in set(names) - {"session.csv", "checkpoint.npz"}:
        put(lab / name, "old")
    old = results(lab)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        if interrupted := line.startswith(WRITE_LAST):
            patch.setattr(tqdm, "__iter__", ctrl_c)
        complaint = ratnav(*words, fails=True).splitlines()[-1]
    assert re.fullmatch(
        "Aborted!" if interrupted else r"Error: .*lab/\w.*No space left.*", complaint
    )
    assert (results(lab), litter(lab)) == (old, [])

    with monkeypatch.context() as patch:
        killed = watch_for_kills(lab, patch)
        said = ratnav(*words)
    new = results(lab)
    assert mine.items() <= new.items() and not litter(lab)
    assert new[names[0]] != b"old"
    assert {name.split("/")[0] for name in new.keys() - old.keys()} <= {
        "textures",
        *(name.split("/")[0] for name in names),
    }
    assert ".ratnav" not in said and not any(b".ratnav-" in data for data in new.values())
    assert len(killed) > 2
    for folder in killed:
        left = results(folder)
        assert mine.items() <= left.items()
        assert left.items() <= old.items() or left.items() <= new.items()
        assert names[0] not in left or left in (old, new)
        for each in (folder, folder / "checkpoints"):
            Claim(each, ["another"]).close()
        assert results(folder) in (old, new) and not litter(folder)


@pytest.mark.parametrize(("line", "name"), NAME_THEIR_OUTPUT.items())
def test_an_example_appears_whole_and_replaces_nothing(line, name, monkeypatch):
    put((lab := Path("lab")) / "notes.txt", "mine")
    words = [*line.split(), lab / name]
    words += ["--minutes", 1 if "recording" in line else 0.1] * ("foraging" not in line)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        assert f"lab/{name}" in ratnav(*words, fails=True)
    assert os.listdir(lab) == ["notes.txt"]
    with monkeypatch.context() as patch:
        killed = watch_for_kills(lab, patch)
        ratnav(*words)
    whole = contents(lab, hidden=True)
    assert all(contents(folder) in ({"notes.txt": b"mine"}, whole) for folder in killed)
    assert "exists" in ratnav(*words, fails=True)
    assert contents(lab, hidden=True) == whole

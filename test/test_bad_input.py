"""Whatever is done to a file, its parser either reads it or raises a `RatnavError`."""

import contextlib
import csv
import errno
import io
import os
import struct
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
from command_line import ratnav
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ROOT
from scipy.io import savemat

from brainslam_nodes import Map
from ratnav.analysis.relations import Relations
from ratnav.errors import InputError, ParameterError, RatnavError
from ratnav.files.carmen import read_carmen_log
from ratnav.files.storage import write_csv
from ratnav.graph.g2o import read_g2o
from ratnav.images.poses import read_poses
from ratnav.readers import TrackingFile, read_recording
from ratnav.readers.segments import read_segments
from ratnav.results.trajectory import Trajectory
from ratnav.simulation import load_arena
from ratnav_bringup.led_rat.brain import RatBrain
from ratnav_slam import StackParameters
from sphero_driver import Session
from sphero_driver.model.maze import COLUMNS, read_scores
from sphero_driver.model.path import read_path
from sphero_driver.model.session_log import _COLUMNS as LOG_COLUMNS


def lines(header, row, count=6):
    return "\n".join([*header, *(row.format(i=i, t=i / 10) for i in range(1, count))]).encode()


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def workbook(file):
    book = openpyxl.Workbook()
    for row in (["time_s", "n1"], [0.1, 1], [0.2, 2]):
        book.active.append(row)
    book.save(file)


def recording(path):
    signal = read_recording(path, pixels_per_metre=100).signal
    return signal.read(0, min(signal.samples, 100))


def tracking(path):
    return TrackingFile(path, frame_rate=10).read()


POSITIONS = b"sample_rate 50\nnum_pos_samples 3\npixels_per_metre 300\ndata_start" + bytes(
    range(60)
)
EEG = b"sample_rate 250\nbytes_per_sample 1\nnum_EEG_samples 9\ndata_start123456789"
AXONA = {
    "a.set": b"ADC_fullscale_mv 1500\ngain_ch_0 100\nEEG_ch_1 1\n",
    "a.eeg": EEG,
    "a.pos": POSITIONS,
}
NVT = b"".join(struct.pack("<6xQ1602x2i204x", 10**5 * i, 5, i) for i in range(3))
PARSERS = {
    "activity": (recording, {"a.csv": lines(["time_s,x_cm,y_cm,n1"], "{t},{i},2,{i}")}),
    "workbook": (recording, {"a.xlsx": saved(workbook)}),
    "matlab": (recording, {"a.mat": saved(lambda file: savemat(file, {"ts": [1.0, 2.0]}))}),
    "axona": (recording, AXONA),
    "binary": (recording, {"a.bin": bytes(48), "a.yaml": b"channels: 2\nrate: 8000\n"}),
    "spikes": (
        recording,
        {"spikes_1.txt": lines([], "{t}"), "tracking.txt": lines([], "{t} {i} 2")},
    ),
    "tracking": (tracking, {"a.csv": lines(["t;x_m;y_m"], "{t};{i};2")}),
    "deeplabcut": (
        tracking,
        {"a.csv": lines(["scorer,n,n", "bodyparts,a,a", "coords,x,y"], "{i},1,2")},
    ),
    "nvt": (tracking, {"a.nvt": bytes(16384) + NVT}),
    "whl": (tracking, {"a.whl": lines([], "{i} 2 -1 -1")}),
    "tum": (Trajectory.read_tum, {"a.tum": lines([], "{t} 1 2 0 0 0 0 1")}),
    "relations": (Relations.read, {"a.relations": lines([], "{t} {i} 1 2 0 0 0 1")}),
    "carmen": (read_carmen_log, {"a.log": lines([], "FLASER 2 1 1 0 0 0 0 0 0 {t} host {t}")}),
    "g2o": (read_g2o, {"a.g2o": lines(["VERTEX_SE2 0 0 0 0"], "EDGE_SE2 0 {i} 1 0 0 1 0 0 1 0 1")}),
    "parameters": (StackParameters.load, {"a.yaml": (ROOT / "config/stack.yaml").read_bytes()}),
    "arena": (load_arena, {"a.yaml": (ROOT / "worlds/walled_octagon.yaml").read_bytes()}),
    "path": (read_path, {"a.csv": (ROOT / "config/sphero_square.csv").read_bytes()}),
    "session": (Session.read, {"a.csv": lines([",".join(LOG_COLUMNS)], "{t},1,1,,,driving,1,")}),
    "trials": (read_scores, {"a.csv": lines([",".join(COLUMNS)], "robot,1,{i},2,{i},")}),
    "skeleton": (read_segments, {"a.csv": lines(["x1_m,y1_m,x2_m,y2_m"], "0,0,{i},1")}),
    "poses": (
        lambda p: read_poses(p.parent),
        {"poses.csv": lines(["image,x_m,y_m,yaw_rad"], "{i}.png,1,2,3")},
    ),
    "rat": (
        lambda p: RatBrain.load(p.parent),
        {"rat.json": b'{"seed": 1, "path": [[0, 0], [1, 1]]}'},
    ),
    "archive": (Map.load, {"a.npz": (ROOT / "test/stored/map_1.npz").read_bytes()}),
}
SCRAPS = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"0",
    b": ",
    b"[",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 10**6]), st.sampled_from(SCRAPS)),
    min_size=1,
    max_size=3,
)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", PARSERS)
def test_no_damage_ends_in_a_traceback(name, tmp_path):
    parse, files = PARSERS[name]

    def write(changed):
        for file, data in (files | changed).items():
            (tmp_path / file).write_bytes(data)
        return tmp_path / next(iter(files))

    @settings(max_examples=int(os.environ.get("RATNAV_EXAMPLES", 60)))
    @given(st.sampled_from(list(files)), EDITS)
    def damaged(file, edits):
        data = files[file]
        for share, cut, scrap in edits:
            at = int(share * len(data))
            data = data[:at] + scrap + data[at + cut :]
        with contextlib.suppress(RatnavError):
            parse(write({file: data}))

    assert parse(write({})) is not None
    damaged()


def test_yaml_that_multiplies_itself_is_refused(tmp_path):
    levels = [f"k{i + 1}: &k{i + 1} [{', '.join([f'*k{i}'] * 9)}]" for i in range(12)]
    for text in ("\n".join(["k0: &k0 [1]", *levels]), "a: &a [*a]", "#\n" * 1_000_000):
        (tmp_path / "a.yaml").write_text(text)
        with pytest.raises(ParameterError, match=r"over 1,000,000|nested too deeply"):
            StackParameters.load(tmp_path / "a.yaml")


def test_inputs_past_the_limits_are_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"ts": [0.0, 3e9]})
    (tmp_path / "a.csv").write_text("time_s," * 200_000)
    for name, cause in (("a.mat", "check its unit of time"), ("a.csv", "characters in a line")):
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / name)


@pytest.mark.parametrize(
    "name",
    sorted(PARSERS.keys() - {"workbook", "matlab", "axona", "binary", "nvt", "rat", "archive"}),
)
def test_an_endless_line_is_refused_in_little_memory(name, tmp_path):
    parse, files = PARSERS[name]
    for file, data in files.items():
        (tmp_path / file).write_bytes(data)
    parse(path := tmp_path / next(iter(files)))
    path.write_bytes(path.read_bytes() + b"\n" + b"1 " * 15_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(RatnavError, match="over 1,000,000 characters"):
            parse(path)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_loading_a_map_runs_no_pickle(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with zipfile.ZipFile(ROOT / "test/stored/map_1.npz") as stored:
        header = np.load(stored.open("ratnav_header.npy"))
    np.savez(tmp_path / "map.npz", ratnav_header=header, links=np.array([Trap()]))
    with pytest.raises(InputError, match="damaged"):
        Map.load(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_a_users_names_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["=name", "x"], [["@a.png", "-1.5e-03"], ["-2+3", -4]])
    with (tmp_path / "a.csv").open() as file:
        assert list(csv.reader(file)) == [["'=name", "x"], ["'@a.png", "-1.5e-03"], ["'-2+3", "-4"]]


def test_a_full_disk_is_named_and_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    command = ["map", "optimize", ROOT / "test/stored/map_1.npz", "--out", tmp_path, "--overwrite"]
    ratnav(*command)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in ratnav(*command, fails=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


READING = [
    "info",
    "slam",
    "cells",
    "rsc evolve",
    "brainslam run",
    "boundary run",
    "vpce fit",
    "map optimize",
]
READING += [f"sphero {name}" for name in ("follow", "analyse", "score", "track", "rat")]


@pytest.mark.parametrize("command", READING)
def test_the_wrong_thing_for_a_command_gets_one_line(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    (tmp_path / "empty.csv").touch()
    for name in ("a.nwb", "a.mcap", "a.npz", "a.xlsx", "a.ncs", "a.set", "a.docx"):
        (tmp_path / name).write_bytes(b"PK\3\4" + bytes(range(200)))
    for name in ("missing.nwb", *(path.name for path in tmp_path.iterdir())):
        said = ratnav(*command.split(), name, fails=True)
        assert said.startswith("Error: "), said
        assert said.count("\n") == 1, said


def test_a_condition_is_one_however_its_accents_were_typed(tmp_path):
    rows = [",".join(COLUMNS), "guid\u00e9,1,2,2,,", "Guide\u0301,1,3,3,,"]
    (tmp_path / "trials.csv").write_text("\n".join(rows), encoding="utf-8")
    assert read_scores(tmp_path / "trials.csv")["guid\u00e9"][1].trials == 2

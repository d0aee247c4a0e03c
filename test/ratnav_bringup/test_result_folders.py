"""What one run may do to the folder of another, of a node or of the user."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from command_line import metrics, ratnav
from folders import contents, files_limited_to, litter
from samples import ROOT
from views import lap, write_folder

from brainslam_nodes.experiments import commands as brainslam_commands
from ratnav.errors import InputError
from ratnav.files.claim import Claim
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav_bringup.commands.cli import _Commands
from ratnav_bringup.commands.options import PATH, reporting
from sphero_driver.experiments import commands as sphero_commands
from sphero_driver.model.session_log import SessionLog

LINE = "x_m,y_m,speed_m_s\n0,0,0.3\n0.4,0,0.3\n"


def run(*words, writes=(), meanwhile=lambda: None, fails=False):
    """A new command, which declares none of the files that it writes."""

    @click.command()
    @click.argument("given", type=PATH, nargs=-1)
    @reporting("new")
    def new(run, given):
        for name in writes:
            (run.folder / name).parent.mkdir(exist_ok=True)
            (run.folder / name).write_text(f"{name} of seed {run.seed}")
        meanwhile()
        (report := Report("")).notice(f"See {run.folder / 'a'}")
        return Outcome(report, {"place": str(run.folder)})

    result = CliRunner().invoke(
        _Commands(commands=[new]), ["new", *map(str, words)], catch_exceptions=False
    )
    assert result.exit_code == fails, result.output
    return result.output


def test_overwrite_removes_the_earlier_run_but_not_what_the_user_made_or_edited():
    run("--out", "lab", writes=["stale", "edited", "both", "bag/part", "images/0"])
    for name in ("edited", "both", "own", "images/own"):
        Path("lab", name).write_text("mine")
    assert "holds an earlier run" in run("--out", "lab", fails=True)
    run("--out", "lab", "--overwrite", "--seed", 1, writes=["both"])
    left = contents("lab")
    assert left.keys() == {"metrics.json", "report.html", "edited", "both", "own", "images/own"}
    assert (left["edited"], left["both"]) == (b"mine", b"both of seed 1")
    assert not Path("lab/bag").exists()


def test_overwrite_keeps_the_model_of_another_command():
    ratnav("vpce", "fit", write_folder(Path("images"), lap(12)), "--cells", 3, "--out", "lab")
    run("--out", "lab", "--overwrite")
    assert "vpce.npz" in contents("lab")


@pytest.mark.parametrize("out", ["lab", "it's <ä>", "."])
def test_the_paths_that_are_shown_and_stored_are_the_final_ones(out):
    said = run("--out", out)
    assert f"See {out}/a" in said and metrics(out)["notices"] == [f"See {out}/a"]
    assert metrics(out)["place"] == out
    assert ".ratnav" not in Path(out, "report.html").read_text()


@pytest.mark.parametrize("case", ["undeclared", "appeared", "given", "read", "in a given folder"])
def test_a_clash_that_shows_only_at_the_end_loses_neither_file(case):
    (file := Path("lab/sub/a" if "folder" in case else "lab/a")).parent.mkdir(parents=True)
    words, meanwhile = {
        "undeclared": ([], file.exists),
        "appeared": (["--overwrite"], lambda: file.write_text("mine")),
        "given": (["--overwrite", "lab/../lab/a"], file.exists),
        "read": (["--overwrite"], file.read_text),
        "in a given folder": (["--overwrite", "lab/sub"], file.exists),
    }[case]
    if case != "appeared":
        file.write_text("mine")
    name = str(file.relative_to("lab"))
    said = run("--out", "lab", *words, writes=[name], meanwhile=meanwhile, fails=True)
    assert str(file) in said and "this result is in lab/result" in said
    assert file.read_text() == "mine"
    assert contents("lab/result").keys() == {name, "metrics.json", "report.html"}
    assert metrics("lab/result")["place"] == "lab/result"


def test_a_file_of_the_earlier_run_that_is_now_an_input_stays():
    run("--out", "lab", writes=["given", "read", "bag/part", "stale"])
    words = "lab/given", "lab/bag", "--out", "lab", "--overwrite"
    run(*words, meanwhile=Path("lab/read").read_text)
    assert contents("lab").keys() == {"given", "read", "bag/part", "metrics.json", "report.html"}


def test_reading_a_file_that_would_be_replaced_stops_the_run_at_once():
    run("--out", "lab")
    before = contents("lab")
    said = run("--out", "lab", "--overwrite", meanwhile=lambda: metrics("lab"), fails=True)
    assert "lab/metrics.json: is an input" in said and contents("lab") == before


@pytest.mark.parametrize("out", ["data", "data/results"])
def test_results_may_be_kept_among_the_data_and_made_again(out):
    Path("data").mkdir()
    Path("data/raw").write_text("mine")
    run("data", "--out", out, writes=["a"])
    assert "pass --overwrite" in run("data", "--out", out, fails=True)
    run("data", "--out", out, "--overwrite", "--seed", 1, writes=["a"])
    assert (Path("data/raw").read_text(), metrics(out)["seed"]) == ("mine", 1)


def test_a_resumed_map_is_an_input_even_with_overwrite():
    ratnav("map", "optimize", ROOT / "test/stored/map_1.npz", "--out", "lab")
    before = contents("lab", hidden=True)
    Path("alias").symlink_to("lab")
    for given in ("lab", "alias", "lab/map.npz", "alias/map.g2o"):
        said = ratnav("map", "optimize", given, "--out", "lab", "--overwrite", fails=True)
        assert "is an input" in said
    assert contents("lab", hidden=True) == before


def test_two_runs_at_once_keep_two_results_or_one_is_refused():
    run(meanwhile=lambda: run("--seed", 1, "--overwrite"))
    assert (metrics("out/new")["seed"], metrics("out/new-2")["seed"]) == (0, 1)
    said = []
    second = "--out", "lab", "--overwrite"
    run("--out", "lab", meanwhile=lambda: said.append(run(*second, fails=True)))
    assert "is being written by another run" in said[0]


def test_a_folder_that_cannot_be_written_is_refused_at_once():
    Path("file").touch()
    for out in ("file", "file/inside"):
        assert "file" in run("--out", out, meanwhile=pytest.fail, fails=True)
    Path("out").touch()
    assert "out/new" in run(meanwhile=pytest.fail, fails=True)


@pytest.mark.parametrize("receipt", ['{"files": {"../own": "%s"}, "in_input": false}', "[%s"])
def test_a_receipt_reaches_nothing_outside_its_folder(receipt):
    run("--out", "lab")
    Path("own").touch()
    empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    text = (receipt % empty).replace('{"../', '{"metrics.json": "", "../')
    Path("lab/.ratnav-metrics.json.json").write_text(text)
    run("--out", "lab", "--overwrite")
    assert Path("own").exists()


def test_a_full_disk_names_the_file_and_leaves_the_earlier_result():
    words = "map", "optimize", ROOT / "test/stored/map_1.npz", "--out", "lab", "--overwrite"
    ratnav(*words)
    before = contents("lab", hidden=True)
    with files_limited_to(len(before["report.html"]) // 2):
        said = ratnav(*words, "--seed", 1, fails=True)
    assert said == "Error: lab/report.html: File too large\n"
    assert contents("lab", hidden=True) == before


def test_a_full_disk_under_an_nwb_file_is_one_line():
    with files_limited_to(40_000):
        said = ratnav("example", "recording", "lab/rat.nwb", "--minutes", 1, fails=True)
    assert said == "Error: lab/rat.nwb: File too large\n" and not Path("lab").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_leaves_the_earlier_result_and_the_next_run_clears_up(number):
    run("--out", "lab", writes=["a"])
    before = contents("lab")
    script = f"""
import os, signal, time, click
from ratnav_bringup.commands.options import reporting
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
@click.command()
@reporting("new")
def new(run):
    (run.folder / "a").write_text("half")
    os.kill(os.getpid(), {int(number)})
    time.sleep(60)
new(["--out", "lab", "--overwrite"])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode
    assert contents("lab") == before
    assert bool(litter("lab")) == (number == signal.SIGKILL)
    run("--out", "lab", fails=True)
    assert contents("lab") == before and not litter("lab")


def test_what_is_edited_after_a_kill_survives_the_finishing(monkeypatch):
    run("--out", "lab", writes=["a"])
    unlink = Path.unlink

    def copy_first(path, **named):
        if path == Path("lab/a") and not Path("killed").exists():
            shutil.copytree("lab", "killed")
        unlink(path, **named)

    monkeypatch.setattr(Path, "unlink", copy_first)
    run("--out", "lab", "--overwrite", "--seed", 1, writes=["a"])
    Path("killed/a").write_text("mine")
    Claim(Path("killed"), ["other"]).close()
    assert contents("killed") == contents("lab") | {"a": b"mine", "a-2": b"a of seed 1"}


def test_a_simulated_session_replaces_its_own_log_and_never_a_real_one():
    Path("line.csv").write_text(LINE)
    words = "sphero", "follow", "line.csv", "--sim", "--out", "lab", "--overwrite"
    ratnav(*words)
    assert "Log: lab/session.csv" in ratnav(*words)
    Path("lab/session.csv").write_text("a rat's")
    assert "never replaced" in ratnav(*words, fails=True)


def test_a_real_sessions_log_outlives_a_failure(monkeypatch):
    def crash(_, folder):
        SessionLog(folder).event(1.0, "fed")
        raise InputError("the camera is gone")

    monkeypatch.setattr(sphero_commands, "run_live", crash)
    Path("line.csv").write_text(LINE)
    for _ in range(2):
        ratnav("sphero", "follow", "line.csv", "--out", "lab", "--overwrite", fails=True)
    logs = contents("lab", hidden=True)
    assert logs.keys() == {"session.csv", "session-2.csv"} and b"fed" in logs["session.csv"]


def test_a_refused_toy_keeps_its_report_and_loses_its_earlier_pass():
    ratnav("sphero", "check", "--sim", "--out", "lab")
    Path("slow.yaml").write_text("simulation: {latency: 4.0, model: mini}")
    words = "--out", "lab", "--overwrite", "--params", "slow.yaml"
    assert "See lab/report.html" in ratnav("sphero", "check", "--sim", *words, fails=True)
    assert metrics("lab")["refusals"] and not Path("lab/sphero.yaml").exists()


@pytest.mark.long
def test_a_training_is_kept_until_its_result_is_in_place(ring_csv, quick_yaml, monkeypatch, caplog):
    def interrupt(*_):
        raise KeyboardInterrupt

    words = "brainslam", "train", ring_csv, "--params", quick_yaml, "--out", "lab"
    with monkeypatch.context() as patch:
        patch.setattr(brainslam_commands, "start_report", interrupt)
        ratnav(*words, fails=True)
    kept = contents("lab", hidden=True)
    assert kept and all(name.startswith("checkpoints/") for name in kept)
    ratnav(*words, "--seed", 1)
    assert "seed was 0, and is now 1" in caplog.text
    assert "seed was 0, and is now 1" in metrics("lab")["notices"][0]
    assert kept.items() <= contents("lab").items()
    ratnav(*words, "--overwrite")
    assert "resuming network1 after epoch 3" in caplog.text
    assert not Path("lab/checkpoints").exists()


def test_extending_an_evolution_with_another_parameter_is_refused_and_loses_nothing():
    Path("lab").mkdir()
    shutil.copy(ROOT / "test/stored/rsc_checkpoint_2.npz", "lab/checkpoint.npz")
    before = contents("lab", hidden=True)
    Path("more.yaml").write_text(
        "network: {learning_trials: 2, frozen_trials: 4}\nevolution: {children: 5, generations: 3}"
    )
    said = ratnav(
        "rsc", "evolve", "--params", "more.yaml", "--out", "lab", "--overwrite", fails=True
    )
    assert "(evolution.children was 4, and is now 5)" in said
    assert "is an input" in ratnav(
        "reproduce", "rsc", "--evolved", "lab", "--out", "lab", fails=True
    )
    assert contents("lab", hidden=True) == before

"""Paths, logs, trials and the analyses of them."""

import contextlib
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs import settings

from ratnav.errors import InputError
from sphero_driver import Follower, Session, Waypoint, read_path
from sphero_driver.experiments import measures
from sphero_driver.model import maze, protocols
from sphero_driver.model.path import write_path
from sphero_driver.model.session_log import SessionLog
from sphero_driver.model.tracker import Sighting

HEADER = "x_m,y_m,speed_m_s,pause_s,colour\n0,0,0.3,0,off\n"


def follower(folder, text, **groups):
    (folder / "path.csv").write_text(text)
    return Follower(read_path(folder / "path.csv"), settings(**groups), "path.csv")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("4,0,0.3,0,red", "outside the arena"),
        ("0,1.6,0.3,0,red", "outside the arena"),
        ("1,0,30,0,red", "speed of 30 m/s"),
        ("1,0,0,0,red", "speed of 0 m/s"),
        ("1,0,-0.3,0,red", "speed of -0.3 m/s"),
        ("1,,0.3,0,red", "no number for y_m"),
        ("inf,0,0.3,0,red", "no number for x_m"),
        ("1,0,fast,0,red", "'fast' is not a plain number"),
        ("1,0,0.3,-1,red", "pauses for -1 s"),
        ("1,0,0.3,0,reed", "'reed' is no colour"),
        ("1,0", "has 2 values"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        follower(tmp_path, f"{HEADER}{row}\n")


def test_a_path_through_a_wall_is_refused_even_if_only_the_next_lap_is(tmp_path):
    walls, bend = {"arena": maze.ARENA}, f"{HEADER}-2,0,0.3,0,\n-2,1.1,0.3,0,\n0,1.1,0.3,0,\n"
    with pytest.raises(InputError, match=r"row 2 \(line 3\) is reached within 0.15 m of a wall"):
        follower(tmp_path, f"{HEADER}0,1.1,0.3,0,\n", floor=walls)
    assert len(follower(tmp_path, bend, floor=walls).rows) == 4
    with pytest.raises(InputError, match=r"row 1 .* on the next lap"):
        follower(tmp_path, bend, floor=walls, follower={"laps": 0})


def test_optional_cells_may_be_empty_or_left_off(tmp_path):
    rows = follower(tmp_path, f"{HEADER}1,0,0.3\n1,1,0.3,,#00ff80\n").rows
    assert [row[2:4] for row in rows[1:]] == [(0, (0, 0, 0)), (0, (0, 255, 128))]


def test_a_pause_in_another_unit_is_not_dropped_in_silence(tmp_path):
    with pytest.raises(InputError, match="name it pause_s"):
        follower(tmp_path, "x_m,y_m,speed_m_s,pause_ms\n0,0,0.3,500\n")


def test_overrides_replace_every_row(tmp_path):
    changes = {"speed": 0.2, "pause": 1, "colour": "blue"}
    rows = follower(tmp_path, f"{HEADER}1,0,30,0,red\n", follower=changes).rows
    assert {row[1:4] for row in rows} == {(0.2, 1, (0, 0, 255))}


@given(st.text('0123456789.,-e\n #"nared', max_size=60))
def test_any_text_is_a_path_or_a_clear_error(tmp_path_factory, text):
    with contextlib.suppress(InputError):
        rows = follower(tmp_path_factory.getbasetemp(), HEADER + text).rows
        assert all(abs(row.place) < 3.3 and 0.05 <= row.speed <= 1.2 for row in rows)


def test_every_protocol_fits_the_room_and_survives_its_file(tmp_path):
    words = [protocols.letters(word) for word in ("CENL", "abcdefghijklm", "NOPQRSTUVWXYZ")]
    feeders = protocols.feeders(np.random.default_rng(0))
    for rows in (
        protocols.clover(),
        protocols.hairpin(),
        protocols.figure_eight(),
        feeders,
        *words,
    ):
        write_path(tmp_path / "path.csv", rows)
        again = Follower(read_path(tmp_path / "path.csv")).rows
        np.testing.assert_allclose([r[:3] for r in again], [r[:3] for r in rows], atol=1e-4)
    assert np.abs(np.diff([row.place for row in feeders])).min() > 0.4


def test_the_log_survives_a_kill_and_is_never_replaced(tmp_path):
    program = (
        "import os, pathlib; from sphero_driver.model.session_log import *\n"
        f"log = SessionLog(pathlib.Path({str(tmp_path)!r}))\n"
        "log.sighting(1.2344, Sighting(1 + 2j, None), 'following', 3)\n"
        "log.event(1.5, '=bait,\\n again'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == -9
    with (tmp_path / "session.csv").open("a") as file:
        file.write("1.6,0.5")
    with contextlib.closing(SessionLog(tmp_path)) as second:
        second.sighting(9, Sighting(None, None))
    session = Session.read(tmp_path / "session.csv")
    assert (session.times, session.robot, session.rows) == ([1.234], [1 + 2j], [3])
    assert np.isnan(session.rat).all()
    assert session.events == [(1.5, "'=bait, again")]


def test_deviation_is_from_the_part_being_driven_and_not_the_nearest():
    rows = [Waypoint(place, 0.3) for place in (0, 2, 2 + 0.3j, 0.3j)]
    track, states = np.array([1 + 0.25j, 1 + 0.25j, 9]), ["following", "following", "manual"]
    session = Session(np.arange(3.0), track, track, np.array(states), np.array([2, 4, 4]), [])
    assert measures.deviations(session, rows) == pytest.approx([0.25, 0.05])
    bow = np.linspace(0, 1, 999) + 0.1j * np.sin(np.linspace(0, np.pi, 999))
    assert measures.variability(bow, np.zeros(999)) == pytest.approx([0.2 / np.pi], abs=1e-3)


def test_the_mazes_scores_follow_the_paper_and_its_chance_level_a_random_rat():
    trials = [(4, [4]), (4, [1, 1, 4]), (4, [1, 2, 3, 4]), (4, [1])]
    assert maze.score(trials) == maze.MazeScore(4, 2, (0 + 2 + 3 + 1) / 4, 1)
    rng = np.random.default_rng(0)
    guesses = maze.score([(5, (1 + rng.permutation(9)).tolist()) for _ in range(9000)])
    found = guesses.successes / 1000, guesses.errors, guesses.first_attempts / 1000
    assert found == pytest.approx((3, maze.CHANCE.errors, 1), abs=0.1)
    orders = maze.trial_order(18, rng)
    assert len(set(map(tuple, orders))) == 18
    assert all(sorted(order) == list(range(1, 10)) for order in orders)
    assert maze.visits(np.array([0, 2.6 + 1.4j, 2.2 + 1.4j, 2.6 + 1.4j, 1, np.nan, 2.7])) == [1, 5]

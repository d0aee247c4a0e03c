"""The whole loop, with the rendered camera in it. Times are on the emulator's clock."""

import math
import time

import numpy as np
import pytest
from rigs import Rig, settings, world

from sphero_driver import Follower, Waypoint
from sphero_driver.emulator.body import RADIUS
from sphero_driver.experiments import measures
from sphero_driver.experiments.sessions import run_live, simulate
from sphero_driver.model import maze, protocols
from sphero_driver.model.laws import braking_radius

CROSSING = [Waypoint(-2.5, 0.5), Waypoint(2.5, 0.5)]
CONDITIONS = [(1, 1, True), (0.7, 1.3, False), (1.3, 0.7, True)]


def under_way(folder, rows=CROSSING, **groups):
    rig = Rig(folder, rows, **groups)
    rig.follower.start()
    assert rig.run(15, lambda: rig.body.position.real > -1.5) < 15
    return rig


@pytest.mark.long
@pytest.mark.parametrize(("friction", "latency", "cart"), CONDITIONS)
def test_it_keeps_to_the_path_and_the_speed(tmp_path, friction, latency, cart):
    corners = [
        (-2.5 - 1j, 0.3),
        (2.5 - 1j, 0.7),
        (-2 + 1j, 0.5),
        (0.5 + 1j, 0.3),
        (0.5 - 0.6j, 0.1),
    ]
    rows = [Waypoint(*corner) for corner in corners]
    body = {"friction": friction, "latency": latency, "cart": cart}
    result = simulate(rows, settings(simulation=body), tmp_path, seed=5)
    assert (result.cut_short, result.collisions) == ("", 0)
    assert measures.deviations(result.truth, rows).mean() <= 0.015
    driven = [speed.mean for speed in measures.steady_speeds(result.truth, rows)]
    assert driven == pytest.approx([0.1, 0.3, 0.5, 0.7], abs=0.01)
    assert abs(result.truth.robot[-1] - rows[-1].place) < 0.05


def test_it_lands_on_each_feeder_so_its_runs_are_straight_by_the_papers_measure(tmp_path):
    rows = protocols.feeders(np.random.default_rng(0), 5)
    truth = simulate(rows, settings(), tmp_path).truth
    driving = truth.states == "following"
    assert measures.variability(truth.robot[driving], truth.rows[driving]).mean() < 0.008


def test_the_papers_law_stops_in_its_target_zone_at_its_open_loop_speed(tmp_path):
    assert [braking_radius(s) for s in (0, 0.5)] == pytest.approx([0.2237, 0.2237 * math.e])
    rows = [Waypoint(-2, 0.1), Waypoint(0, 0.1)]
    result = simulate(
        rows, settings(follower={"law": "paper"}, simulation={"cart": False}), tmp_path
    )
    assert 0.2 < abs(result.truth.robot[-1]) < 0.4
    assert measures.steady_speeds(result.truth, rows)[0].mean == pytest.approx(0.183, abs=0.01)


def test_pauses_colours_and_laps_are_kept(tmp_path):
    rows = [Waypoint(0, 0.4), Waypoint(0.6, 0.4, 2.0, (0, 0, 255)), Waypoint(0.6j, 0.4)]
    rig = Rig(tmp_path, rows, follower={"laps": 2}, sync={"colour": "off"})
    rig.follower.start()
    for _ in range(2):
        rig.run(30, lambda: rig.state == "pausing")
        assert rig.world.toy.firmware.colour == (0, 0, 255)
        assert rig.run(9, lambda: rig.state != "pausing") == pytest.approx(2, abs=0.1)
        assert abs(rig.body.position - 0.6) < 0.04
    assert rig.run(30, lambda: rig.state == "done") < 30
    rig.run(1)
    assert abs(rig.body.position - 0.6j) < 0.06


def test_nothing_moves_before_the_start(tmp_path):
    rig = Rig(tmp_path, CROSSING)
    rig.run(2)
    assert rig.body.position == CROSSING[0].place


@pytest.mark.parametrize("model", ["sphero2", "mini"])
def test_lost_tracking_stops_it_until_it_is_seen_again(tmp_path, model):
    rig = under_way(tmp_path, start=-2.4, simulation={"model": model, "latency": 1.3})
    rig.world.covered = True
    assert rig.run(3, lambda: not rig.body.command) <= 0.5
    rig.run(2)
    assert (rig.state, rig.body.velocity) == ("lost", 0)
    rig.world.covered = False
    assert rig.run(20, lambda: rig.state == "done") < 20


@pytest.mark.parametrize("tilt", [1, 1j, -0.7 - 0.7j, 0.3j, 0.97 + 0.24j])
def test_the_fence_keeps_a_joystick_off_the_walls(tmp_path, tilt):
    rig = under_way(tmp_path, simulation={"friction": 0.7, "latency": 1.3})
    assert rig.run(20, lambda: rig.state == "fenced", tilt) < 20
    assert rig.run(3, lambda: not rig.body.command, tilt) <= 0.5
    rig.run(5, tilt=tilt)
    assert rig.body.collisions == 0
    assert RADIUS < rig.follower.floor.clearance(rig.body.position) < 0.55
    held = rig.body.position
    rig.run(1.5, tilt=-tilt)
    assert abs(rig.body.position - held) > 0.1


def test_the_joystick_takes_over_at_once_and_keeps_the_robot_until_the_start(tmp_path):
    rig = under_way(tmp_path)
    assert rig.follower.joystick(0.05j) is None
    command = rig.follower.joystick(0.5j)
    assert command.state == "manual"
    assert np.angle(command.velocity / rig.follower.steering.to_toy(1j)) == pytest.approx(0)
    rig.run(1.5, tilt=0.5j)
    assert rig.body.velocity == pytest.approx(0.35j, abs=0.04)
    assert rig.run(3, lambda: not rig.body.command) <= 0.5  # The joystick has gone silent.
    rig.run(2)
    assert rig.body.velocity == 0
    rig.follower.start()
    assert rig.run(30, lambda: rig.state == "done") < 30


def test_a_stick_held_through_a_halt_does_not_drive(tmp_path):
    rig = under_way(tmp_path)
    rig.run(0.5, tilt=1)
    rig.follower.halt("test")
    rig.run(2, tilt=1)
    assert (rig.state, rig.body.velocity) == ("halted", 0)


def test_it_waits_for_a_rat_that_falls_behind(tmp_path):
    rig = under_way(tmp_path, simulation={"rat": True})
    rig.world.rat.distracted = 6
    rig.run(5)
    assert rig.state == "waiting"
    assert abs(rig.body.position - rig.world.rat.position) < 0.9
    assert rig.run(30, lambda: rig.state == "done") < 30


def test_after_a_reconnection_it_waits_for_the_start_and_calibrates_again(tmp_path):
    rig = under_way(tmp_path)
    rig.world.toy.failing_writes = 1
    rig.run(6)
    assert (rig.driver.ready, rig.state, rig.body.velocity) == (True, "halted", 0)
    rig.follower.start()
    rig.run(30, lambda: rig.state == "done")
    rig.run(1)
    assert abs(rig.body.position - 2.5) < 0.06


def test_a_robot_that_is_held_halts_and_does_not_wind_up(tmp_path):
    rig = under_way(tmp_path)
    held, commands = rig.body.position, []

    def hold():
        rig.body.position, rig.body.velocity = held, 1e-3
        commands.append(rig.body.command)
        return rig.state == "halted"

    assert rig.run(9, hold) < 0.3
    assert rig.follower.halted.startswith("the robot is stuck")
    assert max(commands) < 1.15 * commands[0]


def test_it_leads_a_rat_through_the_maze_but_never_through_a_wall(tmp_path):
    walls = {"floor": {"arena": maze.ARENA}, "simulation": {"rat": True}}
    result = simulate(maze.path_to(3, 0.5), settings(**walls, follower={"pause": 0}), tmp_path)
    assert (maze.visits(result.session.rat), result.collisions) == ([3], 0)
    rig = Rig(tmp_path, maze.path_to(3), 0.5 + 1.1j, **walls)
    rig.follower.start()
    rig.run(6)
    assert "a wall is in the way to row 1" in rig.follower.halted


def test_the_clover_is_driven_whole(tmp_path):
    rows = protocols.clover(0.4)
    truth = simulate(rows, settings(), tmp_path, seed=2).truth
    assert measures.deviations(truth, rows).mean() <= 0.015
    assert max(np.abs(truth.robot - row.place).min() for row in rows) < 0.05


def test_a_live_session_stops_the_toy_on_ctrl_c_and_keeps_its_log(tmp_path, monkeypatch):
    rig = world(floor={})
    parameters = settings(tracker={"source": "0", "corners": rig.camera.corners})

    def camera(_):
        while True:
            if abs(rig.body.position) > 0.04:
                raise KeyboardInterrupt
            time.sleep(0.005)
            if view := rig.newest_view():
                yield view.time, rig.camera.render(view)

    monkeypatch.setattr("sphero_driver.experiments.sessions.finder", lambda _: rig.device)
    monkeypatch.setattr("sphero_driver.experiments.sessions.camera_frames", camera)
    with rig.in_real_time():
        result = run_live(Follower(CROSSING, parameters), tmp_path)
    assert (result.cut_short, rig.body.command) == ("Ctrl-C", 0)
    assert result.session.events[-1][1] == "Ctrl-C"

"""A camera that misleads, and a process that hangs. Times are on the emulator's clock."""

import copy

import numpy as np
import pytest
from rigs import Rig, settings

from ratnav.errors import InputError
from sphero_driver import Follower, Waypoint
from sphero_driver.emulator.body import RADIUS
from sphero_driver.model import maze
from sphero_driver.model.tracker import Sighting
from sphero_driver.parameters import MODELS
from sphero_driver.toy.link import TICK

ROOM = {"length": 3.0, "width": 2.0}


def under_way(folder, speed, **simulation):
    rows = [Waypoint(-0.8, speed), Waypoint(1.1, speed)]
    rig = Rig(folder, rows, floor=ROOM, simulation={"frame_rate": 30} | simulation)
    rig.follower.start()
    assert rig.run(15, lambda: rig.body.position.real > -0.8 + 0.1 + 1.6 * speed) < 15
    return rig


def mislead(rig, fault):
    """Returns what mends the camera."""
    render, last = rig.world.camera.render, rig.views[-1]
    picture = render(last)
    rig.world.camera.render = {
        "frozen": lambda _: picture,
        "frozen under noise": lambda _: render(last),
        "glint ahead": lambda view: render(view._replace(robot=last.robot + 0.12)),
        "glint behind": lambda view: render(view._replace(robot=last.robot - 0.12)),
        "glint that is near": lambda view: render(view._replace(robot=last.robot + 0.05j)),
        "mirror image": lambda view: render(view._replace(robot=view.robot + 0.12j)),
    }[fault]
    return lambda: setattr(rig.world.camera, "render", render)


def commands_in(rig, seconds):
    """The motors' command at each picture, by the time from now."""
    start, log = rig.world.now(), []
    rig.run(seconds, lambda: log.append((rig.world.now() - start, rig.body.command)))
    return np.array(log).T


@pytest.mark.parametrize(("model", "speed"), [("sphero2", 0.5), ("mini", 0.1)])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("frozen", "the picture is frozen"),
        ("frozen under noise", "the camera does not show it"),
        ("glint ahead", "not in view"),
        ("glint behind", "not in view"),
        ("glint that is near", "the camera does not show it"),
        ("mirror image", "not in view"),
    ],
)
def test_it_neither_speeds_up_nor_goes_on_blind(tmp_path, model, speed, fault, cause):
    rig = under_way(tmp_path, speed, model=model)
    mislead(rig, fault)
    times, commands = commands_in(rig, 3)
    assert commands.max() <= 1.15 * commands[0] + 1
    assert not commands[times > 0.5].any()
    assert cause in rig.follower.trouble
    assert rig.body.collisions == 0


@pytest.mark.parametrize("fault", ["frozen", "glint ahead"])
def test_it_goes_on_when_the_robot_is_seen_again(tmp_path, fault):
    rig = under_way(tmp_path, 0.4)
    mend = mislead(rig, fault)
    rig.run(2)
    mend()
    assert rig.run(15, lambda: rig.state == "done") < 15


@pytest.mark.parametrize("gap", [0.08, 0.16, 0.3, 1.0])
def test_it_goes_on_after_a_gap_in_the_pictures(tmp_path, gap):
    rig = under_way(tmp_path, 0.4)
    for _ in range(round(gap / TICK)):
        rig.driver.step()
        rig.world.sleep(TICK)
    assert not rig.body.command or gap < 0.5
    assert rig.run(15, lambda: rig.state == "done") < 15


@pytest.mark.parametrize(("fault", "farthest"), [("frozen", 0.08), ("frozen under noise", 0.25)])
def test_a_picture_that_froze_in_a_pause_does_not_send_it_off(tmp_path, fault, farthest):
    rig = Rig(tmp_path, [Waypoint(0, 0.7, 2.0), Waypoint(1, 0.7)], floor=ROOM)
    rig.follower.start()
    rig.run(9, lambda: rig.state == "pausing")
    rig.run(1.5)
    mislead(rig, fault)
    place = rig.body.position
    assert commands_in(rig, 4)[1][-1] == 0
    assert abs(rig.body.position - place) < farthest


def test_a_stamp_that_stands_still_stops_it():
    follower = Follower([Waypoint(0, 0.3), Waypoint(1, 0.3)])
    follower.start()
    assert follower.step(1.0, Sighting(0j, None)).velocity
    assert not follower.step(1.0, Sighting(0.001j, None)).velocity
    assert follower.trouble == "the picture is frozen"


def way_after_a_hang(rig):
    """A copy of the ball obeys its last command until the firmware's time-out, and rolls out."""
    body = copy.copy(rig.body)
    body._rng = np.random.default_rng(0)
    way = []
    for time in np.arange(0, 4, 0.02):
        body.command *= bool(time < rig.world.toy.firmware.timeout + 0.05)
        body.step(0.02)
        way.append(body.position)
    return np.array(way)


def room_left_by_a_hang(rig):
    way = way_after_a_hang(rig)
    return min(np.abs(way.real - 1.5).min(), np.abs(way.imag - 1).min()) - RADIUS


@pytest.mark.parametrize("tilt", [None, 0.9 + 0.4j])
@pytest.mark.parametrize(
    ("model", "friction", "cart"),
    [("bolt", 1, True), ("mini", 0.7, False), ("bolt+", 1.3, True), ("sphero2", 1, False)],
)
def test_a_hang_at_any_moment_leaves_it_short_of_the_wall(tmp_path, model, friction, cart, tilt):
    rows = [Waypoint(-0.8, 0.5), Waypoint(1.1, 1.2), Waypoint(1.1 + 0.6j, 0.5)]
    body = {"model": model, "friction": friction, "cart": cart, "frame_rate": 30}
    rig = Rig(tmp_path, rows, floor=ROOM, simulation=body)
    rig.follower.start()
    rig.run(9, lambda: rig.state == "following")
    while rig.state not in ("done", "fenced"):
        assert rig.world.now() < 40
        rig.run(0.2, tilt=tilt)
        assert room_left_by_a_hang(rig) > 0.002
    assert rig.body.position.real > 0.8


@pytest.mark.parametrize("model", ["mini", "bolt", "sphero2"])
def test_a_hang_in_the_first_nudge_stays_within_the_room_to_start(tmp_path, model):
    body = {"model": model, "friction": 0.7, "cart": False, "frame_rate": 30}
    rig = Rig(tmp_path, [Waypoint(0, 0.3), Waypoint(1, 0.3)], simulation=body)
    start = rig.body.position
    rig.follower.start()
    rig.run(0.05)
    reaches = []
    while rig.state == "calibrating":
        reaches.append(np.abs(way_after_a_hang(rig) - start).max() + RADIUS)
        rig.run(0.05)
    assert max(reaches) < rig.follower.room_to_start


@pytest.mark.parametrize(
    ("groups", "seconds"),
    [
        ({}, 0.5),
        ({"toy": {"name": "SB-1234"}}, 2),
        ({"toy": {"name": "SM-1234", "checked": "SM-1234", "run_on": 2.8}}, 2.8),
        ({"toy": {"name": "SK-1234", "stale_after": 1.5}}, 1.5),
    ],
)
def test_the_longest_time_out_counts(groups, seconds):
    assert Follower(None, settings(**groups)).run_on == seconds


def test_a_row_that_a_bolt_cannot_safely_reach_is_refused():
    rows = [Waypoint(0, 0.3), Waypoint(2.9, 0.3)]
    assert Follower(rows).rows == rows
    with pytest.raises(InputError, match=r"row 2 heads for a wall.* 2 s.*leave 0\.3\d m clear"):
        Follower(rows, settings(toy={"name": "SB-1234"}))


@pytest.mark.parametrize("model", MODELS)
def test_every_model_may_drive_to_every_goal_of_the_maze(model):
    parameters = settings(floor={"arena": maze.ARENA}, simulation={"model": model})
    for goal in range(1, 10):
        follower = Follower(maze.path_to(goal), parameters)
        assert follower.floor.clearance(follower.place_to_start) > follower.room_to_start


def test_it_is_not_nudged_in_an_unknown_direction_near_a_wall(tmp_path):
    rig = Rig(tmp_path, [Waypoint(0, 0.3), Waypoint(1, 0.3)], 2.75, simulation={"model": "bolt"})
    rig.follower.start()
    rig.run(1)
    assert rig.body.position == 2.75
    assert "from any wall" in rig.follower.trouble

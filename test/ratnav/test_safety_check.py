"""The safety check on arrays, in a world that shares no code with it."""

import math
from collections import Counter

import numpy as np
import pytest
from mock_base import FAULTS, OBLONG, ROOM, TICK, Lidar, World, box, in_sector, polygon

from ratnav.bags import BagReader
from ratnav.geometry import Pose, level_transform
from ratnav.safety.check import SafetyCheck
from ratnav.safety.parameters import BandParameters
from ratnav.safety.view import View
from ratnav.scans import Scan
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.sensors.mounts import Mounts, ScannerParameters

CORRIDOR = box(-50, -0.7, 50, 0.9)
ROUND_ROOM = polygon(2 * np.exp(1j * np.linspace(0, math.tau, 200, endpoint=False)))
POSTS = [w for x in (-0.12, 0.1) for y in (-0.12, 0.1) for w in box(x, y, x + 0.025, y + 0.025)]


class Run:
    def __init__(self, radius=0.18, offset=0.0, **world):
        self.offset = offset
        self.world, self.check = World(**world), SafetyCheck(radius)
        self.lidar = self.world.lidars[0]
        self.drive(1.0, 0, 0)

    def drive(self, duration, speed=0.25, turn_rate=0.0):
        """The cause at each tick."""
        world, causes = self.world, []
        for _ in range(round(duration / TICK)):
            arrived = world.advance()
            counted = Pose(world.counted.real, world.counted.imag, world.counted_yaw)
            self.check.move(world.time, counted)
            for lidar, time, ranges in arrived:
                step = lidar.view / lidar.beams
                scan = Scan(ranges, lidar.bearings[0], step, lidar.nearest, lidar.reach)
                self.check.see(lidar.topic, time + self.offset, View.of_scan(scan, np.eye(4)))
            *world.command, cause = self.check.limit(speed, turn_rate)
            causes.append(cause)
        return causes


def blank_for_nothing(lidar, ranges, _):
    return np.where(np.isinf(ranges), 0.0, ranges)


def dropping(value):
    return lambda lidar, ranges, rng: np.where(rng.random(lidar.beams) < 0.3, value, ranges)


@pytest.mark.parametrize("rate", [5.5, 10, 20])
@pytest.mark.parametrize("motion", [(0.25, 0), (0, 1.0)], ids=["driving", "turning"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_stops_it_within_half_a_second_until_it_ends(fault, motion, rate):
    run = Run(lidars=[Lidar(rate=rate)])
    assert not any(run.drive(1 + TICK * (len(fault) % 4), *motion))
    run.lidar.fault = FAULTS[fault]
    run.drive(0.5, *motion)
    assert not any(run.world.command)
    assert all(run.drive(2, *motion))
    run.lidar.fault = None
    run.drive(0.5, *motion)
    assert not any(run.drive(1, *motion))


@pytest.mark.parametrize(
    "fault", [name for name in FAULTS if not name.startswith(("repeated", "front half +inf"))]
)
def test_with_a_fault_from_the_start_it_never_moves(fault):
    run = Run(lidars=[Lidar(fault=FAULTS[fault])])
    assert all(run.drive(2))
    assert run.world.driven == 0


@pytest.mark.parametrize("noise", [0.0, 0.01, 0.03])
@pytest.mark.parametrize("beams", [90, 360, 1000])
@pytest.mark.parametrize(
    ("walls", "motion"),
    [(CORRIDOR, (0.25, 0)), (ROUND_ROOM, (0, 1.0)), (ROOM, (0.05, 0))],
    ids=["corridor", "round room", "slowly"],
)
def test_scans_that_should_hardly_change_do_not_stop_it(walls, motion, beams, noise):
    run = Run(walls=walls, lidars=[Lidar(noise=noise, beams=beams)])
    assert not any(run.drive(8, *motion))


def test_even_in_a_plain_corridor_noise_that_repeats_is_no_evidence():
    run = Run(walls=CORRIDOR)
    run.drive(1)
    run.lidar.fault = FAULTS["repeated"]
    assert "repeats" in run.drive(0.5)[-1]


@pytest.mark.parametrize("fault", [None, blank_for_nothing], ids=["+inf", "zero"])
def test_it_drives_through_a_wide_doorway_into_an_open_field(fault):
    walls = [(1 + 1j, 1 + 4j), (1 - 1j, 1 - 4j), (1 + 1j, 5 + 1j)]
    run = Run(walls=walls, lidars=[Lidar(reach=3.5, fault=fault)])
    assert not any(run.drive(22, 0.5))
    assert run.world.place.real > 10


@pytest.mark.parametrize("value", [np.inf, np.nan, 0.0])
def test_scattered_drop_outs_do_not_stop_it(value):
    run = Run(lidars=[Lidar(fault=dropping(value))])
    assert not any(run.drive(15, 0.25, 0.5))


def test_the_only_thing_in_view_cannot_just_vanish():
    run = Run(walls=box(2, -0.15, 2.3, 0.15))
    assert not any(run.drive(1))
    run.lidar.fault = FAULTS["all +inf"]
    assert all(run.drive(3)[10:])


@pytest.mark.parametrize("rate", [1, 2, 5.5])
def test_a_slow_lidar_does_not_make_it_stutter(rate):
    run = Run(lidars=[Lidar(rate=rate, delay=0.1)])
    run.drive(2, 0, 0)
    assert not any(run.drive(12, 0.25, 0.4))


@pytest.mark.parametrize("offset", [-0.3, -0.15, 0.1])
def test_a_lidars_clock_that_is_a_little_off_is_not_taken_for_a_stall(offset):
    run = Run(offset=offset)
    for motion in [(0.3, 0), (0, 0), (0, 1.5), (0.3, 0), (0, -1.0), (0, 0.1)] * 2:
        assert not any(run.drive(0.85, *motion))


def test_late_scans_are_no_evidence():
    assert "late" in Run(lidars=[Lidar(delay=1.5)]).drive(2)[-1]


@pytest.mark.parametrize("speed", [0.25, 1.0])
@pytest.mark.parametrize("nearest", [0.12, 0.3, 0.45])
def test_it_stops_short_of_a_box_that_it_can_no_longer_see_until_that_is_gone(nearest, speed):
    run = Run(walls=ROOM + box(2, -0.1, 2.2, 0.1), lidars=[Lidar(nearest=nearest)])
    assert run.drive(10, speed)[-20:] == ["blocked: something is in the way"] * 20
    assert 0.17 < 2 - run.world.place.real < 0.3
    run.world.walls = ROOM
    assert not run.drive(1, speed)[-1]


@pytest.mark.parametrize("view", [math.tau, math.pi], ids=["all round", "half"])
@pytest.mark.parametrize("side", [0.03, 0.3], ids=["a leg", "a box"])
@pytest.mark.parametrize("turn_rate", [-1.2, 1.2])
def test_an_oblong_robot_does_not_turn_into_what_stands_beside_it(view, side, turn_rate):
    walls = ROOM + box(0.1, 0.26, 0.1 + side, 0.26 + side)
    run = Run(0.39, walls=walls, outline=OBLONG, lidars=[Lidar(view=view)])
    assert "no room to turn" in run.drive(4, 0, turn_rate)[-1]
    assert not run.world.touched


@pytest.mark.parametrize("close", [False, True], ids=["measured", "-inf"])
@pytest.mark.parametrize("motion", [(0.25, 0), (0, 1.0)], ids=["driving", "turning"])
def test_its_own_posts_neither_hold_it_nor_hide_a_wall(motion, close):
    def too_close(lidar, ranges, _):
        return np.where(ranges < 0.25, -np.inf, ranges)

    lidar = Lidar(nearest=0.05, fault=too_close if close else None)
    run = Run(0.22, walls=CORRIDOR, posts=POSTS, lidars=[lidar])
    assert not any(run.drive(4, *motion))
    assert tuple(run.world.command) == motion
    run.world.walls = box(-3, -3, 3, 3)
    assert run.drive(18)[-1].startswith("blocked")
    assert not run.world.touched


def test_held_by_what_it_cannot_see_it_pushes_once_for_each_retry():
    run = Run(low=box(0.6, -0.2, 0.8, 0.2))
    while not run.world.touched:
        run.drive(TICK)
    assert all("stuck" in cause for cause in run.drive(20)[12:])
    run.check.retry()
    assert all(run.drive(5)[20:])
    run.world.low = []
    run.check.retry()
    assert not any(run.drive(3))


def test_retries_do_not_inch_a_frozen_lidar_into_a_wall():
    run = Run(walls=ROOM + box(1, -0.5, 1.2, 0.5))
    run.drive(1)
    run.lidar.fault = FAULTS["repeated with noise"]
    for _ in range(15):
        run.drive(1.5)
        run.check.retry()
    assert not run.world.touched


def test_frozen_odometry_stops_it_until_it_counts_again():
    run = Run()
    run.drive(1)
    run.world.counts = False
    assert all("odometry is frozen" in cause for cause in run.drive(3)[9:])
    run.world.counts = True
    run.world.counted += 0.1
    assert not run.drive(0.5)[-1]


def test_a_reset_of_the_odometry_or_of_the_clock_is_soon_over():
    run = Run()
    run.drive(3)
    run.world.counted = 0j
    assert not any(run.drive(1))
    run.world.time, run.lidar.turns, run.lidar.waiting = 10.0, 0, []
    assert not any(run.drive(2)[6:])


def test_a_half_dead_rear_stops_a_turn():
    run = Run()
    run.lidar.fault = lambda lidar, ranges, _: np.where(abs(lidar.bearings) > 1.6, np.nan, ranges)
    assert "lost sight" in run.drive(0.5, 0, 1.0)[-1]


def test_a_narrow_dead_wedge_does_not_hide_the_post_that_was_seen_in_it():
    run = Run(walls=ROOM + box(1.5, -0.03, 1.56, 0.03))
    run.lidar.fault = in_sector(np.nan, 0.11)
    run.drive(10)
    assert not run.world.touched


@pytest.mark.parametrize(("yaw", "sees"), [(0, True), (0.5, True), (1.5, False), (math.pi, False)])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_scanner_of_half_a_turn_must_face_the_way(yaw, sees, sense):
    check = SafetyCheck(0.18)
    check.move(0.0, Pose())
    scan = Scan(np.ones(180), -sense * math.pi / 2, sense * math.pi / 180)
    check.see("scan", 0.0, View.of_scan(scan, level_transform(Pose(yaw=yaw))))
    assert bool(check.limit(0.2, 0.0).speed) == sees


def test_a_low_box_is_remembered_when_it_drops_under_a_clouds_lowest_ray():
    """The sensor is 0.6 m up, and looks at most 30 degrees down. The box is 0.25 m high."""
    bearings, slopes = (a.ravel() for a in np.mgrid[-0.7:0.7:0.01, -0.58:0.3:0.02])
    mount, check, x = np.eye(4), SafetyCheck(0.18), 0.0
    mount[2, 3] = 0.6
    for step in range(120):
        to_box, to_wall = ((place - x) / np.cos(bearings) for place in (2, 4))
        met = (np.abs(to_box * np.sin(bearings)) < 0.3) & (0.6 + slopes * to_box < 0.25)
        ranges = np.minimum(np.where(met, to_box, to_wall), 0.6 / np.maximum(-slopes, 1e-9))
        points = ranges[:, None] * np.c_[np.cos(bearings), np.sin(bearings), slopes]
        check.move(step / 10, Pose(x))
        check.see("points", step / 10, View.of_cloud(points, mount, BandParameters()))
        x += check.limit(0.25, 0.0).speed / 10
    assert 0.17 < 2 - x < 0.3


@pytest.mark.parametrize(
    ("bag", "odom", "scan"),
    [
        ("bags/turtlebot4", "/odom", "/scan"),
        ("bags/neato", "/odom", "/scan"),
        ("faults/bags/real_pioneer.bag", "/pose", "/scan"),
        ("faults/second_day/teleports_off_map_edge/run0", "/odom", "/base_scan"),
    ],
)
def test_sound_real_lidars_are_believed(public_data, bag, odom, scan):
    check, mounts, faults = SafetyCheck(0.2), Mounts(ScannerParameters()), Counter()
    waiting = []
    for topic, _, message in BagReader(public_data / bag).messages(
        [odom, scan, "/tf", "/tf_static"]
    ):
        if topic == scan:
            waiting.append(message)
        elif topic != odom:
            mounts.add(message.transforms)
        elif check.move(time := seconds(message.header.stamp), from_pose(message.pose.pose)):
            for each in waiting:
                mount = mounts.of(message.child_frame_id, each.header.frame_id)
                view = View.of_scan(Scan.from_message(each), mount)
                check.see("scan", seconds(each.header.stamp), view)
            waiting = []
            moved = check.moved_since(time - 0.2)
            check.limit(5 * moved.x, 5 * moved.yaw)
            faults[check.fault] += 1
    del faults["waiting: scan is silent"]  # The Pioneer's recording has three gaps of a second.
    assert faults.total() - faults[""] < 5  # messages, at the start
    assert faults[""] > 200

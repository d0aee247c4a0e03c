"""Bags as robots give them, mapped offline."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from command_line import metrics, ratnav
from faulty_bags import (
    FAULTS,
    MOMENTS,
    backward,
    error_of,
    header,
    laser,
    link,
    make,
    odometry,
    sound,
    two_robots,
    upside_down,
    vector,
    write,
)

from ratnav.geometry import Pose
from ratnav.scans import Scan
from ratnav.sensors.synchroniser import Cue
from ratnav.simulation.arena import Arena, Wall
from ratnav.simulation.building import RING, Drive, building, drive
from ratnav.simulation.scene import Scene
from ratnav_slam import Mapper, StackParameters
from ratnav_slam.intake import measurements
from ratnav_slam.intake.body import BodySearch
from ratnav_slam.intake.measurements import TF, WHEELS, cue_sensor
from ratnav_slam.offline import bag_topics
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.sources import open_source


def mapped(path, changes=None, **topics):
    """The RMS error of the pose, as seen from the start; the seconds mapped; and the notices."""
    parameters = StackParameters().updated(changes or {})
    source = open_source(path, parameters, **topics)
    chain = Chain(Mapper(parameters), source.sensors)
    source.play(chain)
    assert not chain.log.lost
    times, poses = chain.log.trajectory.times, chain.log.trajectory.poses
    return error_of(times, poses), times[-1] - times[0], " ".join(source.notices + chain.notices)


@pytest.mark.parametrize("fault", FAULTS)
def test_it_is_mended_and_named(tmp_path, fault):
    messages, expected = FAULTS[fault]
    error, seconds, said = mapped(write(tmp_path / "bag", messages))
    assert error < 0.05
    assert seconds > MOMENTS[-1].time - 0.5
    assert re.search(expected, said) if expected else not said


@pytest.mark.parametrize(
    ("mounted", "cure", "expected"),
    [
        (backward, {"scanner.yaw": math.pi}, "which way is forward"),
        (upside_down, {"scanner.flipped": True}, "set scanner.flipped"),
    ],
)
def test_an_unknown_mount_is_noticed_and_cured_by_a_parameter(tmp_path, mounted, cure, expected):
    bag = write(
        tmp_path / "bag", lambda t, m: sound(t, m) | {"/scan": laser(t, mounted(m.scan), "laser")}
    )
    assert expected in ratnav("slam", bag, "--out", tmp_path / "out")
    assert not metrics(tmp_path / "out")["trusted"]
    error, _, said = mapped(bag, cure)
    assert error < 0.05
    assert not said


@pytest.mark.parametrize("topics", [{"odom": "/two/odom"}, {"scan": "/two/scan"}])
def test_the_topics_are_of_the_robot_that_is_named(tmp_path, topics):
    error, _, said = mapped(write(tmp_path / "bag", two_robots), **topics)
    assert error < 0.05
    assert said == "Left out /one/odom, /one/scan."


def test_what_a_dead_battery_leaves_is_mapped(tmp_path, caplog):
    bag = write(tmp_path / "bag", sound)
    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    error, seconds, said = mapped(bag)
    assert error < 0.05
    assert 0.4 < seconds / MOMENTS[-1].time < 0.6
    assert "no metadata" in said
    assert "cut short" in said
    assert "cut short" in caplog.text


def test_a_lidar_that_returns_nothing_is_named(tmp_path):
    def dead(t, m):
        return sound(t, m) | {
            "/scan": laser(t, replace(m.scan, ranges=np.zeros_like(m.scan.ranges)))
        }

    assert "too few returns" in mapped(write(tmp_path / "bag", dead))[2]


def test_the_body_is_the_posts_and_not_a_wall_that_is_followed():
    search, bodies = BodySearch(), []
    posts = np.arange(len(MOMENTS[0].scan.ranges)) % 90 < 10
    for moment in MOMENTS:
        ranges = np.where(posts, 0.2, moment.scan.ranges)
        ranges[50] = 0.4 if abs(moment.truth.yaw) < 0.1 and moment.time < 2 else ranges[50]
        bodies.append(search.add(replace(moment.scan, ranges=ranges), np.eye(4), moment.truth))
    (body,) = (each for each in bodies if each is not None)
    assert np.isfinite(body).tolist() == posts.tolist()


@pytest.mark.parametrize("half_width", [0.35, 0.45, 0.6])
def test_the_sides_of_a_doorway_are_no_body(half_width):
    """The robot drives through it, and turns just beyond."""
    walls = [[(-1, side), (1, side)] for side in (-half_width, half_width)]
    walls.append([(-3, -3), (4, -3), (4, 3), (-3, 3), (-3, -3)])
    scene = Scene(Arena(walls=tuple(Wall("", tuple(points)) for points in walls)))
    angles = np.linspace(-math.pi, math.pi, 360, endpoint=False)
    poses = [Pose(x) for x in np.arange(-0.8, 0.9, 0.26)] + [Pose(0.8, 0, a) for a in (1.1, 1.5)]
    search = BodySearch()
    for pose in poses:
        scan = Scan(scene.ranges(pose, angles, 0.1), angles[0], angles[1] - angles[0])
        assert search.add(scan, np.eye(4), pose) is None


def test_a_transform_that_is_yet_to_come_is_made_up_from_the_wheels():
    pipeline, filtered = Chain(Mapper(), []).pipeline, Pose(3, 4, 1)
    pipeline.take(TF.read(link(10.0, "odom", "base_link", filtered), 10.0, ""), 0.0)
    for time, pose in (10.0, Pose()), (10.1, Pose(0.1, 0, 0.2)):
        pipeline.take(WHEELS.read(odometry(time, pose), time, ""), 0.0)
    assert pipeline.intake.published(10.1) == pytest.approx(filtered.compose(Pose(0.1, 0, 0.2)))


def test_a_map_too_wide_for_its_grid_says_so(tmp_path):
    (tmp_path / "fine.yaml").write_text("grid.resolution: 0.01")
    route = [(-RING, -RING), (RING, -RING)]
    moments = list(drive(building(), route, Drive(period=0.5)))
    bag = write(tmp_path / "bag", sound, moments)
    said = ratnav("slam", bag, "--params", tmp_path / "fine.yaml", "--out", tmp_path / "out")
    assert "the grid's cells are larger" in said


def test_one_entry_brings_a_new_sensor_from_a_bag_to_the_steps(tmp_path, monkeypatch):
    compass = Cue[float]("compass")
    sensor = cue_sensor(compass, "rate", "geometry_msgs/msg/Vector3Stamped", lambda m: m.vector.z)
    monkeypatch.setattr(bag_topics, "CUE_SENSORS", [sensor])
    monkeypatch.setattr(measurements, "CUE_SENSORS", [sensor])

    def with_compass(t, m):
        rate = make("geometry_msgs/Vector3Stamped", header(t, "base_link"), vector(z=m.time))
        return sound(t, m) | {"/imu/rate": rate}

    source = open_source(write(tmp_path / "bag", with_compass, MOMENTS[:20]), StackParameters())
    chain = Chain(Mapper(), source.sensors)
    source.play(chain)
    assert chain.log.used[compass] >= 19  # The first step waits for no sensor that is yet unheard.

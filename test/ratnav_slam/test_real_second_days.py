"""Recorded second days, each with the result that a user needs of it."""

import numpy as np
import pytest
from command_line import metrics, ratnav

from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav_slam import Mapper, StackMap
from ratnav_slam.map.grid import FREE, OCCUPIED, UNKNOWN
from ratnav_slam.map.nav2 import Nav2Map

pytestmark = pytest.mark.long


@pytest.fixture
def slam(public_data, tmp_path):
    """Runs the command on an input of this folder, and gives the folder of its result."""

    def run(name, *options):
        source, out = public_data / "faults/second_day" / name, tmp_path / name.replace("/", "_")
        truth = ("--truth", source / "truth.tum") if (source / "truth.tum").exists() else ()
        ratnav("slam", source, *truth, *options, "--out", out)
        return out

    return run


def path_of(out):
    return Trajectory.read_tum(out / "trajectory.tum")


def steps_of(out):
    return np.hypot(*np.diff(path_of(out).poses[:, :2], axis=0).T)


def is_never_lost_once_found(out):
    """There is a pose for each step from the first fix on."""
    told = (out / "report.html").read_text()
    return told.count("The robot was lost for") == told.count("no place of the stored map")


def test_a_run_past_the_maps_edge_does_not_leap_in_the_map_or_in_its_picture(slam, public_data):
    first = slam("teleports_off_map_edge/run0")
    assert metrics(first)["trusted"]
    picture = public_data / "faults/second_day/nav2_map_refused/map.yaml"
    for stored in first, picture:
        out = slam("teleports_off_map_edge/run1", "--map", stored, "--localise-only", "--overwrite")
        assert len(path_of(out).times) > 600
        assert steps_of(out).max() < 0.5


@pytest.mark.parametrize("day", ["day2_50", "day2_100"])
def test_a_restocked_warehouse_is_still_known(slam, day):
    first = slam("restocked_warehouse/day1")
    out = slam(f"restocked_warehouse/{day}", "--map", first, "--localise-only")
    assert metrics(out)["ate"] < 0.05
    assert is_never_lost_once_found(out)


def test_a_corridor_is_known_when_driven_the_other_way_with_half_a_lidar(slam):
    first = slam("lost_on_mapped_corridor/map_run.clf.gz")
    out = slam("lost_on_mapped_corridor/second_run.clf.gz", "--map", first, "--localise-only")
    assert is_never_lost_once_found(out)


def test_a_long_start_off_the_map_is_joined_on(slam):
    first = slam("second_run_starts_off_map/map_run.clf.gz")
    out = slam("second_run_starts_off_map/second_run.clf.gz", "--map", first)
    assert metrics(out)["experiences"] > metrics(first)["experiences"] + 109 / 2


def test_a_cabinet_moves_in_the_map(slam):
    def cells(out, x, y):
        walls = Nav2Map.read(out / "map.yaml").grid.wall_points()
        return (np.abs(walls - [x, y]).max(axis=1) < 0.6).sum() / 4

    first = slam("map_never_updates/day1")
    second = slam("map_never_updates/day2", "--map", first)
    assert (cells(first, 6.5, 2), cells(second, 2.5, -1.2)) == (0, 0)
    assert min(cells(first, 2.5, -1.2), cells(second, 6.5, 2)) > 60


def test_a_route_goes_round_a_wall_that_was_painted_into_an_old_map(public_data):
    stored = StackMap.load(public_data / "faults/second_day/edited_map_ignored/map")
    mapper = Mapper(None, stored, True, Pose())
    route = mapper.route(Pose(8, 0))
    assert np.interp([4, 4.5], *route.T).min() > 1.5


def test_a_hall_wider_than_the_lidars_reach_is_free_where_the_robot_drove(slam):
    out = slam("no_return_is_unknown/hall")
    grid, path = Nav2Map.read(out / "map.yaml").grid, path_of(out).poses[:, :2]
    assert (grid.at(path) == FREE).all()
    assert (grid.cells == UNKNOWN).sum() < 0.2 * (grid.cells != OCCUPIED).sum()


def test_a_gyro_carries_wheels_that_skid(slam):
    assert metrics(slam("imu_ignored/skid_hall"))["ate"] < 0.15


def test_good_wheels_outdoors_are_not_overruled(slam, public_data):
    out = slam("scan_fit_overrules_good_wheels/clinic_5000.clf.gz")
    folder = public_data / "faults/second_day/scan_fit_overrules_good_wheels"
    wheels = Trajectory.read_tum(folder / "clinic_5000_wheels.tum")
    turns = [np.diff(np.unwrap(path.poses[:, 2])) for path in (path_of(out), wheels)]
    assert metrics(out)["lost_steps"] == 0
    assert np.abs(turns[0] - turns[1]).max() < np.radians(10)


def test_a_cheap_lidar_does_not_shake_the_path(slam):
    steps = steps_of(slam("cheap_lidar/neato.bag"))
    assert steps.sum() < 4
    assert steps.max() < 0.15

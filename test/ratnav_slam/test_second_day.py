"""A simulated place that has changed since it was mapped."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from command_line import metrics, ratnav

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen
from ratnav.simulation import furniture
from ratnav.simulation.arena import Arena
from ratnav.simulation.building import Drive, drive
from ratnav_slam import Mapper, StackMap, StackParameters
from ratnav_slam.intake.measurements import Inertia
from ratnav_slam.map.audit import audit
from ratnav_slam.map.grid import FREE, OCCUPIED
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.offline.merging import merge
from ratnav_slam.offline.trials import as_step

OFFICE, LAP = furniture.office(0), furniture.LAP
LAPS = (*LAP[:-1] * 3, LAP[0])
CAR_PARK, AISLES = furniture.car_park(0), furniture.AISLES


@cache
def moments(arena, route, robot=Drive(), seed=0):  # noqa: B008
    """Each first day starts at the origin along x, so that its map has the arena's frame."""
    return list(drive(arena, route, robot, seed))


def driven(mapper, moments):
    """The estimates, and each one's error from the first fix on."""
    estimates = [mapper.step(as_step(moment)) for moment in moments]
    mapper.finish()
    pairs = zip(estimates, moments, strict=True)
    return estimates, np.array([m.truth.to(each.pose).distance for each, m in pairs if each.pose])


@cache
def mapped(arena, route, robot=Drive()):  # noqa: B008
    mapper = Mapper()
    driven(mapper, moments(arena, route, robot))
    return mapper.map()


def walls_within(stored, x, y, reach):
    return (np.abs(stored.grid(0.05).wall_points() - [x, y]).max(axis=1) < reach).sum() / 4


def with_box(x, y):
    return replace(OFFICE, walls=(*OFFICE.walls, furniture.box("cabinet", Pose(x, y), 0.8, 0.8)))


@pytest.mark.long
@pytest.mark.parametrize("picture", [False, True])
def test_a_car_park_is_tracked_though_most_of_its_cars_have_changed(tmp_path, picture):
    stored = mapped(CAR_PARK, AISLES)
    if picture:
        stored.export(tmp_path, 0.05)
        stored = StackMap.load(tmp_path / "map.yaml")
    day = moments(furniture.rearranged(CAR_PARK, furniture.car_park(1), 0.6), AISLES[::-1])
    estimates, errors = driven(Mapper(None, stored, True, day[0].truth), day)
    assert not any(each.lost for each in estimates)
    assert errors.max() < 0.3


def test_a_rough_start_is_taken_and_made_exact():
    day = moments(OFFICE, LAP[2:], seed=1)
    start = day[0].truth.compose(Pose(0.3, -0.3, 0.2))
    estimates, errors = driven(Mapper(None, mapped(OFFICE, LAP), True, start), day)
    assert estimates[0].pose
    assert errors[5:].max() < 0.05


def test_off_the_maps_edge_it_goes_on_with_a_growing_doubt_and_does_not_leap():
    robot = Drive(reach=6.0)
    stored = mapped(CAR_PARK, ((0, 0), (8, 0)), robot)
    day = moments(CAR_PARK, AISLES[:3], robot, 1)
    estimates, errors = driven(Mapper(None, stored, True, Pose()), day)
    sigmas = np.sqrt([np.trace(each.covariance[:2, :2]) for each in estimates])
    assert not any(each.lost for each in estimates)
    assert sigmas[-1] > 5 * sigmas[20]
    assert (errors[5:] < np.maximum(4 * sigmas[5:], 0.05)).all()


def test_what_has_gone_fades_what_is_new_is_drawn_and_the_map_does_not_grow():
    before = mapped(with_box(5, 1.3), LAP)
    mapper = Mapper(None, before)
    driven(mapper, moments(with_box(6.5, 4.7), LAPS, seed=1))
    after = mapper.map()
    assert walls_within(before, 5, 1.3, 0.55) > 40 > walls_within(before, 6.5, 4.7, 0.55) + 39
    assert walls_within(after, 5, 1.3, 0.55) == 0
    assert walls_within(after, 6.5, 4.7, 0.55) > 40
    assert len(after.scans) < 1.2 * len(before.scans)


def test_passers_by_leave_nothing_on_the_way():
    mapper = Mapper(None, mapped(OFFICE, LAP))
    driven(mapper, moments(OFFICE, LAPS, Drive(people=4), 1))
    lane = np.mgrid[1:9:0.04, -0.75:0.75:0.04].reshape(2, -1).T
    assert (mapper.grid().at(lane) == FREE).all()


def test_localising_only_leaves_the_map_as_it_was():
    before = mapped(with_box(5, 1.3), LAP)
    mapper = Mapper(None, before, True)
    driven(mapper, moments(OFFICE, LAPS, seed=1))
    assert mapper.map().scans.tobytes() == before.scans.tobytes()


def test_floor_that_was_driven_over_or_seen_through_is_free():
    hall = Arena((furniture.box("hall", Pose(8, 0), 20, 20),))
    grid = mapped(hall, ((0, 0), (16, 0)), Drive(reach=3.5, veer=0.0, wheel_noise=0.0)).grid(0.05)
    assert (grid.at(np.mgrid[0:16:0.1, -1:1:0.1].reshape(2, -1).T) == FREE).all()


@pytest.mark.long
def test_a_run_that_starts_off_the_map_is_joined_on_where_it_meets_it():
    robot = Drive(reach=6.0)
    stored = mapped(CAR_PARK, ((0, 0), (36, 0)), robot)
    mapper = Mapper(None, stored)
    _, errors = driven(mapper, moments(CAR_PARK, ((10, 16), (36, 16), (36, 0), (0, 0)), robot, 1))
    assert errors.max() < 0.3
    assert stored.grid(0.05).extent[3] < 10
    assert mapper.grid().at(np.array([12.0, 16.0])) == FREE
    assert walls_within(mapper.map(), 17.5, 8, 0.5) == walls_within(stored, 17.5, 8, 0.5)


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 0, -1), (0, 0.6, 0.8)])
def test_a_biased_gyro_carries_skidding_wheels_however_it_is_mounted(up):
    hall = Arena((furniture.box("hall", Pose(8, 8), 20, 20),))
    day = moments(
        hall, ((0, 0), (1, 0), (0, 0), (8, 0), (8, 8), (4, 8), (4, 4), (10, 4)), Drive(reach=3.5)
    )

    def error(gyro):
        mapper, wheels, before, rng = Mapper(), Pose(), day[0], np.random.default_rng(0)
        for now in day[1:]:
            step = before.truth.to(now.truth)
            wheels = wheels.compose(step._replace(yaw=step.yaw * rng.uniform(1.0, 1.6)))
            rates = (step.yaw / (now.time - before.time) + 0.01) * np.array(up, float)
            felt = Seen(Inertia(rates, 9.81 * np.array(up)))
            given = as_step(now._replace(odometry=wheels))
            if gyro:
                times = np.linspace(before.time, now.time, 26)[1:].tolist()
                history = {"gyro": [(time, felt) for time in times]}
                given = replace(given, cues={**given.cues, "gyro": felt}, history=history)
            estimate, before = mapper.step(given), now
        return now.truth.to(estimate.pose).distance, mapper.reckoning

    (with_it, reckoning), (without, _) = error(True), error(False)
    assert with_it < min(0.2, without / 2)
    assert reckoning.gyro_bias == pytest.approx(0.01, abs=0.003)


def test_wheels_that_die_on_the_way_do_not_hold_the_robot_still():
    day = moments(OFFICE, LAP)
    dead = [each._replace(odometry=day[min(i, 30)].odometry) for i, each in enumerate(day)]
    assert driven(Mapper(), dead)[1].max() < 0.1


def test_a_clean_room_is_trusted_and_doubled_walls_are_not():
    room = Arena((furniture.box("room", Pose(0.3, 0.2), 4, 3),))
    assert audit(KeyframeMap(StackParameters(), mapped(room, ((0, 0), (0.8, 0))))).trusted
    stored = mapped(OFFICE, LAP)
    assert audit(KeyframeMap(StackParameters(), stored)).trusted
    scans = stored.scans.copy()
    scans["outline"]["ends"][::2] += 0.25
    doubts = audit(KeyframeMap(StackParameters(), replace(stored, scans=scans))).doubts
    assert doubts


def test_two_maps_become_one_in_the_first_ones_frame(tmp_path):
    robot = Drive(reach=6.0)
    second = moments(OFFICE, ((10, 2), *LAP[2:], (5, 0)), robot)
    mapper = Mapper()
    driven(mapper, second)
    mapped(OFFICE, LAP[:3], robot).save(tmp_path / "a")
    mapper.map().save(tmp_path / "b")
    ratnav("map", "merge", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "both")
    grid, whole = StackMap.load(tmp_path / "both").grid(0.05), mapped(OFFICE, LAP).grid(0.05)
    assert metrics(tmp_path / "both")["trusted"]
    assert np.mean(whole.clearance(grid.wall_points()) < 0.11) > 0.99
    assert (grid.cells == OCCUPIED).sum() > 0.8 * (whole.cells == OCCUPIED).sum()


def test_maps_of_two_places_are_not_merged():
    maps = [mapped(OFFICE, LAP), mapped(CAR_PARK, AISLES[:2])]
    with pytest.raises(InputError, match=r"^yard: "):
        merge(maps, ["office", "yard"], StackParameters())


def test_a_map_that_fits_in_two_places_is_not_merged():
    hall = Arena((furniture.box("hall", Pose(5, 3), 14, 10),))
    maps = [mapped(hall, LAP), mapped(hall, LAP[:3])]
    with pytest.raises(InputError, match="more than one way"):
        merge(maps, ["first", "second"], StackParameters())


@pytest.mark.parametrize("start", [("1", "2", "nan"), ("1e9", "0", "0")])
def test_a_start_that_is_no_pose_is_refused(tmp_path, start):
    told = ratnav(
        "slam", tmp_path, "--map", "m", "--start", *start, "--out", tmp_path / "o", fails=True
    )
    assert "three numbers" in told

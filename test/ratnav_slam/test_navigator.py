"""The navigator in the built-in simulator's house, on the mapper's own pose and grid."""

from dataclasses import replace

import numpy as np
import pytest

from ratnav.geometry import Pose
from ratnav.simulation import load_arena
from ratnav.simulation.arena import Arena
from ratnav.simulation.furniture import box
from ratnav_slam import Mapper
from ratnav_slam.map.grid import UNKNOWN
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.simulation import DRIFTING, Ride

pytestmark = pytest.mark.long
HOUSE = load_arena("house")
SHORT_SIGHTED = DRIFTING.updated({"lidar.reach": 3.5})
BEDROOM, STUDY = Pose(4, 2.2, 2.0), Pose(-3.2, 2.5, -1.0)


@pytest.fixture(scope="module")
def explored():
    ride = Ride(HOUSE, [Chain(Mapper(), ["scan"])], 0, robot=SHORT_SIGHTED)
    return ride, ride.explore()


@pytest.fixture
def ride(explored):
    mapper = Mapper(None, explored[0].chains[0].mapper.map(), True, Pose())
    return Ride(HOUSE, [Chain(mapper, ["scan"])], 1, robot=SHORT_SIGHTED)


def after(ride, seconds, arena):
    def change():
        if abs(ride.robot.time - seconds) < 0.01:
            ride.robot.arena = arena

    return change


def test_it_explores_every_room_and_stops_where_it_began(explored):
    ride, trip = explored
    points = np.mgrid[-4.9:5.9:0.1, -3.9:4.3:0.1].reshape(2, -1).T
    floor = points[HOUSE.clearances(points @ [1, 1j]) > 0.36]  # No furniture has such room inside,
    floor = floor[np.abs(floor - [5.9, 3.05]).max(axis=1) > 1.1]  # but for the bed.
    assert np.mean(ride.chains[0].mapper.grid().at(floor) != UNKNOWN) > 0.99
    assert (trip.outcome, trip.collisions) == ("explored", 0)
    assert ride.robot.pose == pytest.approx(HOUSE.start, abs=0.1)
    assert ride.robot.time < 360


def test_it_goes_round_a_new_box_and_ends_facing_as_asked(ride):
    changed = HOUSE.with_wall(box("new", Pose(2.2, 0.2), 0.5, 0.5))
    assert ride.go_to(BEDROOM, after(ride, 2, changed)).succeeded
    assert ride.robot.pose.yaw == pytest.approx(BEDROOM.yaw, abs=0.1)


def test_it_takes_another_door_when_one_is_shut(ride):
    assert ride.go_to(STUDY, after(ride, 2, HOUSE.with_wall(HOUSE.wall("study_door")))).succeeded
    assert ride.truth.poses[:, 1].max() > 3


def test_it_gives_up_when_the_only_door_is_shut_and_says_why(ride):
    trip = ride.go_to(BEDROOM, after(ride, 2, HOUSE.with_wall(HOUSE.wall("bedroom_door"))))
    assert (ride.navigator.state, trip.collisions) == ("refused", 0)
    assert "bars every way" in trip.outcome
    assert ride.robot.time < 35


def test_it_goes_on_if_that_door_opens_again_in_time(ride):
    ride.robot.arena = HOUSE.with_wall(HOUSE.wall("bedroom_door"))
    assert ride.go_to(BEDROOM, after(ride, 18, HOUSE)).succeeded


def test_it_backs_out_of_a_place_too_tight_to_turn_in(ride):
    ride.robot.arena = HOUSE.with_wall(box("new", Pose(0.27, 0), 0.2, 0.6))
    assert ride.go_to(Pose(-2.5, 0)).succeeded
    poses = ride.truth.poses
    assert (np.diff(poses[:, 0]) * np.cos(poses[1:, 2])).min() < -0.005


def test_an_exploration_ends_with_the_cause_if_a_door_shuts_behind_it():
    room = Arena((box("room", Pose(1, 0), 5, 3),))
    ride = Ride(room, [Chain(Mapper(), ["scan"])], 0, robot=DRIFTING.updated({"lidar.reach": 2}))
    shut = replace(room, walls=(*room.walls, box("door", Pose(0.5, 0), 0.05, 3)))

    def trap():
        if ride.robot.arena is room and ride.robot.pose.x > 1:
            ride.robot.arena = shut

    trip = ride.explore(trap)
    assert (ride.navigator.state, trip.collisions) == ("explored", 0)
    assert "cannot return to its start" in trip.outcome

import math

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from boundary_cell_nodes.model import outlines
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.safety.braking import free_ahead
from ratnav.safety.check import SafetyCheck
from ratnav.safety.view import View
from ratnav.scans import level_transform
from ratnav.simulation import Simulator, load_arena
from ratnav_slam import StackParameters
from ratnav_slam.navigation.driving import RouteFollower
from ratnav_slam.navigation.occupancy import OCCUPIED, Grid
from ratnav_slam.navigation.planning import plan
from ratnav_slam.views.scans import SCAN_VIEW
from vpce_nodes.model.glimpses import ImageDescriber, VisualOdometry, as_row, from_row

ARENA, DEFAULTS = load_arena("walled_octagon"), StackParameters()
ROBOT = Simulator(ARENA)


def outline_at(pose, mount=Pose()):  # noqa: B008
    ROBOT.pose = pose.compose(mount)
    return outlines.outline(ROBOT.scan(), level_transform(mount))


@pytest.fixture(scope="module")
def surveyed():
    spots = [(x, y, x) for x in np.arange(-2.2, 2.3, 0.31) for y in np.arange(-2.2, 2.3, 0.31)]
    poses = np.array(
        [p for p in spots if math.hypot(*p[:2]) < 2.2 and ARENA.clearance(*p[:2]) > 0.2]
    )
    scans = np.array([(i, outline_at(Pose(*pose))) for i, pose in enumerate(poses)], SCAN_VIEW)
    return poses, Grid.draw(scans, poses, 0.05)


def test_visual_odometry_follows_a_turn_and_a_step_and_keeps_still_at_rest():
    glimpser, odometry = ImageDescriber(DEFAULTS.features), VisualOdometry(1.04)

    def seen(pose):
        ROBOT.pose = Pose(1.7, -0.5, 1.0).compose(pose)
        return odometry.step(from_row(as_row(glimpser(ROBOT.image()))))

    assert [seen(Pose()) for _ in range(20)][-1] == pytest.approx((0, 0, 0), abs=0.01)
    turned = [seen(Pose(yaw=yaw)) for yaw in np.linspace(0, 0.6, 15)][-1]
    assert turned.yaw == pytest.approx(0.6, abs=0.1)
    went = [seen(Pose(yaw=0.6).compose(Pose(x))) for x in np.linspace(0, 0.6, 15)][-1]
    assert 0.3 < turned.to(went).x < 1.5


def test_the_saved_grid_has_its_walls_where_nav2_would_read_them(surveyed, tmp_path):
    _, grid = surveyed
    about = yaml.safe_load(grid.save(tmp_path).read_text())
    darkness = 1 - cv2.imread(str(tmp_path / about["image"]), cv2.IMREAD_GRAYSCALE)[::-1] / 255

    def clearances(chosen):
        places = (np.argwhere(chosen)[:, ::-1] + 0.5) * about["resolution"] + about["origin"][:2]
        return np.array([ARENA.clearance(*place) for place in places])

    assert clearances(darkness > about["occupied_thresh"]).max() < 0.07
    free = clearances(darkness < about["free_thresh"])
    assert len(free) * 0.05**2 == pytest.approx(17.5, abs=1.5)
    assert grid.clearance(np.column_stack([np.linspace(-0.7, 0.7, 50), [1.25] * 50])).max() <= 0.05
    assert (darkness > 0.65).sum() == (grid.cells == OCCUPIED).sum()


@given(st.integers(0, 10**6))
def test_a_route_keeps_clear_of_the_true_walls(surveyed, seed):
    poses, grid = surveyed
    roomy = poses[grid.clearance(poses[:, :2]) > 0.25, :2]
    start, goal = np.random.default_rng(seed).choice(roomy, 2, replace=False)
    route = plan(poses[:, :2], grid, start, goal, DEFAULTS)
    assert np.array_equal(route[[0, -1]], [start, goal])
    along = np.linspace(route[:-1], route[1:], 30).reshape(-1, 2)
    assert min(ARENA.clearance(*place) for place in along) > 0.15


def test_a_goal_that_was_seen_but_never_visited_gets_a_route(surveyed):
    start, goal = np.array([0, -0.8]), np.array([0.0, 1.8])
    assert np.array_equal(plan(start[None], surveyed[1], start, goal, DEFAULTS)[-1], goal)


@pytest.mark.parametrize("goal", [(0, 1.25), (9, 9)])
def test_a_goal_in_a_wall_or_off_the_map_is_refused(surveyed, goal):
    with pytest.raises(InputError, match="too near an obstacle, or outside"):
        plan(surveyed[0][:, :2], surveyed[1], np.array([0, -0.8]), np.array(goal), DEFAULTS)


@pytest.mark.parametrize("speed", [0.25, 1.0])
def test_the_follower_stops_short_of_a_wall_that_its_route_ignores(speed):
    robot, driving = Simulator(ARENA), DEFAULTS.driving.updated({"speed": speed})
    robot.pose = Pose(1.8, -1.0, 2.0)
    follower = RouteFollower(np.array([[1.8, -1.0], [1.8, 4.0]]), 0.0, driving)
    check = SafetyCheck(driving.radius)
    for _ in range(250):
        check.move(robot.time, robot.odometry)
        check.see("scan", robot.time, View.of_scan(robot.scan(), np.eye(4)))
        verdict = check.limit(*follower.step(robot.pose)[:2])
        robot.step(*verdict[:2])
    assert (verdict.cause, robot.collisions) == ("blocked: something is in the way", 0)
    assert 0 < free_ahead(robot.scan().points(), 0.15) < 0.15

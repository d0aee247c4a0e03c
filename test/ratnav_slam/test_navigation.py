import math

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra

from ratnav.errors import InputError
from ratnav.geometry import Pose, level_transform
from ratnav.safety.braking import free_ahead
from ratnav.safety.check import SafetyCheck
from ratnav.safety.view import View
from ratnav.sensors import outlines
from ratnav.simulation import Simulator, load_arena
from ratnav_slam import StackParameters
from ratnav_slam.map.drawing import GridDrawing, ScanLayout
from ratnav_slam.map.grid import OCCUPIED
from ratnav_slam.map.nav2 import write_grid
from ratnav_slam.navigation.following import RouteFollower
from ratnav_slam.navigation.planning import Route, Terrain
from ratnav_slam.navigation.search_kernel import UNREACHED, spread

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
    scans = np.array([outline_at(Pose(*pose)) for pose in poses])
    return poses, GridDrawing(0.05).update(ScanLayout(scans, np.arange(len(poses)), poses))


def test_the_saved_grid_has_its_walls_where_nav2_would_read_them(surveyed, tmp_path):
    _, grid = surveyed
    about = yaml.safe_load(write_grid(grid, tmp_path, "").read_text())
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
    route = Terrain(grid, 0.18).route(Pose(*start), Pose(*goal), 0.05).places
    assert np.array_equal(route[[0, -1]], [start, goal])
    along = np.linspace(route[:-1], route[1:], 30).reshape(-1, 2)
    assert min(ARENA.clearance(*place) for place in along) > 0.15


@given(st.integers(0, 10**6))
def test_the_search_costs_what_scipys_does(seed):
    rng = np.random.default_rng(seed)
    costs = np.pad(rng.integers(1, 256, (9, 12)) * (rng.random((9, 12)) > 0.3), 1).astype(np.uint8)
    cells = np.argwhere(costs >= 0)
    apart = np.abs(cells[:, None] - cells)
    steps = np.where(apart.max(axis=2) == 1, 3 + 2 * apart.sum(axis=2), 0) * costs.ravel()
    total = spread(costs, np.ones(costs.shape, np.float32), 0.5, 47, -1)[0]
    assert np.array_equal(np.where(total < UNREACHED, total, np.inf), dijkstra(steps, indices=47))


@pytest.mark.parametrize(("goal", "why"), [((0, 1.25), "too near"), ((9, 9), "off the map")])
def test_a_goal_in_a_wall_or_off_the_map_is_refused(surveyed, goal, why):
    with pytest.raises(InputError, match=why):
        Terrain(surveyed[1], 0.18).route(Pose(0, -0.8), Pose(*goal), 0.05)


@pytest.mark.parametrize("speed", [0.25, 1.0])
def test_the_follower_stops_short_of_a_wall_that_its_route_ignores(speed):
    robot, driving = Simulator(ARENA), DEFAULTS.driving.updated({"speed": speed})
    robot.pose = Pose(1.8, -1.0, 2.0)
    follower = RouteFollower(Route(np.array([[1.8, -1.0], [1.8, 4.0]]), 0.0), driving)
    check = SafetyCheck(driving.radius)
    for _ in range(250):
        check.move(robot.time, robot.odometry)
        check.see("scan", robot.time, View.of_scan(robot.scan(), np.eye(4)))
        verdict = check.limit(*follower.step(robot.pose)[:2])
        robot.step(*verdict[:2])
    assert (verdict.cause, robot.collisions) == ("blocked: something is in the way", 0)
    assert 0 < free_ahead(robot.scan().points(), 0.15) < 0.15

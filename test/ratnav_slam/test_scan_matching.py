import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratnav.geometry import Pose, level_transform
from ratnav.scans import Scan
from ratnav.sensors.patches import placed
from ratnav.simulation.building import RING, Drive, building, drive
from ratnav.simulation.scene import Scene
from ratnav_slam.odometry.belief import Belief
from ratnav_slam.odometry.motion_model import Move
from ratnav_slam.parameters import WallParameters
from ratnav_slam.scan_matching import matcher
from ratnav_slam.scan_matching.cell_kernel import ALIGNED, nearest_cell
from ratnav_slam.scan_matching.local_map import LocalMap
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.sweep import deskew

BUILDING, SIZE = building(0), 0.15
WALLS = WallParameters(cell_size=SIZE)
SCENE, ANGLES = Scene(BUILDING), np.arange(360) * math.tau / 360
JUNCTION = Pose(0.2, 0.3 - RING, 0.4)


def patches_at(pose, mount=Pose(), reach=10.0):  # noqa: B008
    ranges = SCENE.ranges(pose.compose(mount), ANGLES, 0.2)
    scan = Scan(ranges, 0.0, ANGLES[1], 0.05, reach)
    return deskew(scan, level_transform(mount), Pose(), WALLS).patches


def map_at(pose, reach=10.0):
    local_map = LocalMap(SIZE)
    local_map.learn(placed(patches_at(pose, reach=reach), pose))
    return local_map


@given(st.integers(0, 10**6))
def test_the_nearest_cell_is_that_of_a_plain_search(seed):
    rng, local_map = np.random.default_rng(seed), map_at(JUNCTION)
    cells = local_map.cells
    point = cells[rng.integers(len(cells)), :2] + rng.normal(0, 0.07, 2)
    turn = rng.uniform(0, math.tau)
    normal = np.array([math.cos(turn), math.sin(turn)])
    distances = np.hypot(*(cells[:, :2] - point).T)
    distances[cells[:, 2:4] @ normal < ALIGNED] = np.inf
    found = nearest_cell(*local_map.index, *point, *normal, 1)
    if distances.min() < SIZE:
        assert found == distances.argmin()
    elif distances.min() > 1.5 * SIZE:
        assert found == -1


@given(st.floats(-0.15, 0.15), st.floats(-0.15, 0.15), st.floats(-0.03, 0.03))
def test_a_fit_finds_the_true_pose_from_near_by_whatever_the_mount(x, y, yaw):
    true = JUNCTION.compose(Pose(x, y, yaw))
    patches = patches_at(true, Pose(0.1, -0.05, 2.0))
    found = matcher.fit(map_at(JUNCTION), patches, JUNCTION, Spread(0.1, 0.03))
    assert true.to(found.pose) == pytest.approx((0, 0, 0), abs=0.01)
    assert found.firm


@given(st.floats(-1.5, 1.5), st.floats(-3.1, 3.1))
def test_a_search_finds_the_true_pose_in_any_heading(x, yaw):
    true = Pose(x, 0.1 - RING, yaw)
    best = matcher.search(map_at(JUNCTION), patches_at(true), JUNCTION, Spread(2, math.pi), 4)[0]
    assert true.to(best.pose) == pytest.approx((0, 0, 0), abs=0.02)


def test_a_plain_corridor_mends_the_guess_across_it_and_keeps_it_along_it():
    bare = Pose(-RING, 11.0, math.pi / 2)
    guess = bare.compose(Pose(0.1, 0.1, 0.02))
    found = matcher.fit(map_at(bare, 5.0), patches_at(bare, reach=5.0), guess, Spread(0.1, 0.03))
    assert bare.to(found.pose) == pytest.approx((0.1, 0, 0), abs=0.005)
    assert not found.firm


def test_the_returns_of_a_slow_sweep_are_put_back_on_the_walls():
    robot = Drive(sweep=0.25, range_noise=0.0, speed=2.0)
    moment = list(drive(BUILDING, [(0, -RING), (0, -15)], robot))[1]
    middle = moment.truth.compose(Pose(0.25))

    def worst(motion):
        seen = deskew(moment.scan, np.eye(4), motion, WALLS)
        return max(
            BUILDING.clearance(*middle.compose(Pose(*end))[:2]) for end in seen.ends[seen.hit]
        )

    assert worst(Pose(0.5)) < 0.02 < 0.15 < worst(Pose())


def test_a_beliefs_covariance_is_that_of_many_noisy_walks():
    rng, sigmas, step = np.random.default_rng(0), np.array([0.02, 0.01, 0.01]), Pose(0.5, 0, 0.1)
    belief, walks = Belief(Pose()), [Pose()] * 3000
    for _ in range(12):
        belief.move(Move(step, np.diag(sigmas**2)))
        walks = [pose.compose(step).compose(Pose(*rng.normal(0, sigmas))) for pose in walks]
    assert belief.covariance == pytest.approx(np.cov(np.transpose(walks)), rel=0.1, abs=3e-4)

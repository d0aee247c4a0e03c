"""The simulated building's traps, each with the lesion that fails at it."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ratnav.analysis.trajectories import Aligned
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav.simulation.building import RING, TOUR, Drive, building, drive
from ratnav_slam import Mapper, StackMap, StackParameters
from ratnav_slam.map.audit import audit
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.trials import as_step, search, through_the_hall

BUILDING, START = building(1), Pose(0, -RING)
#: Round the ring and on, so that one loop closes, after 176 m.
LAP = (*TOUR[:5], (RING / 2, -RING))
#: Its lidar reaches neither end of the bare corridor.
SHORT_SIGHTED = Drive(reach=5.0)


def changed(**values):
    return StackParameters().updated({name.replace("__", "."): v for name, v in values.items()})


@cache
def moments(robot, route=LAP):
    return list(drive(BUILDING, route, robot, seed=1))


class Run:
    def __init__(self, moments, parameters=None):
        self.mapper = Mapper(parameters)
        chain = Chain(self.mapper, ["scan"])
        for moment in moments:
            chain.step(as_step(moment))
        self.log = log = chain.finish()
        start = moments[0].truth
        self.truth = Trajectory.from_rows([(m.time, *start.to(m.truth)) for m in moments])
        self.final = log.as_trajectory(log.optimised(self.mapper))
        self.ate = Aligned.of(self.final, self.truth).ate
        self.errors = np.hypot(*(log.trajectory.poses - self.truth.poses)[:, :2].T)


@pytest.fixture(scope="module")
def toured():
    return Run(moments(Drive(), TOUR))


@pytest.fixture(scope="module")
def short_sighted():
    return Run(moments(SHORT_SIGHTED))


def test_the_tour_is_mapped_and_trusted_though_the_wheels_end_far_astray(toured):
    assert Aligned.of(Trajectory.from_rows(toured.log.odometry), toured.truth).ate > 10
    assert toured.ate < 0.05
    assert Aligned.of(toured.log.trajectory, toured.truth).ate < 0.1
    assert audit(toured.mapper.built).trusted


def test_without_boundary_cells_the_map_is_wrong_and_is_not_trusted():
    run = Run(moments(Drive()), changed(cues__boundary=False))
    assert run.ate > 5
    assert not audit(run.mapper.built).trusted


def test_a_long_loop_closes_after_a_bare_corridor_and_not_without_loop_closure(short_sighted):
    lesioned = Run(moments(SHORT_SIGHTED), changed(loops__enabled=False))
    assert lesioned.errors[-1] > 0.2
    assert short_sighted.errors[-1] < 0.05
    assert short_sighted.ate < lesioned.ate


def test_the_covariance_holds_the_error_and_shrinks_when_the_loop_closes(short_sighted):
    sigmas = np.array([math.sqrt(c[0, 0] + c[1, 1]) for c in short_sighted.log.covariances])
    assert (short_sighted.errors < 3 * sigmas + 0.01).mean() > 0.99
    assert sigmas[-1] < 0.1 < short_sighted.errors.max() / 2 < sigmas.max()


@pytest.mark.parametrize(
    "robot",
    [
        Drive(scale_error=0.1, veer=0.06, wheel_noise=0.08),
        Drive(period=1.25),
        Drive(people=15),
        Drive(field_of_view=math.pi, beams=180),
    ],
    ids=["bad wheels", "scans a metre apart", "people", "half a turn"],
)
def test_it_outlasts(robot):
    run = Run(moments(robot))
    assert run.ate < 0.15
    assert run.log.closures
    assert not run.log.lost


@pytest.mark.parametrize("fault", ["absent", "stalls", "reversed"])
def test_odometry_is_only_a_guess(fault):
    sound = moments(Drive(), TOUR[:3])
    odometry = {
        "absent": lambda i: Pose(),
        "stalls": lambda i: sound[i - i % 8].odometry,
        "reversed": lambda i: Pose(*np.multiply(sound[i].odometry, [-1, -1, 1])),
    }[fault]
    assert Run([m._replace(odometry=odometry(i)) for i, m in enumerate(sound)]).ate < 0.05


def test_a_slow_sweep_is_undone():
    pirouettes = (
        (-8, -RING),
        (0, -RING),
        (-4, -RING),
        (2, -RING),
        (-6, -RING),
        (0, -RING),
        (0, -15),
    )
    slow = moments(Drive(sweep=0.24, turn_rate=1.5), pirouettes)
    untold = [m._replace(scan=replace(m.scan, time_increment=0.0)) for m in slow]

    def turn_error(run):
        errors = np.unwrap(run.final.poses[:, 2]) - np.unwrap(run.truth.poses[:, 2])
        return np.abs(errors - np.median(errors)).mean()

    assert turn_error(Run(slow)) < turn_error(Run(untold)) / 3


def test_someone_who_walks_along_a_bare_corridor_does_not_drag_the_robot():
    bare = ((-10, 0), (-RING, 0), (-RING, 18))
    run = Run(list(drive(building(4), bare, Drive(people=5), seed=4)))
    ours, true = (np.hypot(*np.diff(p.poses[:, :2], axis=0).T) for p in (run.final, run.truth))
    assert np.abs(ours - true).max() < 0.1


@pytest.mark.long
def test_in_the_hall_no_twin_is_taken_unless_the_pose_cells_are_lesioned(toured, tmp_path):
    stored = StackMap.load(toured.mapper.map().save(tmp_path))

    def searches(parameters):
        ways = (through_the_hall(BUILDING, Drive(), START, seed) for seed in range(4))
        return [search(Mapper(parameters, stored, True), way, hold=3) for way in ways]

    assert [(math.isfinite(s.distance), s.wrong) for s in searches(None)] == [(True, False)] * 4
    assert any(s.wrong for s in searches(changed(loops__pose_cells=False)))


def test_a_false_link_is_taken_back():
    """The wheels are said to be hopeless, and nothing is seen in the hall. So the north corridor
    may be the south one again, until the ring shows otherwise."""
    route = ((-10, -RING), (0, -RING), (0, 0), (0, -17), (0, 0), (0, RING), (15, RING))
    blind = [
        m._replace(scan=replace(m.scan, ranges=m.scan.ranges * np.nan))
        if m.time > 80 and m.truth.distance < 4
        else m
        for m in moments(Drive(veer=0.0, reach=5.0), route)
    ]
    run = Run(blind, changed(odometry__heading_noise=1.0, odometry__noise=0.3))
    assert run.log.retracted
    assert run.errors.max() > 30
    assert run.errors[-1] < 5


def test_the_audit_names_the_place_at_which_a_map_is_bent(toured):
    stored = toured.mapper.map()
    poses = stored.places.experiences["pose"]
    poses[40, 2] += 0.25
    (doubt,) = audit(Mapper(None, stored).built).doubts
    assert math.dist(doubt[:2], poses[40, :2]) < 4

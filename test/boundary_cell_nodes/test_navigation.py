import math
from dataclasses import replace

import numpy as np
import pytest
from samples import ROOT
from sessions import SQUARE, square_run, study

from boundary_cell_nodes import BoundaryCellParameters, BoundaryMap, Navigator
from boundary_cell_nodes.experiments.runs import grid_maps, navigate
from boundary_cell_nodes.experiments.studies import ARENAS
from boundary_cell_nodes.model.grid_cells import GridCells
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.synthetic.senses import SimulatedRun
from ratnav.analysis.trajectories import Aligned
from ratnav.errors import InputError
from ratnav.files.storage import read_archive
from ratnav.geometry import Pose, level_transform
from ratnav.scans import Scan
from ratnav.simulation.arena import Wall
from ratnav.simulation.scene import Scene

CENTRAL = np.eye(4)


def ate(trajectory, session):
    return Aligned.of(trajectory, session.truth).ate


def look(time, arena, true, odometry):
    """A reading with an exact scan of long reach."""
    ranges = Scene(arena).ranges(true, np.arange(180) * math.tau / 180, 0.0).astype(np.float32)
    return Reading([(float(time), odometry)], Scan(ranges, 0.0, math.tau / 180, 0.0, 6.0), CENTRAL)


@pytest.mark.long
@pytest.mark.parametrize("name", ARENAS)
def test_the_same_defaults_cancel_drift_in_every_arena(name):
    session = study().session(ARENAS[name], 4, offset=1)
    run = study().run(session)
    assert ate(run.pose, session) < 0.06 < 0.12 < ate(run.odometry, session)


@pytest.mark.long
def test_a_lesion_brings_back_exactly_the_odometrys_drift():
    session, intact = square_run(2)
    lesioned = study().run(session, lesioned=True)
    np.testing.assert_allclose(lesioned.pose.poses, lesioned.odometry.poses, atol=1e-9)
    assert ate(lesioned.place, session) > 1.5 * ate(intact.place, session)


@pytest.mark.long
def test_grid_cells_are_learnt_and_place_cells_alone_give_the_position():
    session, run = square_run(8)
    untrained = GridCells.untrained(run.map.grid, np.random.default_rng(0))
    chance = grid_maps(replace(run, map=replace(run.map, grid_cells=untrained)), session.truth)
    assert grid_maps(run, session.truth).percentile(25) > 0.85 > 0.4 > chance.percentile(50)
    assert np.median(Aligned.of(run.place, session.truth).errors) < 0.06
    assert 200 < len(run.map.place_cells) < 700


def test_one_place_cell_answers_and_every_population_is_in_range():
    navigator = Navigator()
    for reading in square_run(2)[0].readings():
        estimate = navigator.step(reading)
        assert np.count_nonzero(estimate.place.activity) == 1
        assert 0 <= estimate.boundary.min(initial=0) <= estimate.boundary.max(initial=0) <= 1
        assert np.abs(estimate.grid).max() <= 1
    preferred = math.tau * estimate.head_direction.argmax() / 100
    assert math.cos(preferred - estimate.pose.yaw) > 0.999


def test_a_heading_that_drifts_is_found_out_and_followed():
    session, steady = square_run(2)
    veering = SimulatedRun.along(session.truth.poses[:, :2], SQUARE, 0, veer=0.08)
    run = study().run(veering)
    assert steady.map.compass and not run.map.compass
    assert ate(run.pose, veering) < 0.07


@pytest.mark.parametrize(("east", "north", "expected"), [(1, 0, (0.24, 0)), (0, 1, (0, 0.2))])
def test_a_wall_corrects_along_its_normal_alone(east, north, expected):
    arena, navigator = replace(SQUARE, walls=(Wall("w", ((-9, 0.5), (9, 0.5))),)), Navigator()
    for step in range(21):
        true, too_fast = (Pose(east * step * pace, north * step * pace) for pace in (0.01, 0.012))
        pose = navigator.step(look(step / 10, arena, true, too_fast)).pose
    assert pose[:2] == pytest.approx(expected, abs=0.01)


def test_a_wall_that_goes_is_forgotten_without_moving_the_pose():
    divided, navigator = SQUARE.with_wall(Wall("w", ((0.4, -0.4), (0.4, 0.4)))), Navigator()

    def on_it():
        cells = navigator.boundary_cells.cells
        return np.sum((np.abs(cells["x"] - 0.39) < 0.03) & (np.abs(cells["y"]) < 0.45))

    for step in range(100):
        pose = navigator.step(
            look(step / 10, divided if step < 20 else SQUARE, Pose(), Pose())
        ).pose
        assert pose == pytest.approx((0, 0, 0), abs=0.01)
        assert step != 19 or on_it() >= 4
    assert on_it() == 0


def test_a_reset_of_the_odometry_is_no_movement():
    navigator = Navigator()
    for step, odometry in enumerate([Pose(4, 0, 1)] * 3 + [Pose()] * 3):
        pose = navigator.step(look(step / 10, SQUARE, Pose(), odometry)).pose
    assert pose == pytest.approx((4, 0, 1), abs=0.01)


def test_cells_that_have_set_still_correct():
    session, _ = square_run(2)
    few = BoundaryCellParameters().updated({"boundary.plastic": 20})
    run = navigate(Navigator(few), session.readings())
    assert (run.map.boundary_cells["slot"] < 0).sum() > 15
    assert ate(run.pose, session) < 0.07


@pytest.mark.parametrize("flipped", [False, True], ids=["clockwise", "upside down"])
@pytest.mark.parametrize("beams", [45, 1000])
def test_any_scanner_anywhere_on_the_robot_serves(flipped, beams):
    session, scene, rng = study().session(SQUARE, 1), Scene(SQUARE), np.random.default_rng(0)
    on_robot, increment = Pose(0.02, -0.015, 2.0), -math.tau / beams
    mount = level_transform(on_robot) @ np.diag([1, -1, -1, 1] if flipped else [1] * 4)
    angles = (1 - 2 * flipped) * (1.0 + increment * np.arange(beams))

    def rescanned(reading, true):
        ranges = scene.ranges(Pose(*true).compose(on_robot), angles, 0.0).astype(np.float32)
        spoilt = rng.random(beams) < 0.1
        ranges[spoilt] = rng.choice([0, np.nan, np.inf, -np.inf], spoilt.sum())
        return Reading(reading.steps, Scan(ranges, 1.0, increment, 0.0, 3.0), mount)

    run = navigate(Navigator(), map(rescanned, session.readings(), session.truth.poses[::2]))
    assert ate(run.pose, session) < 0.01


@pytest.mark.parametrize("ranges", [[], [1.0], [np.nan] * 9, [0.3, 5.0] * 20, [1e-30] * 9])
def test_scans_with_no_wall_in_them_leave_the_odometry_alone(ranges):
    navigator, scan = Navigator(), Scan(np.array(ranges, np.float32), 0.0, 0.1)
    for step in range(3):
        pose = navigator.step(Reading([(float(step), Pose(step, 1, 2))], scan, CENTRAL)).pose
    assert pose == pytest.approx((2, 1, 2))


def test_a_stored_map_resumes_where_it_ended_though_odometry_restarts(tmp_path):
    session, first = square_run(2)
    stored = BoundaryMap.load(first.map.save(tmp_path))
    back = SimulatedRun.along(session.truth.poses[::-1, :2][:1000], SQUARE, 5)
    origin = Pose(*back.odometry.poses[0])
    readings = [r._replace(steps=[(t, origin.to(p)) for t, p in r.steps]) for r in back.readings()]
    turned_round = stored.pose.compose(Pose(0.04, 0.04, math.pi))
    second = navigate(Navigator(stored=stored, start=turned_round), readings)
    assert np.linalg.norm(second.pose.poses[-1, :2] - first.pose.poses[-500, :2]) < 0.08
    assert len(second.map.boundary_cells) < len(stored.boundary_cells) + 8
    assert Navigator(stored=stored).map().pose == first.map.pose
    np.testing.assert_array_equal(stored.covariance, first.map.covariance)


def test_a_clock_that_goes_back_puts_the_robot_back_at_its_start():
    session, navigator = square_run(2)[0], Navigator()
    once, again = (navigate(navigator, session.readings()) for _ in range(2))
    assert ate(again.pose, session) < 0.05
    assert len(again.map.boundary_cells) < len(once.map.boundary_cells) + 8


def test_a_map_whose_parts_disagree_is_refused(tmp_path):
    path = square_run(2)[1].map.save(tmp_path)
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"covariance": np.eye(7)})
    assert read_archive(path).header["kind"] == "boundary map"
    with pytest.raises(InputError, match="do not fit together"):
        BoundaryMap.load(path)


@pytest.mark.parametrize("version", [1, 2])
def test_a_map_of_each_format_still_localises(version, tmp_path):
    stored = BoundaryMap.load(ROOT / f"test/stored/boundary_map_{version}.npz")
    navigator = Navigator(stored=stored, start=Pose(0.1, 0, 0.05))
    for step in range(5):
        estimate = navigator.step(look(step, SQUARE, Pose(0.2, 0.1), Pose()))
    assert estimate.pose == pytest.approx((0.2, 0.1, 0), abs=0.01)
    assert estimate.place.centre == pytest.approx((0.2, 0.1), abs=0.06)
    again = BoundaryMap.load(navigator.map().save(tmp_path))
    assert len(again.coarser_cells) == 2
    assert again.grid_cells.lessons == stored.grid_cells.lessons
    np.testing.assert_array_equal(again.grid_cells.forward, stored.grid_cells.forward)

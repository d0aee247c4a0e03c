import math
from dataclasses import replace

import numpy as np
import pytest
from sessions import SQUARE, square_run, study

from boundary_cell_nodes import BoundaryCellParameters, Navigator
from boundary_cell_nodes.experiments.finding import ASYMMETRIC, map_frame, search
from boundary_cell_nodes.experiments.runs import navigate
from boundary_cell_nodes.model.boundary_input import Beams, BeamVotes
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.synthetic.paths import box
from boundary_cell_nodes.synthetic.senses import SimulatedRun
from ratnav.errors import InputError
from ratnav.geometry import Pose, composed
from ratnav.scans import Scan
from ratnav.simulation.arena import Wall
from ratnav.simulation.scene import Scene

DEFAULTS = BoundaryCellParameters()


@pytest.fixture(scope="module")
def mapped():
    session = study().session(ASYMMETRIC, 3)
    return session, study().run(session)


def later(session, start):
    return SimulatedRun.along(session.truth.poses[start : start + 2000, :2], session.arena, start)


def lidar(time, arena, true, odometry):
    ranges = Scene(arena).ranges(true, np.arange(180) * math.tau / 180, 0.0)
    scan = Scan(ranges, 0.0, math.tau / 180, 0.0, 6.0)
    return Reading([(float(time), odometry)], scan, np.eye(4))


def circling(arena, first, count, carried=None):
    """Readings and true poses round a circle. The odometry misses any carrying."""
    for step in range(first, first + count):
        pose = Pose(0.3 * math.sin(step / 10), -0.3 * math.cos(step / 10), step / 10)
        true = carried.compose(pose) if carried else pose
        yield lidar(step / 10, arena, true, pose), true


@pytest.mark.long
@pytest.mark.parametrize(("kidnapped", "fewest"), [(False, 6), (True, 3)])
def test_the_pose_is_found_in_a_stored_map(mapped, kidnapped, fewest):
    """About a quarter of kidnappings take longer than a search is given."""
    session, run = mapped
    found = [
        search(run.map, map_frame(run, session), later(session, start), DEFAULTS, kidnapped)
        for start in range(350, 2101, 350)
    ]
    assert sum(each.right for each in found) >= fewest
    assert all(each.right or each.travelled == math.inf for each in found)


@pytest.mark.long
def test_a_run_that_is_never_carried_is_never_moved(mapped):
    assert not mapped[1].relocalised
    assert not mapped[1].lost


def test_a_stored_map_with_no_start_is_searched_and_not_assumed(mapped):
    session, run = mapped
    second = later(session, 1400)
    again = navigate(Navigator(stored=run.map), second.readings())
    assert again.unplaced and not again.lost
    assert again.unplaced[-1] < again.pose.times[0] == again.relocalised[0]
    true = second.truth.poses[np.searchsorted(second.truth.times, again.pose.times), :2]
    ours = composed(np.array([map_frame(run, session)]), again.pose.poses)[:, :2]
    assert np.linalg.norm(ours - true, axis=1).mean() < 0.1


@pytest.mark.parametrize(("minutes", "start"), [(2, 500), (0.15, 300), (0.3, 950)])
def test_in_a_symmetric_arena_even_half_mapped_it_stays_lost_and_learns_nothing(minutes, start):
    run = square_run(minutes)[1]
    again = navigate(Navigator(stored=run.map), later(square_run(2)[0], start).readings())
    np.testing.assert_array_equal(again.map.grid_cells.forward, run.map.grid_cells.forward)
    assert len(again.lost) == len(again.pose.times)
    np.testing.assert_array_equal(again.map.boundary_cells, run.map.boundary_cells)
    np.testing.assert_array_equal(again.map.place_cells["centre"], run.map.place_cells["centre"])


@pytest.mark.parametrize("relocalise", [True, False])
def test_a_kidnapping_leaves_no_false_wall_behind(relocalise):
    navigator = Navigator(DEFAULTS.updated({"place.relocalise": relocalise}))
    for reading, _ in circling(ASYMMETRIC, 0, 130):
        navigator.step(reading)
    for reading, true in circling(ASYMMETRIC, 130, 60, Pose(-0.3, -0.1, 2.2)):
        estimate = navigator.step(reading)
        error = true.to(estimate.pose)
    assert (error == pytest.approx((0, 0, 0), abs=0.03)) == relocalise
    if relocalise:
        cells = navigator.boundary_cells.cells
        assert max(map(ASYMMETRIC.clearance, cells["x"], cells["y"])) < 0.04
        assert not estimate.lost


def test_a_fault_in_a_symmetric_map_does_not_choose_between_its_turns():
    navigator = Navigator()
    for reading, _ in circling(SQUARE, 0, 70):
        navigator.step(reading)
    cells = navigator.boundary_cells.cells
    for x, y, side in ((1, 0, "x"), (0, 1, "y")):  # Two walls are learnt 5 cm too far out.
        cells[side] += 0.05 * (x * cells["x"] + y * cells["y"] > 0.7)
    navigator.forget_pose()
    assert all(navigator.step(reading).lost for reading, _ in circling(SQUARE, 70, 100))


@pytest.mark.parametrize("y", [0.25, -0.1, 0.7])
def test_walls_that_were_hidden_from_the_map_do_not_choose_between_its_turns(y):
    screens = [Wall(f"screen{s}", ((0.5 * s, -0.45), (0.5 * s, 0.45))) for s in (-1, 1)]
    arena = box(3.0, 2.0).with_wall(screens[0]).with_wall(screens[1])
    first = Navigator()
    for step in range(20):
        first.step(lidar(step, arena, pose := Pose(step / 100, y), pose))
    navigator = Navigator(stored=first.map())
    assert all(navigator.step(reading).lost for reading, _ in circling(arena, 0, 150))


@pytest.mark.parametrize("fault", ["clock back", "clock ahead", "odometry reset"])
@pytest.mark.parametrize("at", [12, 40, 64])
def test_the_pose_carries_on_through_a_step_of_the_clock_or_a_small_reset(fault, at):
    navigator, origin, shift = Navigator(), Pose(), 0.0
    for step, (reading, true) in enumerate(circling(ASYMMETRIC, 0, 90)):
        if step == at:
            shift = {"clock back": -100, "clock ahead": 100}.get(fault, 0)
            origin = true if fault == "odometry reset" else origin
        drifted = Pose(0, 0, step / 200).compose(true) if "clock" in fault else true
        estimate = navigator.step(
            reading._replace(steps=[(reading.time + shift, origin.to(drifted))])
        )
        assert estimate.pose[:2] == pytest.approx(true[:2], abs=0.04)


def test_a_new_wall_is_no_kidnapping():
    divided = ASYMMETRIC.with_wall(Wall("new", ((-0.5, -0.8), (-0.5, 0.4))))
    navigator = Navigator()
    for reading, true in [*circling(ASYMMETRIC, 0, 130), *circling(divided, 130, 130)]:
        assert navigator.step(reading).pose[:2] == pytest.approx(true[:2], abs=0.03)


def test_beams_conflict_through_a_wall_or_on_trodden_floor_but_not_on_new_ground():
    navigator = Navigator()
    navigator.step(lidar(0, SQUARE, Pose(), Pose()))
    cells, places = navigator.boundary_cells.cells, np.array([[0.3, 0.0]])

    def agreement(x, y):
        beam = Beams(np.zeros(2), np.array([[x, y]]), np.array([True]))
        return BeamVotes.at(Pose(), beam, cells, places)

    assert agreement(0.74, 0.1) == (1, 0)
    assert agreement(1.5, 0.1) == agreement(0.3, 0.02) == (0, 1)
    assert agreement(0.0, 0.3) == (0, 0)


def test_there_is_no_search_without_a_map():
    with pytest.raises(InputError, match="give a stored map"):
        Navigator().forget_pose()


def test_several_modules_keep_new_ground_from_looking_old():
    nothing = Scan(np.zeros(0), 0.0, 0.1)
    spiral = [(0.2 + turn / 25) * np.exp(1j * turn) for turn in np.sqrt(np.arange(1500) * 1.2)]
    readings = [
        Reading([(i / 10, Pose(z.real, z.imag))], nothing, np.eye(4)) for i, z in enumerate(spiral)
    ]

    def error(modules):
        parameters = replace(DEFAULTS, grid=replace(DEFAULTS.grid, modules=modules))
        run = navigate(Navigator(parameters), readings)
        return np.sqrt(np.mean(np.sum((run.place.poses - run.pose.poses) ** 2, axis=1)))

    assert error(3) < 0.07 < 0.15 < error(1)

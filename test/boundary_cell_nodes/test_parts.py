import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from sessions import square_run, study

from boundary_cell_nodes import Pairing
from boundary_cell_nodes.experiments import grid_models
from boundary_cell_nodes.experiments.runs import GridMaps
from boundary_cell_nodes.model.boundary_cells import drive, tuning
from boundary_cell_nodes.model.patches import find_patches
from boundary_cell_nodes.model.path_integration import Oscillators
from boundary_cell_nodes.model.place_cells import PlaceCells, place_table
from boundary_cell_nodes.model.uncertainty import Uncertainty, expected_variance
from boundary_cell_nodes.parameters import (
    GridParameters,
    PathIntegrationParameters,
    PlaceParameters,
)
from ratnav.geometry import Pose
from ratnav.scans import Scan

SCAN = Scan(np.ones(4), 0.0, 1.0)


@given(st.integers(0, 1000))
def test_the_sparse_filter_agrees_with_a_dense_textbook_one(seed):
    rng, errors = np.random.default_rng(seed), PathIntegrationParameters()
    root = rng.normal(0, 0.05, (9, 9))
    dense, sparse = root @ root.T, Uncertainty(errors, root @ root.T)
    dx, dy = rng.normal(0, 0.1, 2)
    a, b = sparse.move(dx, dy, 0.3, 0.5, compass=True)
    step, slip = np.eye(9), errors.slip**2 * math.hypot(dx, dy)
    step[:5, 2:5] = [[-dy, 0, dx], [dx, 0, dy], [a, 1 - a, 0], [0, 1, 0], [0, 0, b]]
    turn = 0.07**2 * (1 - math.exp(-1 / 15)) + 0.3 * errors.turn_error**2
    dense = step @ dense @ step.T + np.diag(
        [slip, slip, turn, 0, 0.15**2 * (1 - b * b), 0, 0, 0, 0]
    )

    sparse.recruit(np.array([[0.3, -0.2]]), np.array([1e-4]))
    grow = np.vstack([np.eye(9), np.eye(2, 9)])
    grow[9:, 2] = 0.2, 0.3
    dense = grow @ dense @ grow.T + np.diag([0] * 9 + [1e-4] * 2)

    slots, normals, levers = np.array([2, 0]), rng.normal(size=(2, 2)), rng.normal(size=2)
    seen, noise, rows = rng.normal(0, 1e-4, 2), np.full(2, 1e-3), np.zeros((2, 11))
    for row, slot, normal, lever in zip(rows, slots, normals, levers, strict=True):
        row[:3], row[5 + 2 * slot : 7 + 2 * slot] = (*normal, lever), -normal
        found = expected_variance(sparse.covariance, slot, *normal, lever)
        assert found == pytest.approx(row @ dense @ row)
    gain = dense @ rows.T @ np.linalg.inv(rows @ dense @ rows.T + np.diag(noise))
    assert sparse.observe(slots, normals, levers, seen, noise) == pytest.approx(
        -gain @ seen, abs=1e-9
    )
    np.testing.assert_allclose(sparse.covariance, dense - gain @ rows @ dense, atol=1e-9)


def test_the_oscillators_follow_equations_10_and_11():
    oscillators, speed, heading = Oscillators(GridParameters(directions=8)), 0.2, 0.7
    drives = speed * oscillators.head_direction(heading) * 4 * math.pi / (math.sqrt(3) * 0.4)

    def slopes(_, state):
        inhibition, excitation = state.reshape(2, 8)
        pull = 1 - inhibition**2 - excitation**2
        return np.r_[
            -excitation * drives + inhibition * pull, inhibition * drives + excitation * pull
        ]

    end = solve_ivp(slopes, (0, 3), np.r_[np.ones(8), np.zeros(8)], rtol=1e-9, atol=1e-9).y[:, -1]
    oscillators.advance(0.6 * math.cos(heading), 0.6 * math.sin(heading))
    output = oscillators.output(oscillators.position)
    assert output == pytest.approx(end.reshape(2, 8).sum(axis=0), abs=1e-5)
    assert np.hypot(*oscillators.position) == pytest.approx(0.6)


def test_boundary_cells_have_three_zones_and_prefer_what_they_expect():
    assert drive(np.array([0.1, 0.25, 0.375, 0.5, 0.7]), 0.5).tolist() == [1, 1, 0.5, 0, 0]
    sigma, one = 1.2 * (20 / 0.8 + 1) / 100, np.ones(3)
    found = tuning(np.array([0, sigma, 0]), 0.2 * one, np.array([0, 0, 0.5]), one)
    assert found == pytest.approx([1, math.exp(-0.5), math.exp(-0.5)])


def test_firing_rises_towards_a_wall_and_falls_away_from_one():
    for title, (_, _, firing) in study().scenarios().items():
        start, end = firing[2:8].mean(), firing[-6:].mean()
        near, far = (end, start) if " to " in title else (start, end)
        assert near > 2 and far == 0, title


def test_patches_lie_on_the_walls_and_face_the_scanner():
    along = np.linspace(-0.5, 0.5, 51)
    corner = np.vstack(
        [np.column_stack([0 * along + 0.5, along]), np.column_stack([-along, 0 * along + 0.5])]
    )
    x, y, nx, ny, *_ = find_patches(corner, np.zeros(2), 0.03, 0.15, 0.01).T
    assert len(x) > 15
    assert np.maximum(x, y) == pytest.approx(0.5, abs=1e-6)
    assert np.where(x > y, nx, ny) == pytest.approx(-1, abs=0.02)


def test_boundary_cells_settle_a_tie_between_place_cells_and_new_ones_keep_their_distance():
    cells, grid = PlaceCells(PlaceParameters(), np.zeros(0, place_table(4))), np.ones(4, np.float32)
    walls = np.array([[1, 0], [0, 1]], np.float32)
    for x, wall in ((0, 0), (0.05, 1), (1, 1)):
        cells.step(grid, walls[wall], np.array([x, 0.0]))
    assert len(cells.table) == 2
    assert [cells.step(grid, wall, np.array([5.0, 5])).winner for wall in walls] == [0, 1]


@pytest.mark.long
@pytest.mark.parametrize(
    "model", [grid_models.oscillatory_interference, grid_models.continuous_attractor]
)
def test_the_rival_grid_models_make_grids_on_a_true_path(model):
    path = square_run(8)[0].truth.poses[::2, :2]
    assert GridMaps.of(model(path, 0.4, 6, np.random.default_rng(0)), path, 0.4).percentile(50) > 1


def paired(order):
    pairing, poses = Pairing(), iter(range(12))
    scans, readings = iter([-1, 0.0, 0.25, 0.27, 0.5, 1.05, 7]), []
    for is_scan in order:
        if is_scan:
            readings += pairing.add_scan(next(scans), SCAN)
        else:
            readings += pairing.add_odometry((step := next(poses)) / 10, Pose(step / 5))
    return [(r.time, len(r.steps), round(r.mount[0, 3], 9)) for r in readings]


@given(st.permutations([True] * 7 + [False] * 12))
def test_readings_do_not_depend_on_the_order_of_arrival(order):
    assert paired(order) == [(0, 1, 0), (0.3, 3, -0.1), (0.5, 2, 0), (1.1, 6, -0.1)]


def test_pairing_starts_afresh_when_the_clock_goes_back():
    pairing = Pairing()
    pairing.add_odometry(50.0, Pose())
    pairing.add_scan(50.1, SCAN)
    assert pairing.add_odometry(1.0, Pose()) == []
    assert [reading.time for reading in pairing.add_scan(1.0, SCAN)] == [1.0]

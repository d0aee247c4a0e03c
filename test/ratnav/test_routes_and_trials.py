"""A maze's routes and trials come from the track alone."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from mazes import ROUTES, runs, walk

from ratnav.analysis.laps import Laps
from ratnav.analysis.routes import find_routes
from ratnav.readers import TrackingFile, read_units
from ratnav.tracking import Tracking

TIMES = np.arange(4000) / 10
STAR = [0.8 * np.array([np.cos(turn), np.sin(turn)]) for turn in np.arange(5) * 2 * np.pi / 5]
MAZES = {
    "track": (ROUTES["track"], 2, 0, 2),
    "ring": (ROUTES["ring"], 0, 0, 1),
    "w": (ROUTES["w"], 3, 1, 4),
    "star": ([[STAR[k], (0, 0), STAR[(k + 1) % 5]] for k in range(5)], 5, None, 5),
    "hairpin": (
        [way := [(x / 4, (x + y) % 2) for x in range(5) for y in (0, 1)], way[::-1]],
        2,
        0,
        2,
    ),
}


def turned(track, degrees, scale=1.0):
    points = track.positions @ [1, 1j] * scale * np.exp(1j * np.radians(degrees))
    return replace(track, positions=np.column_stack([points.real, points.imag]))


def counts(found):
    return sorted(Counter(trial.route for trial in found.trials).values())


@pytest.mark.parametrize("name", MAZES)
@pytest.mark.parametrize(("degrees", "scale"), [(0, 1), (33, 0.6), (70, 3)])
def test_a_maze_has_its_ends_junctions_and_routes_at_any_angle_and_size(name, degrees, scale):
    ways, ends, junctions, routes = MAZES[name]
    rng = np.random.default_rng(0)
    track = Tracking(TIMES, runs(ways, TIMES, rng) + rng.normal(0, 0.004, (len(TIMES), 2)))
    found = find_routes(turned(track, degrees, scale))
    assert ((found.maze.degrees == 1).sum(), len(found.routes)) == (ends, routes)
    assert junctions in (None, (found.maze.degrees > 2).sum()) and np.ptp(counts(found)) <= 1


def test_a_run_that_turns_back_is_no_trial_and_position_is_along_the_route():
    ways = [[(0, 0), (2, 0)], [(2, 0), (1, 0)], [(1, 0), (2, 0)], [(2, 0), (0, 0)]]
    points = runs(ways, TIMES, np.random.default_rng(0))
    found = find_routes(Tracking(TIMES, points))
    sides = np.sign(points[np.abs(points[:, 0] - 1) > 0.9, 0] - 1)
    assert len(found.trials) == np.count_nonzero(np.diff(sides))
    laps = Laps(found, TIMES, np.ones(len(TIMES), bool), 0.05, 0.0)
    for route, field in zip(found.routes, laps(points[:, 0])[1], strict=True):
        assert field[:-1] == pytest.approx(route.at(laps.centres[:-1])[:, 0], abs=0.02)


def test_a_belt_has_laps_and_an_open_field_has_no_routes():
    belt = find_routes(Tracking.cleaned(TIMES, np.column_stack([0.2 * TIMES % 2, 0 * TIMES])))
    assert len(belt.routes) == 1 and len(belt.trials) == pytest.approx(39, abs=1)
    for seed in range(5):
        assert find_routes(Tracking(TIMES, walk(TIMES, np.random.default_rng(seed)))) is None


@pytest.mark.parametrize("run", [1, 2])
@pytest.mark.parametrize("degrees", [0, 25, 130])
def test_the_real_w_maze_has_a_trial_for_each_change_of_arm(public_data, run, degrees):
    track = read_units(public_data / f"neural/wmaze_run{run}.nwb", 300).tracking
    x, y = track.positions.T
    arms = np.abs(x[:, None] - [0.83, 1.21, 1.6]) < 0.04
    unhandled = track.times < track.times[-1] - 10  # It is then lifted out over the arms.
    visits = arms[arms.any(axis=1) & (y > 1.2) & (y < 1.4) & unhandled].argmax(axis=1)
    changes = Counter(each for each in pairwise(visits) if each[0] != each[1])
    assert counts(find_routes(turned(track, degrees))) == sorted(changes.values())


@pytest.mark.parametrize("degrees", [0, 25, 130])
def test_the_real_t_maze_and_linear_track(public_data, degrees):
    folder = public_data / "neural"
    t_maze = read_units(folder / "tmaze/spikes.csv", None, TrackingFile(folder / "tmaze/track.csv"))
    assert counts(find_routes(turned(t_maze.tracking, degrees))) == [5, 15]
    track = read_units(folder / "linear_hc3", 100).tracking
    assert counts(find_routes(turned(track, degrees))) == [61, 61]

import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from samples import laps

from brainslam_nodes import BrainSlamParameters, Map, Slam
from brainslam_nodes.experiments.reproduce import PAPER_SLAM
from brainslam_nodes.mapping.experience_map import ExperienceMap
from brainslam_nodes.observations import Decoded, Fix, View
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.graph import relaxation

DEFAULTS = BrainSlamParameters()
FAMILIARITY = DEFAULTS.updated({"slam.correction": "familiarity"})
MODES = pytest.mark.parametrize(
    "parameters", [DEFAULTS, FAMILIARITY], ids=["position", "familiarity"]
)


def errors(slam, run, origin=(0, 0)):
    """Each step's error; infinite while lost."""
    steps = ((truth, slam.step(decoded)) for truth, decoded in run)
    return np.array([math.dist(np.add(p[:2], origin), t[:2]) if p else np.inf for t, p in steps])


def origin(parameters):
    return (0, 0) if parameters.slam.correction == "position" else (0.5, 0)


def mapped(parameters):
    slam = Slam(parameters)
    errors(slam, laps(2))
    return slam


@pytest.mark.parametrize(
    ("changes", "least", "most"),
    [
        ({}, 0, 0.02),
        ({"slam.correction": "familiarity"}, 0, 0.1),
        (PAPER_SLAM, 0, 0.2),
        ({"slam.correction": "none"}, 1, 2),
    ],
)
def test_loop_closure_bounds_the_drift(changes, least, most):
    parameters = DEFAULTS.updated(changes)
    last_lap = errors(Slam(parameters), laps(8, drift=0.2), origin(parameters))[-100:]
    assert least <= last_lap.mean() < most


@MODES
def test_the_map_grows_with_area_and_not_with_time(parameters):
    slam = Slam(parameters)
    run = laps(12, drift=0.05)
    errors(slam, (next(run) for _ in range(300)))
    early = slam.map()
    errors(slam, run)
    assert len(slam.map().experiences) == len(early.experiences) < 60
    assert len(slam.map().links) <= len(early.links) + 5


def test_optimisation_takes_the_drift_out_of_the_map():
    def out_of_round(optimise):
        slam = Slam(FAMILIARITY.updated({"experience_map.optimise": optimise}))
        errors(slam, laps(4, drift=0.3))
        places = slam.map().experiences["pose"][:, :2]
        return np.linalg.norm(places - places.mean(axis=0), axis=1).std()

    assert out_of_round(True) < 0.4 * out_of_round(False)


def test_views_that_flicker_do_not_shrink_the_optimised_map():
    rng, slam = np.random.default_rng(0), Slam(FAMILIARITY)
    for step in range(1500):
        x = abs(0.02 * step % 2 - 1)
        slam.step(Decoded(step / 10, Fix(x + rng.normal(0, 0.03), 0, 0.03), Pose(x, 0, 0), 0.2))
    assert np.ptp(slam.map().experiences["pose"][:, 0]) > 0.8


@MODES
def test_a_kidnapped_agent_relocalises_and_the_map_holds(parameters):
    slam, before = mapped(parameters), Pose(0.5, 0, math.pi / 2)
    shape = slam.map().experiences["pose"][:, :2]
    # Odometry goes on from where it was, so it knows nothing of the move.
    moved = (
        (truth, replace(d, odometry=d.odometry._replace(x=d.odometry.x + 2 * before.x)))
        for truth, d in laps(1, start=math.pi, first_time=20.0)
    )
    assert errors(slam, moved, origin(parameters))[15:].max() < 0.08
    after = slam.map()
    assert np.abs(after.experiences["pose"][: len(shape), :2] - shape).max() < 0.03
    believed = after.links[~after.links["rejected"]]
    ends = after.experiences["pose"][[believed["source"], believed["target"]], :2]
    assert np.linalg.norm(ends[0] - ends[1], axis=1).max() < 0.3


@MODES
def test_a_stored_map_localises_without_changing(parameters, tmp_path):
    stored = Map.load(mapped(parameters).map().save(tmp_path), parameters)
    slam = Slam(parameters, stored, localise_only=True)
    assert errors(slam, laps(1, start=2.0), origin(parameters))[3:].max() < 0.08
    errors(slam, laps(1, radius=0.8, first_time=10.0))
    np.testing.assert_array_equal(slam.map().experiences, stored.experiences)
    np.testing.assert_array_equal(slam.map().links, stored.links)


def test_a_resumed_map_waits_for_a_known_place_and_then_grows():
    stored = mapped(FAMILIARITY).map()
    slam = Slam(FAMILIARITY, stored)
    assert np.isinf(errors(slam, laps(0.3, radius=0.9))).all()
    assert len(slam.map().experiences) == len(stored.experiences)
    assert errors(slam, laps(0.5, first_time=3.0), (0.5, 0))[-1] < 0.08
    errors(slam, laps(0.3, radius=0.6, start=math.pi, first_time=8.0))
    assert len(slam.map().experiences) > len(stored.experiences)


@MODES
@pytest.mark.parametrize("time", [0.0, 600.0])
def test_a_jump_in_time_keeps_the_map_and_links_nothing(parameters, time):
    slam = mapped(parameters)
    links = len(slam.map().links)
    assert (
        errors(slam, laps(0.5, start=math.pi, first_time=time), origin(parameters))[3:].max() < 0.08
    )
    assert len(slam.map().links) == links


def test_an_arena_wider_than_the_pose_cells_is_mapped_whole():
    assert errors(Slam(), laps(2, radius=4.0)).max() < 0.05


def test_two_places_that_look_alike_stay_apart():
    built = ExperienceMap(FAMILIARITY.updated({"slam.compass": False}))
    for step in range(140):
        here = Pose(step / 100, 0, 0)
        pose = built.step(step / 10, here, View(step // 10 % 7, 1.0), here)
    assert pose.x == pytest.approx(1.39, abs=1e-3)
    assert not built.snapshot().links["closure"].any()


def test_poses_flow_while_the_map_is_being_optimised(monkeypatch):
    release, refine = threading.Event(), relaxation.refine
    monkeypatch.setattr(relaxation, "refine", lambda graph: release.wait(30) and refine(graph))
    slam = Slam(DEFAULTS.updated({"experience_map.optimise_period": 5.0}))
    run = laps(1)
    assert errors(slam, (next(run) for _ in range(49))).max() < 0.02
    assert not release.is_set()
    release.set()
    assert errors(slam, run).max() < 0.02


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pose_cells.cells": 41}, "span 3.05 m, not 2.05"),
        ({"slam.correction": "familiarity"}, "to position"),
    ],
)
def test_a_map_is_not_resumed_under_parameters_that_would_distort_it(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        Map.load(mapped(DEFAULTS).map().save(tmp_path), DEFAULTS.updated(changes))

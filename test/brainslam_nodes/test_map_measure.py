import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from samples import laps

from brainslam_nodes import BrainSlamParameters, Decoded, Map, Slam
from brainslam_nodes.experiments.map_measure import Count, measure_map
from brainslam_nodes.experiments.scores import floor_covered
from brainslam_nodes.mapping.map import EXPERIENCE
from brainslam_nodes.observations import Fix
from brainslam_nodes.synthetic.maze import ARMS, run_trials
from ratnav.geometry import Pose
from ratnav.graph.places import LINK
from ratnav.tracking import Tracking

TRACK = run_trials(200, np.random.default_rng(0)).positions


def drawn(arms):
    """A map with a link for each arm, and odometry that agrees."""
    places, ends = np.unique(np.reshape(arms, (-1, 2)), axis=0, return_inverse=True)
    experiences, links = np.zeros(len(places), EXPERIENCE), np.zeros(len(arms), LINK)
    experiences["pose"][:, :2] = places
    links["source"], links["target"] = ends.reshape(-1, 2).T
    links["step"][:, :2] = places[links["target"]] - places[links["source"]]
    return Map(experiences, links, anchored=True, extent=3.05)


def test_the_true_maze_scores_as_such_and_a_shift_shows_in_the_distances():
    scores = measure_map(drawn(ARMS), TRACK, TRACK)
    assert (scores.ends, scores.junctions) == (Count(4, 4, 4), Count(2, 2, 2))
    assert (scores.stray_experiences, scores.false_links) == (0, 0)
    assert max(scores.to_track, scores.from_track) < 0.015 < 0.1 < scores.chance
    line = np.column_stack([np.linspace(0, 2, 99), np.zeros(99)])
    beside = measure_map(drawn([[(0, 0), (2, 0)]]), line, line, shift=(0, 0.1))
    assert (beside.to_track, beside.from_track) == pytest.approx((0.1, 0.1), abs=0.005)
    assert beside.ends == Count(2, 2, 2)


def test_a_link_through_a_wall_a_stray_and_a_missing_arm_are_each_counted():
    across = drawn([*ARMS, [(0.35, 1.3), (1.35, 1.3)]])
    assert measure_map(across, TRACK, TRACK).false_links == 1
    across.links["rejected"][-1] = True
    assert measure_map(across, TRACK, TRACK).false_links == 0
    assert measure_map(drawn([*ARMS, [(0.8, 0.1)] * 2]), TRACK, TRACK).stray_experiences == 1
    half = measure_map(drawn([arm for arm in ARMS if arm[:, 0].min() < 1]), TRACK, TRACK)
    assert (half.ends, half.junctions) == (Count(4, 3, 2), Count(2, 1, 1))
    assert half.to_track < 0.015 < 0.1 < half.from_track


def test_a_map_that_goes_the_long_way_round_is_cut():
    turn = np.exp(2j * np.pi * np.arange(41) / 40).round(9) + 0
    circle = np.column_stack([turn.real, turn.imag])
    arms, track = np.stack([circle[:-1], circle[1:]], axis=1), np.vstack([circle] * 2)
    assert measure_map(drawn(arms), track, track).cuts == 0
    opened = measure_map(drawn(arms[1:]), track, track)
    assert (opened.cuts, opened.pieces) == (1, 1)


def test_a_part_that_stays_on_a_pedestal_covers_little_of_the_floor():
    turn = 0.1 * np.exp(0.1j * np.arange(2000))
    positions = np.vstack([TRACK, np.column_stack([turn.real + 0.8, turn.imag + 1.1])])
    tracking = Tracking(np.arange(len(positions)) / 25, positions)
    assert floor_covered(tracking, tracking.times[-2000:]) < 0.2
    assert floor_covered(tracking, tracking.times[:2000]) > 0.7


def test_only_the_arms_that_were_travelled_count():
    left = np.where(TRACK[:, :1] < 0.9, TRACK, np.nan)
    assert measure_map(drawn(ARMS), left, TRACK).ends.maze == 3


def test_an_open_field_has_no_ends_and_an_empty_map_no_distance():
    times = np.arange(20_000)[:, None] / 50
    field = np.abs(times * [0.31, 0.2236] % 2 - 1)
    assert measure_map(drawn(ARMS), field, field).ends is None
    assert math.isnan(
        measure_map(Map(np.zeros(0, EXPERIENCE), anchored=True, extent=3.05), TRACK, TRACK).to_track
    )


def test_a_leap_is_believed_only_while_nothing_else_joins_its_ends():
    corners = [(0.1 * i, 0) for i in range(4)] + [(0.3, 0.1 * i) for i in range(1, 4)]
    built = drawn([*itertools.pairwise(corners), [corners[0], corners[-1]]])
    assert not built.short_cuts().any()
    built.links["step"][-1] = 0
    assert np.flatnonzero(built.short_cuts()).tolist() == [6]
    built.links["rejected"][2] = True
    assert not built.short_cuts().any()


def with_fault(fix, steps):
    """Two laps, in the second of which the decoder gives this fix for some steps."""
    for step, (truth, decoded) in enumerate(laps(2)):
        yield truth, replace(decoded, fix=fix) if 120 <= step < 120 + steps else decoded


@pytest.mark.long
@pytest.mark.parametrize(
    ("fix", "steps"), [(Fix(1.2, 1.2, 0.03), 8), (Fix(0.1, 0.3, 0.2), 5)], ids=["leap", "doubt"]
)
def test_a_short_fault_of_the_decoder_leaves_no_stray(fix, steps):
    slam = Slam()
    for _, decoded in with_fault(fix, steps):
        slam.step(decoded)
    radii = np.linalg.norm(slam.map().experiences["pose"][:, :2], axis=1)
    assert radii == pytest.approx(0.5, abs=0.03)
    assert len(set(slam.map().pieces())) == 1


def test_the_pose_cells_carry_the_pose_through_a_second_of_wrong_fixes():
    def worst(patience):
        slam = Slam(BrainSlamParameters().updated({"pose_cells.patience": patience}))
        run = with_fault(Fix(-0.5, 0, 0.03), 10)
        return max(math.dist(slam.step(decoded)[:2], truth[:2]) for truth, decoded in run)

    assert worst(12) < 0.03 < 0.5 < worst(0)


def test_the_decoders_first_vague_guess_is_no_experience():
    slam = Slam()
    slam.step(Decoded(-0.1, Fix(0, 0, 0.4), Pose(0.5, 0, 1.6), 0.0))
    for _, decoded in laps(1):
        slam.step(decoded)
    assert np.linalg.norm(slam.map().experiences["pose"][:, :2], axis=1).min() > 0.45


@pytest.mark.parametrize(
    ("radius", "noise", "moves"), [(0.5, 0.03, True), (0.058, 0.25, True), (0.058, 0.1, False)]
)
def test_coarse_views_noisy_fixes_and_still_odometry_all_give_a_map(radius, noise, moves):
    changes = {"view_cells.radius": radius, "experience_map.match_radius": max(0.15, 2 * radius)}
    slam, rng = Slam(BrainSlamParameters().updated(changes)), np.random.default_rng(0)
    for truth, decoded in laps(4, radius=1.2):
        fix = Fix(*(truth[:2] + rng.normal(0, noise * moves, 2)), noise)
        slam.step(replace(decoded, fix=fix, odometry=decoded.odometry if moves else Pose()))
    assert np.bincount(slam.map().pieces()).max() > max(8, 0.8 * len(slam.map().experiences))


def test_a_vague_fix_beside_a_known_place_makes_no_new_one():
    """The decoder is never sure, and on the second lap it wanders off by less than its sigma."""
    slam = Slam()
    for step, (truth, decoded) in enumerate(laps(2)):
        outwards = 1.22 if 120 <= step < 135 else 1.0
        slam.step(replace(decoded, fix=Fix(outwards * truth.x, outwards * truth.y, 0.15)))
    radii = np.linalg.norm(slam.map().experiences["pose"][:, :2], axis=1)
    assert len(radii) > 12
    assert radii == pytest.approx(0.5, abs=0.04)
    assert len(set(slam.map().pieces())) == 1

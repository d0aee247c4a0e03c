"""The map as one object: ids that stay, things that go, sessions that come, and its grid."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen
from ratnav.simulation.building import RING, Drive, building, drive
from ratnav_slam import Mapper, StackMap, StackParameters
from ratnav_slam.localisation.scan_to_map import match_scan
from ratnav_slam.map.audit import audit
from ratnav_slam.map.drawing import GridDrawing
from ratnav_slam.map.grid import OCCUPIED
from ratnav_slam.map.submaps import LocalWalls
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.trials import as_step
from ratnav_slam.scan_matching.matcher import Spread
from ratnav_slam.scan_matching.submap import PlacedScan, Submap
from ratnav_slam.scan_matching.sweep import deskew

THERE = [(-8, -RING), (0, -RING), (0, -14)]
MOMENTS = list(drive(building(), THERE + THERE[1::-1], Drive()))
START = MOMENTS[0].truth


def run(mapper, moments=MOMENTS):
    return [mapper.step(as_step(moment)) for moment in moments]


def error(estimate, moment):
    return START.to(moment.truth).to(estimate.pose).distance


@pytest.fixture(scope="module")
def stored():
    mapper = Mapper()
    run(mapper)
    mapper.finish()
    return mapper.map()


def test_no_result_rests_on_an_id_being_a_row():
    plain, shifted = (run(Mapper(None, StackMap(next_id=first))) for first in (0, 1000))
    assert [each.pose for each in plain] == [each.pose for each in shifted]
    assert any(each.closed for each in shifted)


@settings(max_examples=15)
@given(st.randoms(use_true_random=False))
def test_removing_keyframes_keeps_the_others_ids_places_and_links(stored, random):
    built = Mapper(None, stored).built
    graph = built.graph
    before = {keyframe: graph.pose(keyframe) for keyframe in graph.ids.tolist()}
    gone = random.sample(sorted(before), random.randint(1, len(before) - 2))
    built.remove_keyframes(np.array(gone))
    assert graph.ids.tolist() == sorted(before.keys() - gone)
    assert not np.isin(built.scans.keyframes, gone).any()
    assert len(set(graph.snapshot().pieces())) == 1
    graph.finish()
    first, *others = graph.ids.tolist()
    for keyframe in others:
        way = graph.pose(first).to(graph.pose(keyframe))
        assert way == pytest.approx(before[first].to(before[keyframe]), abs=0.08)


def test_an_id_is_not_used_again_even_after_saving(stored, tmp_path):
    built = Mapper(None, stored).built
    built.remove_keyframes(built.graph.ids[-2:].copy())
    resumed = Mapper(None, StackMap.load(built.snapshot().save(tmp_path)))
    resumed.place_at(Pose(yaw=np.pi))
    run(resumed, list(drive(building(), [THERE[0], (-14, -RING)], Drive())))
    keyframes = resumed.map().places.experiences
    new = keyframes[keyframes["session"] == 1]
    assert len(new)
    assert new["id"].min() == stored.next_id


def test_a_run_goes_on_though_the_keyframe_under_the_robot_is_removed():
    chain = Chain(Mapper(), ["scan"])
    for index, moment in enumerate(MOMENTS):
        chain.step(as_step(moment))
        if index % 40 == 39:
            chain.mapper.built.remove_keyframes(np.array([chain.estimate.anchor[0]]))
    log = chain.finish()
    assert not log.lost
    final = log.optimised(chain.mapper)[:, 1:3]
    true = [START.to(moment.truth)[:2] for moment in MOMENTS]
    assert np.hypot(*(final - true).T).max() < 0.15


def test_a_wall_is_forgotten_with_the_scans_that_saw_it(stored):
    mapper = Mapper(None, stored)
    built = mapper.built
    walls = built.layout().placed("ends")[built.scans.rows["outline"]["hit"]]
    wall = walls[np.hypot(*(walls - [8, 5]).T).argmin()]

    def drawn():
        grid = mapper.grid()
        cells = np.argwhere(grid.cells == OCCUPIED)[:, ::-1] * grid.resolution + grid.origin
        return np.hypot(*(cells - wall).T).min() < 0.15

    assert drawn()
    revision = mapper.revision
    saw_it = (np.linalg.norm(built.layout().placed("ends") - wall, axis=2) < 0.3).any(axis=1)
    built.remove_views(built.scans, saw_it)
    assert not drawn()
    assert mapper.revision > revision


def test_another_session_is_added_and_the_robot_finds_itself_in_both(stored):
    onward = list(drive(building(), [(0, -RING), (12, -RING)], Drive(), seed=1))
    other = Mapper()
    run(other, onward)
    built = Mapper(None, stored).built
    ids = built.add_session(other.map(), START.to(onward[0].truth), 1e-4 * np.eye(3))
    whole = built.snapshot()
    assert ids.tolist() == list(range(stored.next_id, whole.next_id))
    assert len(set(whole.places.experiences["session"])) == 2
    assert len(whole.scans) == len(stored.scans) + len(other.map().scans)
    assert len(set(whole.places.pieces())) == 1
    assert audit(built).trusted
    across = list(drive(building(), [THERE[0], (11, -RING)], Drive(), seed=2))
    estimates = run(Mapper(None, whole, localise_only=True), across)
    assert estimates[-1].anchor[0] in ids
    assert error(estimates[-1], across[-1]) < 0.15


def test_a_session_with_images_of_other_features_is_refused(stored):
    other = replace(stored, features="dinov2", glimpses=np.zeros(1, stored.glimpses.dtype))
    with pytest.raises(InputError, match="dinov2"):
        Mapper(None, stored).built.add_session(other, Pose(), np.eye(3))


@settings(max_examples=10)
@given(st.randoms(use_true_random=False))
def test_the_grid_that_is_kept_up_to_date_is_the_one_drawn_afresh(stored, random):
    whole, drawing = Mapper(None, stored).built.layout(), GridDrawing(0.1)
    count = len(whole.keys)
    for _ in range(5):
        origins = whole.origins + 0.0123  # No beam then runs along the edge of a cell.
        origins[random.sample(range(count), 3), :2] += random.choice([0.5, -3.0, 20.0])
        kept = sorted(random.sample(range(count), random.randint(count - 5, count)))
        layout = whole._replace(origins=origins).take(kept)
        updated, fresh = drawing.update(layout), GridDrawing(0.1).update(layout)
        assert updated.origin == pytest.approx(fresh.origin)
        assert (updated.cells != fresh.cells).mean() < 1e-4


def test_a_plain_grid_can_answer_for_the_walls_near_a_pose(stored):
    grid = Mapper(None, stored).grid()

    class GridWalls:
        def walls_near(self, pose):
            rows, columns = np.nonzero(grid.cells == OCCUPIED)
            floor = (grid.cells == 0).astype(float)
            ny, nx = (np.gradient(gaussian_filter(floor, 2), axis=a)[rows, columns] for a in (0, 1))
            places = (np.column_stack([columns, rows]) + 0.5) * grid.resolution + grid.origin
            normals = np.column_stack([nx, ny]) / (np.hypot(nx, ny)[:, None] + 1e-9)
            ones = np.ones(len(rows))
            patches = np.column_stack([places - pose[:2], normals, ones, 0 * ones])
            yield LocalWalls(0, Pose(*pose[:2]), Submap(0.15, [PlacedScan(patches, Pose())]))

    moment = MOMENTS[45]
    true = START.to(moment.truth)
    sweep = deskew(moment.scan, np.eye(4), Pose(), StackParameters().walls)
    guess = true.compose(Pose(0.12, -0.1, 0.04))
    match = match_scan(GridWalls(), Seen(sweep), guess, Spread(0.15, 0.05))
    assert math.dist(match.pose[:2], true[:2]) < 0.06
    assert match.overlap > 0.6


def test_forgetting_scans_at_every_step_does_not_keep_a_lost_robot_from_finding_itself(stored):
    mapper = Mapper(None, stored, localise_only=True)
    for index, moment in enumerate(MOMENTS[:60]):
        scans = mapper.built.scans
        mapper.built.remove_views(scans, scans.serials == scans.added - index // 4)
        estimate = mapper.step(as_step(moment))
    assert mapper.built.scans.removed > 10
    assert error(estimate, moment) < 0.1


def test_an_edit_moves_no_keyframe_and_a_removed_one_has_no_pose(stored):
    graph = Mapper(None, stored).built.graph
    graph.poses[-1, 0] += 1.0
    graph.start_relaxation(0.0)
    before = graph.poses[1:].copy()
    graph.remove(graph.ids[:1].copy())
    assert np.array_equal(graph.poses, before)
    assert graph.strained
    with pytest.raises(KeyError):
        graph.pose(0)

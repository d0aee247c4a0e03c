"""Programs that use the parts that the mapper has given up, by their old names."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ratnav_bringup.stack import StackParameters, Step, views
from ratnav_bringup.stack.graph import Graph
from ratnav_bringup.stack.localiser import Localiser
from ratnav_bringup.stack.reckoning import Reckoner
from ratnav_bringup.stack.rivals import Rivals
from ratnav_bringup.stack.timetable import Seen

from boundary_cell_nodes.model import outlines
from brainslam_nodes.mapping.map import Map
from ratnav.geometry import Pose
from ratnav.scans import Scan, level_transform
from ratnav.simulation import Simulator, load_arena

ROBOT, DEFAULTS = Simulator(load_arena("walled_octagon")), StackParameters()
TRUE, TWIN, BESIDE = Pose(), Pose(3, 0, 1.5), Pose(0.5, 0)


def leaders(rivals, fits, favoured=None, steps=60, lead=3.0):
    """The place chosen at each step, while the other cues give 2 nats to one."""

    def support(places):
        return np.array([2.0 * (place == favoured) for place in places])

    places, nats = list(fits), np.array(list(fits.values()), float)
    chosen = [rivals.weigh(places, nats, support, lead) for _ in range(steps)]
    return [None if index is None else places[index] for index in chosen]


def test_twins_are_not_told_apart_by_the_luck_of_a_fit():
    assert set(leaders(Rivals(), {TRUE: 9.5, TWIN: 10})) == {None}


def test_a_lone_fit_is_believed_only_after_a_while():
    chosen = leaders(Rivals(), {TRUE: 10})
    assert chosen[10] is None and chosen[-1] == TRUE


def test_colours_choose_between_twins_and_hold_through_a_gap_in_the_scans():
    rivals = Rivals()
    assert leaders(rivals, {TWIN: 10, TRUE: 9.5}, TRUE)[-1] == TRUE
    assert TWIN not in leaders(rivals, {TWIN: 10}, TRUE)


def test_walls_alone_choose_between_neighbours():
    assert leaders(Rivals(), {TRUE: 10, BESIDE: 8.5}, BESIDE)[-1] == TRUE


def test_a_poor_fit_nearby_does_not_take_over_the_leaders_evidence():
    rivals = Rivals()
    leaders(rivals, {TRUE: 10})
    assert set(leaders(rivals, {Pose(0.2, 0): 8, Pose(0.4, 0): 8.5, TRUE: 10})) == {TRUE}


def outline_at(pose, mount=Pose()):  # noqa: B008
    ROBOT.pose = pose.compose(mount)
    return outlines.outline(ROBOT.scan(), level_transform(mount))


def test_a_reset_of_the_wheels_or_a_restart_of_the_boundary_cells_is_no_movement():
    reckoner, rows = (
        Reckoner(DEFAULTS.odometry),
        [(0, 0, 5), (0.1, 0.1, 5.2), (3, 0.2, 0.2), (3.1, 9, 0.2)],
    )
    steps = (Step(time, Pose(x), {"boundary": Seen(Pose(cells))}) for time, x, cells in rows)
    assert [reckoner.step(step).step.x for step in steps] == pytest.approx([0, 0.2, 0.1, 0])


@given(st.floats(-0.15, 0.15), st.floats(-0.15, 0.15), st.floats(-3, 3))
def test_an_outline_is_found_and_fitted_from_nearby_in_any_heading(x, y, yaw):
    home, offset, mount = Pose(1.7, 0.9, 0.3), Pose(x, y, yaw), Pose(0.05, 0.0, 2.0)
    known, view = outline_at(home, mount), outline_at(home.compose(offset), mount)
    turn = outlines.resemblance(known["profile"][None], view)[1][0]
    found = outlines.fit(known, view, Pose(yaw=turn))
    assert found.pose.to(offset) == pytest.approx((0, 0, 0), abs=0.025)
    assert outlines.conflict(known, view, found.pose) < 0.03
    assert outlines.conflict(known, outline_at(Pose(0, -0.9)), Pose()) > 0.15


def test_a_circle_does_not_hold_a_fit():
    ring = outlines.outline(Scan(np.ones(360), 0, math.tau / 360), np.eye(4))
    assert outlines.fit(ring, ring, Pose()).firmness < 0.005


def test_the_localiser_recognises_a_scan_in_a_graph_with_a_link():
    home, graph = Pose(1.7, 0.9, 0.3), Graph(Map(10.0, False))
    cells = views.ViewCells(
        views.ScanViews(np.zeros(0, views.SCAN_VIEW)),
        views.CameraViews(np.zeros(0, views.CAMERA_VIEW), 1.0, False),
        views.BrainViews(np.zeros(0, views.BRAIN_VIEW)),
    )
    first, second = graph.add(home, home, None), graph.add(home.compose(Pose(1)), home, 0)
    assert graph.link(first, second, Pose(1), np.array([0.01, 0.01]), False)
    cells.scans.learn(first, outline_at(home), Pose())
    localiser = Localiser(graph, cells, DEFAULTS.places)
    localiser.place_at(home, trusted=True)
    localiser.offset.covariance *= 0
    senses = views.Senses(outline_at(home.compose(Pose(0.1))), None, None)
    assert localiser.recognise(senses, np.ones(2, bool)).offset.x == pytest.approx(0.1, abs=0.02)

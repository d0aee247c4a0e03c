import numpy as np

from ratnav.geometry import Pose
from ratnav_bringup.stack.rivals import Rivals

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

import numpy as np
import pytest

from ratnav.geometry import Pose
from ratnav_slam.localisation.hypotheses import PosePackets

PLACES = Pose(), Pose(10, 0, np.pi / 2)


def seen(cells, support, contrast, views):
    """The winner's pose after each of some views."""
    winners = []
    for _ in range(views):
        for packet in cells.packets:
            packet.view = True
        of = [PLACES.index(packet.pose) for packet in cells.packets]
        cells.excite(np.array(support)[of], np.array(contrast)[of], 1.0)
        winners.append(cells.winner() and cells.winner().pose)
    return winners


@pytest.fixture
def cells():
    cells = PosePackets()
    for place in PLACES:
        cells.inject(place)
    return cells


def test_a_twin_that_is_better_mapped_never_wins(cells):
    assert set(seen(cells, [1.0, 2.0], [0.0, 0.0], 200)) == {None}


def test_evidence_that_tells_twins_apart_decides_after_a_while(cells):
    winners = seen(cells, [2.0, 2.0], [-1.0, 0.0], 6)
    assert (winners[1], winners[-1]) == (None, PLACES[1])


def test_a_lone_place_needs_support_against_new_ground(cells):
    assert seen(cells, [2.0, -2.0], [0.0, 0.0], 3) == [None, None, PLACES[0]]


def test_each_packet_moves_along_its_own_heading(cells):
    cells.shift(Pose(1))
    assert cells.activity(None) == pytest.approx(
        np.array([[1, 0, 0, 0.5], [10, 1, np.pi / 2, 0.5]])
    )

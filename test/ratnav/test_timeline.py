import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratnav.errors import InputError
from ratnav.sensors.timeline import StampJoin, Timeline


def test_a_late_stamp_is_refused_and_a_restart_is_recognised():
    timeline = Timeline()
    assert not timeline.jumped_back(50.0)
    for late in (50.0, 49.5):
        with pytest.raises(InputError, match="out of order"):
            timeline.jumped_back(late)
    assert [timeline.jumped_back(time) for time in (50.1, 3.0, 3.1)] == [False, True, False]


@given(st.permutations([0, 1, 2] * 6), st.sets(st.tuples(st.integers(0, 2), st.integers(0, 5))))
def test_a_join_gives_every_whole_stamp_however_the_inputs_interleave(turns, lost):
    joined, stamps = [], [iter(range(6)) for _ in range(3)]
    join = StampJoin(3, lambda *items: joined.append(items), lambda: None)
    for index in turns:
        if (index, stamp := next(stamps[index])) not in lost:
            join.add(index, stamp, (index, stamp))
    whole = [stamp for stamp in range(6) if stamp not in {s for _, s in lost}]
    assert joined == [tuple((index, stamp) for index in range(3)) for stamp in whole]


def test_a_silent_input_does_not_fill_memory():
    losses = []
    join = StampJoin(2, pytest.fail, lambda: losses.append(1))
    for stamp in range(5000):
        join.add(0, stamp, None)
    assert len(losses) == 3000

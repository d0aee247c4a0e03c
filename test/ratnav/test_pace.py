import pytest

from ratnav.ros.pace import Pace


def test_work_that_outlasts_its_input_piles_up_and_then_drains():
    pace = Pace()
    for step in range(11):
        pace.add(step / 10, 0.15, now=1e9)
    assert pace.behind == pytest.approx(0.5)
    for step in range(11, 30):
        pace.add(step / 10, 0.05, now=1e9)
    assert pace.behind == 0


def test_on_a_common_clock_any_delay_counts():
    pace = Pace()
    pace.add(100.0, 0.01, now=100.02)
    pace.add(100.1, 0.01, now=102.1)
    assert pace.behind == pytest.approx(2)

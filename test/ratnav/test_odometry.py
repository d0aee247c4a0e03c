import numpy as np
import pytest

from ratnav.geometry import Pose
from ratnav.sensors.odometry import ClockSteps, is_leap


def test_a_leap_is_judged_by_how_fast_the_robot_went():
    assert is_leap(Pose(1.5), 0.1, speed=0.3)
    assert not is_leap(Pose(1.5), 0.1, speed=14.0)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda t, x: (t - 10 * (t > 5), x), ["back 10.0"]),
        (lambda t, x: (t - 0.5 * (t > 5), x), ["back 0.5"]),
        (lambda t, x: (t + 60 * (t > 5), x), ["60.0 s forward"]),
        (lambda t, x: (t + 60 * (t > 5), 0 * x), []),  # a pause
        (lambda t, x: (t + 60 * (t > 5), x + 18 * (t > 5)), []),  # lost messages
        (lambda t, x: (t - 0.35 * (t == 5), x), []),  # a late message
    ],
)
def test_only_a_step_of_the_clock_is_called_one(change, said):
    times, x = change(np.arange(100) / 10, np.arange(100) * 0.03)
    clock = ClockSteps()
    notices = list(filter(None, map(clock.add, times, map(Pose, x))))
    assert len(notices) == len(said) and all(map(str.__contains__, notices, said))

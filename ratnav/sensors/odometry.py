"""What is no movement in a robot's odometry: a leap of its pose, or a step of its clock."""

from collections import deque

from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Timed

_LEAP, _FASTEST = 0.2, 3.0  # m and m/s that any robot is allowed
#: The `slack` in m for poses so sparse that, stamped in a burst, they seem to take no time.
SPARSE = 1.0
_STEP = 0.25  # s; a stamp that goes back by less is merely out of order
_PAUSE = 1.0  # s


def is_leap(step: Pose, elapsed: float, speed: float = 0.0, slack: float = _LEAP) -> bool:
    """Whether a step of the odometry is too long to have been driven, at about the last `speed`."""
    return step.distance >= slack + max(_FASTEST, 2 * speed) * abs(elapsed)


class ClockSteps:
    """Tells a clock that steps from a late message, and from a pause in which the robot drove."""

    def __init__(self) -> None:
        self._path: deque[Timed] = deque(maxlen=4)

    def add(self, time: float, pose: Pose) -> str:
        """Take a pose, and name any step that lies between the two before it."""
        self._path.append((time, pose))
        if len(self._path) < 4:
            return ""
        (first, start), (before, left), (after, resumed), (last, _) = self._path
        usual = before - first
        leap = after - before - usual
        stride, across = (_size(a.to(b)) for a, b in ((start, left), (left, resumed)))
        if not (usual > 0 and 0 < last - after < usual + abs(leap) / 2):
            return ""
        if after < before - _STEP:
            return f"The clock went back {-leap:.1f} s. Poses keep the stamps that it gave."
        if leap > max(_PAUSE, 5 * usual) and 0 < across < 3 * stride:
            return f"The clock stepped {leap:.1f} s forward, while the robot drove on."
        return ""


def _size(step: Pose) -> float:
    return step.distance + abs(step.yaw)

"""Makes one unbroken path of odometry that restarts, has two publishers, or gives only a twist."""

from collections.abc import Callable

from ratnav.geometry import Pose
from ratnav.sensors.odometry import is_leap
from ratnav.sensors.synchroniser import Timed

_RESTARTED = 0.5  # s for which a new path must go on alone
_TWISTED = 0.2  # m or rad of twist with no change of pose, which are worth a notice


def _speed(before: Timed, after: Timed) -> float:
    return before[1].to(after[1]).distance / max(abs(after[0] - before[0]), 1e-3)


class Wheels:
    """Poses come out as they went in, unless one of those faults is met.

    Odometry that begins late is joined on at the pose `onto`.
    """

    def __init__(self, notice: Callable[[str], None], onto: Pose | None = None) -> None:
        self._onto = onto
        self._notice = notice
        self._last: Timed | None = None
        self._strays: list[Timed] = []
        self._frame = Pose()  # of the poses that come in, in that of those that go out
        self._moved = False
        self._speed = 0.0
        self._twist = self._twisted = Pose()
        self._rival: Pose | None = None  # the other publisher's last

    def add(self, time: float, pose: Pose, twist: Pose) -> list[Timed]:
        """Take a pose, and its `twist` in m/s and rad/s. Returns the poses that are now sure."""
        if self._last is None and self._onto is not None:
            self._frame = self._onto.compose(pose.inverse())
        last = self._last or (time, pose)
        restarted = time < last[0] - _RESTARTED  # The clock did, as a looping bag's does.
        since = self._strays[0][0] if self._strays else time
        speed = max(self._speed, twist.distance)
        if not restarted and is_leap(last[1].to(pose), since - last[0], speed):
            return self._stray(last, time, pose)
        if self._strays:
            self._notice(
                "The odometry leaps between two paths, so it has two publishers. "
                "Only the first to move is followed; stop the other."
            )
            self._rival = self._strays[-1][1]
            self._strays = []
        self._moved |= pose != last[1]
        self._speed = _speed(last, (time, pose))
        if not self._moved and time > last[0]:
            mean = Pose(*((a + b) / 2 for a, b in zip(self._twist, twist, strict=True)))
            self._integrate(pose, mean.scaled(time - last[0]))
        self._twist = twist
        return self._accept([(time, pose)])

    def _stray(self, last: Timed, time: float, pose: Pose) -> list[Timed]:
        """Hold a pose that is off the path, until it is clear that it starts a better one."""
        self._strays.append((time, pose))
        if time - self._strays[0][0] >= _RESTARTED:
            self._notice("The odometry was reset. That leap is not counted as movement.")
        elif self._moved or self._rival in (None, pose):
            return []
        strays = self._strays
        self._strays = []
        self._moved = True
        self._speed = _speed(strays[0], strays[-1])
        self._frame = self._frame.compose(last[1]).compose(strays[0][1].inverse())
        return self._accept(strays)

    def _integrate(self, pose: Pose, step: Pose) -> None:
        if step != Pose():
            self._frame = self._frame.compose(pose).compose(step).compose(pose.inverse())
            self._twisted = self._twisted.compose(step)
        if max(self._twisted.distance, abs(self._twisted.yaw)) > _TWISTED:
            self._notice("The odometry's pose never changes, so its twist is integrated.")

    def _accept(self, poses: list[Timed]) -> list[Timed]:
        self._last = poses[-1]
        if self._frame == Pose():
            return poses
        return [(time, self._frame.compose(pose)) for time, pose in poses]

"""Whether the camera shows what the commands should cause. If not, the robot is driven blind."""

from collections import deque
from typing import NamedTuple

from sphero_driver.model.calibration import MOVING, Odometer
from sphero_driver.model.tracker import Sighting

_FIRST_STIR = 0.25  # s of driving in which a start from rest changes the picture
_BLIND_START = 0.17  # m that may be asked of a robot which is not seen to move
_STIR = 0.006  # m that count as moving
_STEADY = 0.45  # s, beyond the lag, for which commands must agree to say what the speed should be
_SUDDEN = 0.2  # s in which no ball that is driven loses most of its speed
_SLOWED = 0.2  # of that speed


class _Moment(NamedTuple):
    time: float
    wanted: complex
    speed: float


class Witness:
    """Compares sightings with commands.

    A sighting that repeats to the last bit while the robot is driven is of a `frozen` picture.
    One that changes, but stands where the robot should roll, is `stalled`: the robot may be held,
    or be rolling on unseen, and the camera cannot tell which.
    """

    def __init__(self) -> None:
        self.frozen = False
        self._last = Sighting(None, None)
        self._moments: deque[_Moment] = deque()
        self._unchanged = 0.0  # s of driving since the picture changed
        self._unmoved = 0.0  # m asked for since the robot was seen to move
        self._place = 0j

    def is_fresh(self, sighting: Sighting, speed: float) -> bool:
        """Whether this says where the robot is now, given the speed that it was last seen at."""
        if sighting != self._last or sighting.robot is None:
            self._unchanged = 0.0
        self._last = sighting
        self.frozen = self._unchanged > (0.0 if speed > 2 * MOVING else _FIRST_STIR)
        return sighting.robot is not None and not self.frozen

    def sent(
        self, time: float, duration: float, wanted: complex, seen: Odometer, lag: float
    ) -> None:
        """Note the velocity that is wanted, and what is seen."""
        speed = abs(seen.velocity)
        # Before the first moment, nothing was wanted.
        self._moments.append(_Moment(time, wanted if self._moments else 0j, speed))
        while time - self._moments[0].time > lag + _STEADY:
            self._moments.popleft()
        self._unchanged += duration * bool(wanted)
        self._unmoved += abs(wanted) * duration
        if speed > MOVING / 3 and abs(seen.position - self._place) > _STIR:
            self._unmoved = 0.0
            self._place = seen.position

    @property
    def recent_speed(self) -> float:
        """The highest of late, so that a sudden fall is doubted before it is made up for."""
        now = self._moments[-1].time if self._moments else 0.0
        return max((m.speed for m in self._moments if now - m.time < _SUDDEN), default=0.0)

    def stalled(self, speed: float) -> bool:
        """Whether it will not start, or has stopped short while it was driven on."""
        if not self._moments or not (wanted := self._moments[-1].wanted):
            return False
        steady = min((m.wanted * wanted.conjugate()).real for m in self._moments) / abs(wanted)
        due = min(steady, self.recent_speed)
        return self._unmoved > _BLIND_START or (due > 1.5 * MOVING and speed < _SLOWED * due)

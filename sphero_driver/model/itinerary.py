"""Where the robot has got to along a path: its stretches, pauses and laps."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from sphero_driver.model.calibration import Odometer
from sphero_driver.model.floor import Floor
from sphero_driver.model.laws import Guidance, PaperLaw, Pursuit, split_at_corners
from sphero_driver.model.path import Waypoint
from sphero_driver.parameters import FollowerParameters

_APPROACH = 0.25  # m/s at most, on the way to the path


class Itinerary:
    """Starts with a straight approach to `row`, from wherever the robot is."""

    def __init__(
        self,
        rows: Sequence[Waypoint],
        floor: Floor,
        parameters: FollowerParameters,
        tell: Callable[[str], None],
    ) -> None:
        self.rows = rows
        self._floor = floor
        self._parameters = parameters
        self._tell = tell
        #: The row being approached, or paused at.
        self.row, self.lap = 0, 1
        self.done = False
        self.approaching = True
        self.pause = 0.0
        #: Seconds on the path's own schedule, if its rows have times at which they are due.
        self._clock = math.nan
        self._stretches: deque[range] = deque()
        self._law: PaperLaw | Pursuit | None = None

    def approach(self, position: complex) -> bool:
        """Set out for the present row, unless a wall is in the way."""
        target = self.rows[self.row]
        room = min(self._floor.parameters.fence, self._floor.clearance(position)) - 0.005
        if self._floor.least_clearance(position, target.place) < room:
            return False
        self.approaching = True
        self.pause = 0.0
        self._stretches = deque([range(self.row, self.row + 1)])
        slowly = target._replace(speed=min(target.speed, _APPROACH), due=math.nan)
        self._law = Pursuit(position, [slowly], True, self._floor, self._parameters)
        self._queue(self.row + 1)
        return True

    def guide(self, odometer: Odometer, lag: float, duration: float) -> Guidance:
        """The velocity wanted now. Time counts towards a pause only while this is called."""
        self._clock += duration
        if self.pause > 0:
            self.pause -= duration
            return Guidance(0j, self.row)
        while self._law or self._next_stretch():
            assert self._law
            guidance = self._law.guide(odometer, lag, self._clock)
            stretch = self._stretches[0]
            self.row = stretch[guidance.row]
            if not guidance.arrived:
                return guidance
            self._tell(f"reached row {self.row + 1}")
            self._law = None
            row = self.rows[self.row]
            if self.approaching or not self.row:
                self._clock = row.due
            self.approaching = False
            late = self._clock - row.due
            self.pause = (
                max(row.pause - late, 0.0) if row.pause and math.isfinite(late) else row.pause
            )
            self._stretches.popleft()
            if self.pause or not self._stretches:
                break
        return Guidance(0j, self.row)

    def _queue(self, first: int) -> None:
        stretches = split_at_corners(self.rows[first - 1].place, self.rows[first:])
        self._stretches.extend(range(first + s.start, first + s.stop) for s in stretches)

    def _next_stretch(self) -> bool:
        if not self._stretches:
            self.done = self.lap == self._parameters.laps
            if self.done:
                return False
            self.lap += 1
            self._tell(f"lap {self.lap}")
            self._clock = math.nan
            self._queue(0)
        stretch = self._stretches[0]
        rows = self.rows[stretch.start : stretch.stop]
        start = self.rows[stretch.start - 1].place
        ends = stretch.stop == len(self.rows) and self.lap == self._parameters.laps
        if self._parameters.law == "paper":
            self._law = PaperLaw(rows, self._parameters)
        else:
            stops = ends or bool(rows[-1].pause)
            self._law = Pursuit(start, rows, stops, self._floor, self._parameters)
        return True

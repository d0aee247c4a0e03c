"""Times the beams of a lidar that sends its whole ring each time that a part of it is new.

Webots's rotating lidars do: each step writes over the arc that the head has just swept.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from ratnav.arrays import Array
from ratnav.scans import Scan

_ARCS = 4  # in a row, each going on from the last
_SLACK = 0.05  # of the ring, between two of them; and the least of one


class RollingSweep:
    """Passes any other lidar's scans as they are. `period` is 0 until one has been seen."""

    def __init__(self) -> None:
        self.period = 0.0
        self._last: tuple[float, Array] | None = None
        self._end = -1
        self._arcs: deque[tuple[int, float]] = deque(maxlen=8 * _ARCS)  # beams, and seconds
        self._passed = -np.inf

    def take(self, time: float, scan: Scan) -> tuple[float, Scan] | None:
        """The scan with the time of its oldest beam; or None, if it mostly repeats the last."""
        last, self._last = self._last, (time, scan.ranges)
        count = len(scan.ranges)
        if scan.duration or not last or len(last[1]) != count or time <= last[0]:
            return time, scan
        rolling = self._follow_arc(scan.ranges, last[1], time - last[0])
        if 0 <= time - self._passed < 0.9 * self.period:
            return None
        self._passed = time
        if not rolling:
            return time - self.period / 3, scan  # It is dated by its mean age.
        phases = (np.arange(count) - self._end) % count / (count - 1)
        # The newest arc was taken all at once, at the stamp, so that is the time of its middle.
        began = time + (time - last[0]) / 2 - self.period
        return began, replace(scan, time_increment=self.period / count, phases=phases)

    def _follow_arc(self, ranges: Array, before: Array, elapsed: float) -> bool:
        """Note the arc that is new, and say whether enough in a row have gone on from the last."""
        count = len(ranges)
        fresh = np.flatnonzero((ranges != before) & ~np.isnan(ranges))
        if not _SLACK * count < len(fresh) < (1 - 3 * _SLACK) * count:
            self._arcs.clear()
            return False
        gaps = np.diff(fresh, append=fresh[0] + count)
        end = int(fresh[gaps.argmax()]) + 1
        step = (end - self._end) % count
        if abs(step - (count - gaps.max())) > _SLACK * count or gaps.max() < 3 * _SLACK * count:
            self._arcs.clear()
        else:
            self._arcs.append((step, elapsed))
        self._end = end
        if len(self._arcs) < _ARCS:
            return False
        beams, seconds = np.sum(self._arcs, axis=0).tolist()
        self.period = count * seconds / beams
        return True

"""Where the animal was, and how it moved, at the moments at which a unit was observed."""

from dataclasses import dataclass

import numpy as np

from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.analysis.maps import Occupancy
from ratnav.analysis.tuning import Measure, head_direction, running_along, running_speed
from ratnav.arrays import Array
from ratnav.tracking import MOVING, Motion

#: The keys of a cell's `tunings`.
DIRECTIONS = ("information_outward", "information_back")
HEAD = "head_direction_score"
SPEED = "speed_score"
_LEAST_RUNNING = 10.0  # s


@dataclass(frozen=True)
class Behaviour:
    """At each moment, of which `rate` fill a second. Those of `running` count for maps.

    `line` is the direction of a straight track.
    """

    motion: Motion
    headings: Array
    running: Array
    rate: float
    line: Array | None


class Sampling:
    """The occupancy of the `observed` moments, in the whole session's bins; and its measures."""

    def __init__(self, whole: Behaviour, observed: Array, rules: CellAnalysisParameters) -> None:
        bounds = whole.motion.position[whole.running]
        motion, headings = whole.motion[observed], whole.headings[observed]
        self.running = running = whole.running[observed]
        #: Of the running moments.
        self.places = motion.position[running]
        self.occupancy = Occupancy(self.places, rules.bin, rules.smoothing, bounds)
        self.halves = [
            Occupancy(half, rules.bin, rules.smoothing, bounds)
            for half in np.array_split(self.places, 2)
        ]
        self.all_time = Occupancy(motion.position, rules.bin, rules.smoothing)
        self.measures: dict[str, Measure] = {}
        if whole.line is not None:
            along = whole.motion.position @ whole.line
            onward = motion.velocity @ whole.line
            for name, way in zip(DIRECTIONS, (1, -1), strict=True):
                counted = way * onward > max(rules.least_speed, MOVING)
                if counted.sum() > _LEAST_RUNNING * whole.rate:
                    distances = along[observed] - along.min()
                    self.measures[name] = running_along(
                        distances, counted, np.ptp(along), rules.bin, rules.smoothing
                    )
        if np.isfinite(headings[running]).sum() > _LEAST_RUNNING * whole.rate:
            self.measures[HEAD] = head_direction(headings, running)
        self.measures[SPEED] = running_speed(motion.speed, running, whole.rate)

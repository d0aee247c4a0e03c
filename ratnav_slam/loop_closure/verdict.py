"""What a recogniser is given, and what it finds."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.sensors.fixes import Fix
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.scan_matching.sweep import Sweep


class Observation(NamedTuple):
    """What was sensed at one step. `by_walls` says that scans place the robot."""

    time: float
    by_walls: bool
    sweep: Seen[Sweep] | None
    image: Seen[Array] | None
    fix: Fix | None

    @property
    def walls(self) -> Seen[Sweep] | None:
        """The sweep, if it shows enough to be fitted."""
        return self.sweep if self.sweep and self.sweep.value.can_be_fitted else None


class Finding(Enum):
    """What a view says of the estimate."""

    UNCHECKED = "the robot has not moved enough for a check"
    NOTHING = "it is on new ground, or the rivals are not yet told apart"
    TRACKED = "it fits the map, to within a fit's reach"
    LOOP = "it has drifted, and the view says by how much"
    SLIPPED = "it has been a little off for some way, and the view says by how much"
    MOVED = "it is of another place, which looks the same"
    CONTRADICTED = "it has not fitted the map for some way"
    EXPECTED = "an image puts it about where it is"
    SURPRISED = "an image puts it elsewhere"


class Verdict(NamedTuple):
    """A finding, with the view that gave it.

    Where the camera is the only guide, it also says whether the late images follow a `familiar`
    route, and whether the last is `novel` beside the last that was learnt. `conflict` is the share
    of a tracked scan that shows a change.
    """

    finding: Finding
    view: Recognition | None = None
    familiar: bool = False
    novel: bool = False
    conflict: float = 0.0


class Ages:
    """The odometer's reading when each of some numbered things came. The first `known` are old."""

    def __init__(self, known: int) -> None:
        self._came = np.full(known, -math.inf)

    def note(self, count: int, odometer: float) -> None:
        """There have now been this many."""
        if count > len(self._came):
            self._came = np.append(self._came, np.full(count - len(self._came), odometer))

    def before(self, numbers: Array, odometer: float) -> Array:
        """Which of some came before this reading."""
        return self._came[numbers] < odometer

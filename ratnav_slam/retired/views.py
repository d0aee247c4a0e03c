"""View cells in which one scan is fitted to one other."""

import math
from typing import NamedTuple

import numpy as np

from boundary_cell_nodes.model import outlines, retired
from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav.sensors.fixes import Fix
from ratnav.synchroniser import Seen
from ratnav_slam.views.brain import BRAIN_VIEW, BrainViews
from ratnav_slam.views.camera import CAMERA_VIEW, CameraViews
from ratnav_slam.views.scans import SCAN_VIEW
from ratnav_slam.views.table import ViewTable

__all__ = [
    "BRAIN_VIEW",
    "CAMERA_VIEW",
    "SCAN_VIEW",
    "BrainViews",
    "CameraViews",
    "Recognition",
    "ScanViews",
    "Senses",
    "ViewCells",
]


class Recognition(NamedTuple):
    """The robot's `offset` from an experience, with the variances of its position and heading."""

    cue: str
    experience: int
    offset: Pose
    variance: Array
    strength: float


class Senses(NamedTuple):
    """One step's outline of the walls, glimpse and decoded position."""

    walls: Array | None
    camera: Seen | None
    fix: Fix | None


class ScanViews(ViewTable):
    """Outlines of the walls. A fit is good to about a centimetre."""

    _OVERLAP = 0.6
    _FIRM = 0.03
    _CONFLICT = 0.08
    _FARTHEST = 1.0
    _VARIANCE = np.array([0.01, 0.005]) ** 2

    def learn(self, experience: int, view: Array, offset: Pose) -> None:
        """Keep a view that was had at `offset` from an experience."""
        self._add(experience, outlines.moved(view, offset))

    def _known(self, experience: int) -> Array:
        return self.table.rows["outline"][self.rows_of(experience)[0]]

    def conflict(self, experience: int, view: Array, offset: Pose) -> float:
        """How far the walls contradict this offset, from 0 to 1."""
        return retired.conflict(self._known(experience), view, offset)

    def fit(self, experience: int, view: Array, guess: Pose) -> Recognition | None:
        """Recognise one experience, from about this offset."""
        offset, overlap, firmness = retired.fit(self._known(experience), view, guess)
        fits = (
            overlap > self._OVERLAP
            and firmness > self._FIRM
            and math.hypot(*offset[:2]) < self._FARTHEST
        )
        if not fits or self.conflict(experience, view, offset) > self._CONFLICT:
            return None
        return Recognition("boundary", experience, offset, self._VARIANCE, overlap)

    def search(self, view: Array, allowed: Array, poses: Array, most: int) -> list[Recognition]:
        """Fit the likest of the `allowed` experiences, once for each pose that they suggest."""
        rows = np.flatnonzero(allowed[self.experiences])
        unlike, turns = retired.resemblance(self.table.rows["outline"]["profile"][rows], view)
        found = []
        tried = list[Pose]()
        for best in np.argsort(unlike)[: 8 * most]:
            experience = int(self.experiences[rows[best]])
            guess = Pose(yaw=wrap(turns[best]))
            place = Pose(*poses[experience]).compose(guess)
            if len(tried) < most and not any(
                max(map(abs, place.to(other))) < 0.25 for other in tried
            ):
                tried.append(place)
                found.append(self.fit(experience, view, guess))
        return [recognition for recognition in found if recognition]


class ViewCells(NamedTuple):
    """Those of every cue."""

    scans: ScanViews
    glimpses: CameraViews
    fixes: BrainViews

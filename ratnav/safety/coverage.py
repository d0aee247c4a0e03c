"""Where a sensor's view can be believed, and what it can no longer check."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.spatial import KDTree

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.safety.view import AHEAD, SECTORS, View, marked, placed, run_totals, sectors_of

_FEWEST = 3  # sectors that make a thing
_DRIFT = 0.25, 0.1  # m, and m for each metre of range, that a thing may move between two views
_STRONG = 3.0  # m within which any lidar has a steady echo
_FADING = 0.7  # of the sensor's reach, beyond which a wall may give no echo
_CLOUD_FADING = 4.0  # m
_EDGE_ON = 1.13  # growth of a range in 5 degrees; a wall that is seen so fades twice as soon
_NARROWEST_FADE, _WIDEST_FADE = 10, 120  # sectors
_BLIND_MARGIN = 0.1  # m
_REMEMBERED = 3.0  # m from the sensor
_MOST_POINTS = 2000


class Coverage:
    """Holds each view against the last. Silence is free space only if nothing has vanished.

    Attributes:
        known: The sectors of which the last view is evidence.
        doubted: Those in which a thing vanished, and which have had no echo since.
        blind: Whether the sensor has had no echo yet, or has lost all at once.
        points: The obstacles (n, 3) in the odometry's frame: the last view's, and earlier ones
            that it could not check.
    """

    def __init__(self) -> None:
        self.known = np.zeros(SECTORS, bool)
        self.doubted = np.zeros(SECTORS, bool)
        self.blind = True
        self.points = np.zeros((0, 3))
        self._solid = np.zeros(0, bool)  # which of the points the last two views both had
        self._echoed = np.ones(SECTORS, bool)
        self._proven = np.zeros(SECTORS, bool)
        self._farthest = 0.0
        self._marks_empty = False
        self._fades = False

    def add(self, view: View, odometry: Pose) -> None:
        """Take a view, and the robot's pose when it was made."""
        offsets = placed(self.points, odometry.inverse()) - view.origin
        ranges = np.hypot(offsets[:, 0], offsets[:, 1])
        sectors = sectors_of(offsets)
        silent = ~view.echoed[sectors]
        too_near = silent & (ranges < view.nearest + _BLIND_MARGIN)
        too_low = offsets[:, 2] < (view.dip + 0.02) * np.maximum(ranges, 1e-6)
        expected = self._solid | self.doubted[sectors]
        watched = (self._proven | AHEAD) & view.swept  # A filter may blank other sectors for good.
        missed = expected & silent & watched[sectors] & ~too_near & ~too_low
        self._farthest = max(self._farthest, float(view.readings.max(initial=0)))
        reach = view.reach if view.reach < math.inf else self._farthest
        self._doubt(view, offsets[missed & (ranges < 0.9 * reach)])
        self.known = view.echoed | (self._open(view) & ~self.doubted)

        seen_again = view.ranges[sectors] < ranges + _BLIND_MARGIN
        unchecked = ~self.known[sectors] | too_near | (too_low & ~seen_again)
        kept = self.points[unchecked & (ranges < _REMEMBERED)]
        solid = self._echoed[sectors_of(view.points - view.origin)]
        self._solid = np.r_[solid, np.zeros(len(kept), bool)][:_MOST_POINTS]
        self._echoed = view.echoed
        self.points = np.vstack([placed(view.points, odometry), kept])[:_MOST_POINTS]

    def _doubt(self, view: View, missed: Array) -> None:
        """A thing has vanished if no echo is near its place. A beam that drops out has some."""
        vanished = np.zeros(SECTORS, bool)
        if len(missed):
            gaps = KDTree((view.points - view.origin)[:, :2]).query(missed[:, :2])[0]
            ranges = np.hypot(missed[:, 0], missed[:, 1])
            gone = gaps > _DRIFT[0] + _DRIFT[1] * ranges
            # An echo weakens with the square of the range, so a far thing may well flicker.
            weights = np.zeros(SECTORS)
            weights[sectors_of(missed[gone])] = (_STRONG / np.maximum(ranges[gone], _STRONG)) ** 2
            holes = maximum_filter1d(marked(sectors_of(missed)), 5, mode="wrap") & ~view.echoed
            vanished = run_totals(holes, weights) >= _FEWEST
        echoes = view.echoed.sum() >= _FEWEST
        self.blind = not echoes and (self.blind or bool(vanished.any()))
        self.doubted = (self.doubted | vanished) & ~view.echoed
        self._proven |= view.echoed

    def _open(self, view: View) -> Array:
        """NaN and 0 are no evidence, unless they are this sensor's only word for "out of reach".

        It shows so by a gap at whose edge a wall runs out of its reach.
        """
        self._marks_empty |= bool(view.empty.any())
        if self._marks_empty:
            return view.empty
        blank = view.swept & ~view.echoed
        if not blank.any():
            return blank
        ranges = view.ranges
        far = _FADING * view.reach if view.reach < math.inf else _CLOUD_FADING
        beside = minimum_filter1d(np.where(ranges > 0, ranges, np.inf), 11, mode="wrap")
        beyond = minimum_filter1d(beside, 11, mode="wrap")
        edge_on = (ranges > _EDGE_ON * beside) & (beside > _EDGE_ON * beyond) & (ranges > far / 2)
        at_edge = maximum_filter1d((ranges > far) | edge_on, 7, mode="wrap")
        widths = run_totals(blank, blank)
        gaps = (widths > _NARROWEST_FADE) & (widths < _WIDEST_FADE) & ~self.doubted
        fading = gaps & (run_totals(blank, at_edge) > 0)
        self._fades |= bool(fading.any())
        self._proven |= fading
        return blank & self._proven & self._fades

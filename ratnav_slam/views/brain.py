"""The view cells of a position that is decoded from the brain."""

import numpy as np

from ratnav.arrays import Array
from ratnav.sensors.fixes import Fix
from ratnav_slam.views.table import ViewTable

BRAIN_VIEW = np.dtype([("experience", "u4"), ("place", "f8", 2), ("sigma", "f8")])


class BrainViews(ViewTable):
    """Decoded positions. They are in a frame of their own, which the views tie to the map."""

    _FEWEST = 12

    def learn(self, experience: int, fix: Fix) -> None:
        """Keep the position that was decoded at an experience."""
        self._add(experience, (fix.x, fix.y), fix.sigma)

    def locate(self, fix: Fix, poses: Array) -> Array | None:
        """One decoded position in the map, as `in_map` gives it."""
        places = self.in_map(np.array([[fix.x, fix.y]]), poses)
        return None if places is None else places[0]

    def in_map(self, places: Array, poses: Array) -> Array | None:
        """Decoded places (n, 2) in the map, once the views are spread widely enough to say."""
        rows = self.table.rows
        if len(rows) < self._FEWEST:
            return None
        theirs = rows["place"] @ [1, 1j]
        ours = poses[self.experiences, :2] @ [1, 1j]
        weights = rows["sigma"] ** -2 / (rows["sigma"] ** -2).sum()
        start, end = weights @ theirs, weights @ ours
        if weights @ np.abs(theirs - start) < 2 * np.median(rows["sigma"]):
            return None
        turn = np.exp(1j * np.angle(np.vdot(weights * (theirs - start), ours - end)))
        moved = (places @ [1, 1j] - start) * turn + end
        return np.column_stack([moved.real, moved.imag])

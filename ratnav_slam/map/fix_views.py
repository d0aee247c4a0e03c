"""The positions that were decoded from the brain, as the map keeps them."""

import numpy as np

from ratnav.arrays import Array
from ratnav.sensors.fixes import Fix
from ratnav_slam.map.view_table import ViewTable

FIX_VIEW = np.dtype([("experience", "u4"), ("place", "f8", 2), ("sigma", "f8")])
_FEWEST = 12


class FixViews(ViewTable):
    """Decoded positions. They are in a frame of their own, which the views tie to the map."""

    def learn(self, keyframe: int, fix: Fix) -> None:
        """Keep the position that was decoded at a keyframe."""
        self.append(keyframe, (fix.x, fix.y), fix.sigma)

    def locate(self, fix: Fix) -> Array | None:
        """One decoded position in the map, as `in_map` gives it."""
        places = self.in_map(np.array([[fix.x, fix.y]]))
        return None if places is None else places[0]

    def in_map(self, places: Array) -> Array | None:
        """Decoded places (n, 2) in the map, once the views are spread widely enough to say."""
        rows = self.rows
        if len(rows) < _FEWEST:
            return None
        theirs = rows["place"] @ [1, 1j]
        ours = self.origins[:, :2] @ [1, 1j]
        weights = rows["sigma"] ** -2 / (rows["sigma"] ** -2).sum()
        start, end = weights @ theirs, weights @ ours
        if weights @ np.abs(theirs - start) < 2 * np.median(rows["sigma"]):
            return None
        turn = np.exp(1j * np.angle(np.vdot(weights * (theirs - start), ours - end)))
        moved = (places @ [1, 1j] - start) * turn + end
        return np.column_stack([moved.real, moved.imag])

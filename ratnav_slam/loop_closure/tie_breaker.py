"""What the camera and the brain can say between places whose walls are the same."""

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav_slam.loop_closure.verdict import Observation
from ratnav_slam.map.keyframe_map import KeyframeMap

_STRANGE = -2.0  # nats for the colours in sight, of late, that raise suspicion
_MOST_NATS = 3.0  # from one view
_NOISE = 1.0  # nats by which a place may seem likelier for having been looked at more


class TieBreaker:
    """Weighs the colours in sight, and the decoded position."""

    def __init__(self, built: KeyframeMap, spacing: float) -> None:
        self._map = built
        self._spacing = spacing
        self._colours = 0.0

    def nats(self, seen: Observation, places: list[Pose]) -> Array:
        """The evidence for each place, against the best of them."""
        nats = np.zeros(len(places))
        if seen.image and len(self._map.images):
            nats += self._map.images.support(seen.image, places, self._spacing)
        if seen.fix and (decoded := self._map.fixes.locate(seen.fix)) is not None:
            squares = ((np.array(places)[:, :2] - decoded) ** 2).sum(axis=1)
            nats -= squares / (2 * (2 * seen.fix.sigma) ** 2)
        return np.clip(nats - nats.max() + _NOISE, -_MOST_NATS, 0.0)

    def strange(self, seen: Observation, pose: Pose) -> bool:
        """Whether the colours in sight have lately not been those that the map has here."""
        if not seen.image or not len(self._map.images):
            return False
        nats = self._map.images.support(seen.image, [pose], self._spacing)[0]
        self._colours += 0.1 * (nats - self._colours)
        if self._colours > _STRANGE:
            return False
        self._colours = 0.0
        return True

"""The camera's views that the map keeps: visual place cells, one recruited for each."""

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, composed, wrap
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.map.view_table import ViewTable
from vpce_nodes import GLIMPSE

IMAGE_VIEW = np.dtype([("experience", "u4"), ("at", "f8", 3), ("glimpse", GLIMPSE)])
_SAME_COLOURS = 7 / 3, 0.35  # spacings and rad over which the same colours stay in sight
_VISIBLE = 0.004  # of an image


class ImageViews(ViewTable):
    """Each has an image's descriptor (its glimpse), and where it was taken from its keyframe."""

    @property
    def places(self) -> Array:
        """The pose (n, 3) in the map from which each image was taken."""
        return composed(self.origins, self.rows["at"])

    def learn(self, keyframe: int, image: Seen[Array], offset: Pose) -> None:
        """Keep the image of a step that was at `offset` from a keyframe."""
        self.append(keyframe, offset.compose(image.at), image.value)

    def support(self, image: Seen[Array], places: list[Pose], spacing: float) -> Array:
        """For each place, by how many nats the colours in sight are likelier there than anywhere.

        Absent colours are left out, since a wall or a passer-by may hide them; so are new ones.
        """
        present = image.value["colours"] > _VISIBLE
        known = self.rows["glimpse"]["colours"][:, present] > _VISIBLE
        known = known[:, known.any(axis=0)]
        anywhere = (known.sum(axis=0) + 1) / (len(known) + 2)
        gaps = np.array([place.compose(image.at) for place in places])[:, None] - self.places
        gaps[..., 2] = wrap(gaps[..., 2])
        reach, angle = _SAME_COLOURS
        weights = np.exp(-0.5 * ((gaps / [reach * spacing, reach * spacing, angle]) ** 2).sum(2))
        there = (weights @ known + anywhere) / (weights.sum(axis=1, keepdims=True) + 1)
        return np.log(there / anywhere).sum(axis=1)

"""The camera's view cells."""

import math

import numpy as np

from ratnav.arrays import Array, unit_length
from ratnav.geometry import Pose, apart, composed, wrap
from ratnav.synchroniser import Seen
from ratnav_slam.views.table import Recognition, ViewTable
from vpce_nodes.model.glimpses import GLIMPSE, align

CAMERA_VIEW = np.dtype([("experience", "u4"), ("at", "f8", 3), ("glimpse", GLIMPSE)])


class CameraViews(ViewTable):
    """Visual place cells, one recruited for each view. They say little of position."""

    _ALIKE, _MARGIN = 0.38, 0.1
    _ELSEWHERE = 1.0, 0.8  # m and rad
    _SIMILAR = 0.7, 0.7, 0.35  # m, m and rad over which the same colours stay in sight
    _VISIBLE = 0.004  # of an image
    _VARIANCE = np.array([0.15, 0.08]) ** 2

    def __init__(self, rows: Array, field_of_view: float, only_guide: bool) -> None:
        super().__init__(rows)
        self._field_of_view, self._rival = field_of_view, 0.0
        # Against real odometry, a view helps only if it is from nearly the same spot.
        self._farthest, self._aligned = (math.inf, 0.85) if only_guide else (0.15, 0.92)
        self._centred: tuple[Array, Array] | None = None

    def places(self, poses: Array) -> Array:
        """The pose (n, 3) from which each view was had, given the experiences' poses."""
        return composed(poses[self.experiences], self.table.rows["at"])

    def learn(self, experience: int, seen: Seen, offset: Pose) -> None:
        """Keep a view of a step that was at `offset` from an experience."""
        self._add(experience, offset.compose(seen.at), seen.value)
        self._centred = None

    def _likeness(self, glimpse: Array) -> Array:
        """Cosines about the mean of all views."""
        codes = self.table.rows["glimpse"]["code"]
        if self._centred is None:
            mean = codes.mean(axis=0)
            self._centred = mean, np.maximum(np.linalg.norm(codes - mean, axis=1), 1e-6)
        mean, lengths = self._centred
        direction = unit_length(glimpse["code"] - mean)
        return (codes @ direction - mean @ direction) / lengths

    def recognise(self, seen: Seen, allowed: Array, poses: Array) -> Recognition | None:
        """The likest view, if it stands out from those of other places and lines up with this."""
        usable = allowed[self.experiences]
        if usable.sum() < 3:
            return None
        likeness = np.where(usable, self._likeness(seen.value), -1)
        best = int(likeness.argmax())
        places = self.places(poses)
        rival = likeness[apart(places, places[best], *self._ELSEWHERE) >= 1].max(initial=0)
        self._rival += 0.02 * (rival - self._rival)  # High where all places look alike.
        if likeness[best] < max(self._ALIKE, rival + self._MARGIN, self._rival + 2 * self._MARGIN):
            return None
        known = self.table.rows[best]
        step, correlation = align(known["glimpse"]["grey"], seen.value["grey"], self._field_of_view)
        if correlation < self._aligned or abs(step.x) > self._farthest:
            return None
        # The zoom says how far away the view is, but not well enough to place the robot by.
        offset = (
            Pose(*known["at"].tolist())
            .compose(step._replace(x=step.x / 2))
            .compose(seen.at.inverse())
        )
        covariance = np.diag((self._VARIANCE + np.array([step.x**2, 0]))[[0, 0, 1]])
        experience = int(known["experience"])
        return Recognition("camera", experience, offset, covariance, float(likeness[best]))

    def support(self, seen: Seen, poses: Array, places: list[Pose]) -> Array:
        """For each place, by how many nats the colours in sight are likelier there than anywhere.

        Absent colours are left out, since a wall or a passer-by may hide them; so are new ones.
        """
        present = seen.value["colours"] > self._VISIBLE
        known = self.table.rows["glimpse"]["colours"][:, present] > self._VISIBLE
        known = known[:, known.any(axis=0)]
        anywhere = (known.sum(axis=0) + 1) / (len(known) + 2)
        gaps = np.array([place.compose(seen.at) for place in places])[:, None]
        gaps = gaps - self.places(poses)
        gaps[..., 2] = wrap(gaps[..., 2])
        weights = np.exp(-0.5 * ((gaps / self._SIMILAR) ** 2).sum(axis=2))
        there = (weights @ known + anywhere) / (weights.sum(axis=1, keepdims=True) + 1)
        return np.log(there / anywhere).sum(axis=1)

"""Finds the stored image that the latest frames lead to, and the robot's offset from it."""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.map.image_views import ImageViews
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.parameters import StackParameters
from vpce_nodes import Found, RouteMemory, align

_LOST, _LIKELY, _SURE, _CERTAIN = 0.2, 0.5, 0.6, 0.9  # probabilities
_ALIKE = 0.5  # a standard score
_RUN = 5  # views that find a route
_PACE = 4  # the most views by which one may follow the last
_HEADING_SIGMA = 0.08  # rad, of a view that lines up


class ImageMatcher:
    """Images say little of position: about half the spacing of the views.

    Attributes:
        familiar: Whether the late frames follow a known route.
        sure: Whether the last one's place on that is sure.
        lined_up: Whether the last recognised view lined up with its frame, which gives a heading.
    """

    def __init__(self, images: ImageViews, parameters: StackParameters) -> None:
        self.familiar = self.sure = self.lined_up = False
        self._images = images
        self._memory = RouteMemory(len(images), parameters.features.name == "edges")
        self._run: list[int] = []
        self._on_route = False
        near = parameters.places.spacing / 2
        only_guide = parameters.odometry.visual
        self._variance = np.array([near, _HEADING_SIGMA]) ** 2
        # Against real odometry, a view helps only if it is from nearly the same spot.
        self._farthest, self._aligned = (math.inf, 0.85) if only_guide else (near, 0.92)
        # Wheels check a view too, so one that lines up need only stand out, by this standard score.
        self._striking = math.inf if only_guide else 3.5

    def match(self, image: Seen[Array], among: Array, field_of_view: float) -> Recognition | None:
        """A view of the keyframes for which `among` is true, if any is likely.

        Its strength is the probability that it is of this place.
        """
        rows = self._images.rows
        usable = self._images.of_each(among)
        found = self._memory.find(rows["glimpse"]["code"], image.value["code"], usable)
        self._follow(found)
        if found is None or (found.confidence < _LIKELY and found.score < self._striking):
            return None
        known = rows[found.reference]
        step, correlation = align(known["glimpse"]["grey"], image.value["grey"], field_of_view)
        self.lined_up = correlation >= self._aligned and abs(step.x) <= self._farthest
        if self.lined_up:
            # The zoom says how far away the view is, but not well enough to place the robot by.
            variance = self._variance + np.array([step.x**2, 0])
            step = step._replace(x=step.x / 2)
        elif self.sure:
            variance = self._vagueness(found.reference)
            step = Pose()
        else:
            return None
        offset = Pose(*known["at"].tolist()).compose(step).compose(image.at.inverse())
        covariance = np.diag(variance[[0, 0, 1]])
        return Recognition("camera", int(known["experience"]), offset, covariance, found.confidence)

    def is_novel(self, image: Seen[Array]) -> bool:
        """Whether an image is more than a repeat of the last that was learnt."""
        return self._memory.is_new(self._images.rows["glimpse"]["code"], image.value["code"])

    def _follow(self, found: Found | None) -> None:
        """A sure view counts though it does not line up, as by night it may not."""
        reference, confidence, score = found or Found(-1, 0.0, 0.0)
        if found is None or (self._run and abs(reference - self._run[-1]) > _PACE):
            self._run.clear()
        if confidence >= _LIKELY and reference not in self._run:
            self._run = [*self._run[-_RUN:], reference]
        # It takes more to find a route than to keep to it.
        if confidence >= _CERTAIN and len(self._run) >= _RUN:
            self._on_route = True
        elif confidence < _LOST:
            self._on_route = False
        self.familiar = self._on_route and len(self._run) > 1
        # A run may reach past the end of its route, so the frame must speak for the view too.
        self.sure = self.familiar and confidence >= _SURE and score > _ALIKE

    def _vagueness(self, row: int) -> Array:
        """The variances of position and heading, if the camera may be two views off either way."""
        gaps = np.diff(self._images.places[max(row - 2, 0) : row + 3], axis=0)
        distance = np.median(np.hypot(gaps[:, 0], gaps[:, 1]))
        turn = np.abs(wrap(gaps[:, 2])).mean()
        return 4 * self._variance + (2 * np.array([distance, turn])) ** 2

"""Place recognition by the camera, for when no scans place the robot."""

import numpy as np

from ratnav.arrays import Array
from ratnav.synchroniser import Seen
from ratnav_slam.graph import Graph
from ratnav_slam.localiser import Localiser
from ratnav_slam.pose_cells import PoseCells
from ratnav_slam.views.camera import CameraViews
from ratnav_slam.views.table import Recognition

GATE = 12.0  # chi-squared, of a surprise against the drift
_USUAL_TURN = 0.2  # rad by which a view may differ from the estimate, and not surprise
_SAME = 2.0, 0.4  # spacings and rad between two views that say the same
_SEEN, _UNSEEN = 3.0, -0.4  # nats for a place, from an image that shows it, and one that does not


class ViewRecogniser:
    """A view that agrees with the estimate counts at once. Any other must win the pose cells."""

    def __init__(
        self,
        graph: Graph,
        views: CameraViews,
        localiser: Localiser,
        pose_cells: PoseCells,
        spacing: float,
    ) -> None:
        self._graph, self._views = graph, views
        self._localiser, self._pose_cells, self._spacing = localiser, pose_cells, spacing

    def expects(self, view: Recognition) -> bool:
        """Whether a view puts the robot about where it is thought to be."""
        usual = np.array([self._spacing, _USUAL_TURN]) ** 2
        return bool((self._localiser.surprise(view) < usual + view.variance).all())

    def recognise(self, image: Seen, allowed: Array) -> Recognition | None:
        """The view to believe, if any, of the `allowed` experiences."""
        localiser, cells = self._localiser, self._pose_cells
        view = self._views.recognise(image, allowed, self._graph.poses)
        if view and not localiser.lost and self.expects(view):
            cells.silence()
            return view
        if view and (localiser.lost or self._explicable(view)):
            place = localiser.place(view)
            packet = cells.find(place, _SAME[0] * self._spacing, _SAME[1]) or cells.inject(place)
            packet.pose, packet.view = place, view
        nats = np.array([_SEEN if packet.view else _UNSEEN for packet in cells.packets])
        cells.excite(nats, nats, 1.0)
        winner = cells.winner()
        if winner is None:
            return None
        cells.silence()
        return winner.view

    def _explicable(self, view: Recognition) -> bool:
        drift = self._localiser.drifts()[view.experience] + view.variance
        return bool((self._localiser.surprise(view) / drift).sum() < GATE)

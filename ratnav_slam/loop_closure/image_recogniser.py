"""Place recognition by the camera, for when no scans place the robot."""

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.localisation.hypotheses import PosePackets
from ratnav_slam.localisation.localiser import Localiser
from ratnav_slam.loop_closure.image_matcher import ImageMatcher
from ratnav_slam.loop_closure.verdict import Ages, Finding, Observation, Verdict
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.view_table import Recognition
from ratnav_slam.parameters import StackParameters

GATE = 12.0  # chi-squared, of a surprise against the drift
_USUAL_TURN = 0.2  # rad by which a view may differ from the estimate, and not surprise
_SAME = 2.0, 0.4  # spacings and rad between two views that say the same
_SEEN, _UNSEEN = 2.5, -2.0  # nats for a place: from each view of it, and for each metre without


class ImageRecogniser:
    """A view that agrees with the estimate counts at once. Any other must win the pose cells."""

    def __init__(
        self,
        built: KeyframeMap,
        localiser: Localiser,
        pose_cells: PosePackets,
        parameters: StackParameters,
    ) -> None:
        self.field_of_view = parameters.cues.field_of_view
        self._map = built
        self._localiser = localiser
        self._pose_cells = pose_cells
        self._parameters = parameters
        self._ages = Ages(built.graph.next_id)
        self._wandered = self._travelled = 0.0
        self._matcher = ImageMatcher(built.images, parameters)
        self._removed = built.images.removed
        self._counted = set[int]()

    def move(self, step: Pose) -> None:
        """Note a step, by which every keyframe so far grows older."""
        self._ages.note(self._map.graph.next_id, self._wandered)
        self._wandered += max(step.distance, abs(step.yaw))

    def recognise(self, seen: Observation) -> Verdict:
        """Look for the image among the keyframes that were made over a stride ago."""
        parameters = self._parameters
        if not seen.image or not (parameters.loops.enabled or not self._localiser.mapping):
            return Verdict(Finding.NOTHING)
        if self._removed != self._map.images.removed:  # The matcher knows them by their rows.
            self._removed = self._map.images.removed
            self._matcher = ImageMatcher(self._map.images, parameters)
        self._ages.note(self._map.graph.next_id, self._wandered)
        old = self._ages.before(self._map.graph.ids, self._wandered - parameters.stride)
        view = self._believed(seen.image, old)
        finding = Finding.NOTHING
        if view:
            finding = Finding.EXPECTED if self._expects(view) else Finding.SURPRISED
        if not parameters.odometry.visual:
            return Verdict(finding, view)
        return Verdict(finding, view, self._matcher.familiar, self._matcher.is_novel(seen.image))

    def _believed(self, image: Seen[Array], among: Array) -> Recognition | None:
        localiser = self._localiser
        cells = self._pose_cells
        lost = localiser.state.lost
        view = self._matcher.match(image, among, self.field_of_view)
        if view and not lost and not self._matcher.lined_up:
            view = self._with_own_heading(view)
        unchecked = self._parameters.odometry.visual  # The camera's own odometry is no check on it.
        if view and ((not lost and self._expects(view)) or (unchecked and self._matcher.sure)):
            cells.silence()
            return view
        if view and (lost or self._explicable(view)):
            place = localiser.place(view)
            near = _SAME[0] * self._parameters.places.spacing
            packet = cells.find(place, near, _SAME[1]) or cells.inject(place)
            packet.pose = place
            packet.view = view
        self._excite(view)
        winner = cells.winner()
        if winner:
            cells.silence()
        return winner.view if winner else None

    def _expects(self, view: Recognition) -> bool:
        usual = np.array([self._parameters.places.spacing, _USUAL_TURN]) ** 2
        return bool((self._localiser.surprise(view) < usual + view.variance).all())

    def _with_own_heading(self, view: Recognition) -> Recognition:
        """A view that does not line up may be turned by half its width, as on leaving a route."""
        turn = self._map.graph.pose(view.experience).to(self._localiser.belief.pose).yaw
        if abs(turn - view.offset.yaw) > self.field_of_view / 2:
            return view
        return view._replace(offset=view.offset._replace(yaw=turn))

    def _excite(self, view: Recognition | None) -> None:
        """Two walls that look alike do so in every frame, so each learnt view counts only once."""
        cells = self._pose_cells
        moved = self._localiser.travelled - self._travelled
        self._travelled = self._localiser.travelled
        if not cells.packets or self._localiser.state.lost:  # It has no estimate to spoil.
            self._counted.clear()
        fresh = view is not None and view.experience not in self._counted
        seen = np.array([fresh and packet.view is not None for packet in cells.packets])
        if view and seen.any():
            self._counted.add(view.experience)
            nats = np.where(seen, _SEEN, 0.0)
            cells.excite(nats, nats, 1.0)
        elif moved:
            nats = np.full(len(seen), _UNSEEN)
            cells.excite(nats, nats, min(moved, 1.0))

    def _explicable(self, view: Recognition) -> bool:
        drift = self._localiser.drift_from(view.experience) + view.variance
        return bool((self._localiser.surprise(view) / drift).sum() < GATE)

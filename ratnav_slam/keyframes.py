"""When to make a keyframe, and which views to keep, so that the map grows with area alone."""

from ratnav.arrays import Array
from ratnav.geometry import Pose, apart
from ratnav.sensors.synchroniser import Seen
from ratnav_slam.localisation.localiser import Localiser, Tracking
from ratnav_slam.loop_closure.verdict import Finding, Observation, Verdict
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.parameters import StackParameters
from ratnav_slam.scan_matching.sweep import Sweep

_COVERED = 0.85  # of a scan that the map holds already, above which it adds nothing
_CROWD = 12  # scans within two spacings of a place, after which it takes no more


class Keyframes:
    """Adds keyframes (experiences) and their views to the map, while the localiser is mapping."""

    def __init__(
        self, built: KeyframeMap, localiser: Localiser, parameters: StackParameters
    ) -> None:
        self._map = built
        self._localiser = localiser
        self._places = parameters.places
        self._stride = parameters.stride

    def mark_new_scene(self, seen: Observation, verdict: Verdict) -> None:
        """With no true distances to go by, make a keyframe whenever the scene has changed.

        At a known place it has no view of its own, and only carries the link of a second pass.
        """
        localiser = self._localiser
        view = verdict.view
        wanted = verdict.novel and localiser.mapping and not localiser.state.lost
        if not (seen.image and wanted) or (view and self._map.graph.is_revisited(view.experience)):
            return
        if not verdict.familiar:
            self._map.images.learn(localiser.create_keyframe(), seen.image, Pose())
        elif view:
            localiser.create_keyframe()

    def learn(self, seen: Observation, verdict: Verdict) -> None:
        """Add what the map lacks of a step."""
        localiser = self._localiser
        if not localiser.mapping:
            return
        if seen.by_walls and seen.walls and verdict.finding is not Finding.UNCHECKED:
            covered = verdict.view.strength + verdict.conflict if verdict.view else 0.0
            self._learn_by_walls(seen, seen.walls, covered)
        if localiser.state.lost:
            return
        if not seen.by_walls:
            self._learn_by_wheels(seen, verdict)
        elif seen.image and localiser.here is not None:
            images = self._map.images
            if not self._near(images.places).any():
                images.learn(localiser.here, seen.image, localiser.offset.pose)

    def _learn_by_walls(self, seen: Observation, scan: Seen[Sweep], covered: float) -> None:
        """The older map knew of this share of the scan. On probation it is not relied on."""
        localiser = self._localiser
        probation = localiser.state is Tracking.PROBATION
        if localiser.here is None or localiser.offset.pose.distance > self._stride:
            near = self._map.graph.distances(localiser.belief.pose) < self._stride
            if probation or self._needs_keyframe(near, covered > 0):
                localiser.create_keyframe()
        here = localiser.here
        if here is None or localiser.offset.pose.distance > 3 * self._stride:
            return
        offset = localiser.offset.pose.compose(scan.at)
        wanted = covered < _COVERED or probation
        if wanted and self._map.scans.count_near(here, offset, 2 * self._places.spacing) < _CROWD:
            self._map.scans.learn(here, scan.value, offset)
        self._learn_fix(seen, here)

    def _learn_by_wheels(self, seen: Observation, verdict: Verdict) -> None:
        """With no scans to go by, each keyframe has one view of each cue."""
        localiser = self._localiser
        built = self._map
        if self._needs_keyframe(self._near(built.graph.poses), verdict.view is not None):
            localiser.create_keyframe()
        here = localiser.here
        offset = localiser.offset.pose
        if here is None or offset.distance > self._places.spacing:
            return
        if seen.sweep and len(seen.sweep.value.ends) and here not in built.scans:
            built.scans.learn(here, seen.sweep.value, offset.compose(seen.sweep.at))
        if seen.image and not verdict.familiar and here not in built.images:
            built.images.learn(here, seen.image, offset)
        self._learn_fix(seen, here)

    def _near(self, poses: Array) -> Array:
        places = self._places
        return apart(poses, self._localiser.belief.pose, places.spacing, places.angle) < 1

    def _needs_keyframe(self, near: Array, recognised: bool) -> bool:
        """One that is near only after long drift may be somewhere else. No spot gets many."""
        if not near.any():
            return True
        if recognised or near.sum() >= 2:
            return False
        return bool(self._localiser.drifts()[near, 0].min() > self._places.spacing**2)

    def _learn_fix(self, seen: Observation, here: int) -> None:
        """Unless scans hold the keyframes, the decoded places also draw those towards them."""
        fixes = self._map.fixes
        near = self._localiser.offset.pose.distance <= self._places.spacing
        if not seen.fix or here in fixes or not near:
            return
        fixes.learn(here, seen.fix)
        if not seen.by_walls and (places := fixes.in_map(fixes.rows["place"])) is not None:
            self._map.graph.hold(fixes.keyframes, places, 0.5 / fixes.rows["sigma"] ** 2)

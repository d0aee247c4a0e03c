"""Where the robot is in the map, and which view to believe.

A view that agrees with the estimate counts at once. A surprising one must be explicable by drift,
and must then win the pose cells over. A robot whose scans contradict the map is lost.
"""

import math

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, apart
from ratnav.sensors.fixes import Fix
from ratnav.synchroniser import Seen
from ratnav_slam.parameters import KeyframeParameters
from ratnav_slam.retired.cells import Cells
from ratnav_slam.retired.graph import Graph
from ratnav_slam.retired.reckoning import Belief, Move
from ratnav_slam.retired.rivals import Rivals
from ratnav_slam.retired.views import Recognition, Senses, ViewCells

_GATE = 12.0  # chi-squared, of a surprise against the drift
_MEMORY = 10  # steps for which a cue counts as present, and a rival bump may grow
_SEARCH_EVERY = 10  # steps
_DEEP_EVERY = 5  # steps
_CONTRADICTED = 0.1  # the conflict of a scan
_MOST_DOUBTS = 5  # such steps in a row
_COMPARABLE = 1.0  # m, within which a scan can contradict another
_WORSE = 0.1  # of overlap
_PROBATION = 100  # steps after being lost or surprised, in which another place may prove likelier
_DECISIVE, _OVERTURNING = 3.0, 8.0  # nats of lead that place a lost robot, and one that is not
_STRANGE = -2.0  # nats for the colours in sight, of late, that raise suspicion
_STAYED = 3.5  # nats for not having been moved, if nothing else can tell
_CORRELATED = 10  # steps that share one error of the decoder
_USUAL_TURN = 0.2  # rad by which a view may differ from the estimate, and not surprise
_GIVEN = 0.1, 0.1, 0.1  # the variances of a pose that the user gives


class Localiser:
    """`belief` is the estimate in the map, and `here` is the active experience.

    `offset` is from `here`, by one view and the odometry since, and so can be made a link.
    """

    def __init__(self, graph: Graph, views: ViewCells, places: KeyframeParameters) -> None:
        self._graph = graph
        self._views = views
        self._places = places
        self.cells = Cells(places.spacing)
        self.belief = Belief(Pose())
        self.offset = Belief(Pose())
        self.here: int | None = None
        self._overlap = 0.9  # of late fits
        self._colours = 0.0  # nats for late colours
        self._probation = 0  # the step at which it ends
        self._steps = 0
        self._last = dict.fromkeys(("surprise", "walls", "fit", "camera"), -_MEMORY)
        self.lose()

    def lose(self, rivals: Rivals | None = None) -> None:
        """The bump is put far away, so that any place must win it over."""
        self._rivals = rivals or Rivals()
        self.lost = True
        self.doubts = 0
        far = self.cells.extent / 2
        self.cells.settle_at(self.belief.pose.compose(Pose(far, far / 2, math.pi)))

    def place_at(self, pose: Pose, trusted: bool = False) -> None:
        """Take the robot to be at about this pose; if `trusted`, with no second thoughts."""
        self._probation = self._probation * (not trusted)
        self._colours = 0.0
        self.belief = Belief(pose, _GIVEN)
        self.lost = False
        self.doubts = 0
        if len(self._graph):
            self.here = int(self.distances().argmin())
            self.offset = Belief(self._graph.pose(self.here).to(pose), _GIVEN)
        self.cells.settle_at(pose)

    def move(self, move: Move) -> None:
        """Integrate the path. Without a rival, the bump keeps to the corrected estimate."""
        self._steps += 1
        if not (self.lost or self._lately("surprise") or self.cells.hold(self.belief.pose, 0.5)):
            self.cells.settle_at(self.belief.pose)
        self.belief.move(move)
        self.offset.move(move)
        self.cells.shift(move.step)
        self._rivals.move(move.step)

    def distances(self) -> Array:
        """Of each experience from the estimate, with 1 at the spacing in position or heading."""
        return apart(self._graph.poses, self.belief.pose, self._places.spacing, self._places.angle)

    def drifts(self) -> Array:
        """The variances of the estimate, as seen from each experience."""
        assert self.here is not None
        return self._graph.drifts(self.here) + self.offset.variance

    def place(self, recognition: Recognition) -> Pose:
        """Where a view puts the robot."""
        return self._graph.pose(recognition.experience).compose(recognition.offset)

    def expects(self, recognition: Recognition) -> bool:
        """Whether that is about where it is thought to be."""
        usual = np.array([self._places.spacing, _USUAL_TURN]) ** 2
        return bool((self._squares(recognition) < usual + recognition.variance).all())

    @property
    def by_walls(self) -> bool:
        """Whether scans are placing the robot. The other cues could then only blur that."""
        return self._lately("fit")

    def recognise(self, senses: Senses, old: Array) -> Recognition | None:
        """The view to believe, if any. The camera may recall only the `old` experiences."""
        if not len(self._views.scans.table):
            senses = senses._replace(walls=None)
        for name in ("walls", "camera"):
            if getattr(senses, name) is not None:
                self._last[name] = self._steps
        if self.lost:
            return self._relocalise(senses)
        if (
            self._steps < self._probation
            and (best := self._search(senses))
            and not self.expects(best)
        ):
            self.lose(self._rivals)
            return None
        self.doubts *= self._lately("walls")
        found = self._track_walls(senses.walls) if senses.walls is not None else []
        if senses.camera and self.by_walls and not self.lost:
            self._suspect(senses.camera, found)
        if senses.camera and not self.by_walls:
            found += filter(
                None,
                [self._views.glimpses.recognise(senses.camera, old, self._graph.poses)],  # type: ignore[list-item]
            )
        if senses.fix and not self.by_walls and (place := self._decoded(senses.fix)) is not None:
            error = place - self.belief.pose[:2]
            variance = senses.fix.sigma**2
            if error @ error < _GATE * (variance + self.belief.variance[0]):
                self.belief.correct(error, np.full(2, _CORRELATED * variance))
        for view in found:
            if not self.expects(view) and self._explicable(view) and self._persuades(view):
                return view
        return next(filter(self.expects, found), None)

    def _lately(self, event: str) -> bool:
        return self._steps - self._last[event] < _MEMORY

    def _squares(self, recognition: Recognition) -> Array:
        x, y, yaw = self.belief.pose.to(self.place(recognition))
        return np.array([x * x + y * y, yaw * yaw])

    def _explicable(self, view: Recognition) -> bool:
        drift = self.drifts()[view.experience] + view.variance
        return bool((self._squares(view) / drift).sum() < _GATE)

    def _persuades(self, recognition: Recognition) -> bool:
        self._last["surprise"] = self._steps
        return self.cells.persuaded(self.place(recognition))

    def _decoded(self, fix: Fix) -> Array | None:
        place = self._views.fixes.in_map(np.array([[fix.x, fix.y]]), self._graph.poses)
        return None if place is None else place[0]

    def _fit_near(
        self, pose: Pose, walls: Array, cost: Array | float = 0.0
    ) -> tuple[int, Recognition | None]:
        """The experience with a scan that is nearest to a pose, and the fit to it."""
        scans = self._views.scans
        graph = self._graph
        away = np.hypot(*(graph.poses[:, :2] - pose[:2]).T) / self._places.spacing + cost
        nearest = int(scans.experiences[away[scans.experiences].argmin()])
        return nearest, scans.fit(nearest, walls, graph.pose(nearest).to(pose))

    def _track_walls(self, walls: Array) -> list[Recognition]:
        """Fit the nearest view that is sure to be near, and now and then look for a loop."""
        scans = self._views.scans
        graph = self._graph
        pose = self.belief.pose
        spacing = self._places.spacing
        drifts = self.drifts()[:, 0]
        away = np.hypot(*(graph.poses[:, :2] - pose[:2]).T)
        loose = drifts > spacing**2
        tried, found = self._fit_near(pose, walls, 0.5 * self.distances() + 1e6 * loose)
        views = [found] if found and not loose[tried] else []
        comparable = away[tried] < _COMPARABLE and not loose[tried]
        if views and self.expects(views[0]):
            self.doubts = 0
            self._last["fit"] = self._steps
            self._overlap += 0.05 * (views[0].strength - self._overlap)
        elif (
            comparable and scans.conflict(tried, walls, graph.pose(tried).to(pose)) > _CONTRADICTED
        ):
            self.doubts += 1
        else:
            self.doubts = max(self.doubts - 1, 0)
        if self.doubts >= _MOST_DOUBTS:
            self.lose()
        elif self._steps % _SEARCH_EVERY == 0 or self._lately("surprise"):
            reachable = loose & (away < spacing + np.sqrt(_GATE * drifts))
            # A loop must fit as well as the way does, or it is only a place of a like shape.
            loops = scans.search(walls, reachable, graph.poses, 6)
            loops = [
                view
                for view in loops
                if view.strength > self._overlap - _WORSE and self._explicable(view)
            ]
            views = sorted(loops, key=lambda view: view.strength)[-1:] + views
        return views

    def _suspect(self, camera: Seen, found: list[Recognition]) -> None:
        """After a move to a like place the walls still fit, but worse or in other colours."""
        nats = self._views.glimpses.support(camera, self._graph.poses, [self.belief.pose])[0]
        self._colours += 0.1 * (nats - self._colours)
        poor = any(view.strength < self._overlap - _WORSE for view in found)
        if poor or self._colours < _STRANGE:
            if self._steps >= self._probation:
                self._rivals = Rivals()
            self._probation = self._steps + _PROBATION

    def _relocalise(self, senses: Senses) -> Recognition | None:
        self._probation = self._steps + _PROBATION
        best = self._search(senses)
        if senses.camera and not self._lately("walls"):
            everywhere = np.ones(len(self._graph), bool)
            best = self._views.glimpses.recognise(senses.camera, everywhere, self._graph.poses)  # type: ignore[assignment]
        return best if best and self._persuades(best) else None

    def _search(self, senses: Senses) -> Recognition | None:
        """Fit the walls all over the map, and wherever they have fitted since it was lost."""
        if senses.walls is None:
            return None
        everywhere = np.ones(len(self._graph), bool)
        leaders = self._rivals.leaders(6) + [self.belief.pose] * (not self.lost)
        # The search goes deeper on some steps, as the likest views may all be of other places.
        most = 40 if self.lost and self._steps % _DEEP_EVERY == 0 else 10
        found = self._views.scans.search(senses.walls, everywhere, self._graph.poses, most)
        followed = (self._fit_near(place, senses.walls)[1] for place in leaders)
        return self._choose([*found, *filter(None, followed)], senses)

    def _choose(self, found: list[Recognition], senses: Senses) -> Recognition | None:
        """One of the places that fit the walls, unless another is about as likely."""
        seeing = self._lately("camera") and len(self._views.glimpses.table)
        if not found or (seeing and not senses.camera):
            return None
        fits = 10 * np.array([recognition.strength for recognition in found])
        if not seeing and self.here is not None:  # It may have been a false alarm.
            fits += _STAYED * np.array(list(map(self.expects, found)))

        def support(places: list[Pose]) -> Array:
            nats = np.zeros(len(places))
            if seeing and senses.camera:
                nats += self._views.glimpses.support(senses.camera, self._graph.poses, places)
            if senses.fix and (decoded := self._decoded(senses.fix)) is not None:
                squares = ((np.array(places)[:, :2] - decoded) ** 2).sum(axis=1)
                nats -= squares / (2 * (2 * senses.fix.sigma) ** 2)
            return nats

        lead = _DECISIVE if self.lost else _OVERTURNING
        best = self._rivals.weigh(list(map(self.place, found)), fits, support, lead)
        return None if best is None else found[best]

"""The experience map: places, the odometry between them, and loop closure (2.3.4 of the paper)."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from brainslam_nodes.mapping.fix_gate import FixGate
from brainslam_nodes.mapping.map import NO_VIEW, Map
from brainslam_nodes.observations import Fix, View
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.geometry import Pose, wrap
from ratnav.graph.experience_graph import ExperienceGraph

_COMPASS_WEIGHT = 1e4  # 1/rad^2
_VIEW_EDGE = 1.5  # radii, since a decoded position errs too
_LEAST_TRAVEL = 0.05  # m; even a link between two views of one spot is not exact


@dataclass(frozen=True)
class _Visit:
    """The active experience, and its pose in odometry's frame as the agent came to it."""

    experience: int
    origin: Pose
    sigma: float = 0.0  # of the fix or the view by which it was entered


class ExperienceMap(ExperienceGraph[Map]):
    """Builds a map, or resumes a stored one, and tells where in it the agent is.

    While `localise_only`, the map does not change. `revision` rises whenever it does.
    """

    def __init__(
        self,
        parameters: BrainSlamParameters,
        stored: Map | None = None,
        localise_only: bool = False,
    ) -> None:
        stored = stored or Map.empty(parameters)
        stored.check(parameters)
        super().__init__(stored, parameters.experience_map.optimise_period)
        self.localise_only = localise_only
        self._parameters = parameters.experience_map
        self._slam = parameters.slam
        self._by_view: dict[int, list[int]] = defaultdict(list)
        for index, view in enumerate(stored.experiences["view"].tolist()):
            self._by_view[view].append(index)
        self._view_radius = parameters.view_cells.radius
        self._gate = FixGate(self._view_radius, self._slam.leap)
        self._relaxed_revision = 0
        self._visit: _Visit | None = None
        self._odometry = Pose()
        self._travelled = 0.0
        self._doubts = 0

    @property
    def active(self) -> int | None:
        """The index of the active experience (equation 7); None while lost."""
        return self._visit.experience if self._visit else None

    def lose_track(self) -> None:
        """Forget where the agent is, so that no link is made from here."""
        self._visit = None
        self._gate.interrupt()
        self._collect(math.inf)

    def step(
        self, time: float, odometry: Pose, view: View | None, cells: Pose | None
    ) -> Pose | None:
        """The pose in the map, given the pose cells' `cells`; None until a place is recognised."""
        self._collect(time)
        stride = math.dist(odometry[:2], self._odometry[:2])
        self._travelled += stride
        self._odometry = odometry
        if cells is None:
            self._visit = None
            return None
        fix = view.fix if view else None
        if fix:
            self._gate.step(fix, stride)
        if not fix or self._gate.sure:
            self._visit_place(view, cells, fix)
        self._relax(time)
        return self._locate(cells, fix)

    def _visit_place(self, view: View | None, cells: Pose, fix: Fix | None) -> None:
        recalled = self._recall(view, cells)
        if recalled is not None:
            self._doubts = 0
            if recalled != self.active:
                self._enter(recalled, cells, fix, closure=True)
        elif (
            not self.localise_only and self._is_new_place(view, cells) and self._may_map(fix, cells)
        ):
            self._map_place(view, cells, fix)

    def _map_place(self, view: View | None, cells: Pose, fix: Fix | None) -> None:
        known = self._within_doubt(fix)
        if known is None:
            self._enter(self._create(view, cells), cells, fix, closure=False)
        elif known != self.active:
            self._enter(known, cells, fix, closure=True)

    def _may_map(self, fix: Fix | None, cells: Pose) -> bool:
        """A fix must be where the pose cells are, and be joined to the map or start a path."""
        if fix is None:
            return True
        extent = self._stored.extent
        apart = math.hypot(wrap(cells.x - fix.x, extent), wrap(cells.y - fix.y, extent))
        if apart > self._parameters.match_radius:
            return False
        if self._visit and self._distance(self._visit.experience, fix) <= self._gate.reach:
            return True
        return self._gate.may_start(first_of_all=not len(self))

    def _within_doubt(self, fix: Fix | None) -> int | None:
        """An experience within the sigma of a fix that is vaguer than a view; the active one first.

        Such a fix is no evidence of a new place, so a map is no finer than its decoder.
        """
        if fix is None or fix.sigma <= self._view_radius or not len(self):
            return None
        if self._visit and self._distance(self._visit.experience, fix) < fix.sigma:
            return self._visit.experience
        distances = np.linalg.norm(self.poses[:, :2] - (fix.x, fix.y), axis=1)
        nearest = int(distances.argmin())
        return nearest if distances[nearest] < fix.sigma else None

    def _leapt(self, start: int, end: int) -> bool:
        return self._distance(start, self.pose(end)) > self._gate.reach

    def _distance(self, experience: int, point: Fix | Pose) -> float:
        return math.dist(self.poses[experience, :2], (point.x, point.y))

    def _offset(self, experience: int, cells: Pose) -> Pose:
        """Where the agent is as seen from an experience, by the pose cells, which wrap."""
        x, y, yaw = self.experiences.rows["cells"][experience].tolist()
        extent = self._stored.extent
        moved = Pose(wrap(cells.x - x, extent), wrap(cells.y - y, extent), cells.yaw)
        return Pose(0.0, 0.0, yaw).to(moved)

    def _locate(self, cells: Pose, fix: Fix | None) -> Pose | None:
        if self._visit:
            here = self._visit.experience
            pose = self.pose(here).compose(self._offset(here, cells))
        elif fix or not (len(self) or self.localise_only):
            pose = cells
        else:
            return None
        if fix:  # Of the places that the pose cells cannot tell apart, take the nearest.
            dx, dy = (wrap(d, self._stored.extent) for d in (pose.x - fix.x, pose.y - fix.y))
            return Pose(fix.x + dx, fix.y + dy, pose.yaw)
        return pose

    def _mismatch(self, experience: int, cells: Pose) -> float:
        """Up to 1 where the pose cells agree with an experience."""
        offset = self._offset(experience, cells)
        distance = math.hypot(offset.x, offset.y) / self._parameters.match_radius
        turn = 0.0 if self._slam.compass else abs(offset.yaw) / self._parameters.match_angle
        return max(distance, turn)

    def _recall(self, view: View | None, cells: Pose) -> int | None:
        """The experience that has this view and this pose."""
        if view is None:
            return None
        here = self.active
        views = self.experiences.rows["view"]
        if here is not None and views[here] == view.id and self._mismatch(here, cells) <= 1:
            return here
        if self._slam.correction == "none":
            return None
        candidates = ((self._mismatch(i, cells), i) for i in self._by_view.get(view.id, ()))
        mismatch, best = min(candidates, default=(math.inf, 0))
        return best if mismatch <= 1 else None

    def _is_new_place(self, view: View | None, cells: Pose) -> bool:
        if self._locate(cells, view.fix if view else None) is None:
            return False
        if view is None:
            return self._visit is None or self._mismatch(self._visit.experience, cells) > 1
        if view.id not in self._by_view or self._slam.correction == "none":
            return True
        # A familiar view in the wrong place: either it is about to pull the pose cells over, or
        # two places look alike. Waiting tells which.
        self._doubts += 1
        return self._doubts > self._parameters.patience

    def _create(self, view: View | None, cells: Pose) -> int:
        pose = self._locate(cells, view.fix if view else None) or cells
        name = view.id if view else NO_VIEW
        heading_weight = _COMPASS_WEIGHT * self._slam.compass
        prior = pose._replace(yaw=cells.yaw)
        row = pose, name, cells, prior, (0, heading_weight), 0
        index = self.add_experience(row, self.active)
        self._by_view[name].append(index)
        self._doubts = 0
        return index

    def _enter(self, experience: int, cells: Pose, fix: Fix | None, closure: bool) -> None:
        back = self._arrival(experience, cells, fix).inverse()
        sigma = fix.sigma if fix else closure * self._view_radius
        arrival = _Visit(experience, self._odometry.compose(back), sigma)
        if not self.localise_only:
            if self._visit and not (fix and self._leapt(self._visit.experience, experience)):
                self._link(self._visit, arrival, closure)
            row = self.experiences.rows[experience]
            row["visits"] += 1
            if fix:
                # Fixes in one visit are far from independent, so only the first counts.
                place = Pose(fix.x, fix.y, cells.yaw).compose(back)
                weight = self._parameters.fix_weight / fix.sigma**2
                row["prior_weight"][0] += weight
                share = weight / row["prior_weight"][0]
                row["prior"][:2] += share * (place[:2] - row["prior"][:2])
            self.revision += 1
        self._visit = arrival
        self._travelled = 0.0

    def _arrival(self, experience: int, cells: Pose, fix: Fix | None) -> Pose:
        """Where the agent is as seen from an experience that it enters.

        A view begins at its edge: taken for the experience itself, that would shorten every link.
        But with no fix, an offset beyond the edge is the very drift that a closure corrects.
        """
        offset = self._offset(experience, cells)
        edge = math.inf if fix else _VIEW_EDGE * self._view_radius
        share = min(1.0, edge / (math.hypot(offset.x, offset.y) + 1e-12))
        return Pose(share * offset.x, share * offset.y, offset.yaw)

    def _link(self, start: _Visit, end: _Visit, closure: bool) -> None:
        """Add a link, or average this passage into it, so that the map grows with area alone."""
        if self.find_link(end.experience, start.experience) is not None:
            start, end = end, start
        step = start.origin.to(end.origin)
        noises = np.array([self._parameters.odometry_noise, self._parameters.heading_noise])
        variances = noises**2 * (self._travelled + _LEAST_TRAVEL)
        variances[0] += start.sigma**2 + end.sigma**2
        weight = 1 / variances
        index = self.find_link(start.experience, end.experience)
        if index is None:
            self.add_link(start.experience, end.experience, step, weight, closure)
        else:
            self.repeat_link(index, step, weight)

    def _relax(self, time: float) -> None:
        wanted = self._parameters.optimise and self._slam.correction != "none"
        changed = self.revision != self._relaxed_revision
        if wanted and changed and not (self.localise_only or self.relaxing):
            self.start_relaxation(time)
            self._relaxed_revision = self.revision

    def _collect(self, time: float) -> None:
        if self.collect_relaxation(time, apply=not self.localise_only):
            self._relaxed_revision = -1 if self.localise_only else self._relaxed_revision + 1
            if not self.localise_only:
                self.links.rows["rejected"] |= self.snapshot().short_cuts()

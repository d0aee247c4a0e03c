"""Odometry drives the pose cells, the cues' view cells correct them, and one map results."""

import math
from dataclasses import dataclass

import numpy as np

from boundary_cell_nodes.model.outlines import outline
from brainslam_nodes.mapping.map import Map
from brainslam_nodes.parameters import PoseCellParameters
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose, wrap
from ratnav.scans import level_transform
from ratnav_bringup.stack.graph import Graph
from ratnav_bringup.stack.localiser import Localiser
from ratnav_bringup.stack.occupancy import Grid
from ratnav_bringup.stack.parameters import StackParameters
from ratnav_bringup.stack.planning import plan
from ratnav_bringup.stack.reckoning import Belief, Reckoner
from ratnav_bringup.stack.stored import StackMap
from ratnav_bringup.stack.timetable import Step
from ratnav_bringup.stack.views import (
    BrainViews,
    CameraViews,
    Recognition,
    ScanViews,
    Senses,
    ViewCells,
)

_RECENT = 1.5  # m or rad travelled, within which a camera view closes no loop
_GIVE_UP = 15.0  # m or rad travelled while lost, after which mapping goes on regardless
_UNKNOWN = 25, 25, 4  # the variances of the link that is then made
_BLUR = 0.25  # rad turned during a scan's sweep, beyond which it is not used


@dataclass(frozen=True)
class Estimate:
    """`pose` is None until a resumed map is recognised, and dead reckoning while `lost`.

    `recognition` is the view that corrected it, and `closed` says that this made a new link.
    """

    pose: Pose | None
    lost: bool
    recognition: Recognition | None = None
    closed: bool = False


class Mapper:
    """Builds a map, or resumes a stored one. While `localise_only`, the map does not change."""

    def __init__(
        self,
        parameters: StackParameters | None = None,
        stored: StackMap | None = None,
        localise_only: bool = False,
    ) -> None:
        self.parameters = p = parameters or StackParameters()
        blank = Map(PoseCellParameters(spacing=p.places.spacing).extent, False)
        stored = stored or StackMap(blank, p.features.name)
        self.graph, self.localise_only = Graph(stored.places), localise_only
        glimpses = CameraViews(stored.glimpses, p.cues.field_of_view, p.odometry.visual)
        self.views = ViewCells(ScanViews(stored.scans), glimpses, BrainViews(stored.fixes))
        self.localiser = Localiser(self.graph, self.views, p.places)
        self._reckoner, self._time, self._recalled = Reckoner(p.odometry), -math.inf, -1
        self._travelled = self._found_at = 0.0
        self._made_at = [-math.inf] * len(self.graph)

    def map(self) -> StackMap:
        """A copy of the map as it is now."""
        views = (views.table.rows.copy() for views in self.views)
        return StackMap(self.graph.snapshot(), self.parameters.features.name, *views)

    def grid(self) -> Grid | None:
        """The occupancy grid as the map now stands, if there are scans."""
        scans, resolution = self.views.scans.table.rows, self.parameters.grid.resolution
        return Grid.draw(scans, self.graph.poses, resolution) if len(scans) else None

    def route(self, goal: Pose) -> Array:
        """Waypoints (n, 2) from the estimate to a goal, or an error that says why not."""
        grid, ends = self.grid(), np.array([self.localiser.belief.pose, goal])[:, :2]
        if grid is None or self.localiser.lost:
            raise InputError("the robot is lost" if grid else "driving needs scans")
        return plan(self.graph.poses[:, :2], grid, ends[0], ends[1], self.parameters)

    def place_at(self, pose: Pose) -> None:
        """Take the robot to be at about this pose."""
        self.localiser.place_at(pose, trusted=True)

    def step(self, step: Step) -> Estimate:
        """Move, recognise and learn."""
        own = self.localiser
        self._keep_time(step)
        move = self._reckoner.step(step)
        own.move(move)
        self._travelled += max(math.hypot(*move.step[:2]), abs(move.step.yaw))
        senses = self._senses(step, move.step.yaw / self._reckoner.elapsed)
        cues = senses if self.parameters.cues.boundary else senses._replace(walls=None)
        recognition = own.recognise(cues, np.array(self._made_at) < self._travelled - _RECENT)
        closed = self._enter(recognition) if recognition else False
        if not own.lost:
            self._found_at = self._travelled
        if not (self.localise_only or own.lost or own.doubts):
            self._learn(senses, recognition is not None)
        elif (
            not self.localise_only
            and own.here is not None
            and self._travelled - self._found_at > _GIVE_UP
        ):
            own.lost, own.offset = False, Belief(own.offset.pose, _UNKNOWN)
            self._create()
        return Estimate(
            None if own.here is None else own.belief.pose, own.lost, recognition, closed
        )

    def _keep_time(self, step: Step) -> None:
        own, graph, went_back = self.localiser, self.graph, step.time <= self._time
        if not len(graph) and own.lost:
            own.place_at(step.odometry)
        seen_from_here = own.here is not None and graph.pose(own.here).to(own.belief.pose)
        if (
            graph.relax(math.inf if went_back else step.time)
            and seen_from_here
            and own.here is not None
        ):
            own.belief.pose = graph.pose(own.here).compose(seen_from_here)
        if went_back:  # As a looping bag's clock does.
            self._reckoner = Reckoner(self.parameters.odometry)
            own.lose()
        self._time = step.time

    def _senses(self, step: Step, turn_rate: float) -> Senses:
        walls, cues = None, self.parameters.cues
        if "scan" in step.cues:
            (scan, mount), at = step.cues["scan"]
            if scan.working and abs(turn_rate) * scan.time_increment * len(scan.ranges) < _BLUR:
                walls = outline(scan, level_transform(at) @ mount)
        fix = step.cues["brain"].value if cues.brain and "brain" in step.cues else None
        return Senses(walls, step.cues.get("camera") if cues.camera else None, fix)

    def _enter(self, recognition: Recognition) -> bool:
        """Correct the estimate, and link. A vague view leaves the odometry's chain unbroken."""
        own, (_, experience, offset, variance, _) = self.localiser, recognition
        surprising, closed, spread = not own.expects(recognition), False, variance[[0, 0, 1]]
        sharper = own.lost or surprising or variance.sum() < own.offset.variance.sum()
        repeated, self._recalled = experience == self._recalled, experience
        if own.lost or own.here is None:
            own.place_at(own.place(recognition))
        elif sharper or not repeated:  # A view that stays in sight repeats its error.
            if surprising and self.parameters.odometry.visual and not self.localise_only:
                self.graph.bend(experience, own.here)
                own.belief.pose = own.place(recognition)
            if experience != own.here and sharper:
                own.belief.covariance += np.diag(self.graph.drifts(own.here)[experience, [0, 0, 1]])
            if experience != own.here and not self.localise_only:
                step, doubt = own.offset.pose.compose(offset.inverse()), own.offset.variance
                closed = self.graph.link(own.here, experience, step, doubt + variance, True)
            error = np.array(own.place(recognition)) - own.belief.pose
            own.belief.correct(np.r_[error[:2], wrap(error[2])], spread)
        if sharper:
            own.here, own.offset = experience, Belief(offset, spread)
        return closed

    def _learn(self, senses: Senses, recognised: bool) -> None:
        """No spot gets more than two experiences, so the map grows with area and not with time."""
        own, spacing = self.localiser, self.parameters.places.spacing
        close = own.distances() < 1
        # An experience that is close only after long drift may be somewhere else.
        if not close.any() or (
            not recognised and close.sum() < 2 and own.drifts()[close, 0].min() > spacing**2
        ):
            self._create()
        here, offset, (scans, glimpses, fixes) = own.here, own.offset.pose, self.views
        if here is None or math.hypot(offset.x, offset.y) > spacing:
            return
        if senses.walls is not None and here not in scans:
            scans.learn(here, senses.walls, offset)
        if senses.camera and here not in glimpses:
            glimpses.learn(here, senses.camera, offset)
        if senses.fix and here not in fixes:
            fixes.learn(here, senses.fix)
            places = fixes.in_map(fixes.table.rows["place"], self.graph.poses)
            if places is not None and not own.by_walls:
                self.graph.hold(fixes.experiences, places, 0.5 / fixes.table.rows["sigma"] ** 2)

    def _create(self) -> None:
        own, parent = self.localiser, self.localiser.here
        own.here = self.graph.add(own.belief.pose, own.cells.centre, parent)
        if parent is not None:
            self.graph.link(parent, own.here, own.offset.pose, own.offset.variance, False)
        own.offset = Belief(Pose())
        self._made_at.append(self._travelled)

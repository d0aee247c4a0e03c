"""The whole SLAM: track the scans, recognise places, close loops, and learn the map."""

import math
from dataclasses import dataclass

import numpy as np

from brainslam_nodes.mapping.map import Map
from brainslam_nodes.parameters import PoseCellParameters
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.sensors.fixes import Fix
from ratnav.synchroniser import Seen, Step
from ratnav_slam.front_end import FrontEnd, Tracked
from ratnav_slam.graph import Graph
from ratnav_slam.keyframes import Keyframes
from ratnav_slam.localiser import Localiser
from ratnav_slam.loop_closer import LoopCloser
from ratnav_slam.motion_model import Move
from ratnav_slam.navigation.occupancy import Grid
from ratnav_slam.navigation.planning import plan
from ratnav_slam.parameters import StackParameters
from ratnav_slam.pose_cells import PosePackets
from ratnav_slam.stored import StackMap
from ratnav_slam.tie_breaker import TieBreaker
from ratnav_slam.view_recogniser import GATE, ViewRecogniser
from ratnav_slam.views.brain import BrainViews
from ratnav_slam.views.camera import CameraViews
from ratnav_slam.views.cells import Senses, ViewStore
from ratnav_slam.views.scans import ScanViews, scan_places
from ratnav_slam.views.table import Recognition
from ratnav_slam.wall_recogniser import Verdict, WallRecogniser

_RECENT = 1.5  # m or rad travelled, within which a camera view closes no loop
_GIVE_UP = 10  # strides of mapping while lost, after which the place is taken for new ground
_PROBATION = 20  # strides for which a loop that moved the robot far can be taken back
_ASTRAY = np.array([1.0, 0.3]) ** 2  # the variances added when the map contradicts the estimate
_CORRELATED = 10  # steps that share one error of the decoder
_UNRECOGNISED = "no place of the stored map was recognised; drive a little, or give its pose"
_WENT_BACK = "the clock went back, as a looping bag's does"
_BROKEN = "the scans stopped fitting the last ones, as when it is carried or the lidar tilts"
_CONTRADICTED = "the scans contradicted the map, so it was moved or the place has changed"


@dataclass(frozen=True)
class Estimate:
    """The robot's pose after one step.

    Attributes:
        pose: In the map, in metres and radians. It is None until a resumed map is recognised.
        lost: Whether the pose is only dead reckoning.
        recognition: The view that corrected it, if any.
        closed: Whether that made a new link.
        covariance: Of x, y and yaw in the map, as (3, 3).
        move: The step by scan matching alone.
        retracted: How many links this step took back.
    """

    pose: Pose | None
    lost: bool
    recognition: Recognition | None = None
    closed: bool = False
    covariance: Array | None = None
    move: Move | None = None
    retracted: int = 0


class Mapper:
    """Builds a map from odometry, scans, images and decoded positions, or localises in one.

    Args:
        parameters: Its parameters; by default, the defaults.
        stored: A map to resume. The robot is lost until it recognises a place, or is placed.
        localise_only: Whether to leave that map as it is.
    """

    def __init__(
        self,
        parameters: StackParameters | None = None,
        stored: StackMap | None = None,
        localise_only: bool = False,
    ) -> None:
        parameters = parameters or StackParameters()
        self.parameters = parameters = stored.adapted(parameters) if stored else parameters
        self.localise_only = localise_only
        extent = PoseCellParameters(spacing=parameters.places.spacing).extent
        stored = stored or StackMap(Map(extent, False), parameters.features.name)
        self._stored = stored
        self.graph = graph = Graph(stored.places)
        #: How many experiences the stored map had.
        self.resumed = len(graph)
        self.views = views = ViewStore(
            ScanViews(stored.scans, parameters.walls.cell_size),
            CameraViews(
                stored.glimpses,
                parameters.cues.field_of_view,
                parameters.odometry.visual,
                parameters.features.name,
            ),
            BrainViews(stored.fixes),
        )
        self.front_end = FrontEnd(parameters)
        self.localiser = localiser = Localiser(graph)
        self.pose_cells = PosePackets(lesioned=not parameters.loops.pose_cells)
        self._tie_breaker = TieBreaker(graph, views)
        self._loop_closer = LoopCloser(graph, views.scans, localiser, parameters)
        self._walls = WallRecogniser(
            localiser, self._loop_closer, self.pose_cells, self._tie_breaker, parameters
        )
        self._camera = ViewRecogniser(
            graph,
            views.glimpses,
            localiser,
            self.pose_cells,
            parameters.places.spacing,
            parameters.odometry.visual,
        )
        self._keyframes = Keyframes(graph, views, localiser, parameters)
        #: Why the robot was last lost, and what to do about it.
        self.why_lost = _UNRECOGNISED
        self._time = -math.inf
        self._lost_at = 0.0
        self._recalled = -1
        self._retracted = 0

    @property
    def revision(self) -> int:
        """A number that rises whenever the map or its views change."""
        return self.graph.revision + sum(map(len, self.views))

    def activity(self) -> Array:
        """The pose cells' packets, as rows of x, y, yaw and a share of all activity."""
        localiser = self.localiser
        return self.pose_cells.activity(None if localiser.lost else localiser.belief.pose)

    def map(self) -> StackMap:
        """A copy of the map as it is now."""
        views = (views.table.rows.copy() for views in self.views)
        return StackMap(self.graph.snapshot(), self.parameters.features.name, *views)

    def grid(self) -> Grid | None:
        """The occupancy grid as the map now stands, if there are scans."""
        scans = self.views.scans.table.rows
        resolution = self.parameters.grid.resolution
        return Grid.draw(scans, self.graph.poses, resolution) if len(scans) else None

    def route(self, goal: Pose) -> Array:
        """Waypoints (n, 2) from the estimate to a goal.

        Raises:
            InputError: The robot is lost, the map has no scans, or no free route leads there.
        """
        grid = self.grid()
        poses = self.graph.poses
        if grid is None or self.localiser.lost:
            raise InputError("the robot is lost" if grid else "driving needs scans")
        visited = np.vstack([poses[:, :2], scan_places(self.views.scans.table.rows, poses)])
        start, end = np.array([self.localiser.belief.pose, goal])[:, :2]
        return plan(visited, grid, start, end, self.parameters)

    def place_at(self, pose: Pose) -> None:
        """Take the robot to be at about this pose.

        Args:
            pose: In the map, in metres and radians.
        """
        self.localiser.place_at(pose)
        self.front_end.start_afresh()
        self._walls.reset()

    def afresh(self, keep_stored: bool = True) -> "Mapper":
        """A mapper as this one began; or, if not `keep_stored`, with an empty map."""
        stored = self._stored if keep_stored else None
        mapper = Mapper(self.parameters, stored, self.localise_only and keep_stored)
        mapper.set_field_of_view(self.views.glimpses.field_of_view)
        return mapper

    def set_field_of_view(self, angle: float) -> None:
        """Take the camera to see this many radians from side to side, as its calibration says."""
        self.views.glimpses.field_of_view = angle

    def finish(self) -> None:
        """Relax the map to the end, as is worth doing before it is written out."""
        if not self.localise_only:
            self.localiser.finish()

    def step(self, step: Step) -> Estimate:
        """Take one step, and say where the robot is.

        Args:
            step: The next one that a `Synchroniser` gave.
        """
        localiser = self.localiser
        self._retracted = 0
        self._keep_time(step)
        tracked = self.front_end.step(step)
        self._move(step.time, tracked)
        senses = self._senses(step, tracked)
        if self._by_walls:
            view, closed = self._step_by_walls(step.time, senses)
        else:
            view, closed = self._step_by_wheels(senses)
        astray = localiser.travelled - self._lost_at
        if localiser.lost and self._mapping and astray > _GIVE_UP * self.parameters.stride:
            localiser.give_up()
        if localiser.here is None:
            return Estimate(None, localiser.lost, move=tracked.move)
        pose = localiser.belief.pose
        covariance = localiser.belief.covariance
        return Estimate(
            pose, localiser.lost, view, closed, covariance, tracked.move, self._retracted
        )

    @property
    def _mapping(self) -> bool:
        """A resumed map is not added to until the robot has found itself in it."""
        return not self.localise_only and (self.localiser.here is not None or not len(self.graph))

    @property
    def _by_walls(self) -> bool:
        """Whether scans place the robot. The other cues could then only blur that."""
        return self.front_end.scanning and (len(self.views.scans) > 0 or not self.localiser.lost)

    def _keep_time(self, step: Step) -> None:
        if not len(self.graph) and self.localiser.lost:
            self.localiser.place_at(step.odometry)
        went_back = step.time <= self._time  # As a looping bag's clock does.
        self.localiser.relax(math.inf if went_back else step.time)
        if went_back and self.front_end.bridge(step):
            self._walls.reset()
        elif went_back:
            self.front_end = FrontEnd(self.parameters)
            self._lose(_WENT_BACK)
        self._time = step.time

    def _move(self, time: float, tracked: Tracked) -> None:
        self.localiser.move(tracked.move)
        self.pose_cells.shift(tracked.move.step)
        self._keyframes.move(tracked.move.step)
        if tracked.broken:
            self._lose(_BROKEN)
        elif tracked.leapt:
            self._walls.suspect(time)
        elif tracked.jolted:
            self._walls.jolt()

    def _lose(self, why: str) -> None:
        """Mapping goes on, in a part of its own that a loop may later join to the rest."""
        self.localiser.lose()
        self.why_lost = why
        self._lost_at = self.localiser.travelled
        self._walls.reset()
        self._loop_closer.age_all()
        if self._mapping and len(self.graph):
            self.localiser.create()

    def _senses(self, step: Step, tracked: Tracked) -> Senses:
        cues = self.parameters.cues
        walls = Seen(tracked.sweep, tracked.at) if tracked.sweep else None
        camera = step.cues.get("camera") if cues.camera else None
        fix = step.cues["brain"].value if cues.brain and "brain" in step.cues else None
        return Senses(walls, camera, fix)

    def _step_by_walls(self, time: float, senses: Senses) -> tuple[Recognition | None, bool]:
        """Returns the view that was believed, if any, and whether it made a link."""
        localiser = self.localiser
        closed = False
        if not localiser.lost and self._tie_breaker.strange(senses, localiser.belief.pose):
            self._walls.suspect(time)
        finding = senses.walls and self._walls.check(time, senses, self.front_end, self._mapping)
        verdict, view = finding or (Verdict.NOTHING, None)
        if verdict is Verdict.CONTRADICTED:
            self._withdraw()
        elif view and verdict is Verdict.TRACKED:
            closed = self._follow(view)
        elif view and verdict is Verdict.LOOP:
            closed = self._close_loop(view, linked=True)
        elif view:
            self._close_loop(view, linked=False)
            self.front_end.start_afresh()
        localiser.end_probation(_PROBATION * self.parameters.stride)
        if self._mapping and finding:
            self._keyframes.learn_by_walls(senses, view.strength if view else 0.0)
        if self._mapping and senses.camera and not localiser.lost:
            self._keyframes.learn_glimpse(senses.camera)
        return view, closed

    def _follow(self, view: Recognition) -> bool:
        """Keep to the older map. On probation, the robot also keeps its own experiences."""
        localiser = self.localiser
        closed = self._mapping and localiser.link(view)
        localiser.correct(view)
        nearer = view.offset.distance < localiser.offset.pose.distance
        if view.experience == localiser.here or (nearer and not localiser.probation):
            localiser.enter(view)
        return closed

    def _close_loop(self, view: Recognition, linked: bool) -> bool:
        """Go where the pose cells say. The way there is `linked`, unless the robot was carried."""
        localiser = self.localiser
        linked = linked and self._mapping and not localiser.given
        far = localiser.surprise(view)[0] > (2 * self.parameters.places.spacing) ** 2
        localiser.jump_to(view)
        if linked and (far or localiser.probation):
            localiser.begin_probation()
        closed = linked and localiser.link(view)
        if not (linked and localiser.probation):
            localiser.end_probation(-1.0)
            localiser.enter(view)
        return closed

    def _withdraw(self) -> None:
        """The map contradicts the estimate, so give up whatever that rests on."""
        if self.localiser.probation:
            self._retracted = self.localiser.retract()
            self._loop_closer.submaps.clear()
            self._walls.reset()
        elif self._mapping:
            self.localiser.doubt(_ASTRAY)
            self.localiser.create()
            self._walls.reset()
        else:
            self.localiser.lose()  # The pose cells keep what they have found so far.
            self.why_lost = _CONTRADICTED
            self.front_end.start_afresh()

    def _step_by_wheels(self, senses: Senses) -> tuple[Recognition | None, bool]:
        """Returns the view that was believed, if any, and whether it made a link."""
        localiser = self.localiser
        view = None
        old = self._keyframes.older_than(_RECENT)
        if senses.camera and (self.parameters.loops.enabled or not self._mapping):
            view = self._camera.recognise(senses.camera, old)
        if senses.fix and not localiser.lost:
            self._weigh_fix(senses.fix)
        guided = self.parameters.odometry.visual and senses.camera
        if guided and self._mapping and not localiser.lost:
            self._keyframes.learn_by_sight(guided, view)
        closed = self._believe(view) if view else False
        if self._mapping and not localiser.lost:
            known = guided and self.views.glimpses.familiar
            senses = senses._replace(camera=None) if known else senses
            self._keyframes.learn_by_wheels(senses, view is not None)
            self._keyframes.older_than(0.0)
        return view, closed

    def _weigh_fix(self, fix: Fix) -> None:
        belief = self.localiser.belief
        place = self.views.fixes.locate(fix, self.graph.poses)
        if place is not None:
            error = place - belief.pose[:2]
            if error @ error < GATE * (fix.sigma**2 + belief.variance[0]):
                belief.correct(place, _CORRELATED * fix.sigma**2 * np.eye(2))

    def _believe(self, view: Recognition) -> bool:
        """Correct the estimate by the camera. A vague view leaves the wheels' chain unbroken."""
        localiser = self.localiser
        here = self.localiser.here
        repeated = view.experience == self._recalled
        self._recalled = view.experience
        if localiser.lost or here is None:
            localiser.jump_to(view)
            localiser.enter(view)
            return False
        surprising = not self._camera.expects(view)
        sharper = surprising or view.variance.sum() < localiser.offset.variance.sum()
        if repeated and not sharper:  # A view that stays in sight repeats its error.
            return self.parameters.odometry.visual and self._mapping and localiser.link(view)
        if surprising and self.parameters.odometry.visual and self._mapping:
            self.graph.bend(view.experience, here)
            localiser.jump_to(view)
        drift = self.graph.drifts(here)[view.experience] if sharper else None
        closed = self._mapping and localiser.link(view)
        localiser.correct(view, drift)
        if sharper:
            localiser.enter(view)
        return closed

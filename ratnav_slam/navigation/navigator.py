"""Owns a goal or an exploration: plans again as things change, backs out, and gives up."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.safety.check import SafetyCheck, Verdict
from ratnav_slam.map.grid import Grid
from ratnav_slam.navigation.following import RouteFollower
from ratnav_slam.navigation.planning import Route, Terrain
from ratnav_slam.navigation.sightings import Sightings
from ratnav_slam.navigation.surroundings import Plan, Surroundings
from ratnav_slam.parameters import DrivingParameters

_REPLAN = 0.7  # s
_HELD = 1.5  # s for which the robot is blocked before it backs out
_BACKING = 0.25, 0.1, 4.0  # m, m/s and s at the most
_WIDER = 0.02  # m that each backing out adds to the radius, so that another way is taken
_HEADWAY = 0.5  # m
_DETOUR, _MOST_DETOURS = 1.0, 15  # m by which a route grows; and how often it may
_LOOKING = 2.5  # s at a frontier, in which the map takes in what is there
_JUMP = 0.3  # m or rad of the pose, which misplaces what was seen before
_NO_MAP = "waiting: there is no map, which needs scans"


@dataclass
class _Errand:
    """The way to one `goal`, or with none to the frontiers. Times are the odometry's."""

    goal: Pose | None
    follower: RouteFollower | None = None
    planning: Future[Plan] | None = None
    planned_at: float = -math.inf
    length: float = math.inf  # of the last route
    detours: int = 0
    barred: str = ""
    margin: float = 0.0
    mark: Pose | None = None  # where it last made headway
    spent: float = 0.0  # s since then
    held: float = 0.0  # s of those for which it was held
    blocked: float = 0.0  # s for which it has now stood blocked
    looked: float = 0.0
    backing: tuple[float, Pose, float] | None = None  # since when, from where, and which way


@dataclass
class _Exploration:
    """Where it began, and the frontiers that it has given up."""

    home: Pose | None = None
    dropped: list[Array] = field(default_factory=list)


class Navigator:
    """Give it each `grid`, and `step` it after each move of the check. Send only what that passes.

    Args:
        parameters: The robot's.
        check: What sees the obstacles, and says when the robot is held.
        keep_out: A mask, into whose occupied cells no route leads.
        worker: Where routes are planned; by default, within the step.

    Attributes:
        state: `idle`, `driving`, or how the last task ended: `arrived`, `explored` or `refused`.
        why: The cause of a refusal, or what an exploration has left undone.
        following: Whether its route is another planner's.
    """

    def __init__(
        self,
        parameters: DrivingParameters,
        check: SafetyCheck,
        keep_out: Grid | None = None,
        worker: Executor | None = None,
    ) -> None:
        self.grid: Grid | None = None
        self.state, self.why = "idle", ""
        self._parameters, self._check = parameters, check
        self._keep_out, self._worker = keep_out, worker
        self._errand = _Errand(None)
        self._exploration: _Exploration | None = None
        self.following = False
        self._sightings = Sightings()
        self._terrain: Terrain | None = None
        self._last: tuple[float, Pose] | None = None
        self._time: float | None = None

    @property
    def route(self) -> Route | None:
        """The one that is being followed."""
        return self._errand.follower.route if self._errand.follower else None

    @property
    def exploring(self) -> bool:
        """Whether it explores, or is on its way home from that."""
        return self._exploration is not None

    def go_to(self, goal: Pose) -> None:
        """Drive to a pose in the map."""
        self._begin(_Errand(goal))

    def explore(self) -> None:
        """Drive until no floor that can be reached is unknown, and come back."""
        self._begin(_Errand(None))
        self._exploration = _Exploration()

    def follow(self, route: Route) -> None:
        """Keep to another planner's route, and wait for as long as something is in its way."""
        self._begin(_Errand(None, RouteFollower(route, self._parameters)))
        self.following = True

    def end(self, state: str = "idle", why: str = "") -> None:
        """Give up whatever it does."""
        self.state, self.why = state, why
        self._errand, self._exploration, self.following = _Errand(None), None, False

    def wait(self, time: float, cause: str) -> Verdict:
        """Take a step in which the robot may not move. No task is kept through a long wait."""
        errand, elapsed = self._errand, self._elapsed(time)
        if errand.goal or (self._exploration and self._exploration.home):
            errand.held += elapsed
            if errand.held > self._parameters.patience:
                self.end("refused", _reason(cause))
        return Verdict(cause=cause)

    def step(self, time: float, pose: Pose) -> Verdict:
        """The velocity that is wanted at this pose in the map, or the cause for which none is."""
        errand = self._errand
        if self.state != "driving":
            return Verdict()
        if not self.following:
            if self.grid is None:
                return self.wait(time, _NO_MAP)
            self._look(time, pose)
            self._replan(time, pose, self.grid)
            self._keep_time(time, pose)
        if errand is not self._errand:
            return Verdict()
        if wanted := self._back_out(time, pose):
            return wanted
        wanted = errand.follower.step(pose, self._spare(pose)) if errand.follower else Verdict()
        if errand.barred:
            return wanted._replace(cause=f"blocked: {errand.barred}")
        if errand.follower and errand.follower.arrived:
            self._arrive()
        return wanted

    def _begin(self, errand: _Errand) -> None:
        self.end("driving")
        self._errand, self._sightings = errand, Sightings()
        self._terrain = self._last = self._time = None
        self._check.retry()

    def _elapsed(self, time: float) -> float:
        before, self._time = self._time, time
        return 0.0 if before is None else max(time - before, 0.0)

    def _look(self, time: float, pose: Pose) -> None:
        if self._last:
            jump = self._last[1].compose(self._check.moved_since(self._last[0])).to(pose)
            if max(jump.distance, abs(jump.yaw)) > _JUMP:
                self._sightings = Sightings()
                self._errand.follower = self._errand.planning = None
                self._errand.planned_at = -math.inf
        self._last = time, pose
        self._sightings.take(self._check.looks, pose)
        if self._exploration:
            self._exploration.home = self._exploration.home or pose

    def _replan(self, time: float, pose: Pose, grid: Grid) -> None:
        errand = self._errand
        turning = errand.goal and not errand.barred and errand.follower and errand.follower.there
        if not (errand.planning or turning) and abs(time - errand.planned_at) >= _REPLAN:
            errand.planned_at = time
            dropped = list(self._exploration.dropped) if self._exploration else []
            surroundings = Surroundings(grid, self._keep_out, self._sightings.points, dropped)
            job = partial(surroundings.plan, self._parameters, errand.margin, pose, errand.goal)
            errand.planning = self._worker.submit(job) if self._worker else _done(job)
        if errand.planning and errand.planning.done():
            plan, errand.planning = errand.planning.result(), None
            if not turning:
                self._adopt(plan)

    def _adopt(self, plan: Plan) -> None:
        errand, self._terrain = self._errand, plan.terrain
        errand.barred = plan.why
        errand.follower = plan.route and RouteFollower(plan.route, self._parameters)
        if plan.route and not plan.why:
            errand.detours += bool(errand.goal) and plan.route.length > errand.length + _DETOUR
            errand.length = plan.route.length
            if errand.detours > _MOST_DETOURS:
                self._fail("each way that it took was barred")
        elif plan.by_map and not (errand.goal or plan.why):
            self._go_home()
        elif plan.by_map and errand.goal and errand.length == math.inf:
            self._fail(plan.why)

    def _keep_time(self, time: float, pose: Pose) -> None:
        errand, p, elapsed = self._errand, self._parameters, self._elapsed(time)
        if errand.mark is None or (errand.mark.to(pose).distance > _HEADWAY and not errand.barred):
            errand.mark, errand.spent, errand.held = pose, 0.0, 0.0
            errand.margin *= bool(errand.goal)
        _, turn_rate, cause = self._check.sent
        errand.spent += elapsed
        errand.held += elapsed * bool(cause or errand.barred or errand.backing)
        errand.blocked = (errand.blocked + elapsed) * (
            cause.startswith("blocked") and not turn_rate
        )
        there = errand.follower and errand.follower.length_left < _HEADWAY / 2
        errand.looked = (errand.looked + elapsed) * bool(
            there and not (errand.goal or errand.barred)
        )
        needed = 2 * (_HEADWAY / p.speed + math.tau / p.turn_rate)
        if errand.held > p.patience or errand.spent > p.patience + needed:
            self._fail(errand.barred or _reason(cause) or "it makes no headway")
        elif errand.looked > _LOOKING + math.pi / p.turn_rate:
            self._fail("")

    def _back_out(self, time: float, pose: Pose) -> Verdict | None:
        """Go straight away from the nearest obstacle, as there may be no room to turn."""
        errand = self._errand
        if (
            errand.blocked > _HELD
            and not errand.backing
            and len(obstacles := self._check.obstacles)
        ):
            nearest = obstacles[np.hypot(*obstacles.T).argmin()]
            ahead = nearest[0] > 0 or "in the way" in self._check.sent.cause
            errand.backing, errand.blocked = (time, pose, -1.0 if ahead else 1.0), 0.0
        if not errand.backing:
            return None
        began, start, sign = errand.backing
        onward = self._spare(pose.compose(Pose(sign * 0.1)))
        done = start.to(pose).distance > _BACKING[0] or abs(time - began) > _BACKING[2]
        if done or onward < min(self._spare(pose), 0.0):
            errand.backing, errand.blocked, errand.planned_at = None, 0.0, -math.inf
            errand.margin += _WIDER
            if errand.follower and errand.follower.there:
                errand.follower = None
            return None
        return Verdict(sign * min(_BACKING[1], self._parameters.speed))

    def _spare(self, pose: Pose) -> float:
        if not self._terrain:
            return 0.0
        cell = self._terrain.index(np.array(pose[:2]))
        known = not self._terrain.unknown[cell]
        return float(self._terrain.room[cell]) * known - self._parameters.radius

    def _arrive(self) -> None:
        if self._errand.goal or self.following:
            self.end("explored" if self._exploration else "arrived", self.why)

    def _fail(self, why: str) -> None:
        """An exploration drops only the frontier that it made for."""
        errand, exploration = self._errand, self._exploration
        if not exploration:
            self.end("refused", why)
        elif errand.goal:
            self.end("explored", f"it cannot return to its start: {why}")
        elif errand.follower and not errand.barred:
            exploration.dropped.append(errand.follower.route.places[-1])
            self._errand = _Errand(None)
        else:
            self.why = f"some floor is left unknown: {why}"
            self._go_home()

    def _go_home(self) -> None:
        assert self._exploration
        self._errand = _Errand(self._exploration.home)


def _reason(cause: str) -> str:
    return cause.partition(": ")[2]


def _done(job: Callable[[], Plan]) -> Future[Plan]:
    future = Future[Plan]()
    future.set_result(job())
    return future

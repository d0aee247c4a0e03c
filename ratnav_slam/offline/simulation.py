"""The stack on a simulated robot: exploring, going to goals, and being carried off."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import brainslam_nodes  # Its decoder, and so PyTorch, is loaded only when that is used.
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.recording import Frame, Recording, Signal
from ratnav.results.trajectory import Trajectory
from ratnav.safety.check import SafetyCheck
from ratnav.safety.view import View
from ratnav.simulation import Arena, Simulator, SimulatorParameters
from ratnav.tracking import Tracking
from ratnav_slam.mapper import Mapper
from ratnav_slam.navigation.navigator import Navigator
from ratnav_slam.offline.chain import Chain
from ratnav_slam.parameters import StackParameters
from vpce_nodes import Explorer, ExplorerParameters

#: Poorer wheels than the simulator's own.
DRIFTING = SimulatorParameters().updated({"odometry": {"heading_noise": 0.025, "veer": 0.01}})
WALK = ExplorerParameters(look=False, stride=0.5, actions=10**7)
_CENTRAL = np.eye(4)
_ROOM = 0.25  # m round a goal, or a place to which the robot is carried
_ARRIVED, _FOUND = 0.15, 0.2  # m from the truth
_LONGEST_DRIVE, _LONGEST_SURVEY = 300.0, 3600.0  # s
_REDRAWN = 1.0  # s between two grids, as the mapper publishes them
_LONGEST_SEARCH = 30.0  # s


class PlaceCellBrain:
    """Synthetic place cells that ride the robot, with a decoder trained on a walk of its own."""

    _CELLS = 150
    _WIDTH = 0.35  # m
    _PEAK = 15.0  # Hz

    def __init__(
        self,
        arena: Arena,
        minutes: float,
        parameters: "brainslam_nodes.BrainSlamParameters",
        seed: int,
    ) -> None:
        self._rng = np.random.default_rng([seed, 1])
        walk = Ride(arena, [], seed=2**31 + seed)
        walk.wander(60 * minutes)
        times = walk.truth.times
        places = walk.truth.poses[:, :2]
        self._fields = self._rng.uniform(places.min(axis=0), places.max(axis=0), (self._CELLS, 2))
        signal = Signal.from_array(
            "activity", self.counts(places, self._rng), 1 / DRIFTING.robot.step
        )
        recording = Recording("a synthetic brain", signal, Tracking(times, places))
        self.decoder = brainslam_nodes.train_decoder(recording, parameters, seed)

    def counts(self, places: Array, rng: np.random.Generator) -> Array:
        """Spikes (cells, places) in one step at each place."""
        squares = ((self._fields[:, None] - places) ** 2).sum(axis=2)
        rates = 0.3 + self._PEAK * np.exp(-squares / (2 * self._WIDTH**2))
        return rng.poisson(rates * DRIFTING.robot.step).astype(np.float32)


@dataclass(frozen=True)
class Trip:
    """How a drive to a goal ended: `arrived`, `late`, or why it was refused."""

    outcome: str
    error: float
    collisions: int

    @property
    def succeeded(self) -> bool:
        """By the truth."""
        return self.outcome == "arrived" and self.error < _ARRIVED and not self.collisions


def mapped_place(mapper: Mapper, arena: Arena, rng: np.random.Generator) -> Pose:
    """A true pose, drawn evenly from the floor that the map holds to be free."""
    grid = mapper.grid()
    assert grid
    left, right, bottom, top = grid.extent
    while True:
        place = rng.uniform([left, bottom, -math.pi], [right, top, math.pi])
        true = arena.start.compose(Pose(*place.tolist()))
        if min(float(grid.clearance(place[:2])), arena.clearance(true.x, true.y)) >= _ROOM:
            return true


class Ride:
    """A robot whose senses feed some chains. Goals are driven to by the first of them."""

    def __init__(
        self,
        arena: Arena,
        chains: Sequence[Chain],
        seed: int,
        brain: PlaceCellBrain | None = None,
        robot: SimulatorParameters = DRIFTING,
    ) -> None:
        self.robot = Simulator(arena, robot, seed)
        self.chains = chains
        self._brain = brain
        self._rng, self._spiking = np.random.default_rng([seed, 2]).spawn(2)
        self._stream = brain.decoder.stream() if brain else None
        self._rows: list[tuple[float, ...]] = []
        self._driving = (chains[0].mapper.parameters if chains else StackParameters()).driving
        self._check = SafetyCheck(self._driving.radius)
        self.navigator = Navigator(self._driving, self._check)
        self._step(0.0, 0.0)

    @property
    def truth(self) -> Trajectory:
        """For scoring."""
        return Trajectory.from_rows(self._rows)

    def _step(self, speed: float, turn_rate: float) -> str:
        """Drive as the safety check allows, and return its cause if it holds the robot."""
        robot = self.robot
        start = self.robot.time
        fixes = []
        verdict = self._check.limit(speed, turn_rate)
        robot.step(verdict.speed, verdict.turn_rate)
        time = robot.time
        scan = robot.scan()
        self._rows.append((time, *robot.pose))
        self._check.move(time, robot.odometry)
        self._check.see("scan", time, View.of_scan(scan, _CENTRAL))
        image = robot.image() if any("camera" in chain.cues for chain in self.chains) else None
        if self._brain and self._stream:
            counts = self._brain.counts(np.array([robot.pose[:2]]), self._spiking)
            fixes = [decoded.fix for decoded in self._stream.step(Frame(start, counts))]
        for chain in self.chains:
            chain.scan(time, scan, _CENTRAL)
            if image is not None:
                chain.image(time, image)
            for fix in fixes:
                chain.fix(time, fix)
            chain.odometry(time, robot.odometry)
        return verdict.cause

    def wander(self, duration: float, until: Callable[[], object] = bool) -> float:
        """Walk at random, and return the seconds taken."""
        robot = self.robot
        explorer = Explorer(WALK, self._rng, self._driving.radius)
        cause = ""
        start = self.robot.time
        while robot.time - start < duration and not until():
            command = explorer.step(robot.time, robot.odometry, self._check.obstacles, bool(cause))
            cause = self._step(command.speed, command.turn_rate)
        return robot.time - start

    def mapped_place(self) -> Pose:
        """For a goal, or to carry the robot to. It is at least a metre away."""
        while True:
            place = mapped_place(self.chains[0].mapper, self.robot.arena, self._rng)
            if math.dist(place[:2], self.robot.pose[:2]) >= 1:
                return place

    def go_to(self, true_goal: Pose, each_step: Callable[[], object] = bool) -> Trip:
        """The map's frame is taken to lie at the arena's start, where mapping began."""
        self.navigator.go_to(self.robot.arena.start.to(true_goal))
        return self._navigate(true_goal, _LONGEST_DRIVE, each_step)

    def explore(self, each_step: Callable[[], object] = bool) -> Trip:
        """By frontiers, and back to where it began."""
        self.navigator.explore()
        return self._navigate(self.robot.pose, _LONGEST_SURVEY, each_step)

    def _navigate(self, end: Pose, longest: float, each_step: Callable[[], object]) -> Trip:
        robot, navigator, chain = self.robot, self.navigator, self.chains[0]
        before, deadline, drawn = robot.collisions, robot.time + longest, -math.inf
        while navigator.state == "driving" and robot.time < deadline:
            if robot.time - drawn >= _REDRAWN:
                navigator.grid, drawn = chain.mapper.grid(), robot.time
            pose = None if chain.estimate.lost else chain.estimate.pose
            if pose and not self._check.fault:
                wanted = navigator.step(robot.time, pose)
            else:
                wanted = navigator.wait(robot.time, self._check.fault or "waiting: it is lost")
            self._step(wanted.speed, wanted.turn_rate)
            each_step()
        outcome = "late" if navigator.state == "driving" else navigator.why or navigator.state
        return Trip(outcome, math.dist(robot.pose[:2], end[:2]), robot.collisions - before)

    def found(self) -> bool:
        """Whether the first chain knows where the robot is."""
        estimate = self.chains[0].estimate
        robot = self.robot
        off = robot.arena.start.compose(estimate.pose or Pose()).to(robot.pose)
        return not estimate.lost and max(map(abs, off)) < _FOUND

    def carry_to(self, true_pose: Pose) -> float:
        """Move the robot without its wheels, and return the seconds until it knows where it is."""
        self.robot.pose = true_pose
        taken = self.wander(_LONGEST_SEARCH, self.found)
        return taken if self.found() else math.inf


def false_recognitions(recognitions: Sequence[Sequence[float]], truth: Trajectory) -> int:
    """How many put the robot over 0.5 m or 0.5 rad from where it was, seen from the experience."""

    def at(time: float) -> Pose:
        return Pose(*truth.poses[np.searchsorted(truth.times, time - 1e-6)].tolist())

    errors = (at(made).compose(Pose(*offset)).to(at(time)) for time, made, *offset in recognitions)
    return sum(max(math.hypot(x, y), abs(yaw)) > 0.5 for x, y, yaw in errors)

"""Learning the way to a goal, in the built-in simulator, with no driving between the stops."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ratnav.arrays import Array
from ratnav.errors import InputError, ParameterError
from ratnav.geometry import Pose
from ratnav.images import Picture
from ratnav.images.poses import ImagePoses
from ratnav.progress import progress
from ratnav.simulation import Arena, SimulatorParameters
from ratnav.simulation.scene import Scene
from vpce_nodes.experiments.survey import all_round
from vpce_nodes.model.encoder import Encoder
from vpce_nodes.model.exploration import HEADINGS, clear_ways, wander
from vpce_nodes.model.features import make_extractor
from vpce_nodes.model.fitting import fit_features
from vpce_nodes.model.goal_agent import PATIENCE, GoalAgent, best_way
from vpce_nodes.model.goal_memory import MoveValues
from vpce_nodes.parameters import VpceParameters

_SENSORS = SimulatorParameters().updated({"camera.width": 128, "camera.height": 96})
_HEADING_ERROR = 0.02  # rad, of each view and move
_STRIDE_ERROR = 0.03  # of a move
_FITTED_STOPS = 500
_FLOOR_POINTS = 110  # along a side


class Stop(NamedTuple):
    """The eight views' `features`, and the `clear` ways. Only a control may see the `place`."""

    place: Array
    features: Array
    clear: Array
    reward: float


#: From a stop to the agent's state there.
State = Callable[[Stop], Array]


class GoalWorld:
    """An arena with a reward near `goal`. Its `floor` is all that the goal can be reached from."""

    def __init__(self, arena: Arena, goal: Array, parameters: VpceParameters, seed: int) -> None:
        self.arena = arena
        self.goal = goal
        self.parameters = parameters
        self.rng = np.random.default_rng([seed, 1])
        self._scene = Scene(arena)
        self._extract = make_extractor(parameters.features)
        self.floor, self.distances = _shortest_ways(arena, goal, parameters)

    def stop_at(self, place: Array) -> Stop:
        """Look all round."""
        yaws = self.rng.normal(HEADINGS, _HEADING_ERROR)
        images = [self._scene.image(Pose(place[0], place[1], yaw), _SENSORS.camera) for yaw in yaws]
        scan = self._scene.scan(Pose(*place), _SENSORS.lidar, self.rng, 0.0)
        clear = clear_ways(0.0, scan.points(), self.parameters.explorer)
        reward = float(math.dist(place, self.goal) < self.parameters.goal.radius)
        return Stop(place, self._extract(images), clear, reward)

    def move(self, stop: Stop, way: int | None) -> Stop:
        """The next stop."""
        if way is None:
            raise ParameterError("every move is blocked; lower explorer.stride or its clearance")
        stride = self.parameters.explorer.stride * self.rng.normal(1, _STRIDE_ERROR)
        yaw = self.rng.normal(HEADINGS[way], _HEADING_ERROR)
        return self.stop_at(stop.place + stride * np.array([math.cos(yaw), math.sin(yaw)]))

    def wander(self) -> list[tuple[int, Stop]]:
        """The first walk, from the arena's start: each stop, with the way that led to it."""
        walk = [(-1, self.stop_at(self.nearest(np.array(self.arena.start[:2]))))]
        for _ in progress(range(self.parameters.goal.wander), "wandering"):
            last, stop = walk[-1]
            way = wander(last, stop.clear, self.rng) if stop.clear.any() else None
            walk.append((way or 0, self.move(stop, way)))
        return walk

    def nearest(self, place: Array) -> Array:
        """The nearest point of the floor."""
        return np.asarray(self.floor[np.linalg.norm(self.floor - place, axis=1).argmin()])


def _shortest_ways(arena: Arena, goal: Array, parameters: VpceParameters) -> tuple[Array, Array]:
    """Points of the floor, and the length of the shortest way from each to the reward's edge."""
    side, step = np.linspace(-arena.reach, arena.reach, _FLOOR_POINTS, retstep=True)
    points = (side[:, None] + 1j * side).ravel()
    free = np.flatnonzero(arena.clearances(points) > parameters.explorer.clearance)
    numbers = np.full(len(points), -1)
    numbers[free] = np.arange(len(free))
    numbers = np.pad(numbers.reshape(len(side), -1), 2, constant_values=-1)
    graph = sparse.csr_matrix((len(free), len(free)))
    for shift in itertools.product(range(-2, 3), repeat=2):
        others = np.roll(numbers, shift, (0, 1))
        both = (numbers >= 0) & (others >= 0)
        lengths = np.full(both.sum(), step * math.hypot(*shift))
        graph += sparse.csr_matrix((lengths, (numbers[both], others[both])), graph.shape)
    rewarded = np.flatnonzero(np.abs(points[free] - complex(*goal)) < parameters.goal.radius)
    start = np.abs(points[free] - complex(*arena.start[:2])).argmin()
    reachable = np.isfinite(dijkstra(graph, indices=start))
    if not reachable[rewarded].any():
        raise InputError(f"the goal at {goal[0]:g}, {goal[1]:g} cannot be reached from the start")
    distances = dijkstra(graph, indices=rewarded, min_only=True)
    return np.column_stack([points.real, points.imag])[free[reachable]], distances[reachable]


def fit_walk(walk: list[tuple[int, Stop]], parameters: VpceParameters, seed: int) -> Encoder:
    """Place cells, from stops that are spread over a walk."""
    stops = [stop for _, stop in walk[:: math.ceil(len(walk) / _FITTED_STOPS)]]
    rows = (row for stop in stops for row in stop.features)
    seen = ((Picture(index, str(index), row[:0]), row) for index, row in enumerate(rows))
    poses = ImagePoses(all_round(np.array([stop.place for stop in stops])), "world")
    return fit_features(seen, parameters, seed).placed(poses)


def _live(agent: GoalAgent, world: GoalWorld, state: State, stop: Stop) -> tuple[MoveValues, Stop]:
    """Let an agent that has arrived at a stop search and wander, and then replay it all."""
    for _ in progress(range(world.parameters.goal.moves), "searching"):
        if agent.due:
            agent.replay()
        stop = world.move(stop, agent.choose())
        agent.arrive(state(stop), stop.clear, stop.reward)
    if not max(agent.memory.rewards):
        raise InputError("the agent never came to the goal; raise goal.wander or goal.radius")
    return agent.replay(), stop


def learn(
    world: GoalWorld, walk: list[tuple[int, Stop]], state: State, seed: int
) -> tuple[GoalAgent, MoveValues, Stop]:
    """An agent that has made the first walk and then its searches, and where it ended."""
    agent = GoalAgent(world.parameters.goal, np.random.default_rng([seed, 2]))
    for way, stop in walk:
        agent.way = way
        agent.arrive(state(stop), stop.clear, stop.reward)
    return agent, *_live(agent, world, state, stop)


def learn_again(agent: GoalAgent, changed: GoalWorld, state: State, stop: Stop) -> MoveValues:
    """Go on from about the last stop, in a world that has changed. The agent is not told."""
    stop = changed.stop_at(changed.nearest(stop.place))
    agent.way = -1
    agent.arrive(state(stop), stop.clear, stop.reward)
    return _live(agent, changed, state, stop)[0]


@dataclass(frozen=True)
class GoalTest:
    """Paths from random starts, whether each `reached` the goal, and the `shortest` there was."""

    paths: list[Array]
    reached: Array
    shortest: Array

    @classmethod
    def of(cls, world: GoalWorld, state: State, values: MoveValues | None) -> "GoalTest":
        """Nothing is learnt meanwhile. Without `values`, it wanders, which is chance."""
        rng = np.random.default_rng(0)
        far = np.flatnonzero(world.distances > world.parameters.explorer.stride)
        starts = rng.choice(far, world.parameters.goal.tests)
        paths = []
        reached = []
        for start in progress(starts, "testing"):
            stops, way = [world.stop_at(world.floor[start])], -1
            while not (stop := stops[-1]).reward and stop.clear.any() and len(stops) <= PATIENCE:
                if values:
                    way = best_way(values(state(stop)), stop.clear, way)
                else:
                    way = wander(way, stop.clear, rng)
                stops.append(world.move(stop, way))
            paths.append(np.array([each.place for each in stops]))
            reached.append(stop.reward > 0)
        return cls(paths, np.array(reached), world.distances[starts])

    @property
    def scores(self) -> dict[str, float]:
        """The share that `reached` the goal, and their whole length over the shortest."""
        lengths = np.array([np.linalg.norm(np.diff(p, axis=0), axis=1).sum() for p in self.paths])
        shortest = self.shortest[self.reached].sum()
        ratio = lengths[self.reached].sum() / shortest if shortest else math.nan
        return {"reached": float(self.reached.mean()), "path_ratio": float(ratio)}

"""An agent that wanders, finds reward, and then goes back to it again and again."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.ndimage import convolve1d

from ratnav.arrays import Array
from vpce_nodes.model.exploration import HEADINGS, Explorer, ExplorerCommand, clear_ways, wander
from vpce_nodes.model.goal_memory import WAYS, GoalMemory, MoveValues
from vpce_nodes.parameters import ExplorerParameters, GoalParameters

_AWAY = 20  # moves of wandering after each search
_SHARED = 0.4
_PERSISTENCE = 0.008  # of a reward; about a third of what one move costs
PATIENCE = 45  # moves, after which a search is given up


def best_way(values: Array, clear: Array, last: int) -> int:
    """The clear way that is worth most. It turns straight back only if it must.

    Values are noisy, and those of neighbouring ways are alike, so they share them.
    """
    sums = convolve1d(np.array([values * clear, clear], float), [_SHARED, 1, _SHARED], mode="wrap")
    worth = np.where(clear, sums[0] / np.maximum(sums[1], 1), -np.inf)
    if last >= 0:
        worth += _PERSISTENCE * np.cos(HEADINGS - HEADINGS[last])
        worth[(last + WAYS // 2) % WAYS] -= 1
    return int(worth.argmax())


class GoalAgent:
    """At each stop: `arrive`, `replay` if that is `due`, and `choose`."""

    def __init__(
        self, parameters: GoalParameters, rng: np.random.Generator, memory: GoalMemory | None = None
    ) -> None:
        self.memory = memory or GoalMemory(parameters.memory)
        self.values: MoveValues | None = None
        #: Each search's moves, and whether it ended in reward.
        self.searches: list[tuple[int, bool]] = []
        #: The way of the last move; -1 if the agent was put where it is.
        self.way = -1
        self._parameters = parameters
        self._rng = rng
        self._unreplayed = parameters.replay_every
        self._wandering = max(parameters.wander - len(self.memory.looks), 0)
        self._searched = 0

    def arrive(self, look: Array, clear: Array, reward: float) -> None:
        """Take a stop's look (8, cells), which of its ways are clear, and any reward there."""
        self.memory.add(look, clear, reward, self.way)
        self._unreplayed += 1
        self._wandering -= 1
        if self._searched and (reward > 0 or self._searched >= PATIENCE):
            self.searches.append((self._searched, reward > 0))
            self._searched = 0
            self._wandering = _AWAY

    @property
    def due(self) -> bool:
        """Whether a search is about to begin, with enough moves that have not been replayed."""
        ready = self._wandering <= 0 and not self._searched and max(self.memory.rewards) > 0
        moved = max(self.memory.ways[1:], default=-1) >= 0
        return ready and moved and self._unreplayed >= self._parameters.replay_every

    def replay(self) -> MoveValues:
        """Learn from all that is remembered. With a full memory, it takes some seconds."""
        self.values = MoveValues(self.memory)
        self._unreplayed = 0
        return self.values

    def choose(self) -> int | None:
        """The way to go from the last stop; None if none is clear."""
        clear = self.memory.clear[-1]
        if not clear.any():
            self.way = -1
            return None
        if self.values and self._wandering <= 0:
            self.way = best_way(self.values(self.memory.looks[-1]), clear, self.way)
            self._searched += 1
        else:
            self.way = wander(self.way, clear, self._rng)
        return self.way


class GoalSeeker(Explorer):
    """Drives an agent, as the explorer drives its walk. It stands still while it replays."""

    def __init__(self, agent: GoalAgent, parameters: ExplorerParameters, radius: float) -> None:
        super().__init__(parameters, np.random.default_rng(0), radius)
        self.agent = agent
        #: Whether it has turned to a heading, and has no activity from there yet.
        self.blind = False
        self._seen: tuple[float, Array] = (-np.inf, np.zeros(0))
        self._reward = 0.0

    def see(self, time: float, activity: Array) -> None:
        """Take the cells' activity, for an image with this stamp."""
        self._seen = time, activity

    def reward(self, amount: float) -> None:
        """It counts for the stop at which the robot is looking round."""
        self._reward = max(self._reward, amount)

    def _explore(self) -> Generator[ExplorerCommand, None, None]:
        agent = self.agent
        while self.moves < self._parameters.actions:
            self._reward = 0.0
            look = yield from self._look_round()
            clear = clear_ways(self._pose.yaw, self._points, self._parameters)
            agent.arrive(look, clear, self._reward)
            if agent.due:
                with ThreadPoolExecutor(1) as pool:
                    replay = pool.submit(agent.replay)
                    while not replay.done():
                        yield ExplorerCommand()
                    replay.result()
            way = agent.choose()
            self.trapped = way is None
            if way is not None:
                yield from self._turn(HEADINGS[way])
                yield from self._drive(HEADINGS[way])
                self.moves += 1
        self.done = True

    def _look_round(self) -> Generator[ExplorerCommand, None, Array]:
        views = {}
        for way in np.roll(np.arange(WAYS), -self.agent.way - 1):
            yield from self._turn(HEADINGS[way])
            start = self._time
            yield ExplorerCommand(capture=True)
            while self._seen[0] < (start := min(start, self._time)):
                self.blind = self._time > start + 1
                yield ExplorerCommand()
            self.blind = False
            views[way] = self._seen[1]
        return np.array([views[way] for way in sorted(views)])

"""Optimises the map beside the pose output, yet with a result that speed cannot change."""

import functools
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ratnav.graph.pose_graph import EDGE, PoseGraph, Solution, refine

# Seconds allowed for a solve, over ten times what one takes. Factorising a planar graph of n poses
# costs n^1.5.
_ALLOWANCE = 1.4e-5


class Relaxation:
    """Solves a snapshot in a thread, and hands the answer over at a set time of the input's clock.

    That time allows for the map's size, so a live run finds the answer ready. A faster replay
    waits for it, and so gets the same trajectory.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self._due = 0.0
        self._worker = ThreadPoolExecutor(1, "relaxation")
        self._worker.submit(_compile)
        self._running: Future[Solution] | None = None

    @property
    def busy(self) -> bool:
        """Whether an answer is still to be collected."""
        return self._running is not None

    def start(self, time: float, snapshot: PoseGraph) -> None:
        """Begin on a graph that nothing else will change."""
        self._due = time + max(self._period, _ALLOWANCE * len(snapshot.poses) ** 1.5)
        self._running = self._worker.submit(refine, snapshot)

    def collect(self, time: float) -> Solution | None:
        """The answer, if it is due."""
        # The margin is wider than a stamp's rounding, which so cannot move this by a step.
        if self._running is None or time < self._due - 1e-4:
            return None
        running = self._running
        self._running = None
        return running.result()


@functools.cache
def _compile() -> None:
    """Have the solver's kernels ready before a live run waits for them."""
    refine(PoseGraph(np.zeros((2, 3)), np.array([(0, 1, (1, 0, 0), np.eye(3), False)], EDGE)))

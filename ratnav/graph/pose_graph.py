"""Planar pose graphs, and their optimisation without the edges that are false."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ratnav.arrays import Array
from ratnav.graph.descent import Descent, Edges, costs

#: The source of an edge that measures a pose against the frame itself: a prior.
ORIGIN = -1
#: The squared error above which a doubtful edge is false; a true one exceeds it once in 65,000.
GATE = 25.0

EDGE = np.dtype(
    [
        ("source", np.int64),
        ("target", np.int64),
        ("measurement", np.float64, 3),
        ("information", np.float64, (3, 3)),
        ("doubtful", np.bool_),
    ]
)

_ITERATIONS = 100
_MOST_TRIALS = 30  # of other choices of false edges
_ROUGH, _EXACT = 1e-2, 1e-5  # relative falls in cost at which to stop


@dataclass(frozen=True)
class PoseGraph:
    """Poses (n, 3), and `EDGE` rows that measure a target in its source's frame.

    `fixed` poses stay put, as does the first of any part that has neither one nor a prior.
    """

    poses: Array
    edges: Array
    fixed: tuple[int, ...] = ()

    def squared_errors(self) -> Array:
        """Each edge's share of chi-squared."""
        return Edges(self.edges).squared_errors(self.poses)


@dataclass(frozen=True)
class Solution:
    """The optimised graph, which edges were rejected as false, and the chi-squared of the rest.

    It has not `converged` if the solver stopped while a step could still lower that.
    """

    graph: PoseGraph
    rejected: Array
    chi_squared: float
    converged: bool = True

    @property
    def price(self) -> float:
        """What an edge must add to chi-squared to be false.

        It rises from `GATE` with the number of doubtful edges, so that no true one is likelier to.
        """
        return GATE + 2 * math.log(max(self.graph.edges["doubtful"].sum(), 1))

    @property
    def cost(self) -> float:
        """What a robust solution minimises: chi-squared, and the `price` of each rejection."""
        return float(self.chi_squared + self.price * self.rejected.sum())


def optimise(graph: PoseGraph, robust: bool = True) -> Solution:
    """Minimise chi-squared; if `robust`, without the doubtful edges that the rest contradict.

    A poor first guess can make true edges look false to a robust loss, and a false edge can fold
    the plain optimum so well that it looks true there. So if the first rejects anything, both are
    improved edge by edge, and the cheaper holds. An edge that the first guess bears out is kept.
    """
    doubtful = graph.edges["doubtful"]
    nothing = np.zeros_like(doubtful)
    if not doubtful.any():
        return _solved(graph, nothing, graph.poses)[0]
    chained = _descent(graph, doubtful).guess(graph.poses)
    starts = graph, replace(graph, poses=chained)
    start = min(starts, key=lambda each: costs(each.squared_errors(), doubtful).sum())
    first = _without_false_edges(start, _ITERATIONS)
    if not robust or not first.rejected.any():
        return _solved(graph, nothing, first.graph.poses)[0]
    plain = _improved(graph, nothing, first.graph.poses, first.rejected)
    if not plain.rejected.any() and plain.cost < first.cost:
        return plain
    suspects = first.rejected | (doubtful & (start.squared_errors() > GATE))
    rivals = (_improved(graph, s.rejected, s.graph.poses, suspects) for s in (first, plain))
    return min(rivals, key=lambda solution: solution.cost)


def refine(graph: PoseGraph) -> Solution:
    """A few robust iterations, for a graph that has grown a little since it was last solved."""
    return _without_false_edges(graph, iterations=6)


def _descent(graph: PoseGraph, rejected: Array) -> Descent:
    return Descent(len(graph.poses), graph.edges[~rejected], graph.fixed)


def _without_false_edges(graph: PoseGraph, iterations: int) -> Solution:
    """A Cauchy loss exposes false edges. They are dropped, and the others solved exactly."""
    doubtful = graph.edges["doubtful"]
    edges = Edges(graph.edges)
    whole = _descent(graph, np.zeros_like(doubtful))
    poses = whole.minimise(graph.poses, doubtful, iterations, _ROUGH).poses
    rejected = doubtful & (edges.squared_errors(poses) > GATE)
    while True:
        descent = _descent(graph, rejected) if rejected.any() else whole
        poses, chi_squared, converged = descent.minimise(poses, False, iterations, _EXACT)
        still = rejected & (edges.squared_errors(poses) > GATE)
        if (still == rejected).all():
            return Solution(replace(graph, poses=poses), rejected, chi_squared, converged)
        rejected = still


def _solved(graph: PoseGraph, rejected: Array, poses: Array) -> tuple[Solution, Descent]:
    """The plain optimum from some poses; or from the edges' own guess, if that is clearly lower."""
    descent = _descent(graph, rejected)
    best = descent.minimise(poses, False, _ITERATIONS, _EXACT)
    fresh = descent.minimise(descent.guess(poses), False, _ITERATIONS, _EXACT)
    if fresh.cost < best.cost * (1 - _ROUGH * best.converged):
        best = fresh
    return Solution(replace(graph, poses=best.poses), rejected, *best[1:]), descent


def _improved(graph: PoseGraph, rejected: Array, poses: Array, suspects: Array) -> Solution:
    """Reject and restore suspects for as long as that lowers the cost, the clearest cases first."""
    best, descent = _solved(graph, rejected, poses)
    which = np.flatnonzero(suspects)
    edges = Edges(graph.edges[which])
    changes = which[:0]
    for _ in range(_MOST_TRIALS):
        if not len(changes):
            used = ~best.rejected[which]
            gains = descent.surprises(best.graph.poses, edges, used) - best.price
            gains[~used] *= -1
            changes = which[np.argsort(-gains)[: np.count_nonzero(gains > 0)]]
            if not len(changes):
                break
        rejected = best.rejected.copy()
        rejected[changes] ^= True
        trial, trial_descent = _solved(graph, rejected, best.graph.poses)
        if trial.cost < best.cost:
            best, descent, changes = trial, trial_descent, which[:0]
        elif len(changes) == 1:
            break
        else:
            changes = changes[: len(changes) // 2]
    return best

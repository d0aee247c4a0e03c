"""Planar pose graphs, and their optimisation by robust Levenberg-Marquardt."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from ratnav.arrays import Array
from ratnav.geometry import wrap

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

_CAUCHY = 4.0  # the squared error at which a doubtful edge's weight halves
_ITERATIONS = 100
_MOST_SUSPECTS = 4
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
        return _Problem(self).squared_errors(self.poses)


@dataclass(frozen=True)
class Solution:
    """The optimised graph, which edges were rejected as false, and the chi-squared of the rest."""

    graph: PoseGraph
    rejected: Array
    chi_squared: float


def optimise(graph: PoseGraph, robust: bool = True) -> Solution:
    """Minimise chi-squared; if `robust`, without the doubtful edges that the rest contradict.

    A false edge can fold the plain optimum so well that it looks true there, and a poor first
    guess can make true edges look false to a robust loss. So the robust answer competes with plain
    ones that drop only its few worst edges, and each rejection costs `GATE`.
    """
    problem = _Problem(graph)
    doubtful = graph.edges["doubtful"]
    nothing = np.zeros_like(doubtful)

    def plain(dropped: Array) -> Solution:
        rejected = nothing.copy()
        rejected[dropped] = True
        poses = problem.minimise(graph.poses, nothing, rejected, _ITERATIONS, _EXACT)
        kept = problem.squared_errors(poses)[~rejected]
        return Solution(replace(graph, poses=poses), rejected, float(kept.sum()))

    def cost(solution: Solution) -> float:
        return float(solution.chi_squared + GATE * solution.rejected.sum())

    if not robust or not doubtful.any():
        return plain(np.zeros(0, int))
    best = _without_false_edges(problem, graph, _ITERATIONS)
    suspects = np.flatnonzero(best.rejected)
    suspects = suspects[np.argsort(-problem.squared_errors(best.graph.poses)[suspects])]
    for count in range(min(len(suspects), _MOST_SUSPECTS)):
        if cost(rival := plain(suspects[:count])) < cost(best):
            return rival
    return best


def refine(graph: PoseGraph) -> Solution:
    """A few robust iterations, for a graph that has grown a little since it was last solved."""
    return _without_false_edges(_Problem(graph), graph, iterations=6)


def _without_false_edges(problem: "_Problem", graph: PoseGraph, iterations: int) -> Solution:
    """A Cauchy loss exposes false edges. They are dropped, and the others solved exactly."""
    doubtful = graph.edges["doubtful"]
    nothing = np.zeros_like(doubtful)
    poses = problem.minimise(graph.poses, doubtful, nothing, iterations, _ROUGH)
    rejected = doubtful & (problem.squared_errors(poses) > GATE)
    while True:
        poses = problem.minimise(poses, nothing, rejected, iterations, _EXACT)
        errors = problem.squared_errors(poses)
        if not (rejected & (errors <= GATE)).any():
            return Solution(replace(graph, poses=poses), rejected, float(errors[~rejected].sum()))
        rejected = rejected & (errors > GATE)


class _Problem:
    """A graph's errors and normal equations, with the origin as one more, fixed, pose."""

    def __init__(self, graph: PoseGraph) -> None:
        count = len(graph.poses)
        edges = graph.edges
        self._sources = edges["source"] % (count + 1)
        self._targets = edges["target"].copy()
        self._measured = edges["measurement"].copy()
        self._information = edges["information"].copy()
        ends = self._sources, self._targets
        links = sparse.coo_array((np.ones(len(edges)), ends), shape=(count + 1, count + 1))
        parts = connected_components(links, directed=False)[1]
        held = np.array([count, *graph.fixed])
        firsts = np.unique(parts, return_index=True)[1]
        free = np.ones(count + 1, bool)
        free[held] = free[firsts[~np.isin(parts[firsts], parts[held])]] = False
        order = _elimination_order(links, free)
        self._free = order[free[order]]

        # Fixed poses share one extra block of unknowns, which is cut off before solving.
        self._size = 3 * len(self._free)
        block = np.full(count + 1, len(self._free))
        block[self._free] = np.arange(len(self._free))
        self._unknowns = (3 * block[np.column_stack(ends)][..., None] + np.arange(3)).reshape(-1, 6)

    def _errors(self, poses: Array) -> tuple[Array, Array, Array, Array]:
        """Errors in the measurement's frame, and what their derivatives are made of."""
        poses = np.vstack([poses, np.zeros(3)])
        start = poses[self._sources]
        measured = self._measured
        step = poses[self._targets] - start
        turn = np.exp(-1j * (start[:, 2] + measured[:, 2]))
        seen = turn * (step[:, 0] + 1j * step[:, 1])
        off = seen - np.exp(-1j * measured[:, 2]) * (measured[:, 0] + 1j * measured[:, 1])
        errors = np.column_stack([off.real, off.imag, wrap(step[:, 2] - measured[:, 2])])
        return errors, np.einsum("eij,ej->ei", self._information, errors), turn, seen

    def squared_errors(self, poses: Array) -> Array:
        errors, weighted, _, _ = self._errors(poses)
        return np.einsum("ei,ei->e", errors, weighted)

    def _normal_equations(self, poses: Array, weights: Array) -> tuple[sparse.csc_array, Array]:
        _, weighted, turn, seen = self._errors(poses)
        jacobian = np.zeros((len(turn), 3, 6))
        jacobian[:, 0, 3] = jacobian[:, 1, 4] = turn.real
        jacobian[:, 0, 4] = -turn.imag
        jacobian[:, 1, 3] = turn.imag
        jacobian[:, 2, 5] = 1
        jacobian[:, :, :3] = -jacobian[:, :, 3:]
        jacobian[:, 0, 2] = seen.imag
        jacobian[:, 1, 2] = -seen.real
        transposed = weights[:, None, None] * jacobian.transpose(0, 2, 1)
        blocks = transposed @ (self._information @ jacobian)
        rows, columns = np.repeat(self._unknowns, 6, axis=1), np.tile(self._unknowns, 6)
        size = self._size
        hessian = sparse.csc_array(
            (blocks.ravel(), (rows.ravel(), columns.ravel())), (size + 3,) * 2
        )
        slopes = np.einsum("eij,ej->ei", transposed, weighted)
        return hessian[:size, :size], np.bincount(self._unknowns.ravel(), slopes.ravel(), size)[
            :size
        ]

    def minimise(
        self, poses: Array, softened: Array, dropped: Array, iterations: int, tolerance: float
    ) -> Array:
        """Descend until the cost falls by less than `tolerance` of itself."""

        def cost_and_weights(at: Array) -> tuple[float, Array]:
            squared = np.maximum(self.squared_errors(at), 0)
            costs = np.where(softened, _CAUCHY * np.log1p(squared / _CAUCHY), squared)
            weights = np.where(softened, 1 / (1 + squared / _CAUCHY), 1.0)
            return float(costs[~dropped].sum()), weights * ~dropped

        cost, weights = cost_and_weights(poses)
        damping = 1e-6
        for _ in range(iterations if self._size and cost > 1e-12 else 0):
            hessian, gradient = self._normal_equations(poses, weights)
            while damping < 1e12:
                trial = poses.copy()
                trial[self._free] -= _solve(hessian, gradient, damping).reshape(-1, 3)
                trial[:, 2] = wrap(trial[:, 2])
                trial_cost, trial_weights = cost_and_weights(trial)
                if trial_cost <= cost * (1 + 1e-12):
                    break
                damping = max(100 * damping, 1e-2)
            else:
                break
            converged = cost - trial_cost <= tolerance * cost + 1e-12
            poses = trial
            cost = trial_cost
            weights = trial_weights
            damping = max(damping / 10, 1e-6)
            if converged:
                break
        return poses


def _factorise(matrix: sparse.csc_array, order: str) -> SuperLU:
    # The matrix is positive definite, so it needs no pivoting. Its supernodes are small.
    options = {"SymmetricMode": True}
    # Older SciPy, as distributions have it, takes only 32-bit indices.
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    return splu(matrix, order, diag_pivot_thresh=0.0, relax=1, panel_size=3, options=options)


def _elimination_order(links: sparse.coo_array, free: Array) -> Array:
    """An order of poses that keeps the factors sparse, found once for all iterations."""
    keep = sparse.diags(free.astype(float))
    adjacency = keep @ (links + links.T) @ keep
    dominant = sparse.diags(np.ravel(adjacency.sum(axis=0)) + 1) - adjacency
    return np.argsort(_factorise(dominant.tocsc(), "MMD_AT_PLUS_A").perm_c)


def _solve(hessian: sparse.csc_array, gradient: Array, damping: float) -> Array:
    damped = (hessian + damping * sparse.identity(len(gradient), format="csc")).tocsc()
    try:
        return _factorise(damped, "NATURAL").solve(gradient)
    except RuntimeError:  # Singular to working precision; more damping mends that.
        return np.full_like(gradient, np.nan)

"""Linear least squares over a graph, ordered and laid out once for all its solves."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ratnav.arrays import Array
from ratnav.graph import cholesky_kernel


class NormalEquations:
    """Three unknowns for each of `count` nodes, and three errors for each edge.

    `ends` (n, 2) are the edges' nodes. Those that are `held` have no unknowns, and nor has the
    first node of any part that has no such node.
    """

    def __init__(self, count: int, ends: Array, held: Array) -> None:
        links = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
        parts = connected_components(links, directed=False)[1]
        firsts = np.unique(parts, return_index=True)[1]
        free = np.ones(count, bool)
        free[held] = free[firsts[~np.isin(parts[firsts], parts[held])]] = False
        inner = ends[free[ends].all(axis=1)]
        order = _elimination_order(count, inner)
        #: The nodes that have unknowns, in the order of their columns.
        self.free = order[free[order]]
        self._columns = np.full(count, -1)
        self._columns[self.free] = np.arange(len(self.free))
        self._ends = self._columns[ends]
        earlier, later = np.sort(self._columns[inner], axis=1).T
        by_row = np.argsort(later)
        firsts = np.searchsorted(later[by_row], np.arange(len(self.free) + 1))
        self._pattern = cholesky_kernel.pattern(firsts, earlier[by_row])
        self._factor = np.zeros((len(self._pattern[1]), 3, 3))
        #: Whether the last step was within the reach of floating point.
        self.precise = True

    def step(
        self, jacobians: Array, information: Array, errors: Array, damping: Array
    ) -> tuple[Array, float]:
        """The change (count, 3) that minimises the linear errors, and the fall that it promises.

        Args:
            jacobians: Of each edge's errors, by each of its two nodes (n, 2, 3, 3).
            information: The errors' weights (n, 3, 3).
            errors: (n, 3).
            damping: The weights (3) that hold each kind of unknown back.
        """
        self._factor[:] = 0
        gradient = np.zeros((len(self.free), 3))
        cholesky_kernel.assemble(
            *self._pattern, self._ends, jacobians, information, errors, self._factor, gradient
        )
        self.precise = cholesky_kernel.factorise(*self._pattern, self._factor, damping)
        solved = gradient.copy()
        cholesky_kernel.solve(*self._pattern, self._factor, solved)
        change = np.zeros((len(self._columns), 3))
        if not (np.abs(solved) < 1e30).all():  # Rounding has run away.
            self.precise = False
            return change, np.inf
        change[self.free] = -solved
        return change, float(np.vdot(gradient, solved))

    def covariances(self, ends: Array, jacobians: Array) -> Array:
        """How uncertain the last `step` leaves the errors (n, 3, 3) of any edges at all."""
        return cholesky_kernel.covariances(
            *self._pattern, self._factor, self._columns[ends], jacobians
        )


def _elimination_order(count: int, ends: Array) -> Array:
    """A minimum-degree order, which keeps the factor sparse. SciPy has it only within SuperLU."""
    every = np.arange(count)
    rows, columns = np.r_[ends[:, 0], ends[:, 1], every], np.r_[ends[:, 1], ends[:, 0], every]
    values = np.r_[-np.ones(ends.size), np.bincount(ends.ravel(), minlength=count) + 1]
    # Older SciPy, as distributions have it, takes only 32-bit indices.
    matrix = sparse.csc_matrix((values, (rows.astype(np.intc), columns.astype(np.intc))))
    options = {"SymmetricMode": True}
    factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options=options)
    return np.argsort(factors.perm_c)

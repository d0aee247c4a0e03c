"""Least squares on a planar graph's poses, for a fixed choice of edges."""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import wrap
from ratnav.graph.normal_equations import NormalEquations

_CAUCHY = 4.0  # the squared error at which a softened edge's weight halves
_LEAST_DAMPING = 1e-12  # of the weakest information; it holds what no edge measures
_MOST_DAMPING = 1e12  # of the usual information
_NEGLIGIBLE = 1e-9  # of chi-squared


class Edges:
    """`EDGE` rows, as functions of poses. The origin is one more pose, after the last."""

    def __init__(self, rows: Array) -> None:
        self.ends = np.column_stack([rows["source"], rows["target"]])
        self.information = rows["information"].copy()
        self.turns = rows["measurement"][:, 2].copy()
        self._unturn = np.exp(-1j * self.turns)
        self._steps = self._unturn * (rows["measurement"][:, :2] @ [1, 1j])

    def _seen(self, poses: Array) -> tuple[Array, Array, Array]:
        """The errors in each measurement's frame, the turn into it, and the target seen there."""
        x, y, headings = np.vstack([poses, np.zeros(3)]).T
        sources, targets = self.ends.T
        places = x + 1j * y
        turn = np.exp(-1j * headings)[sources] * self._unturn
        seen = turn * (places[targets] - places[sources])
        off = seen - self._steps
        askew = wrap(headings[targets] - headings[sources] - self.turns)
        return np.column_stack([off.real, off.imag, askew]), turn, seen

    def squared_errors(self, poses: Array) -> Array:
        """Each edge's share of chi-squared."""
        errors = self._seen(poses)[0]
        return np.einsum("ei,ei->e", errors, np.einsum("eij,ej->ei", self.information, errors))

    def linearised(self, poses: Array) -> tuple[Array, Array]:
        """The errors (n, 3), and their derivatives by the source and the target (n, 2, 3, 3)."""
        errors, turn, seen = self._seen(poses)
        jacobians = _differences(turn, turn)
        jacobians[:, 0, 0, 2] = seen.imag
        jacobians[:, 0, 1, 2] = -seen.real
        jacobians[:, :, 2, 2] = -1, 1
        return errors, jacobians


def _differences(source: Array, target: Array) -> Array:
    """The derivatives of `target * b - source * a` by complex a and b, in the first two places."""
    jacobians = np.zeros((len(source), 2, 3, 3))
    for side, factor in enumerate((-source, target)):
        jacobians[:, side, 0, 0] = jacobians[:, side, 1, 1] = factor.real
        jacobians[:, side, 1, 0] = factor.imag
        jacobians[:, side, 0, 1] = -factor.imag
    return jacobians


def costs(squared: Array, softened: Array | bool) -> Array:
    """Squared errors, with a Cauchy loss on those that are softened."""
    squared = np.maximum(squared, 0)
    return np.where(softened, _CAUCHY * np.log1p(squared / _CAUCHY), squared)


class Minimum(NamedTuple):
    """Where a descent ended, at what cost, and whether no step could still lower that."""

    poses: Array
    cost: float
    converged: bool


class Descent:
    """Levenberg-Marquardt that uses a planar graph's structure: given headings, places are linear.

    A turn swings a stiff edge's end along a tangent, where it should follow an arc. The cost of
    that is huge, and would have plain Levenberg-Marquardt creep. Here such a step's places are
    solved for again, exactly, and only the headings are damped (Khosoussi, Huang and Dissanayake,
    "A sparse separable SLAM back-end", 2016).
    """

    def __init__(self, count: int, rows: Array, fixed: tuple[int, ...]) -> None:
        self._edges = Edges(rows)
        ends = self._edges.ends % (count + 1)
        self._equations = NormalEquations(count + 1, ends, np.array([count, *fixed]))
        strengths = np.einsum("eii->ei", self._edges.information)
        strengths = strengths[strengths > 0] if (strengths > 0).any() else np.ones(1)
        self._usual = float(np.median(strengths))
        self._least = np.full(3, _LEAST_DAMPING * strengths.min())

    def minimise(
        self, poses: Array, softened: Array | bool, iterations: int, tolerance: float
    ) -> Minimum:
        """Descend until a step promises less than `tolerance` of the cost."""
        squared = self._edges.squared_errors(poses)
        cost = float(costs(squared, softened).sum())
        damping = 0.0
        for _ in range(iterations):
            weights = np.where(softened, 1 / (1 + np.maximum(squared, 0) / _CAUCHY), 1.0)
            information = weights[:, None, None] * self._edges.information
            errors, jacobians = self._edges.linearised(poses)
            while True:
                held = self._least + np.array([0, 0, damping * self._usual])
                change, promised = self._equations.step(jacobians, information, errors, held)
                last = abs(promised) <= tolerance * cost + _NEGLIGIBLE
                trial = _moved(poses, change)
                trial_cost = costs(squared := self._edges.squared_errors(trial), softened).sum()
                if not last and not cost - trial_cost > promised / 2:
                    trial = self._placed(trial, information)
                    trial_cost = costs(squared := self._edges.squared_errors(trial), softened).sum()
                if trial_cost < cost or last or damping > _MOST_DAMPING:
                    break
                damping = max(10 * damping, 1e-4)
            fell = trial_cost < cost
            if fell:
                poses, cost = trial, float(trial_cost)
            if not fell or (last and not damping):
                return Minimum(poses, cost, last and damping < 1 and self._equations.precise)
            damping = damping / 10 if damping > 1e-7 and not last else 0.0
        return Minimum(poses, cost, False)

    def guess(self, poses: Array) -> Array:
        """Poses that owe nothing to the given ones, but for what the edges leave open.

        Headings as complex numbers of any length are linear too: the chordal relaxation.
        """
        edges = self._edges
        directions = np.exp(1j * np.append(poses[:, 2], 0))
        turns = np.exp(1j * edges.turns)
        off = directions[edges.ends[:, 1]] - turns * directions[edges.ends[:, 0]]
        change, _ = self._equations.step(
            _differences(turns, np.ones_like(turns)),
            edges.information[:, 2:, 2:] * np.eye(3),
            np.column_stack([off.real, off.imag, np.zeros(len(off))]),
            self._least,
        )
        guessed = poses.copy()
        guessed[:, 2] += np.angle(1 + (change[:, :2] @ [1, 1j]) / directions)[:-1]
        return self._placed(guessed, edges.information)

    def surprises(self, poses: Array, edges: Edges, used: Array) -> Array:
        """By how much each of some edges raises the least chi-squared, to first order.

        An edge's own error will not do. The graph bends to a false edge that is `used`, and a true
        one that is not may be far off where the graph is loose.
        """
        errors, jacobians = self._edges.linearised(poses)
        self._equations.step(jacobians, self._edges.information, errors, self._least)
        errors, jacobians = edges.linearised(poses)
        loose = self._equations.covariances(edges.ends % (len(poses) + 1), jacobians)
        loose = np.nan_to_num(loose).clip(-1e30, 1e30)
        strengths, axes = np.linalg.eigh(edges.information)
        roots = axes * np.sqrt(np.maximum(strengths, 0))[:, None]
        shares, axes = np.linalg.eigh(roots.transpose(0, 2, 1) @ loose @ roots)
        whitened = (errors[:, None] @ roots @ axes)[:, 0]
        variances = np.where(used[:, None], np.maximum(1 - shares, 1e-6), 1 + np.abs(shares))
        return (whitened**2 / variances).sum(axis=1)

    def _placed(self, poses: Array, information: Array) -> Array:
        """The best places for these headings."""
        errors, jacobians = self._edges.linearised(poses)
        jacobians[..., 2] = 0
        return _moved(poses, self._equations.step(jacobians, information, errors, self._least)[0])


def _moved(poses: Array, change: Array) -> Array:
    moved = poses + change[:-1]
    moved[:, 2] = wrap(moved[:, 2])
    return moved

"""The stack's experience map: places, the measured steps between them, and their relaxation."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from brainslam_nodes.mapping.map import EXPERIENCE, LINK, Map
from brainslam_nodes.mapping.pose_graph import GATE
from brainslam_nodes.mapping.relaxation import Relaxation
from ratnav.arrays import Array, GrowingTable
from ratnav.geometry import Pose, wrap

_PERIOD = 1.0  # s allowed for a relaxation
_SLACK = (
    0.02,
    0.02,
    0.008,
)  # m and rad by which a link must disagree with the map to be worth relaxing for
_WELL_LINKED = 6  # links, beyond which an experience takes only those that disagree
_LEAST_VARIANCE = 1e-6
_SHORTEST_LOOP = 12  # experiences


class Graph:
    """`revision` rises whenever the map changes."""

    def __init__(self, stored: Map) -> None:
        self.experiences = GrowingTable(EXPERIENCE, stored.experiences)
        self.links, self.revision = GrowingTable(LINK, stored.links), 0
        self._extent, self._relaxation = stored.extent, Relaxation(_PERIOD)
        self._relaxation.links = len(stored.links)
        ends = stored.links[["source", "target"]].tolist()
        self._by_ends = {pair: index for index, pair in enumerate(ends)}
        self._parents: dict[int, int] = {}  # of the experiences newer than the relaxation's start
        self._drifts: tuple[tuple[int, int], Array] | None = None
        self._strained = False

    def __len__(self) -> int:
        return len(self.experiences)

    @property
    def poses(self) -> Array:
        """Of the experiences, as (n, 3)."""
        return self.experiences.rows["pose"]

    def pose(self, experience: int) -> Pose:
        """Of one."""
        return Pose(*self.poses[experience].tolist())

    def snapshot(self) -> Map:
        """A copy."""
        return Map(self._extent, False, self.experiences.rows.copy(), self.links.rows.copy())

    def add(self, pose: Pose, cells: Pose, parent: int | None) -> int:
        """A new experience, whose view cells have its own number."""
        index = self.experiences.append((pose, len(self), cells, pose, (0, 0), 1))
        if parent is not None and self._relaxation.busy:
            self._parents[index] = parent
        self.revision += 1
        return index

    def link(self, source: int, target: int, step: Pose, variance: Array, closure: bool) -> bool:
        """Add a link, or average this passage into it. Says whether one was added."""
        if (target, source) in self._by_ends:
            source, target, step = target, source, step.inverse()
        weight, rows = 1 / np.maximum(variance, _LEAST_VARIANCE), self.links.rows
        index = self._by_ends.get((source, target))
        if index is not None:
            link = rows[index]
            change = np.array(step) - link["step"]
            change[2] = wrap(change[2])
            if change[:2] @ change[:2] < GATE * (1 / weight[0] + 1 / link["weight"][0]):
                # Passages share their errors, so they are averaged and do not add weight.
                link["step"] += (weight / (weight + link["weight"]))[[0, 0, 1]] * change
                link["weight"] = np.maximum(weight, link["weight"])
            elif link["rejected"]:
                link["step"], link["weight"] = step, weight
            step = Pose(*link["step"].tolist())
        disagrees = bool(
            (np.abs(self.pose(source).compose(step).to(self.pose(target))) > _SLACK).any()
        )
        self._strained |= disagrees
        degree = min(
            ((rows["source"] == e) | (rows["target"] == e)).sum() for e in (source, target)
        )
        if index is not None or (degree >= _WELL_LINKED * (1 + disagrees)):
            return False
        self._by_ends[source, target] = self.links.append(
            (source, target, step, weight, closure, False)
        )
        self.revision += 1
        return True

    def hold(self, experiences: Array, places: Array, weights: Array) -> None:
        """Draw experiences towards places (n, 2), with these inverse variances."""
        rows, self._strained = self.experiences.rows, True
        rows["prior"][experiences, :2], rows["prior_weight"][experiences, 0] = places, weights

    def bend(self, first: int, last: int) -> None:
        """Spread one whole turn over a run of experiences that is nearly straight, yet is a loop.

        Relaxation cannot find that turn by itself. Its direction is that of what turning there is.
        """
        steps = [self.pose(i).to(self.pose(i + 1)) for i in range(first, len(self) - 1)]
        way, turns = np.array(steps[: last - first]).reshape(-1, 3), last - first
        gap = math.dist(self.poses[first, :2], self.poses[last, :2])
        if turns < _SHORTEST_LOOP or gap < 0.7 * np.hypot(*way[:, :2].T).sum():
            return
        self.relax(math.inf)
        turn = math.copysign(math.tau, way[:, 2].sum()) - way[:, 2].sum()
        for i, step in enumerate(steps, first):
            self.poses[i + 1] = (
                self.pose(i).compose(step).compose(Pose(yaw=turn / turns * (i < last)))
            )

    def drifts(self, start: int) -> Array:
        """The variances (n, 2) of each experience's position and heading, as seen from one."""
        if not self._drifts or self._drifts[0] != (start, self.revision):
            links = self.links.rows[~self.links.rows["rejected"]]
            ends = links["source"].astype(np.int32), links["target"].astype(np.int32)
            costs = *(1 / links["weight"].T), np.hypot(*links["step"][:, :2].T) + 1e-6
            place, heading, length = (
                dijkstra(csr_array((cost, ends), (len(self),) * 2), False, start) for cost in costs
            )
            variances = np.column_stack([place + heading * length**2 / 8, heading])
            self._drifts = (start, self.revision), np.minimum(variances, 1e12)
        return self._drifts[1]

    def relax(self, time: float) -> bool:
        """Take a relaxation that is due, or start one that is needed. Says if poses moved."""
        solution = self._relaxation.collect(time)
        if solution:
            parents, self._parents = self._parents, {}
            steps = [self.pose(parent).to(self.pose(child)) for child, parent in parents.items()]
            self.poses[: len(solution.graph.poses)] = solution.graph.poses
            solved = self._relaxation.links
            self.links.rows["rejected"][:solved] = solution.rejected[:solved]
            for (child, parent), step in zip(parents.items(), steps, strict=True):
                self.poses[child] = self.pose(parent).compose(step)
            self.revision += 1
        elif self._strained and not self._relaxation.busy and math.isfinite(time):
            self._strained = False
            snapshot = self.snapshot()
            # A long loop's first link looks false to a robust loss, so new links are believed once.
            snapshot.links["closure"][self._relaxation.links :] = False
            self._relaxation.start(time, snapshot)
        return solution is not None

"""What the stack asks of the experience graph: drift along it, and links that can be taken back."""

import heapq
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from brainslam_nodes.mapping.experience_graph import ExperienceGraph
from brainslam_nodes.mapping.map import Map
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.graph.pose_graph import optimise
from ratnav_slam.belief import Belief
from ratnav_slam.motion_model import Move

_PERIOD = 1.0  # s allowed for a relaxation
#: m and rad by which a link must disagree with the map for a relaxation to be worth its cost.
_SLACK = 0.02, 0.02, 0.008
_REST = 0.2  # s between relaxations for each experience, unless a link disagrees ten times as much
_WELL_LINKED = 6  # links, beyond which an experience takes only those that disagree
_LEAST_COVARIANCE = 1e-6 * np.eye(3)
_SHORTEST_LOOP = 12  # experiences


class Graph(ExperienceGraph):
    """The stack's experience map. Its links carry full covariances."""

    def __init__(self, stored: Map) -> None:
        super().__init__(replace(stored, information=stored.link_information()), _PERIOD)
        self._adjacent = self._index_neighbours()
        self._drifts: tuple[tuple[int, int], Array] | None = None
        self._strain = 0.0
        self._relaxed_at = -math.inf

    def add(self, pose: Pose, parent: int | None) -> int:
        """Add an experience, whose view cell has its own number, and return that."""
        self.revision += 1
        return self.add_experience((pose, len(self), pose, pose, (0, 0), 1), parent)

    def link(self, source: int, target: int, move: Move, closure: bool) -> bool:
        """Add a link, or average this passage into it. Says whether one was added."""
        if self.find_link(target, source) is not None:
            source, target = target, source
            move = Belief(Pose()).moved(move).inverse()
        covariance = move.covariance + _LEAST_COVARIANCE
        information = np.linalg.inv(covariance)
        weight = 1 / Belief(move.step, covariance).variance
        step = move.step
        index = self.find_link(source, target)
        if index is not None:
            self.repeat_link(index, step, weight, information)
            step = Pose(*self.links.rows["step"][index].tolist())
        error = self.pose(source).compose(step).to(self.pose(target))
        strain = max(abs(value) / slack for value, slack in zip(error, _SLACK, strict=True))
        degree = min(len(self._adjacent[source]), len(self._adjacent[target]))
        if index is None and degree >= _WELL_LINKED * (1 + (strain > 1)):
            return False
        self._strain = max(self._strain, strain)
        if index is not None:
            return False
        index = self.add_link(source, target, step, weight, closure, information)
        self._adjacent[source].append(index)
        self._adjacent[target].append(index)
        self.revision += 1
        return True

    def retract(self, first_link: int, poses: Array) -> int:
        """Take back the closures since a link that tie newer experiences to those with `poses`.

        The map is put back as it was, since no relaxation finds the way from half a turn wrong.
        Returns how many there were.
        """
        self.collect_relaxation(math.inf)
        links = self.links.rows
        first_experience = len(poses)
        self.poses[:first_experience] = poses
        onward = links[~links["closure"] & (links["target"] >= first_experience)]
        for source, target, step in onward[["source", "target", "step"]].tolist():
            self.poses[target] = self.pose(source).compose(Pose(*step))
        later = links["source"] >= first_experience, links["target"] >= first_experience
        unwanted = links["closure"] & (later[0] != later[1])
        unwanted[:first_link] = False
        self.remove_links(unwanted)
        self._adjacent = self._index_neighbours()
        self.start_relaxation(0.0, trust_new_links=True)
        self.collect_relaxation(math.inf)
        return int(unwanted.sum())

    def hold(self, experiences: Array, places: Array, weights: Array) -> None:
        """Draw experiences towards places (n, 2), with these inverse variances."""
        rows = self.experiences.rows
        rows["prior"][experiences, :2] = places
        rows["prior_weight"][experiences, 0] = weights
        self._strain = math.inf

    def bend(self, first: int, last: int) -> None:
        """Spread one whole turn over a run of experiences that is nearly straight, yet is a loop.

        Relaxation cannot find that turn by itself. Its direction is that of what turning there is.
        """
        turns = last - first
        if turns < _SHORTEST_LOOP:
            return
        steps = [self.pose(i).to(self.pose(i + 1)) for i in range(first, len(self) - 1)]
        way = np.array(steps[:turns])
        gap = math.dist(self.poses[first, :2], self.poses[last, :2])
        if gap < 0.7 * np.hypot(way[:, 0], way[:, 1]).sum():
            return
        self.collect_relaxation(math.inf)
        missing = math.copysign(math.tau, way[:, 2].sum()) - way[:, 2].sum()
        for i, step in enumerate(steps, first):
            turn = Pose(yaw=missing / turns if i < last else 0.0)
            self.poses[i + 1] = self.pose(i).compose(step).compose(turn)

    def is_revisited(self, experience: int) -> bool:
        """Whether recognition has linked an experience more than twice."""
        return int(self.links.rows["closure"][self._adjacent[experience]].sum()) > 2

    def distances(self, pose: Pose) -> Array:
        """How far each experience is from a position."""
        poses = self.poses
        return np.hypot(poses[:, 0] - pose.x, poses[:, 1] - pose.y)

    def drifts(self, start: int) -> Array:
        """The variances (n, 2) of one experience's position and heading, as seen from each.

        They add up along the surest chain of links. An error of heading in a link moves the start
        in proportion to its distance from that link.
        """
        if not self._drifts or self._drifts[0] != (start, self.revision):
            links = self.links.rows
            links = links[~links["rejected"]]
            sources = links["source"].astype(np.int32)
            targets = links["target"].astype(np.int32)
            position, heading = (1 / links["weight"]).T
            levers = self.distances(self.pose(start))[targets]
            rows = np.concatenate([sources, targets])
            order = np.argsort(rows)
            columns = np.concatenate([targets, sources])[order]
            starts = np.searchsorted(rows[order], np.arange(len(self) + 1)).astype(np.int32)
            costs = csr_array((np.zeros(len(rows)), columns, starts), (len(self), len(self)))
            variances = []
            for cost in (position + heading * levers**2 / 2, heading):
                costs.data[:] = np.concatenate([cost, cost])[order]
                variances.append(dijkstra(costs, True, start))
            self._drifts = (start, self.revision), np.minimum(np.column_stack(variances), 1e12)
        return self._drifts[1]

    def neighbourhood(self, centre: int, radius: float, sigma: float) -> dict[int, Pose]:
        """The experiences that links place within a radius of one, to within a sigma in metres.

        Their poses are in its frame, and rest on those links alone, so no relaxation is awaited.
        """
        links = self.links.rows
        found = dict[int, Pose]()
        weights = links["weight"]
        steps = links["step"]
        rejected = links["rejected"]
        sources = links["source"]
        targets = links["target"]
        frontier = [(0.0, centre, Pose())]
        while frontier:
            variance, experience, pose = heapq.heappop(frontier)
            if experience in found:
                continue
            found[experience] = pose
            for index in self._adjacent[experience] if pose.distance < radius else ():
                forward = sources[index] == experience
                other = int(targets[index] if forward else sources[index])
                if other in found or rejected[index]:
                    continue
                position, heading = weights[index].tolist()
                total = variance + 1 / position + radius**2 / heading
                if total < sigma**2:
                    step = Pose(*steps[index].tolist())
                    placed = pose.compose(step if forward else step.inverse())
                    heapq.heappush(frontier, (total, other, placed))
        return found

    def relax(self, time: float) -> bool:
        """Take a relaxation that is due, or start one that is needed. Says if poses moved."""
        if self.collect_relaxation(time):
            return True
        rested = not 0 <= time - self._relaxed_at < _REST * len(self)
        if self._strain > (1 if rested else 10) and not self.relaxing and math.isfinite(time):
            self._strain = 0.0
            self._relaxed_at = time
            self.start_relaxation(time, trust_new_links=True)
        return False

    def finish(self) -> None:
        """Relax the whole map to the end, and wait for it."""
        self.collect_relaxation(math.inf)
        if len(self.links):
            self.start_relaxation(0.0, trust_new_links=True)
            self.collect_relaxation(math.inf)
            self._adopt(optimise(self.snapshot().graph()), len(self.links))

    def _index_neighbours(self) -> dict[int, list[int]]:
        """The links at each experience."""
        adjacent = defaultdict(list)
        for index, ends in enumerate(self.links.rows[["source", "target"]].tolist()):
            for end in ends:
                adjacent[end].append(index)
        return adjacent

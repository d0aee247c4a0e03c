"""The keyframes and their links: drift along them, and what can be taken back or removed."""

import heapq
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ratnav.arrays import Array, GrowingTable
from ratnav.geometry import Pose
from ratnav.graph.experience_graph import ExperienceGraph
from ratnav.graph.places import Places
from ratnav.graph.pose_graph import optimise
from ratnav_slam.odometry.belief import Belief, Move

KEYFRAME = np.dtype(
    [
        ("id", np.uint32),  # rises with each new keyframe, and is never used again
        ("session", np.uint32),  # the run that made it, from 0
        ("pose", np.float64, 3),
        ("prior", np.float64, 3),  # where decoded positions put it
        ("prior_weight", np.float64, 2),
    ]
)
_PERIOD = 1.0  # s allowed for a relaxation
#: m and rad by which a link must disagree with the map for a relaxation to be worth its cost.
_SLACK = 0.02, 0.02, 0.008
_REST = 0.2  # s between relaxations for each keyframe, unless a link disagrees ten times as much
_WELL_LINKED = 6  # links, beyond which a keyframe takes only those that disagree
_LEAST_COVARIANCE = 1e-6 * np.eye(3)
_SHORTEST_LOOP = 12  # keyframes


class KeyframeGraph:
    """A keyframe is named by its id, which stays whatever is removed.

    Arrays that have an entry for each keyframe, such as `poses`, are in the order of `ids`.
    """

    def __init__(self, stored: Places, next_id: int) -> None:
        directed = replace(stored, information=stored.link_information())
        self._graph = ExperienceGraph(directed, _PERIOD)
        self._row_of = GrowingTable(np.int64, np.zeros(next_id, np.int64))
        self._drifts: tuple[tuple[int, int], Array] | None = None
        self._strain = 0.0
        self._relaxed_at = -math.inf
        self._index()

    def __len__(self) -> int:
        return len(self._graph)

    def __contains__(self, keyframe: int) -> bool:
        return keyframe < self.next_id and self._row_of.rows[keyframe] >= 0

    @property
    def ids(self) -> Array:
        """Of all keyframes, rising."""
        return self._graph.experiences.rows["id"]

    @property
    def next_id(self) -> int:
        """The id that the next keyframe will have."""
        return len(self._row_of)

    @property
    def poses(self) -> Array:
        """A view of the keyframes' poses (n, 3), valid until the next is added."""
        return self._graph.poses

    @property
    def links(self) -> Array:
        """A view of the `LINK` rows, which name their ends by row."""
        return self._graph.links.rows

    @property
    def revision(self) -> int:
        """A number that rises whenever the graph changes."""
        return self._graph.revision

    @property
    def relaxing(self) -> bool:
        """Whether a relaxation has started, and has not been collected."""
        return self._graph.relaxing

    @property
    def strained(self) -> bool:
        """Whether some link has yet to be relaxed."""
        return self._strain > 1 or self.relaxing

    def rows(self, keyframes: Array) -> Array:
        """Where some keyframes stand in `ids`."""
        return self._row_of.rows[keyframes]

    def row(self, keyframe: int) -> int:
        """Where one does. Raises `KeyError` if it has been removed."""
        if (row := int(self._row_of.rows[keyframe])) < 0:
            raise KeyError(keyframe)
        return row

    def pose(self, keyframe: int) -> Pose:
        """The pose of one keyframe."""
        return self._graph.pose(self.row(keyframe))

    def snapshot(self) -> Places:
        """A copy of the graph as it is now."""
        return self._graph.snapshot()

    def add(self, pose: Pose, parent: int | None, session: int) -> int:
        """Add a keyframe and give its id. It moves with its `parent` until it has been relaxed."""
        above = None if parent is None else self.row(parent)
        row = self._graph.add_experience((self.next_id, session, pose, pose, (0, 0)), above)
        self._graph.revision += 1
        return self._row_of.append(row)

    def link(self, source: int, target: int, move: Move, closure: bool) -> bool:
        """Add a link, or average this passage into it. Says whether one was added."""
        graph = self._graph
        first, second = self.row(source), self.row(target)
        if graph.find_link(second, first) is not None:
            first, second, move = second, first, move.reversed()
        information, weight = _weighed(move)
        step = move.step
        index = graph.find_link(first, second)
        if index is not None:
            graph.repeat_link(index, step, weight, information)
            step = Pose(*self.links["step"][index].tolist())
        error = graph.pose(first).compose(step).to(graph.pose(second))
        strain = max(abs(value) / slack for value, slack in zip(error, _SLACK, strict=True))
        degree = min(len(self._adjacent[first]), len(self._adjacent[second]))
        if index is None and degree >= _WELL_LINKED * (1 + (strain > 1)):
            return False
        self._strain = max(self._strain, strain)
        if index is None:
            self._add_link(first, second, move, closure)
        return index is None

    def join(self, source: int, target: int, move: Move, closure: bool = False) -> None:
        """Add a link that is believed, however many its ends have."""
        self._add_link(self.row(source), self.row(target), move, closure)

    def retract(self, first_link: int, poses: Array) -> int:
        """Take back the closures since a link that tie newer keyframes to those with `poses`.

        The map is put back as it was, since no relaxation finds the way from half a turn wrong.
        Returns how many there were.
        """
        graph = self._graph
        graph.collect_relaxation(math.inf)
        links = self.links
        older = len(poses)
        self.poses[:older] = poses
        onward = links[~links["closure"] & (links["target"] >= older)]
        for source, target, step in onward[["source", "target", "step"]].tolist():
            self.poses[target] = graph.pose(source).compose(Pose(*step))
        unwanted = links["closure"] & ((links["source"] >= older) != (links["target"] >= older))
        unwanted[:first_link] = False
        graph.remove_links(unwanted)
        self._index()
        self._relax_at_once()
        return int(unwanted.sum())

    def remove(self, keyframes: Array) -> None:
        """Remove keyframes. What each of them joined is linked directly, so nothing falls apart."""
        self._put_off_relaxation()
        gone = np.isin(self.ids, keyframes)
        bypassed = np.zeros(len(self), bool)
        for row in np.flatnonzero(gone).tolist():
            self._bypass(row, bypassed)
            bypassed[row] = True
        self._graph.remove_experiences(gone)
        self._index()

    def extend(self, other: Places, frame: Pose, first_session: int) -> Array:
        """Add another graph, whose own frame has this pose. Returns its keyframes' new ids."""
        self._put_off_relaxation()
        start = len(self)
        ids = [
            self.add(frame.compose(Pose(*pose)), None, first_session + session)
            for session, pose in other.experiences[["session", "pose"]].tolist()
        ]
        for link, information in zip(other.links, other.link_information(), strict=True):
            source, target, step, weight, closure, rejected = link
            ends = start + int(source), start + int(target)
            index = self._graph.add_link(*ends, Pose(*step), weight, closure, information)
            self.links["rejected"][index] = rejected
        self._index()
        return np.array(ids, np.uint32)

    def hold(self, keyframes: Array, places: Array, weights: Array) -> None:
        """Draw keyframes towards places (n, 2), with these inverse variances."""
        table = self._graph.experiences.rows
        table["prior"][self.rows(keyframes), :2] = places
        table["prior_weight"][self.rows(keyframes), 0] = weights
        self._strain = math.inf

    def bend(self, first: int, last: int) -> None:
        """Spread one whole turn over a run of keyframes that is nearly straight, yet is a loop.

        Relaxation cannot find that turn by itself. Its direction is that of what turning there is.
        """
        pose = self._graph.pose
        start, end = self.row(first), self.row(last)
        turns = end - start
        if turns < _SHORTEST_LOOP:
            return
        steps = [pose(row).to(pose(row + 1)) for row in range(start, len(self) - 1)]
        way = np.array(steps[:turns])
        if pose(start).to(pose(end)).distance < 0.7 * np.hypot(way[:, 0], way[:, 1]).sum():
            return
        self._graph.collect_relaxation(math.inf)
        missing = math.copysign(math.tau, way[:, 2].sum()) - way[:, 2].sum()
        for row, step in enumerate(steps, start):
            turn = Pose(yaw=missing / turns if row < end else 0.0)
            self.poses[row + 1] = pose(row).compose(step).compose(turn)

    def is_revisited(self, keyframe: int) -> bool:
        """Whether recognition has linked a keyframe more than twice."""
        return int(self.links["closure"][self._adjacent[self.row(keyframe)]].sum()) > 2

    def distances(self, pose: Pose) -> Array:
        """How far each keyframe is from a position."""
        poses = self.poses
        return np.hypot(poses[:, 0] - pose.x, poses[:, 1] - pose.y)

    def nearest(self, pose: Pose) -> int:
        """The keyframe that is nearest to a position."""
        return int(self.ids[self.distances(pose).argmin()])

    def drifts(self, start: int) -> Array:
        """The variances (n, 2) of one keyframe's position and heading, as seen from each.

        They add up along the surest chain of links. An error of heading in a link moves the start
        in proportion to its distance from that link.
        """
        if not self._drifts or self._drifts[0] != (start, self.revision):
            links = self.links[~self.links["rejected"]]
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
                variances.append(dijkstra(costs, True, self.row(start)))
            self._drifts = (start, self.revision), np.minimum(np.column_stack(variances), 1e12)
        return self._drifts[1]

    def neighbourhood(self, centre: int, radius: float, sigma: float) -> dict[int, Pose]:
        """The keyframes that links place within a radius of one, to within a sigma in metres.

        Their poses are in its frame, and rest on those links alone, so no relaxation is awaited.
        """
        sources, targets, steps, weights, rejected = (
            self.links[name] for name in ("source", "target", "step", "weight", "rejected")
        )
        found = dict[int, Pose]()
        frontier = [(0.0, self.row(centre), Pose())]
        while frontier:
            variance, row, pose = heapq.heappop(frontier)
            if row in found:
                continue
            found[row] = pose
            for index in self._adjacent[row] if pose.distance < radius else ():
                forward = sources[index] == row
                other = int(targets[index] if forward else sources[index])
                if other in found or rejected[index]:
                    continue
                position, heading = weights[index].tolist()
                total = variance + 1 / position + radius**2 / heading
                if total < sigma**2:
                    step = Pose(*steps[index].tolist())
                    placed = pose.compose(step if forward else step.inverse())
                    heapq.heappush(frontier, (total, other, placed))
        return dict(zip(self.ids[list(found)].tolist(), found.values(), strict=True))

    def relax(self, time: float) -> bool:
        """Take a relaxation that is due, or start one that is needed. Says if poses moved."""
        if self._graph.collect_relaxation(time):
            return True
        rested = not 0 <= time - self._relaxed_at < _REST * len(self)
        if self._strain > (1 if rested else 10) and not self.relaxing and math.isfinite(time):
            self.start_relaxation(time)
        return False

    def start_relaxation(self, time: float) -> None:
        """Begin to relax the graph as it is now, in a thread."""
        self._strain = 0.0
        self._relaxed_at = time
        self._graph.start_relaxation(time, trust_new_links=True)

    def finish(self) -> None:
        """Relax the whole map to the end, and wait for it."""
        self._graph.collect_relaxation(math.inf)
        if len(self.links):
            self._relax_at_once()
            self._graph.adopt(optimise(self.snapshot().graph()), len(self.links))

    def _put_off_relaxation(self) -> None:
        """One that is under way is of other rows, so it is done again."""
        if self._graph.collect_relaxation(math.inf, apply=False):
            self._strain = math.inf

    def _relax_at_once(self) -> None:
        self._graph.start_relaxation(0.0, trust_new_links=True)
        self._graph.collect_relaxation(math.inf)

    def _add_link(self, first: int, second: int, move: Move, closure: bool) -> None:
        information, weight = _weighed(move)
        index = self._graph.add_link(first, second, move.step, weight, closure, information)
        self._adjacent[first].append(index)
        self._adjacent[second].append(index)
        self._graph.revision += 1

    def _bypass(self, row: int, left_out: Array) -> None:
        """Link a keyframe's surest neighbour to each of its others, by the way through it."""
        ways = {}
        for index in self._adjacent[row]:
            source, target, step, _, closure, rejected = self.links[index]
            move = Move(Pose(*step.tolist()), np.linalg.inv(self._graph.information(index)))
            other = int(target if source == row else source)
            if not (rejected or left_out[other]):
                ways[other] = move if source == row else move.reversed(), bool(closure)
        hub = min(ways, key=lambda other: ways[other][0].covariance.trace(), default=row)
        for other, (move, closure) in ways.items():
            linked = {self._graph.find_link(hub, other), self._graph.find_link(other, hub)} - {None}
            if other != hub and all(self.links["rejected"][index] for index in linked):
                through = Belief(Pose()).moved(ways[hub][0].reversed()).moved(move)
                self._add_link(hub, other, through.as_move, closure or ways[hub][1])

    def _index(self) -> None:
        """Find each keyframe's row, and the links at each row."""
        self._row_of.rows[:] = -1
        self._row_of.rows[self.ids] = np.arange(len(self))
        self._adjacent: dict[int, list[int]] = defaultdict(list)
        for index, ends in enumerate(self.links[["source", "target"]].tolist()):
            for end in ends:
                self._adjacent[end].append(index)


def _weighed(move: Move) -> tuple[Array, Array]:
    """A link's information (3, 3), and its inverse variances of position and heading."""
    covariance = move.covariance + _LEAST_COVARIANCE
    return np.linalg.inv(covariance), 1 / Belief(move.step, covariance).variance

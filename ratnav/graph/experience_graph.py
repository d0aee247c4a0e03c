"""The graph of an experience map: keyframes, the links between them, and their relaxation."""

from dataclasses import replace
from typing import Generic

import numpy as np

from ratnav.arrays import Array, GrowingTable
from ratnav.geometry import Pose, wrap
from ratnav.graph.places import LINK, P, diagonal_information
from ratnav.graph.pose_graph import GATE, Solution
from ratnav.graph.relaxation import Relaxation


class ExperienceGraph(Generic[P]):
    """A map that can change, while a copy of it is relaxed in another thread.

    BrainSLAM and the stack both keep their maps in one. They differ in when they add to it.
    `revision` rises whenever it changes.
    """

    def __init__(self, stored: P, period: float) -> None:
        self.experiences = GrowingTable(stored.experiences.dtype, stored.experiences)
        self.links = GrowingTable(LINK, stored.links)
        self.revision = 0
        self._stored = stored
        self._directed = stored.information is not None
        self._information = GrowingTable([("matrix", np.float64, (3, 3))])
        for matrix in stored.information if stored.information is not None else ():
            self._information.append((matrix,))
        self._by_ends = self._index_links()
        self._relaxation = Relaxation(period)
        # How many links the last relaxation had, and how many the one under way has.
        self._relaxed_links = self._relaxing_links = len(stored.links)
        self._parents: dict[int, int] = {}  # of the experiences that the relaxation lacks

    def __len__(self) -> int:
        return len(self.experiences)

    @property
    def poses(self) -> Array:
        """A view of the experiences' poses (n, 3), valid until the next is added."""
        return self.experiences.rows["pose"]

    @property
    def relaxing(self) -> bool:
        """Whether a relaxation has started, and has not been collected."""
        return self._relaxation.busy

    def pose(self, experience: int) -> Pose:
        """The pose of one experience."""
        return Pose(*self.poses[experience].tolist())

    def information(self, link: int) -> Array:
        """The inverse covariance (3, 3) of a link, in a map that keeps those."""
        return self._information.rows["matrix"][link]

    def snapshot(self) -> P:
        """A copy of the map as it is now."""
        return replace(
            self._stored,
            experiences=self.experiences.rows.copy(),
            links=self.links.rows.copy(),
            information=self._information.rows["matrix"].copy() if self._directed else None,
        )

    def add_experience(self, row: tuple[object, ...], parent: int | None) -> int:
        """Add an experience. If a relaxation is under way, it will move as its `parent` does."""
        index = self.experiences.append(row)
        if parent is not None and self.relaxing:
            self._parents[index] = parent
        return index

    def find_link(self, source: int, target: int) -> int | None:
        """The index of the link that runs this way between two experiences, if there is one."""
        return self._by_ends.get((source, target))

    def add_link(
        self,
        source: int,
        target: int,
        step: Pose,
        weight: Array,
        closure: bool,
        information: Array | None = None,
    ) -> int:
        """Add a `LINK`. Its `information` (3, 3) is kept if the map has any; see `Places`."""
        index = self.links.append((source, target, step, weight, closure, False))
        self._by_ends[source, target] = index
        if self._directed:
            matrix = diagonal_information(weight[None])[0] if information is None else information
            self._information.append((matrix,))
        return index

    def repeat_link(
        self, index: int, step: Pose, weight: Array, information: Array | None = None
    ) -> None:
        """Average another passage into a link, so that the map grows with area alone.

        A passage that gives its `information` was measured against the same walls as the others.
        It shares their errors, and so adds no weight.
        """
        link = self.links.rows[index]
        change = np.array(step) - link["step"]
        change[2] = wrap(change[2])
        if change[:2] @ change[:2] < GATE * (1 / weight[0] + 1 / link["weight"][0]):
            total = weight + link["weight"]
            link["step"] += (weight / total)[[0, 0, 1]] * change
            if information is None:
                link["weight"] = total
                return
            if weight[0] <= link["weight"][0]:
                return
        elif link["rejected"]:
            link["step"] = step
        else:
            return
        link["weight"] = weight
        if information is not None:
            self._information.rows["matrix"][index] = information

    def remove_links(self, unwanted: Array) -> None:
        """Drop the links for which `unwanted` is true. No relaxation may be under way."""
        assert not self.relaxing
        self._relaxed_links -= int(unwanted[: self._relaxed_links].sum())
        self.links.keep(~unwanted)
        if self._directed:
            self._information.keep(~unwanted)
        self._by_ends = self._index_links()
        self.revision += 1

    def remove_experiences(self, unwanted: Array) -> None:
        """Drop the `unwanted` experiences, and their links. Later rows move up."""
        links = self.links.rows
        self.remove_links(unwanted[links["source"]] | unwanted[links["target"]])
        rows = np.cumsum(~unwanted) - 1
        for end in ("source", "target"):
            self.links.rows[end] = rows[self.links.rows[end]]
        self.experiences.keep(~unwanted)
        self._by_ends = self._index_links()

    def start_relaxation(self, time: float, trust_new_links: bool = False) -> None:
        """Begin to relax the map as it is now.

        The first link of a long loop looks false to a robust loss. With `trust_new_links`, those
        that were made since the last relaxation are believed this once.
        """
        snapshot = self.snapshot()
        if trust_new_links:
            new = snapshot.links[self._relaxed_links :]
            new["closure"] &= new["rejected"]
        self._relaxing_links = len(snapshot.links)
        self._relaxation.start(time, snapshot.graph())

    def collect_relaxation(self, time: float, apply: bool = True) -> bool:
        """Take the relaxed poses if they are due at this time, and say whether they were."""
        solution = self._relaxation.collect(time)
        if solution is None:
            return False
        parents = self._parents
        self._parents = {}
        if apply:
            steps = [self.pose(parent).to(self.pose(child)) for child, parent in parents.items()]
            self._relaxed_links = self._relaxing_links
            self.adopt(solution, self._relaxed_links)
            for (child, parent), step in zip(parents.items(), steps, strict=True):
                self.poses[child] = self.pose(parent).compose(step)
        return True

    def adopt(self, solution: Solution, links: int) -> None:
        """Take the solution of a graph that had this many links."""
        self.poses[: len(solution.graph.poses)] = solution.graph.poses
        self.links.rows["rejected"][:links] = solution.rejected[:links]
        self.revision += 1

    def _index_links(self) -> dict[tuple[int, int], int]:
        ends = self.links.rows[["source", "target"]].tolist()
        return {pair: index for index, pair in enumerate(ends)}

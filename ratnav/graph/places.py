"""A map's places and the links between them, as tables and as a pose graph."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ratnav.arrays import Array
from ratnav.graph.g2o import write_g2o
from ratnav.graph.pose_graph import EDGE, GATE, ORIGIN, PoseGraph

P = TypeVar("P", bound="Places")

LINK = np.dtype(
    [
        ("source", np.uint32),
        ("target", np.uint32),
        ("step", np.float64, 3),  # the target in the source's frame, by odometry
        ("weight", np.float64, 2),  # inverse variances of that position and heading
        ("closure", np.bool_),  # it joined two experiences that both existed
        ("rejected", np.bool_),  # the rest of the graph contradicts it
    ]
)


@dataclass(frozen=True)
class Places:
    """Experiences (keyframes), and `LINK` rows that name their ends by row.

    An experience has at least a `pose`, a `prior` on it, and the `prior_weight`: the inverse
    variances of that position and heading. Each model adds columns of its own. `information`
    (links, 3, 3), if there is any, refines each link's weight: a scan in a corridor holds it in one
    direction only. An `anchored` map is in the frame of a decoder's tracking; any other has its
    origin where it began.
    """

    experiences: Array
    links: Array = field(default_factory=lambda: np.zeros(0, LINK))
    information: Array | None = None
    anchored: bool = False

    def __post_init__(self) -> None:
        if self.links.dtype != LINK:
            raise ValueError("its links have other columns")
        if (np.maximum(self.links["source"], self.links["target"]) >= len(self.experiences)).any():
            raise ValueError("a link leads to no experience")
        if self.information is not None and self.information.shape != (len(self.links), 3, 3):
            raise ValueError("its links and their information differ in number")

    def pieces(self) -> Array:
        """A number for each experience, which is the same for all that believed links join."""
        links = self.links[~self.links["rejected"]]
        count = len(self.experiences)
        joins = coo_matrix(
            (np.ones(len(links)), (links["source"], links["target"])), (count, count)
        )
        return connected_components(joins, directed=False)[1]

    def link_information(self) -> Array:
        """The inverse covariance (links, 3, 3) of each link, in its target's frame."""
        if self.information is None:
            return diagonal_information(self.links["weight"])
        return self.information

    def graph(self) -> PoseGraph:
        """The links as edges, in order, followed by the priors."""
        links = self.links
        experiences = self.experiences
        held = np.flatnonzero(experiences["prior_weight"].any(axis=1))
        edges = np.zeros(len(links) + len(held), EDGE)
        edges["source"] = np.concatenate([links["source"], np.full(len(held), ORIGIN)])
        edges["target"] = np.concatenate([links["target"], held])
        edges["measurement"] = np.concatenate([links["step"], experiences["prior"][held]])
        priors = diagonal_information(experiences["prior_weight"][held])
        edges["information"] = np.concatenate([self.link_information(), priors])
        # Fixes can move the pose cells at any step, so in an anchored map any link may be false.
        edges["doubtful"][: len(links)] = links["closure"] | self.anchored
        fixed = (0,) if len(experiences) and not self.anchored else ()
        return PoseGraph(experiences["pose"].copy(), edges, fixed)

    def with_poses(self: P, poses: Array) -> P:
        """This map with its experiences moved, and the links that they then contradict rejected."""
        moved = replace(self, experiences=self.experiences.copy(), links=self.links.copy())
        moved.experiences["pose"] = poses
        graph = moved.graph()
        contradicted = graph.edges["doubtful"] & (graph.squared_errors() > GATE)
        moved.links["rejected"] = contradicted[: len(self.links)]
        return moved

    def export(self, path: Path) -> None:
        """Write the graph as g2o, without the rejected links, which other tools would believe."""
        kept = ~self.links["rejected"]
        believed = replace(self, links=self.links[kept], information=self.link_information()[kept])
        write_g2o(path, believed.graph())


def diagonal_information(weights: Array) -> Array:
    """Inverse variances (n, 2) of position and heading, as matrices (n, 3, 3)."""
    return weights[:, [0, 0, 1], None] * np.eye(3)

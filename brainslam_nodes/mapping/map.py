"""What an experience map holds, how it is stored, and its pose graph."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.graph.g2o import write_g2o
from ratnav.graph.pose_graph import EDGE, GATE, ORIGIN, PoseGraph
from ratnav.storage import Archive, Format

MAP = Format("experience map", 1, "map.npz")
#: The view of an experience that was made with no view cell active.
NO_VIEW = 2**32 - 1
_LONG = 1.5  # times the usual link's length

EXPERIENCE = np.dtype(
    [
        ("pose", np.float64, 3),  # in the map
        ("view", np.uint32),
        ("cells", np.float64, 3),  # the pose cells' pose when it was made
        ("prior", np.float64, 3),  # where fixes and the compass put it
        ("prior_weight", np.float64, 2),  # inverse variances of that position and heading
        ("visits", np.uint32),
    ]
)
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
class Map:
    """`EXPERIENCE` and `LINK` rows.

    `extent` is the size of the pose cells that made it. An `anchored` map is in the frame of the
    decoder's tracking; any other has its origin where it began. `information` (links, 3, 3), if
    there is any, refines each link's weight: a scan in a corridor holds it in one direction only.
    """

    extent: float
    anchored: bool
    experiences: Array = field(default_factory=lambda: np.zeros(0, EXPERIENCE))
    links: Array = field(default_factory=lambda: np.zeros(0, LINK))
    information: Array | None = None

    @classmethod
    def empty(cls, parameters: BrainSlamParameters) -> "Map":
        """A map to start from."""
        return cls(parameters.pose_cells.extent, parameters.slam.correction == "position")

    def memory(self) -> dict[int, Pose]:
        """What view cells and pose cells need to resume: where each view was first seen."""
        return view_memory(self.experiences["view"], self.experiences["cells"])

    def short_cuts(self) -> Array:
        """Which links of an anchored map are leaps of the decoder that the map can do without.

        A leap is a long link that odometry did not follow. It may have gone along an arm or
        through a wall, so it is believed only while nothing else joins its ends.
        """
        links = self.links
        poses = self.experiences["pose"]
        cuts = np.zeros(len(links), bool)
        if not self.anchored or not len(links):
            return cuts
        drawn = (poses[links["target"], :2] - poses[links["source"], :2]) @ [1, 1j]
        walked = links["step"][:, :2] @ [1, 1j] * np.exp(1j * poses[links["source"], 2])
        lengths = np.abs(drawn)
        leaps = (np.abs(drawn - walked) > lengths / 2) & (lengths > _LONG * np.median(lengths))
        leaps = np.flatnonzero(leaps & ~links["rejected"])
        if len(leaps):
            pieces = replace(self, links=np.delete(links, leaps)).pieces()
            joined = DisjointSet(np.unique(pieces).tolist())
            for leap in leaps[np.argsort(lengths[leaps])]:
                cuts[leap] = not joined.merge(
                    *pieces[[links["source"][leap], links["target"][leap]]]
                )
        return cuts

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

    def with_poses(self, poses: Array) -> "Map":
        """This map with its experiences moved, and the links that they then contradict rejected."""
        moved = replace(self, experiences=self.experiences.copy(), links=self.links.copy())
        moved.experiences["pose"] = poses
        graph = moved.graph()
        contradicted = graph.edges["doubtful"] & (graph.squared_errors() > GATE)
        moved.links["rejected"] = contradicted[: len(self.links)]
        moved.links["rejected"] |= moved.short_cuts()
        return moved

    def export(self, path: Path) -> None:
        """Write the graph as g2o, without the rejected links, which other tools would believe."""
        kept = ~self.links["rejected"]
        believed = replace(self, links=self.links[kept], information=self.link_information()[kept])
        write_g2o(path, believed.graph())

    def save(self, path: str | Path) -> Path:
        """Write atomically, so that a failure leaves any older file whole.

        Args:
            path: A `.npz` file, or a folder, which gets `map.npz`.

        Returns:
            The file's path.
        """
        header = {"extent": self.extent, "anchored": self.anchored}
        return MAP.write(path, header, {"experiences": self.experiences, "links": self.links})

    @classmethod
    def load(cls, path: str | Path, parameters: BrainSlamParameters | None = None) -> "Map":
        """Read what `save` wrote, in this or any earlier release.

        Args:
            path: The file, or the folder that holds `map.npz`.
            parameters: If given, a map that they cannot resume is refused.

        Raises:
            InputError: The file is missing, damaged, of another kind, or from a later release.
        """
        with MAP.read(path) as archive:
            loaded = cls.from_archive(archive)
        if parameters is not None:
            loaded.check(parameters, str(path))
        return loaded

    @classmethod
    def from_archive(cls, archive: Archive) -> "Map":
        """From an archive that is being read, of this kind or of one that holds a map."""
        header = archive.header
        experiences = archive.arrays["experiences"]
        links = archive.arrays["links"]
        if (experiences.dtype, links.dtype) != (EXPERIENCE, LINK):
            raise ValueError("its tables have other columns")
        if (np.maximum(links["source"], links["target"]) >= len(experiences)).any():
            raise ValueError("a link leads to no experience")
        return cls(float(header["extent"]), bool(header["anchored"]), experiences, links)

    def check(self, parameters: BrainSlamParameters, name: str = "the map") -> None:
        """Refuse parameters under which the stored pose-cell poses would mean something else."""
        wanted = Map.empty(parameters)
        if not np.isclose(self.extent, wanted.extent):
            raise InputError(
                f"{name}: was made with pose cells that span {self.extent:g} m, not "
                f"{wanted.extent:g}; set pose_cells.cells and pose_cells.spacing as they were"
            )
        if self.anchored != wanted.anchored:
            mode = "position" if self.anchored else "familiarity"
            raise InputError(f"{name}: was made in another mode; set slam.correction to {mode}")


def diagonal_information(weights: Array) -> Array:
    """Inverse variances (n, 2) of position and heading, as matrices (n, 3, 3)."""
    return weights[:, [0, 0, 1], None] * np.eye(3)


def view_memory(views: Array, cells: Array) -> dict[int, Pose]:
    """The pose-cell pose of each view's first experience."""
    firsts = np.sort(np.unique(views, return_index=True)[1])
    return {int(views[i]): Pose(*cells[i].tolist()) for i in firsts if views[i] != NO_VIEW}

"""What an experience map holds, how it is stored, and its pose graph."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import Archive, Format
from ratnav.geometry import Pose
from ratnav.graph.places import Places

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


@dataclass(frozen=True)
class Map(Places):
    """`EXPERIENCE` and `LINK` rows.

    `extent` is the size of the pose cells that made it. An `anchored` map is in the frame of the
    decoder's tracking; any other has its origin where it began.
    """

    extent: float = field(kw_only=True)

    @classmethod
    def empty(cls, parameters: BrainSlamParameters) -> "Map":
        """A map to start from."""
        anchored = parameters.slam.correction == "position"
        return cls(np.zeros(0, EXPERIENCE), anchored=anchored, extent=parameters.pose_cells.extent)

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

    def with_poses(self, poses: Array) -> "Map":
        """This map with its experiences moved, and the links that they then contradict rejected."""
        moved = super().with_poses(poses)
        moved.links["rejected"] |= moved.short_cuts()
        return moved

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
        """From an archive that is being read."""
        header = archive.header
        experiences = archive.arrays["experiences"]
        if experiences.dtype != EXPERIENCE:
            raise ValueError("its experiences have other columns")
        anchored, extent = bool(header["anchored"]), float(header["extent"])
        return cls(experiences, archive.arrays["links"], anchored=anchored, extent=extent)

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


def view_memory(views: Array, cells: Array) -> dict[int, Pose]:
    """The pose-cell pose of each view's first experience."""
    firsts = np.sort(np.unique(views, return_index=True)[1])
    return {int(views[i]): Pose(*cells[i].tolist()) for i in firsts if views[i] != NO_VIEW}

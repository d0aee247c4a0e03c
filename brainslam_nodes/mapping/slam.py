"""View cells, pose cells and the experience map in one chain, as the three nodes form it."""

from brainslam_nodes.mapping.experience_map import ExperienceMap
from brainslam_nodes.mapping.map import Map
from brainslam_nodes.mapping.pose_cells import PoseCells
from brainslam_nodes.mapping.view_cells import ViewCells
from brainslam_nodes.observations import Decoded
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.geometry import Pose
from ratnav.sensors.timeline import Timeline


class Slam:
    """Builds an experience map from a decoder's output, with view cells and pose cells.

    Args:
        parameters: Its parameters; by default, the defaults.
        stored: A map to resume.
        localise_only: Whether to leave that map as it is.

    Example:
        >>> from brainslam_nodes import Decoder
        >>> from ratnav.readers import read_recording
        >>> rat = read_recording("rat.nwb")
        >>> stream, slam = Decoder.load("model").stream(), Slam()
        >>> for frame in rat.signal.frames(1000):
        ...     poses = [slam.step(decoded) for decoded in stream.step(frame)]
        >>> slam.map().save("maze").name
        'map.npz'
    """

    def __init__(
        self,
        parameters: BrainSlamParameters | None = None,
        stored: Map | None = None,
        localise_only: bool = False,
    ) -> None:
        parameters = parameters or BrainSlamParameters()
        memory = stored.memory() if stored else {}
        self._view_cells = ViewCells(parameters, memory)
        self._pose_cells = PoseCells(parameters, memory)
        self._experience_map = ExperienceMap(parameters, stored, localise_only)
        self._timeline = Timeline()

    def step(self, decoded: Decoded) -> Pose | None:
        """Take one decoded bin.

        Args:
            decoded: The next result of `DecoderStream.step`.

        Returns:
            The pose in the map, in metres and radians; None until a resumed map recognises a place.
        """
        if self._timeline.interrupted(decoded.time):
            self._pose_cells.lose_track()
            self._experience_map.lose_track()
        view = self._view_cells.step(decoded.fix)
        cells = self._pose_cells.step(decoded.odometry, view)
        return self._experience_map.step(decoded.time, decoded.odometry, view, cells)

    def map(self) -> Map:
        """A copy of the map as it is now."""
        return self._experience_map.snapshot()

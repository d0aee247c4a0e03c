"""From a camera's images to what the mapper takes of them."""

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav_slam.parameters import StackParameters
from vpce_nodes import ImageDescriber, TrackedOdometry


class CameraFrontEnd:
    """Describes each image; and, if the camera stands in for odometry, follows its motion."""

    def __init__(self, parameters: StackParameters) -> None:
        self.describe = ImageDescriber(parameters.features)
        self.odometry = TrackedOdometry(parameters.cues.field_of_view)
        self._visual = parameters.odometry.visual

    def step(self, image: Array) -> tuple[Array, Pose | None]:
        """An RGB image's glimpse, and the camera's pose if that is followed."""
        return self.describe(image), self.odometry.step(image) if self._visual else None

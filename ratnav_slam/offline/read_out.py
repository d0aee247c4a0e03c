"""The boundary cells' own model, run beside the stack on its steps."""

from boundary_cell_nodes import BoundaryCellParameters, Navigator, Pairing
from ratnav.sensors.synchroniser import Step
from ratnav_slam.intake.measurements import SCAN


class ReadOut:
    """Finding the pose again is left to the mapper."""

    def __init__(self, parameters: BoundaryCellParameters, seed: int) -> None:
        self._navigator = Navigator(parameters.updated({"place.relocalise": False}), seed)
        self._pairing = Pairing()
        self._paired = -1.0

    def step(self, step: Step) -> list[tuple[float, ...]]:
        """Rows of time, x, y and yaw."""
        readings = []
        for time, seen in step.inputs(SCAN):
            readings += self._pairing.add_scan(time, *seen.value)
        for time, pose in step.path:
            if time != self._paired:  # A path starts where the last one ended.
                readings += self._pairing.add_odometry(time, pose)
        self._paired = step.time
        return [(each.time, *self._navigator.step(each).pose) for each in readings]

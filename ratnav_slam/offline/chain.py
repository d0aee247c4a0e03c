"""The stack offline: the pipeline, with the camera's front end before it and a log after it."""

from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.images.lens import Lens
from ratnav.scans import Scan
from ratnav.sensors.fixes import Fix
from ratnav.sensors.synchroniser import Step
from ratnav_slam.back_end import Estimate
from ratnav_slam.intake.camera import CameraFrontEnd
from ratnav_slam.intake.measurements import BRAIN, CAMERA, ODOMETRY, SCAN, MountedScan, Reading
from ratnav_slam.mapper import Mapper
from ratnav_slam.offline.log import Log
from ratnav_slam.pipeline import Pipeline

if TYPE_CHECKING:
    from boundary_cell_nodes import BoundaryCellParameters

_PATIENCE = 2.0  # s; nothing waits for the pose of a file


class Chain:
    """`sensors` names the cues that are taken. `notices` says what was assumed or mended.

    With `boundary` parameters, the boundary cells' own model runs alongside, as a read-out.
    """

    def __init__(
        self,
        mapper: Mapper,
        sensors: Collection[str],
        boundary: "BoundaryCellParameters | None" = None,
        seed: int = 0,
    ) -> None:
        self.cues = set(filter(mapper.parameters.cues.uses, sensors)) - {ODOMETRY, "camera_info"}
        self.notices = list[str]()
        self.pipeline = Pipeline(mapper, self.cues, self._on_step, self, _PATIENCE)
        self._boundary = boundary
        self._seed = seed
        self._image: Array | None = None
        self._begin()

    @property
    def mapper(self) -> Mapper:
        """The pipeline's."""
        return self.pipeline.mapper

    def start_again(self) -> None:
        """Forget all but the calibration, and what was said."""
        self.pipeline = self.pipeline.renewed()
        self._begin()

    def notice(self, text: str) -> None:
        """Keep a notice, once."""
        if text not in self.notices:
            self.notices.append(text)

    def drop(self, reason: str) -> None:
        """Count an input that could not be used."""
        self.dropped[reason] += 1

    def calibrate(self, lens: Lens) -> None:
        """Take the camera's calibration, in place of `cues.field_of_view`."""
        self.mapper.set_field_of_view(lens.central_view)
        if self._camera:
            self._camera.odometry.lens = lens

    def odometry(self, time: float, pose: Pose) -> None:
        """Take a pose that needs no mending."""
        self.pipeline.join([Reading(time, ODOMETRY, pose)], time)

    def scan(self, time: float, scan: Scan, mount: Array) -> None:
        """Take a scan, whose scanner has the 4 x 4 pose `mount` on the robot."""
        self.pipeline.join([Reading(time, SCAN, MountedScan(scan, mount))], time)

    def fix(self, time: float, fix: Fix) -> None:
        """Take a decoded position."""
        self.pipeline.join([Reading(time, BRAIN, fix)], time)

    def image(self, time: float, image: Array, arrival: float | None = None) -> None:
        """Take an RGB image."""
        self._image = image
        if self._camera:
            arrival = time if arrival is None else arrival
            glimpse, pose = self._camera.step(image)
            self.pipeline.take(Reading(time, CAMERA, glimpse), arrival)
            if pose is not None:
                self.pipeline.join([Reading(time, ODOMETRY, pose)], arrival)
                self.log.untracked = self._camera.odometry.untracked

    def step(self, step: Step, stamp: float | None = None) -> None:
        """Take a step that is joined already, and log it under its `stamp`, if that differs."""
        self._on_step(step, self.mapper.step(step), stamp)

    def finish(self) -> Log:
        """Take the steps that still wait, and relax the map to the end."""
        self.pipeline.finish()
        for cause, count in self.dropped.items():
            self.notice(f"Dropped {count} of {cause}.")
        return self.log

    def _begin(self) -> None:
        self.log = Log()
        self.dropped = Counter[str]()
        self.estimate = Estimate(None, True)
        self._camera = CameraFrontEnd(self.mapper.parameters) if CAMERA in self.cues else None
        self._read_out = None
        if self._boundary:
            from ratnav_slam.offline.read_out import ReadOut  # That model takes long to import.

            self._read_out = ReadOut(self._boundary, self._seed)

    def _on_step(self, step: Step, estimate: Estimate, stamp: float | None = None) -> None:
        self.estimate = estimate
        self.log.add(self.mapper, step, estimate, lambda: self._image, stamp)
        if self._read_out:
            self.log.read_out += self._read_out.step(step)

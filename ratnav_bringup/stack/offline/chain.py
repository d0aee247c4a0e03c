"""The stack's nodes as one chain of calls: from sensors' messages to the mapper's estimates."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import cv2
import numpy as np

from boundary_cell_nodes import BoundaryCellParameters, Navigator, Pairing
from boundary_cell_nodes.model.pairing import Reading
from brainslam_nodes.observations import Fix
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav.scans import Scan
from ratnav_bringup.stack import Mapper, Step, Timetable
from ratnav_bringup.stack.mapper import Estimate
from vpce_nodes.model.glimpses import Glimpser, VisualOdometry

_MOST_FRAMES = 60  # of the animation
_SILENCE = 2.0  # s by which a cue may hold the steps up


@dataclass(frozen=True)
class Frame:
    """The run at one moment, for the animation."""

    time: float
    image: Array | None
    cells: Array
    places: Array
    pose: Pose


@dataclass
class Log:
    """What a run did. `recognitions` are (time, when the experience was made, x, y, yaw from it),
    and `closures` are the time, that other time and the cue of each one that made a link."""

    estimates: list[tuple[float, ...]] = field(default_factory=list)
    odometry: list[tuple[float, ...]] = field(default_factory=list)
    made: list[float] = field(default_factory=list)
    recognitions: list[tuple[float, ...]] = field(default_factory=list)
    closures: list[tuple[float, float, str]] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    used: Counter[str] = field(default_factory=Counter)
    lost: int = 0
    _stride: int = 1

    @property
    def trajectory(self) -> Trajectory:
        """The online estimate."""
        return Trajectory.from_rows(self.estimates)

    def add(
        self, mapper: Mapper, step: Step, estimate: Estimate, camera: Callable[[], Array | None]
    ) -> None:
        """Note one step. `camera` is asked for its image now and then."""
        time, pose, first = step.time, estimate.pose, not self.odometry
        # A resumed map's experiences are of another clock.
        self.made += [math.nan if first and not pose else time] * (
            len(mapper.graph) - len(self.made)
        )
        self.odometry.append((time, *step.odometry))
        self.lost += estimate.lost
        self.used.update(step.cues.keys())
        if seen := estimate.recognition:
            self.recognitions.append((time, self.made[seen.experience], *seen.offset))
            if estimate.closed:
                self.closures.append((time, self.made[seen.experience], seen.cue))
        if pose is None:
            return
        if len(self.estimates) % self._stride == 0:
            image = camera()
            small = (
                None
                if image is None
                else cv2.resize(image, (200, 150), interpolation=cv2.INTER_AREA)
            )
            attractor = mapper.localiser.cells.attractor
            cells = np.column_stack([attractor.poses(), attractor.values])
            self.frames.append(Frame(time, small, cells, mapper.graph.poses[:, :2].copy(), pose))
            if len(self.frames) > _MOST_FRAMES:
                self.frames, self._stride = self.frames[::2], 2 * self._stride
        self.estimates.append((time, *pose))


class Chain:
    """`sensors` names those of `scan`, `camera` and `brain` that are taken. Others are ignored."""

    def __init__(
        self,
        mapper: Mapper,
        sensors: Collection[str],
        boundary: BoundaryCellParameters | None = None,
        seed: int = 0,
    ) -> None:
        self.mapper, self.log, parameters = mapper, Log(), mapper.parameters
        self.estimate = Estimate(None, True)
        self._image: Array | None = None
        cues = {
            name
            for name in ("camera", "brain")
            if name in sensors and getattr(parameters.cues, name)
        }
        scanning = (
            {"scan", *["boundary"] * parameters.cues.boundary} if "scan" in sensors else set()
        )
        self.cues, self._timetable = cues | scanning, Timetable(cues | scanning)
        self._navigator, self._pairing = Navigator(boundary, seed), Pairing()
        self._glimpser = Glimpser(parameters.features) if "camera" in cues else None
        self._visual = VisualOdometry(parameters.cues.field_of_view)

    def odometry(self, time: float, pose: Pose) -> None:
        """Take a pose."""
        self._add("odometry", time, pose)
        if "boundary" in self.cues:
            self._navigate(self._pairing.add_odometry(time, pose))
        self._timetable.awaited -= {cue for cue in self.cues if self._timetable.lag(cue) > _SILENCE}

    def scan(self, time: float, scan: Scan, mount: Array) -> None:
        """Take a scan, whose scanner has the 4 x 4 pose `mount` on the robot."""
        self._add("scan", time, (scan, mount))
        if "boundary" in self.cues:
            self._navigate(self._pairing.add_scan(time, scan, mount))

    def image(self, time: float, image: Array) -> None:
        """Take an RGB image."""
        self._image = image
        if self._glimpser:
            glimpse = self._glimpser(image)
            self._add("camera", time, glimpse)
            if self.mapper.parameters.odometry.visual:
                self.odometry(time, self._visual.step(glimpse))

    def fix(self, time: float, fix: Fix) -> None:
        """Take a decoded position."""
        self._add("brain", time, fix)

    def finish(self) -> Log:
        """Take the steps that still wait."""
        self._timetable.awaited.clear()
        self._take(self._timetable.ready())
        return self.log

    def _navigate(self, readings: list[Reading]) -> None:
        for reading in readings:
            self._add("boundary", reading.time, self._navigator.step(reading).pose)

    def _add(self, stream: str, time: float, value: object) -> None:
        if stream in {"odometry", *self.cues}:
            self._timetable.awaited |= {stream} & self.cues
            self._take(self._timetable.add(stream, time, value))

    def _take(self, steps: list[Step]) -> None:
        for step in steps:
            self.estimate = self.mapper.step(step)
            self.log.add(self.mapper, step, self.estimate, lambda: self._image)

"""What a run of the stack did, step by step."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav.sensors.synchroniser import Step
from ratnav_slam.back_end import Estimate
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.mapper import Mapper
from ratnav_slam.offline.smoothing import PathSmoother

#: The width and height of a frame's image.
IMAGE_SIZE = 200, 150
_MOST_FRAMES = 60


@dataclass(frozen=True)
class AnimationFrame:
    """The run at one moment, for the animation. `cells` are rows of x, y, yaw and activity."""

    time: float
    image: Array | None
    cells: Array
    places: Array
    pose: Pose


@dataclass
class Log:
    """Rows that each start with their time.

    `recognitions` go on with when the experience was made, and x, y and yaw from it. `closures`
    have that other time and the cue, for each recognition that made a link. `covariances` are the
    estimates'. `read_out` has the poses of the boundary cells' own model.
    With `unordered` stamps, trajectories are sorted by them. `untracked` counts the images in
    which the camera's odometry could follow no features.
    """

    estimates: list[tuple[float, ...]] = field(default_factory=list)
    odometry: list[tuple[float, ...]] = field(default_factory=list)
    made: dict[int, float] = field(default_factory=dict)
    recognitions: list[tuple[float, ...]] = field(default_factory=list)
    closures: list[tuple[float, float, str]] = field(default_factory=list)
    frames: list[AnimationFrame] = field(default_factory=list)
    used: Counter[str] = field(default_factory=Counter)
    lost: int = 0
    retracted: int = 0
    covariances: list[Array] = field(default_factory=list)
    read_out: list[tuple[float, ...]] = field(default_factory=list)
    unordered: bool = False
    why_lost: Counter[str] = field(default_factory=Counter)
    untracked: int = 0
    _stride: int = 1
    _next_id: int = 0
    _smoother: PathSmoother = field(default_factory=PathSmoother)
    _early_times: list[float] = field(default_factory=list)
    _early: PathSmoother = field(default_factory=PathSmoother)

    @property
    def trajectory(self) -> Trajectory:
        """The online estimate."""
        return self.as_trajectory(self.estimates)

    def optimised(self, mapper: Mapper) -> Array:
        """Rows of time, x, y and yaw: the estimate's steps, as the mapper's map now places them.

        Before those come the steps of a start off the map, if that has been joined on.
        """
        times = [row[0] for row in self.estimates]
        path = self._smoother.path(mapper.built.graph)
        if self._early_times and (joined := mapper.prologue.joined):
            early = joined.joint.carry(self._early.path(joined.graph), mapper.built.graph)
            times, path = self._early_times + times, np.vstack([early, path])
        return np.column_stack([times, path])

    def as_trajectory(self, rows: Array | list[tuple[float, ...]]) -> Trajectory:
        """Rows of time, x, y and yaw from this run."""
        table = np.asarray(rows, float).reshape(-1, 4)
        return Trajectory.from_rows(table[table[:, 0].argsort()] if self.unordered else table)

    def add(
        self,
        mapper: Mapper,
        step: Step,
        estimate: Estimate,
        camera: Callable[[], Array | None],
        stamp: float | None = None,
    ) -> None:
        """Note one step, under its `stamp` if it has one. `camera` is asked now and then."""
        time = step.time if stamp is None else stamp
        pose = estimate.pose
        made = self._note_keyframes(mapper.built, time)
        self.odometry.append((time, *step.odometry))
        self.lost += estimate.lost
        if estimate.lost:
            self.why_lost[estimate.why_lost] += 1
        self.retracted += estimate.retracted
        for cue in step.cues:
            self.used[cue] += 1
        if view := estimate.recognition:
            then = self.made.get(view.experience, math.nan)  # Another session has another clock.
            self.recognitions.append((time, then, *view.offset))
            if estimate.closed:
                self.closures.append((time, then, view.cue))
        if (aside := estimate.aside) and aside.anchor:
            self._early_times.append(time)
            self._early.add(aside, made=not aside.anchor[1].pose.distance)
        if pose is None or estimate.covariance is None:
            return
        if len(self.estimates) % self._stride == 0:
            self._film(mapper, time, pose, camera())
        self.estimates.append((time, *pose))
        self.covariances.append(estimate.covariance)
        self._smoother.add(estimate, made)

    def _note_keyframes(self, built: KeyframeMap, time: float) -> bool:
        """Say whether this session has made any since the last step."""
        first, self._next_id = self._next_id or built.first_id, built.graph.next_id
        self.made |= dict.fromkeys(range(first, self._next_id), time)
        return self._next_id > first

    def _film(self, mapper: Mapper, time: float, pose: Pose, image: Array | None) -> None:
        if image is not None:
            image = cv2.resize(image, IMAGE_SIZE, interpolation=cv2.INTER_AREA)
        places = mapper.built.graph.poses[:, :2].copy()
        self.frames.append(AnimationFrame(time, image, mapper.activity(), places, pose))
        if len(self.frames) > _MOST_FRAMES:
            self.frames = self.frames[::2]
            self._stride = 2 * self._stride

"""Turns measurements into readings that can join a step: one path, and one stream of scans."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum
from typing import Any

from ratnav.geometry import Pose
from ratnav.scans import Scan
from ratnav.sensors.odometry import ClockSteps
from ratnav.sensors.rolling import RollingSweep
from ratnav.sensors.synchroniser import Timed, append_pose
from ratnav_slam.intake.calibration import Calibration
from ratnav_slam.intake.clocks import Clocks
from ratnav_slam.intake.frames import Frames
from ratnav_slam.intake.lidars import Lidars, sweep_duration
from ratnav_slam.intake.measurements import (
    ODOMETRY,
    SCAN,
    Measurement,
    Odometry,
    Ranges,
    Reading,
    Transforms,
)
from ratnav_slam.intake.wheels import Wheels
from ratnav_slam.parameters import StackParameters

_WAIT = 2.0  # s of scans, for odometry and a mount
_RECENT = 400  # poses

Readings = Iterator[Reading[Any]]


class Motion(Enum):
    """What gives the first guess of the robot's motion. A better source takes over when heard."""

    UNKNOWN = 0
    SCANS = 1
    TF = 2
    TOPIC = 3


class Intake:
    """At the start, scans are held until their mount and the source of `motion` are known.

    `notice` is told of all that is assumed or mended, as often as it happens. `drift` is the
    seconds that the lidars' clock has lost since the start.
    """

    def __init__(
        self, parameters: StackParameters, calibration: Calibration, notice: Callable[[str], None]
    ) -> None:
        self.frames = Frames(parameters.inputs, calibration.mounts)
        self.lidars = Lidars(parameters.inputs, calibration, notice)
        self.clocks = Clocks(notice)
        self.motion = Motion.UNKNOWN
        self.drift = 0.0
        self._calibration = calibration
        self._notice = notice
        self._wheels = Wheels(notice)
        self._rolling = defaultdict[tuple[str, str], RollingSweep](RollingSweep)
        self._clock_steps = ClockSteps()
        self._path: deque[Timed] = deque(maxlen=_RECENT)
        self._held: list[Ranges | Timed] | None = []

    def take(self, measurement: Measurement, arrival: float) -> Readings:
        """The readings that a measurement completes. `arrival` is in seconds, on any one clock."""
        if isinstance(measurement, Odometry):
            self.frames.hear(measurement)
            self.clocks.hear_odometry(measurement.time, arrival)
            self._use(Motion.TOPIC)
            yield from self._drive(*measurement[:3])
        elif isinstance(measurement, Transforms):
            yield from self._take_transforms(measurement, arrival)
        elif isinstance(measurement, Ranges):
            time, topic, _, data = measurement
            time = self.clocks.placed(topic, time, arrival, sweep_duration(data))
            lag = self._calibration.lag + self.drift
            if isinstance(data, Scan):
                if not (timed := self._rolling[measurement.lidar].take(time, data)):
                    return
                time, data = timed
            yield from self._pass(measurement._replace(time=time + lag, data=data))
        else:
            time = self.clocks.placed(measurement.cue, measurement.time, arrival)
            yield replace(measurement, time=time)

    def published(self, time: float) -> Pose:
        """The robot's pose in the odometry's frame, as other nodes see it."""
        return self.frames.published(time, self._path)

    def release(self) -> Readings:
        """Wait no longer for a mount or for odometry."""
        held, self._held = self._held or [], None
        if self.motion is Motion.UNKNOWN and held and self.frames.on_tf:
            self._use(Motion.TF)
            for time, pose in self.frames.on_tf:
                yield from self._drive(time, pose)
        elif self.motion is Motion.UNKNOWN and held:
            self._use(Motion.SCANS)
        for each in held:
            yield from self._pass(each)

    def _take_transforms(self, transforms: Transforms, arrival: float) -> Readings:
        timed = self.frames.add(transforms)
        if timed and self.motion is not Motion.TOPIC:
            self.clocks.hear_odometry(timed[0], arrival)
            if self.motion is not Motion.UNKNOWN:
                self._use(Motion.TF)
                yield from self._drive(*timed)

    def _use(self, motion: Motion) -> None:
        if motion is self.motion:
            return
        if self._path:
            self._wheels = Wheels(self._notice, onto=self._path[-1][1])
            self._notice("The odometry began late, and is used from then on.")
        elif motion is Motion.SCANS:
            self._notice("There is no odometry, so the scans alone give the motion.")
        if motion is Motion.TF:
            link = f"{self.frames.odom} -> {self.frames.base}"
            self._notice(f"No topic has odometry, so {link} is taken from TF.")
        self.motion = motion

    def _drive(self, time: float, pose: Pose, twist: Pose | None = None) -> Readings:
        for timed in self._wheels.add(time, pose, twist or Pose()):
            yield from self._pass(timed)

    def _pass(self, each: Ranges | Timed) -> Readings:
        if self._held or (self._held is not None and isinstance(each, Ranges)):
            self._held.append(each)
            if self._settled(self._held, each[0]):
                yield from self.release()
            return
        if isinstance(each, Ranges):
            self.lidars.add(each, self.frames.base)
        else:
            yield self._pose(*each)
        wheeled = self.motion is not Motion.SCANS
        for time, scan in self.lidars.ready(self.frames.base, self._path if wheeled else None):
            yield Reading(time, SCAN, scan)
            if not wheeled:
                yield self._pose(time, Pose())

    def _pose(self, time: float, pose: Pose) -> Reading[Pose]:
        append_pose(self._path, time, pose)
        if stepped := self._clock_steps.add(time, pose):
            self._notice(stepped)
        return Reading(time, ODOMETRY, pose)

    def _settled(self, held: list[Ranges | Timed], time: float) -> bool:
        frames = {each.frame for each in held if isinstance(each, Ranges)}
        guessed = any(self._calibration.mounts.guessed(self.frames.base, f) for f in frames)
        return (self.motion is not Motion.UNKNOWN and not guessed) or abs(time - held[0][0]) > _WAIT

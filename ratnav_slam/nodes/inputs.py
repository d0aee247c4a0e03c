"""The mapper's subscriptions, which feed the pipeline."""

from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic
from typing import Any

from ratnav.ros import qos
from ratnav.ros.messages import message_class
from ratnav.ros.node import RatnavNode
from ratnav.sensors.synchroniser import Step
from ratnav_slam.back_end import Estimate
from ratnav_slam.intake.intake import Motion
from ratnav_slam.intake.journal import Journal
from ratnav_slam.intake.measurements import (
    CLOUD,
    CUE_SENSORS,
    GLIMPSES,
    LASER,
    SCAN,
    TF,
    WHEELS,
    Sensor,
)
from ratnav_slam.mapper import Mapper
from ratnav_slam.nodes.correction import MapToOdomPublisher
from ratnav_slam.pipeline import Pipeline, read

_PATIENCE = 0.5  # s of the wall's clock
_FURTHER = "stack/lidars"


class Inputs:
    """Calls `on_step` with each step and its estimate. `lidars` are further scans' topics.

    When a fault is found early, the start is mapped again, by a new mapper; `on_restart` is then
    told whether the map's frame has moved.
    """

    def __init__(
        self,
        node: RatnavNode,
        mapper: Mapper,
        correction: MapToOdomPublisher,
        on_step: Callable[[Step, Estimate], None],
        on_restart: Callable[[bool], None],
        lidars: Sequence[str] = (),
    ) -> None:
        self._node = node
        self._correction = correction
        self._on_step = on_step
        self._on_restart = on_restart
        self._repeating = False
        self._remounts = 0
        self.journal = Journal()
        wanted = mapper.parameters.cues
        cues = [sensor for sensor in (GLIMPSES, *CUE_SENSORS) if wanted.uses(sensor.name)]
        names = [SCAN, *(sensor.name for sensor in cues)]
        self.pipeline = Pipeline(mapper, names, self._stepped, self, _PATIENCE)
        self.pipeline.intake.lidars.main = LASER.topic if lidars else ""
        further = [LASER._replace(topic=topic) for topic in (_FURTHER, *lidars)]
        for sensor in (WHEELS, CLOUD, LASER, *further, *cues):
            node.subscribe(message_class(sensor.type), sensor.topic, partial(self._hear, sensor))
        optional = [sensor.topic for sensor in cues if not hasattr(wanted, sensor.name)]
        for topic in (CLOUD.topic, _FURTHER, *optional):
            node.health.excuse(node.resolve_topic_name(topic), quietly=True)
        node.health.excuse(node.resolve_topic_name(LASER.topic), quietly=not wanted.boundary)
        if kind := message_class(TF.type):
            on_transforms = node.guarded("/tf", self._hear_transforms)
            node.create_subscription(kind, "/tf_static", on_transforms, qos.STATIC)
            node.overhear(kind, "/tf", on_transforms)
        node.every(0.1, lambda: self.pipeline.wait_no_longer(monotonic()))

    def notice(self, text: str) -> None:
        """Name on /diagnostics what was assumed or mended."""
        if not self._repeating:
            self._node.health.notice(text)

    def drop(self, reason: str) -> None:
        """Count an input that could not be used."""
        if not self._repeating:
            self._node.health.drop(reason)

    def _hear_transforms(self, message: Any) -> None:
        if not self._correction.is_own(message):
            self._hear(TF, message)

    def _hear(self, sensor: Sensor, message: Any) -> None:
        lidars = self.pipeline.intake.lidars
        if sensor.topic == _FURTHER:  # A player's further lidars never lead at the start.
            lidars.main = lidars.main or LASER.topic
        now = self._node.get_clock().now().nanoseconds / 1e9
        measurement, arrival = read(sensor, sensor.topic, message, now, self), monotonic()
        self.journal.add(measurement, arrival)
        self.pipeline.take(measurement, arrival)
        if self.pipeline.outdated:
            self._map_again()

    def _stepped(self, step: Step, estimate: Estimate) -> None:
        if self._repeating:
            return
        node = self._node
        if self.pipeline.intake.motion is not Motion.TOPIC:
            node.health.heard(node.resolve_topic_name(WHEELS.topic))
        if SCAN in step.cues and self.pipeline.intake.lidars.main == CLOUD.topic:
            node.health.heard(node.resolve_topic_name(LASER.topic))
        self._on_step(step, estimate)

    def _map_again(self) -> None:
        if not self.journal.whole:
            self.notice("What was mapped before a fault was found is not mended.")
            self.pipeline.accept()
            return
        self._repeating = True
        while self.pipeline.outdated:
            self.pipeline = self.pipeline.renewed()
            for measurement, arrival in self.journal.entries:
                self.pipeline.take(measurement, arrival)
        self._repeating = False
        remounts, self._remounts = self._remounts, self.pipeline.calibration.remounts
        self._on_restart(remounts != self._remounts)

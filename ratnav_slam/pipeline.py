"""The one way from sensors' messages to the mapper's estimates, live and offline."""

import math
from collections.abc import Callable, Collection, Iterable
from time import monotonic
from typing import Any, Protocol

from ratnav.errors import InputError
from ratnav.sensors.message_fields import seconds
from ratnav.sensors.mounts import Mounts
from ratnav.sensors.synchroniser import Step, Synchroniser
from ratnav_slam.back_end import Estimate
from ratnav_slam.intake.calibration import Calibration
from ratnav_slam.intake.inspection import Inspection
from ratnav_slam.intake.intake import Intake
from ratnav_slam.intake.measurements import ODOMETRY, SCAN, Measurement, Reading, Sensor
from ratnav_slam.mapper import Mapper

#: Revisions of the calibration for which a run is done again: one of each kind, and one to spare.
_MOST_RERUNS = 5
_LAG = 0.3  # s of the stamps by which a silent cue may hold the steps up
_OTHER_CLOCK = 30.0  # s; a cue that speaks, and is this far from the odometry, is not waited for


class Remarks(Protocol):
    """Where a pipeline says what it did with its input."""

    def notice(self, text: str) -> None:
        """Something was assumed or mended."""

    def drop(self, reason: str) -> None:
        """An input could not be used."""


def stamp_of(message: Any, topic: str, now: float, remarks: Remarks) -> float:
    """A message's time. `now` stands in for a stamp of zero, unless the clock does start there."""
    if not hasattr(message, "header"):
        return now
    if seconds(message.header.stamp) or now < 1:
        return seconds(message.header.stamp)
    remarks.notice(f"The stamps of {topic} are zero, so the times of arrival are used.")
    return now


def read(sensor: Sensor, topic: str, message: Any, now: float, remarks: Remarks) -> Measurement:
    """A sensor's message as a measurement.

    Raises:
        InputError: The message cannot be used.
    """
    return sensor.read(message, stamp_of(message, topic, now, remarks), topic)


class Pipeline:
    """Takes measurements, joins them into steps, and gives those to a mapper.

    Some faults show only once the robot has moved. They are made up for from then on, and the
    pipeline is then `outdated`: a new one, given its `calibration` and the same measurements, also
    mends the start.

    Args:
        mapper: What takes the steps.
        cues: Those that are used. Steps wait for each, until it falls silent.
        on_step: Is called with each step and its estimate.
        remarks: Hears what is assumed, mended or dropped.
        patience: The seconds without an arrival, after which a cue counts as silent.
        calibration: What an earlier pipeline learnt of this robot.
    """

    def __init__(
        self,
        mapper: Mapper,
        cues: Collection[str],
        on_step: Callable[[Step, Estimate], None],
        remarks: Remarks,
        patience: float,
        calibration: Calibration | None = None,
    ) -> None:
        self.mapper = mapper
        self.cues = set(cues)
        self.calibration = calibration or Calibration(Mounts(mapper.parameters.scanner))
        self.intake = Intake(mapper.parameters, self.calibration, remarks.notice)
        self.inspection = Inspection(self.calibration, remarks.notice, self._on_drift)
        #: The seconds that the last step took to map.
        self.effort = 0.0
        self._on_step = on_step
        self._remarks = remarks
        self._patience = patience
        self._revision = self.calibration.revision
        switched = [cue for cue in cues if cue == SCAN or hasattr(mapper.parameters.cues, cue)]
        self._synchroniser = Synchroniser(switched)  # Any other is awaited once it has been heard.
        self._heard: dict[str, float] = {}
        self._now: float | None = None

    @property
    def outdated(self) -> bool:
        """Whether the steps so far are worth mapping again."""
        return self._revision < self.calibration.revision <= _MOST_RERUNS

    def renewed(self) -> "Pipeline":
        """A pipeline like this, that has taken nothing yet and has its calibration."""
        mapper = self.mapper.afresh()
        new = Pipeline(
            mapper, self.cues, self._on_step, self._remarks, self._patience, self.calibration
        )
        new.intake.lidars.main = self.intake.lidars.main
        return new

    def accept(self) -> None:
        """Let the steps so far stand, so that it is no longer `outdated`."""
        self._revision = self.calibration.revision

    def take(self, measurement: Measurement, arrival: float) -> None:
        """Take a measurement, which arrived at this time of any steady clock."""
        self.join(self.intake.take(measurement, arrival), arrival)

    def join(self, readings: Iterable[Reading[Any]], arrival: float) -> None:
        """Take readings that need no mending, and map the steps that they complete."""
        for reading in readings:
            if reading.cue != ODOMETRY and reading.cue not in self.cues:
                continue
            self._hear(reading, arrival)
            try:
                steps = self._synchroniser.add(reading.cue, reading.time, reading.value)
            except InputError as error:
                self._remarks.drop(f"{reading.cue}: {error}")
                continue
            self._map(steps)
        self.wait_no_longer(arrival)

    def wait_no_longer(self, now: float) -> None:
        """Go on without the cues that have fallen silent, by the clock of the arrivals."""
        synchroniser = self._synchroniser
        quiet = {cue for cue, heard in self._heard.items() if abs(now - heard) > self._patience}
        synchroniser.awaited -= {cue for cue in quiet if synchroniser.lag(cue) > _LAG}
        self._map(synchroniser.ready())

    def finish(self) -> None:
        """Take all that still waits, and relax the map to the end."""
        self.join(self.intake.release(), math.nan)
        self._synchroniser.awaited.clear()
        self._map(self._synchroniser.ready())
        self.mapper.finish()

    def _hear(self, reading: Reading[Any], arrival: float) -> None:
        if reading.cue == ODOMETRY:
            if self._now is None:
                self._heard = dict.fromkeys(self.cues, arrival)
            self._now = reading.time
        elif self._now is not None and abs(reading.time - self._now) < _OTHER_CLOCK:
            self._synchroniser.awaited.add(reading.cue)
            self._heard[reading.cue] = arrival
        elif self._now is not None:
            self._remarks.drop(f"the {reading.cue}'s stamps are not on the odometry's clock")

    def _map(self, steps: list[Step]) -> None:
        for step in steps:
            began = monotonic()
            estimate = self.mapper.step(step)
            self.inspection.add(step, estimate.scan)
            self.effort = monotonic() - began
            self._on_step(step, estimate)

    def _on_drift(self, lag: float) -> None:
        self.intake.drift += lag

"""A bag, played into a chain."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ratnav.bags import BagReader
from ratnav.errors import InputError
from ratnav.images.decoding import decode_message
from ratnav.images.lens import Lens
from ratnav.progress import progress
from ratnav.sensors.mounts import Mounts
from ratnav_slam.intake.intake import Motion
from ratnav_slam.intake.measurements import CAMERA, CLOUD, LASER, ODOMETRY, SCAN, TF, sensor_of
from ratnav_slam.mapper import Mapper
from ratnav_slam.offline.bag_topics import choose_topics
from ratnav_slam.offline.chain import Chain
from ratnav_slam.parameters import StackParameters
from ratnav_slam.pipeline import read, stamp_of

_SURVEYED = 600  # steps with a scan, after which a look ahead ends


class Foresight(NamedTuple):
    """The `frames` whose transforms mount the lidars, and the seconds to add to topics' stamps."""

    frames: list[str]
    lags: dict[str, float]


class BagSource:
    """`sensors` names what was found. `notices` says what was assumed or left out in that."""

    def __init__(
        self,
        path: Path,
        parameters: StackParameters,
        odom: str | None,
        scan: str | None,
        image: str | None,
    ) -> None:
        self._bag = BagReader(path)
        self._parameters = parameters
        self.names = dict[float, str]()
        self._chosen = chosen = choose_topics(self._bag, parameters.cues.camera, odom, scan, image)
        self.notices = [*self._bag.notices, *chosen.notices()]
        self.sensors = {sensor: topic.name for sensor, topic in chosen.sensors.items()}
        topics = [topic for name, topic in chosen.sensors.items() if name != CAMERA]
        self._sensor_on = {topic.name: sensor_of(topic.type) for topic in topics + chosen.lidars}
        self._lidars = [name for name, its in self._sensor_on.items() if its in (LASER, CLOUD)]
        self._sensor_on |= dict.fromkeys(chosen.transforms if self._lidars else (), TF)
        self._lens: Lens | None = None
        if info := chosen.camera_info:
            rectified = "rect" in self.sensors[CAMERA]
            self._lens = Lens.from_message(self._bag.first(info.name)[0], rectified)
            self.sensors |= {"camera_info": info.name} if self._lens else {}

    def play(self, chain: Chain) -> None:
        """Map it all. A message that cannot be used is dropped and counted."""
        self._find_mounts(chain.pipeline.calibration.mounts)
        self._play(chain, "mapping", until=lambda: False)
        log = chain.finish()
        if not log.odometry:
            cause = next(iter(chain.dropped), "it is empty")
            raise InputError(f"{self._bag.path}: gave no pose ({cause})")
        for cue in sorted(chain.cues & self._chosen.sensors.keys()):
            if log.used[cue] < 0.5 * min(self._chosen.sensors[cue].count, len(log.odometry)):
                chain.notice(
                    f"Only {log.used[cue]} messages of {self.sensors[cue]} could be joined to "
                    "odometry; see that they share its clock."
                )

    def look_ahead(self) -> Foresight:
        """Find the lidars' mounts and clocks, which a live mapper learns of only in time."""
        chain = Chain(Mapper(self._parameters), [SCAN])
        frames = self._find_mounts(chain.pipeline.calibration.mounts)

        def settled() -> bool:
            pipeline = chain.pipeline
            surveyed = max(chain.log.used[SCAN], len(chain.log.odometry) / 4) > _SURVEYED
            return surveyed or pipeline.inspection.timed or pipeline.intake.motion is Motion.SCANS

        self._play(chain, "looking ahead", settled)
        offsets = chain.pipeline.intake.clocks.offsets
        lag = chain.pipeline.calibration.lag
        return Foresight(frames, {name: lag + offsets.get(name, 0.0) for name in self._lidars})

    def _play(self, chain: Chain, label: str, until: Callable[[], bool]) -> None:
        """Start again whenever a fault is found that was there from the start."""
        camera = [self.sensors[CAMERA]] if CAMERA in chain.cues else []
        topics = [*self._sensor_on, *camera]
        total = sum(topic.count for topic in self._bag.topics if topic.name in topics)
        while True:
            self._prepare(chain)
            with closing(self._bag.messages(topics)) as messages:
                for name, logged, message in progress(messages, label, total):
                    self._take(chain, name, logged / 1e9, message)
                    if chain.pipeline.outdated or until():
                        break
            if not chain.pipeline.outdated:
                return
            chain.start_again()

    def _prepare(self, chain: Chain) -> None:
        intake = chain.pipeline.intake
        intake.lidars.main = self.sensors.get(SCAN, "")
        intake.motion = Motion.TOPIC if ODOMETRY in self.sensors else Motion.UNKNOWN
        if self._lens:
            chain.calibrate(self._lens)

    def _take(self, chain: Chain, topic: str, arrival: float, message: Any) -> None:
        try:
            if sensor := self._sensor_on.get(topic):
                chain.pipeline.take(read(sensor, topic, message, arrival, chain), arrival)
            else:
                time = stamp_of(message, topic, arrival, chain)
                chain.image(time, decode_message(message), arrival)
        except InputError as error:
            chain.drop(f"{topic}: {error}")

    def _find_mounts(self, mounts: Mounts) -> list[str]:
        """Read ahead until transforms place every lidar, however late they come."""
        base = self._parameters.inputs.base_frame
        if ODOMETRY in self.sensors and self._lidars:
            base = self._bag.first(self.sensors[ODOMETRY])[0].child_frame_id.lstrip("/") or base
        frames = {self._bag.first(name)[0].header.frame_id.lstrip("/") for name in self._lidars}
        with closing(self._bag.messages(self._chosen.transforms)) as messages:
            for _, _, message in messages:
                mounts.add(message.transforms)
                if all(mounts.tree.lookup(base, frame) is not None for frame in frames):
                    break
        return sorted({link for frame in frames for link in mounts.tree.between(base, frame)})

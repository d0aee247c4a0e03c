"""A bag, played into a chain."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

from brainslam_nodes.observations import Fix
from ratnav.bags import BagReader
from ratnav.errors import InputError
from ratnav.images.decoding import decode_message
from ratnav.message_fields import seconds
from ratnav.progress import progress
from ratnav.synchroniser import Step
from ratnav_slam import Mapper, StackParameters
from ratnav_slam.intake.agreement import Agreement, Disagreement
from ratnav_slam.intake.intake import Intake
from ratnav_slam.offline.bag_topics import choose_topics
from ratnav_slam.offline.chain import Chain


class _Survey(Chain):
    """Runs the front end alone, to compare the scans with the wheels."""

    def __init__(self, parameters: StackParameters) -> None:
        super().__init__(Mapper(parameters), ["scan"])
        self.agreement, self.found = Agreement(), Disagreement(0.0, [])

    def step(self, step: Step, stamp: float | None = None) -> None:
        self.mapper.front_end.step(step)
        self.found = self.agreement.add(step, self.mapper.front_end.fitted) or self.found


class BagSource:
    """`sensors` names what was found. `notices` says what was assumed, mended or left out."""

    def __init__(
        self,
        path: Path,
        parameters: StackParameters,
        odom: str | None,
        scan: str | None,
        image: str | None,
    ) -> None:
        self._path, self._bag, self._parameters = path, BagReader(path), parameters
        self.notices, self.names = list(self._bag.notices), dict[float, str]()
        self._chosen = choose_topics(self._bag, parameters.cues.camera, odom, scan, image)
        self.topics = self._chosen.sensors
        if not self.topics.keys() & {"odometry", "scan", "camera"}:
            raise InputError(
                f"{path}: has no odometry (Odometry), no scans (LaserScan or PointCloud2) and no "
                f"camera (Image or CompressedImage), and needs one; it holds {self._bag.contents}"
            )
        self.sensors = {sensor: topic.name for sensor, topic in self.topics.items()}
        self._roles = {name: sensor for sensor, name in self.sensors.items()}
        self._roles |= {topic.name: "scan" for topic in self._chosen.lidars}
        if "scan" in self.topics:
            self._roles |= dict.fromkeys(self._chosen.transforms, "tf")
        if self._chosen.lidars:
            self._note(f"Other lidars: {', '.join(topic.name for topic in self._chosen.lidars)}.")
        if self._chosen.left_out:
            self._note(f"Left out {', '.join(self._chosen.left_out)}.")
        self._dropped = Counter[str]()

    def play(self, chain: Chain) -> None:
        """A message that cannot be used is dropped and counted."""
        intake = self._intake(chain)
        if "scan" in self.topics:
            self._survey(intake)
        total = sum(topic.count for topic in self._bag.topics if topic.name in self._roles)
        self._dropped.clear()
        for message in progress(self._bag.messages(self._roles), "mapping", total):
            self._take(*message, intake, chain)
        intake.release()
        self.notices += [f"Dropped {count} of {cause}." for cause, count in self._dropped.items()]
        log = chain.finish()
        if not log.odometry:
            cause = next(iter(self._dropped), "it is empty")
            raise InputError(f"{self._path}: gave no pose ({cause})")
        for sensor in chain.cues & self.topics.keys():
            if log.used[sensor] < 0.5 * min(self.topics[sensor].count, len(log.odometry)):
                self._note(
                    f"Only {log.used[sensor]} messages of {self.sensors[sensor]} could be joined "
                    "to odometry; see that they share its clock."
                )

    def _note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def _intake(self, chain: Chain, quiet: bool = False) -> Intake:
        intake = Intake(self._parameters, chain, (lambda _: None) if quiet else self._note)
        intake.main = self.sensors.get("scan", "")
        intake.source = "topic" if "odometry" in self.topics else ""
        return intake

    def _survey(self, intake: Intake) -> None:
        """Read ahead: for the mounts, however late they come, and for a wrong clock or sign."""
        survey = _Survey(self._parameters)
        trial = self._intake(survey, quiet=True)
        trial.mounts = intake.mounts
        wanted = [name for name, role in self._roles.items() if role in ("odometry", "scan", "tf")]
        frames: set[str] = set()
        with closing(self._bag.messages(wanted)) as messages:
            for name, logged, message in messages:
                self._take(name, logged, message, trial, survey)
                if self._roles[name] == "scan":
                    frames.add(message.header.frame_id.lstrip("/"))
                if survey.agreement.done or trial.source == "none":
                    break
            guessed = any(intake.mounts.guessed(trial.base, frame) for frame in frames)
            for name, _, message in messages if guessed and self._chosen.transforms else ():
                if self._roles[name] == "tf":
                    intake.mounts.add(message.transforms)
        intake.lag = survey.found.lag
        if guessed == any(intake.mounts.guessed(trial.base, frame) for frame in frames):
            self.notices += survey.found.notices
        else:  # It was surveyed with a wrong mount, so only the clock can be judged.
            self.notices += survey.found.notices[: bool(intake.lag)]

    def _take(self, name: str, logged: int, message: Any, intake: Intake, chain: Chain) -> None:
        role, arrival = self._roles[name], logged / 1e9
        try:
            if role == "odometry":
                intake.odometry(message, arrival)
            elif role == "scan":
                intake.ranges(name, message, arrival)
            elif role == "tf":
                intake.transforms(message, arrival)
            elif role == "camera":  # Some cameras leave the stamp at zero.
                chain.image(seconds(message.header.stamp) or arrival, decode_message(message))
            else:
                chain.fix(seconds(message.header.stamp), Fix.from_message(message))
        except InputError as error:
            self._dropped[f"{name}: {error}"] += 1

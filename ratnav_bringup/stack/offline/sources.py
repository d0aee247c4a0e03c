"""A bag, a video or a folder of images, played into a chain."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from boundary_cell_nodes.experiments.bag_input import find_mount
from brainslam_nodes.observations import Fix
from ratnav.bags import BagReader, MissingTopic, Topic, is_bag
from ratnav.errors import InputError
from ratnav.images.decoding import decode_message
from ratnav.images.sources import ImageSource, camera_topic, image_files
from ratnav.message_fields import from_pose, seconds
from ratnav.progress import progress
from ratnav.scans import Scan
from ratnav_bringup.stack import StackParameters
from ratnav_bringup.stack.offline.chain import Chain


class BagSource:
    """`sensors` names what was found. `notices` says what was assumed or left out."""

    def __init__(
        self,
        path: Path,
        parameters: StackParameters,
        odom: str | None,
        scan: str | None,
        image: str | None,
    ) -> None:
        self._path, self._bag = path, BagReader(path)
        bag, self.notices, self.names = self._bag, list[str](), dict[float, str]()

        def measured(name: str) -> bool:
            return bool(odom) or "truth" not in name

        def optional(choose: Callable[[], Topic], wanted: str | None) -> Topic | None:
            try:
                return choose()
            except MissingTopic:
                if wanted:
                    raise
                return None

        decoded = ["geometry_msgs/msg/PoseWithCovarianceStamped"]
        found = {
            "odometry": optional(
                lambda: bag.choose("odometry", ["nav_msgs/msg/Odometry"], ["odom"], odom, measured),
                odom,
            ),
            "scan": optional(
                lambda: bag.choose("scan", ["sensor_msgs/msg/LaserScan"], ["scan"], scan), scan
            ),
            "camera": optional(lambda: camera_topic(bag, image), image)
            if parameters.cues.camera
            else None,
            "brain": optional(
                lambda: bag.choose("", decoded, [], None, lambda n: n.endswith("decoded_pose")),
                None,
            ),
        }
        self.topics = {sensor: topic for sensor, topic in found.items() if topic}
        if not self.topics.keys() & {"odometry", "camera"}:
            raise InputError(
                f"{path}: has no odometry (Odometry) and no camera (Image or CompressedImage), "
                f"and needs one of them; it holds {bag.contents}"
            )
        if "odometry" not in self.topics and "scan" in self.topics:
            del self.topics["scan"]
            self.notices.append("The scans are left out, since they need odometry in metres.")
        if "scan" in self.topics:
            self._mount, guessed = find_mount(
                bag, self.topics["odometry"], self.topics["scan"], parameters.scanner
            )
            self.notices += guessed
        self.sensors = {sensor: topic.name for sensor, topic in self.topics.items()}

    def play(self, chain: Chain) -> None:
        """A message that cannot be used is dropped and counted."""
        sensors, dropped = {name: sensor for sensor, name in self.sensors.items()}, Counter[str]()
        total = sum(topic.count for topic in self.topics.values())
        for name, logged, message in progress(self._bag.messages(sensors), "mapping", total):
            sensor, time = sensors[name], seconds(message.header.stamp)
            try:
                if sensor == "odometry":
                    chain.odometry(time, from_pose(message.pose.pose))
                elif sensor == "scan":
                    chain.scan(time, Scan.from_message(message), self._mount)
                elif sensor == "camera":  # Some cameras leave the stamp at zero.
                    chain.image(time or logged / 1e9, decode_message(message))
                else:
                    chain.fix(time, Fix.from_message(message))
            except InputError as error:
                dropped[f"{name}: {error}"] += 1
        self.notices += [f"Dropped {count} of {cause}." for cause, count in dropped.items()]
        log = chain.finish()
        if not log.odometry:
            raise InputError(f"{self._path}: gave no pose ({next(iter(dropped), 'it is empty')})")
        for sensor in chain.cues & self.topics.keys():
            if log.used[sensor] < 0.5 * min(self.topics[sensor].count, len(log.odometry)):
                self.notices.append(
                    f"Only {log.used[sensor]} messages of {self.sensors[sensor]} could be joined "
                    "to odometry; see that they share its clock."
                )


class PictureSource:
    """A video, or a folder of images that count as 1 s apart."""

    def __init__(self, path: Path) -> None:
        self.notices, self.names = list[str](), dict[float, str]()
        if path.is_dir() and not image_files(path):
            inner = [folder for folder in path.iterdir() if folder.is_dir() and image_files(folder)]
            if bags := ", ".join(sorted(each.name for each in path.iterdir() if is_bag(each))):
                raise InputError(f"{path}: is not a bag, but holds {bags}; name one")
            path = inner[0] if len(inner) == 1 else path
        self._images, self.sensors = ImageSource(path), {"camera": path.name}

    def play(self, chain: Chain) -> None:
        """An image that cannot be read is skipped and counted."""
        images = self._images
        for picture in progress(images, "mapping", images.expected):
            time = picture.index / (images.rate or 1)
            self.names[time] = picture.name
            chain.image(time, picture.pixels)
        if images.skipped:
            self.notices.append(
                f"Skipped {len(images.skipped)} images, the first: {images.skipped[0]}."
            )
        chain.finish()

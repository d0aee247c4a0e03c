"""A bag, a CARMEN log, a video or a folder of images, played into a chain."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from boundary_cell_nodes.experiments.bag_input import find_mount
from brainslam_nodes.observations import Fix
from ratnav.bags import BagReader, MissingTopic, Topic, is_bag
from ratnav.carmen import is_carmen_log, read_carmen_log
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.images.decoding import decode_message
from ratnav.images.sources import ImageSource, camera_topic, image_files
from ratnav.message_fields import from_pose, seconds
from ratnav.progress import progress
from ratnav.scans import Scan, ScannerParameters, level_transform
from ratnav.synchroniser import Seen, Step
from ratnav_slam import StackParameters
from ratnav_slam.offline.chain import Chain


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
        if not self.topics.keys() & {"odometry", "scan", "camera"}:
            raise InputError(
                f"{path}: has no odometry (Odometry), no scans (LaserScan) and no camera (Image or "
                f"CompressedImage), and needs one of them; it holds {bag.contents}"
            )
        if "scan" in self.topics:
            self._mount, guessed = find_mount(
                bag, self.topics.get("odometry"), self.topics["scan"], parameters.scanner
            )
            self.notices += guessed
            if "odometry" not in self.topics:
                self.notices.append("The bag has no odometry, so the scans alone give the motion.")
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
                    if "odometry" not in self.topics:
                        chain.odometry(time, Pose())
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


class CarmenSource:
    """A CARMEN log. Each line has its own odometry, so every scan is a step."""

    def __init__(self, path: Path, scanner: ScannerParameters) -> None:
        self._log = log = read_carmen_log(path)
        self.notices, self.names = log.notices, dict[float, str]()
        self.sensors = {"odometry": f"the poses of {log.laser}", "scan": log.laser}
        given = scanner != ScannerParameters()
        self._mount = scanner.mount() if given else level_transform(log.mount)
        if given:
            self.notices.append("The laser's mount is taken from scanner.x, .y and .yaw.")

    def play(self, chain: Chain) -> None:
        """Take the scans in the order of their lines."""
        chain.log.unordered, records = True, self._log.records
        timed = zip(self._log.steady_times().tolist(), records, strict=True)
        for time, record in progress(timed, "mapping", len(records)):
            scan = Seen((record.scan, self._mount))
            chain.step(Step(time, record.odometry, {"scan": scan}), record.stamp)
        chain.finish()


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


def open_source(
    path: Path,
    parameters: StackParameters,
    odom: str | None = None,
    scan: str | None = None,
    image: str | None = None,
) -> BagSource | CarmenSource | PictureSource:
    """Whichever source suits a path. Topics are named only for a bag."""
    if is_bag(path) or odom or scan or image or not path.exists():
        return BagSource(path, parameters, odom, scan, image)
    if is_carmen_log(path):
        return CarmenSource(path, parameters.scanner)
    return PictureSource(path)

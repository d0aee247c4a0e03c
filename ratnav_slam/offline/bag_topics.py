"""Chooses the topics of one robot in a bag."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

from ratnav.bags import BagReader, MissingTopic, Topic
from ratnav.errors import InputError
from ratnav.images.decoding import IMAGE_TYPES
from ratnav.images.lens import info_topics
from ratnav.images.sources import camera_topic
from ratnav.sensors.clouds import Cloud
from ratnav_slam.intake.measurements import CLOUD, CUE_SENSORS, IMU, LASER, WHEELS

_ODOMETRY, _SCAN, _CLOUD = WHEELS.type, LASER.type, CLOUD.type
_INFO = "sensor_msgs/msg/CameraInfo"
#: The topics that a decoder reads.
NEURAL = ("lfp", "neural_activity")
#: Point clouds that ratnav's own nodes publish.
_OURS = ("view_cells", "activity", "nodes", "links", "cells", "ground_truth")


@dataclass(frozen=True)
class RobotTopics:
    """`sensors` may have `odometry`, `scan`, `camera` and `brain`. `lidars` are the other ones."""

    sensors: dict[str, Topic]
    lidars: list[Topic]
    transforms: list[str]
    left_out: list[str]
    camera_info: Topic | None = None

    def notices(self, used: Collection[Topic] = ()) -> list[str]:
        """Names the sensors that are left out, unless they are `used` after all."""
        names = [name for name in self.left_out if name not in {topic.name for topic in used}]
        return [f"Left out {', '.join(names)}."] if names else []


def choose_topics(
    bag: BagReader,
    camera: bool,
    odom: str | None,
    scan: str | None,
    image: str | None,
    neural: bool = False,
) -> RobotTopics:
    """The topic that is named first says which robot is meant.

    With `neural`, a decoder will run, and so a bag needs to hold no more than its input.
    """
    odometry = _optional(
        partial(bag.choose, "odometry", [_ODOMETRY], ["odom"], odom, _beside(bag, scan, odom)), odom
    )
    anchor = odometry.name if odometry else scan
    ours = _beside(bag, anchor, None)
    scanner = _optional(
        partial(bag.choose, "scan", [_SCAN], ["scan"], scan, bool if scan else ours), None
    ) or _optional(
        partial(bag.choose, "scan", [_CLOUD], ["points"], scan, lambda n: ours(n) and _sensed(n)),
        scan,
    )
    if scanner and scanner.type == _SCAN and not scan:
        scanner = _whole_cloud(bag, scanner, ours) or scanner
    viewer = _optional(partial(camera_topic, bag, image), image) if camera else None
    if viewer and not image and not ours(viewer.name):
        names = (t.name for t in bag.topics if t.type in IMAGE_TYPES and t.count and ours(t.name))
        viewer = next((camera_topic(bag, name) for name in names), None)
    found = {"odometry": odometry, "scan": scanner, "camera": viewer}
    mappable = any(found.values())
    for sensor in CUE_SENSORS:
        # A gyro's topics are /imu, /imu/data and /camera/imu alike. The plainest name comes first.
        typed = sorted((t for t in bag.topics if t.type == sensor.type), key=lambda t: len(t.name))
        named = (t for t in typed if sensor is IMU or t.name.endswith(sensor.topic))
        found[sensor.name] = next((t for t in named if t.count and ours(t.name)), None)
    sensors = {sensor: topic for sensor, topic in found.items() if topic}
    neural = neural and any(t.name.rpartition("/")[2] in NEURAL for t in bag.topics)
    if not (mappable or neural):
        raise InputError(
            f"{bag.path}: has no odometry (Odometry), no scans (LaserScan or PointCloud2) and no "
            f"camera (Image or CompressedImage), and needs one; it holds {bag.contents}"
        )
    ours = _beside(bag, anchor or (scanner.name if scanner else None), None)
    lidars = _other_lidars(bag, scanner, ours) if scanner and not scan else []
    transforms = [
        topic.name
        for topic in bag.topics
        if topic.name.rpartition("/")[2] in ("tf", "tf_static") and topic.count and ours(topic.name)
    ]
    unused = [t for t in bag.topics if t.count and t not in (*sensors.values(), *lidars)]
    left_out = [
        topic.name
        for topic in unused
        if topic.type in (_ODOMETRY, _SCAN, _CLOUD, *IMAGE_TYPES) and _sensed(topic.name)
    ]
    infos = {topic.name: topic for topic in bag.topics if topic.type == _INFO and topic.count}
    beside = [infos[name] for name in info_topics(viewer.name) if name in infos] if viewer else []
    return RobotTopics(sensors, lidars, transforms, left_out, next(iter(beside), None))


def _optional(choose: Callable[[], Topic], wanted: str | None) -> Topic | None:
    try:
        return choose()
    except MissingTopic:
        if wanted:
            raise
        return None


def _sensed(name: str) -> bool:
    return not name.endswith(_OURS) and "vpce/" not in name


def _beside(bag: BagReader, anchor: str | None, named: str | None) -> Callable[[str], bool]:
    """A test of whether a topic may be of the same robot as `anchor`, and is no ground truth."""
    if named:
        return bool
    robots = _robots(bag)

    def robot(name: str) -> str:
        spaces = (space for space in robots if name.strip("/").startswith(f"{space}/"))
        return min(spaces, key=len, default="")

    own = robot(anchor or "")
    return lambda name: "truth" not in name and (not own or robot(name) in ("", own))


def _whole_cloud(bag: BagReader, scan: Topic, ours: Callable[[str], bool]) -> Topic | None:
    """The cloud of which a scan is only one ring, as an Ouster's is. It may well point upward."""
    for topic in bag.topics:
        if topic.type == _CLOUD and topic.count and ours(topic.name) and _sensed(topic.name):
            cloud = bag.first(topic.name)[0]
            if _one_lidar(bag, scan, topic) and Cloud.from_message(cloud).is_solid:
                return topic
    return None


def _one_lidar(bag: BagReader, scan: Topic, cloud: Topic) -> bool:
    """Whether they share a frame, or a namespace that is not a robot's."""
    frames = {bag.first(topic.name)[0].header.frame_id for topic in (scan, cloud)}
    spaces = {topic.name.strip("/").rpartition("/")[0] for topic in (scan, cloud)}
    return len(frames) == 1 or (len(spaces) == 1 and not spaces & {"", *_robots(bag)})


def _robots(bag: BagReader) -> set[str]:
    """A robot's namespace is one that holds a topic `odom`, `tf` or `tf_static`."""
    paths = [topic.name.strip("/").rpartition("/") for topic in bag.topics]
    return {space for space, _, leaf in paths if space and leaf in ("odom", "tf", "tf_static")}


def _other_lidars(bag: BagReader, main: Topic, ours: Callable[[str], bool]) -> list[Topic]:
    """A topic in the frame of one that is used already is only a filtered copy of it."""
    others = [t for t in bag.topics if t.type == _SCAN and t.count and ours(t.name) and t != main]
    others = [t for t in others if main.type == _SCAN or not _one_lidar(bag, t, main)]
    if not others:
        return []
    by_frame: dict[str, Topic] = {}
    for topic in (main, *others):
        by_frame.setdefault(bag.first(topic.name)[0].header.frame_id, topic)
    return list(by_frame.values())[1:]

"""Plays one robot's topics of a bag, chosen as `ratnav slam` chooses them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from ratnav.bags import BagReader, Topic
from ratnav.errors import ParameterError
from ratnav.images.lens import info_topics
from ratnav.parameters import parameter
from ratnav.ros import qos
from ratnav.ros.bag_events import bag_events, first_transforms
from ratnav.ros.messages import message_class
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.playback import Event, PlaybackOptions, Player
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import TF_TYPE
from ratnav_slam.intake.measurements import BRAIN, CAMERA, sensor_of
from ratnav_slam.nodes.mapper import MapperOptions
from ratnav_slam.offline.bag_source import BagSource, Foresight
from ratnav_slam.offline.bag_topics import NEURAL, RobotTopics, choose_topics
from ratnav_slam.parameters import StackParameters


@dataclass(frozen=True)
class StackPlayerOptions(PlaybackOptions):
    """What to replay."""

    bag: str = parameter("", "The bag to replay")
    camera: bool = parameter(True, "Replay a camera's images too")
    lidars: str = parameter("", "Further lidars' topics, separated by commas; empty to find them")


class StackPlayer(Player):
    """Publishes `odom`, `scan`, `points`, `image` and `stack/lidars`, whatever the bag calls them.

    It looks ahead for mounts and a wrong clock, as the command does. To choose one of the bag's
    topics, remap that name to it.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("bag_player", **options)
        for name in MapperOptions().as_dict().keys() - StackPlayerOptions().as_dict().keys():
            if self.has_parameter(name):  # The two nodes share a parameter file.
                self.undeclare_parameter(name)
        settings, parameters = declare_with_model(
            self, StackPlayerOptions(), StackParameters(), ["scanner", "inputs"]
        )
        if not settings.bag:
            raise ParameterError("no bag is named; set the parameter 'bag'")
        self._bag = bag = BagReader(Path(settings.bag).expanduser())
        scan = self._chosen("scan") or self._chosen("points")
        odom = self._chosen("odom")
        image = self._chosen("image")
        chosen = choose_topics(bag, settings.camera, odom, scan, image, neural=True)
        names = self._names(chosen, settings.lidars)
        for notice in (*bag.notices, *chosen.notices(used=names)):
            self.health.notice(notice)
        foresight = Foresight([], {})
        if "scan" in chosen.sensors:
            foresight = BagSource(bag.path, parameters, odom, scan, image).look_ahead()
        publishers = self._publishers_of(names)
        self.play(self._mended(publishers, foresight, self._root(chosen, parameters)), settings)

    def _publishers_of(self, names: dict[Topic, str]) -> dict[str, Any]:
        # The mapper counts as connected only once these two have a publisher.
        by_name = {
            "odom": self.create_publisher(Odometry, "odom", qos.STREAM),
            "scan": self.create_publisher(LaserScan, "scan", qos.STREAM),
        }
        publishers = {}
        for topic, name in names.items():
            if (kind := message_class(topic.type)) is None:
                self.health.notice(f"Left out {topic.name}, since {topic.type} is not installed.")
                continue
            if name not in by_name:
                profile = qos.STATIC if name == "/tf_static" else qos.STREAM
                by_name[name] = self.create_publisher(kind, name, profile)
            publishers[topic.name] = by_name[name]
            self.get_logger().info(f"playing {topic.name} as {by_name[name].topic_name}")
        return publishers

    def _mended(self, publishers: dict[str, Any], ahead: Foresight, root: str) -> Iterator[Event]:
        """The bag's events, with the mounts first and the lidars on the odometry's clock."""
        notice = self.health.notice
        kinds = {topic.name: topic.type for topic in self._bag.topics}
        for name, lag in ahead.lags.items():
            if lag:
                way = "behind" if lag > 0 else "ahead"
                notice(f"On {name}, the clock is {abs(lag):.2f} s {way}, and that is made up for.")
        events = bag_events(self._bag, publishers, notice, root, ahead.lags)
        if (first := next(events, None)) is None:
            return events
        frames = {name: each for name, each in publishers.items() if kinds[name] == TF_TYPE}
        mounts = first_transforms(bag_events(self._bag, frames, notice), ahead.frames, first.due)
        return itertools.chain(mounts, [first], events)

    def _chosen(self, name: str) -> str | None:
        """The bag's topic that a remapping or the node's namespace points to, if either does."""
        resolved = self.resolve_topic_name(name)
        own = self.get_namespace().rstrip("/")
        remapped = resolved != f"{own}/{name}"
        if remapped:
            return self._find(resolved.removeprefix(f"{own}/"))
        held = (f"/{topic.name.strip('/')}" for topic in self._bag.topics)
        return resolved if own and resolved in held else None

    def _find(self, wanted: str) -> str:
        """A topic by its name: under the node's namespace, as it is, or in any namespace."""
        wanted = f"/{wanted.strip('/')}"
        held = {f"/{topic.name.strip('/')}": topic.name for topic in self._bag.topics}
        endings = [name for name in held if name.endswith(wanted)]
        tries = [self.get_namespace().rstrip("/") + wanted, wanted, *endings[: len(endings) == 1]]
        return next((held[name] for name in tries if name in held), wanted)

    def _names(self, chosen: RobotTopics, lidars: str) -> dict[Topic, str]:
        """The name under which each of the bag's topics is published."""
        topics = {topic.name: topic for topic in self._bag.topics}
        names = {
            topic: "image" if sensor == CAMERA else sensor_of(topic.type).topic
            for sensor, topic in chosen.sensors.items()
            if sensor != BRAIN  # The decoder, if one runs, publishes that itself.
        }
        given = [name.strip() for name in lidars.split(",") if name.strip()]
        if not given:
            names |= dict.fromkeys(chosen.lidars, "stack/lidars")
        for name in (*given, *NEURAL):
            if topic := topics.get(self._find(name)):
                names[topic] = name
        if chosen.camera_info:
            names[chosen.camera_info] = info_topics(self.resolve_topic_name("image"))[0]
        for name in chosen.transforms:
            names[topics[name]] = "/" + name.rpartition("/")[2]
        return names

    def _root(self, chosen: RobotTopics, parameters: StackParameters) -> str:
        """The frame that the mapper will join to the map's."""
        odometry = chosen.sensors.get("odometry")
        named = self._bag.first(odometry.name)[0].header.frame_id.lstrip("/") if odometry else ""
        return named or parameters.inputs.odom_frame


def main() -> None:
    """Run the node."""
    run_node(StackPlayer)

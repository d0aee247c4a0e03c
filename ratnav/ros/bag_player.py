"""A node that replays a bag, for machines without `ros2 bag`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rclpy.type_support import check_is_valid_msg_type
from rclpy.validate_topic_name import validate_topic_name

from ratnav.bags import BagReader, Topic
from ratnav.errors import InputError, ParameterError, first_line
from ratnav.parameters import parameter
from ratnav.ros import qos
from ratnav.ros.bag_events import bag_events
from ratnav.ros.messages import message_class
from ratnav.ros.parameters import declare
from ratnav.ros.playback import PlaybackOptions, Player
from ratnav.ros.runner import run_node


@dataclass(frozen=True)
class BagPlayerOptions(PlaybackOptions):
    """What to replay."""

    bag: str = parameter("", "The bag to replay")
    topics: str = parameter("", "Topics to replay, separated by commas; empty for all")
    without_frame: str = parameter("", "A frame whose own transform is left out, such as odom")


class BagPlayer(Player):
    """Publishes each topic under the node's own namespace; `/tf` and its like stay global."""

    def __init__(self, **options: Any) -> None:
        super().__init__("bag_player", **options)
        settings = declare(self, BagPlayerOptions())
        if not settings.bag:
            raise ParameterError("no bag is named; set the parameter 'bag'")
        reader = BagReader(Path(settings.bag).expanduser())
        publishers = {}
        for name, topic in _chosen(reader.topics, settings).items():
            if hindrance := _hindrance(reader, topic, name):
                self.get_logger().warning(f"skipping {topic.name}: {hindrance}")
                continue
            name = f"/{name}" if name in ("tf", "tf_static", "diagnostics") else name
            name = self.sensor_at(name) or name
            profile = qos.LATCHED if topic.latched else qos.STREAM
            profile = qos.STATIC if name.endswith("tf_static") else profile
            publishers[topic.name] = self.create_publisher(message_class(topic.type), name, profile)
        if not publishers:
            held = ", ".join(topic.name for topic in reader.topics)
            raise InputError(f"{settings.bag}: has nothing to replay; its topics are {held}")
        events = bag_events(reader, publishers, self.health.notice, settings.without_frame)
        self.play(events, settings)


def _hindrance(reader: BagReader, topic: Topic, name: str) -> str:
    """Why a topic cannot be published, if it cannot."""
    if (kind := message_class(topic.type)) is None:
        return f"{topic.type} is not installed"
    try:
        validate_topic_name(name)
        check_is_valid_msg_type(kind)
        next(reader.serialised([topic.name]), None)  # ROS 1 had other fields in some types.
    except Exception as error:  # Each of the three raises errors of its own.
        return f"ROS 2 cannot carry it ({first_line(error)})"
    return ""


def _chosen(topics: list[Topic], settings: BagPlayerOptions) -> dict[str, Topic]:
    """Topics by the name to publish them under. A wanted one is found in any namespace."""
    held = {topic.name.strip("/"): topic for topic in topics}
    wanted = {name.strip(" /") for name in settings.topics.split(",")} - {""}
    if not wanted:
        return {n: t for n, t in held.items() if n not in ("clock", "rosout", "parameter_events")}
    chosen = {}
    for name in wanted:
        found = [name] if name in held else [n for n in held if n.endswith(f"/{name}")]
        if len(found) > 1:
            raise InputError(f"{settings.bag}: holds {' and '.join(found)}; name one in 'topics'")
        if found:
            chosen[name] = held[found[0]]
    return chosen


def main() -> None:
    """Run the node."""
    run_node(BagPlayer)

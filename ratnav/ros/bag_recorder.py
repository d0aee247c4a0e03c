"""A node that records an MCAP bag, for machines without `ros2 bag`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ratnav.bags import BagWriter, Topic
from ratnav.errors import ParameterError
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import has_header, message_class, serialised_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare
from ratnav.ros.runner import run_node
from ratnav.storage import numbered


@dataclass(frozen=True)
class BagRecorderOptions(Parameters):
    """What to record."""

    bag: str = parameter("", "The folder to create")
    overwrite: bool = parameter(False, "Replace a bag that is in that folder")
    numbered: bool = parameter(False, "If that folder exists, take the next free of NAME-2, NAME-3")
    timing: str = parameter(
        "arrival",
        "Date messages on arrival, or by their headers so that a fast run replays in real time",
        choices=("arrival", "header"),
    )


class BagRecorder(RatnavNode):
    """Records every topic in the node's namespace, with `/tf` and `/diagnostics`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("bag_recorder", **options)
        self._settings = declare(self, BagRecorderOptions())
        if not self._settings.bag:
            raise ParameterError("no bag is named; set the parameter 'bag'")
        path = Path(self._settings.bag).expanduser()
        if self._settings.numbered:
            path = next(p for p in numbered(path) if not p.exists())
            self.get_logger().info(f"recording to {path}")
        self._writer = BagWriter(path, self._settings.overwrite)
        self._seen = {"/rosout", "/parameter_events", "/clock"}
        self._latest: int | None = None
        self.every(0.25, self._discover)

    def _discover(self) -> None:
        prefix = self.get_namespace().rstrip("/") + "/"
        for name, types in self.get_topic_names_and_types():
            ours = name.startswith(prefix) or name in ("/tf", "/tf_static", "/diagnostics")
            if (
                ours
                and name not in self._seen
                and (found := self.get_publishers_info_by_topic(name))
            ):
                self._seen.add(name)
                self._record(name, types[0], [publisher.qos_profile for publisher in found])

    def _record(self, name: str, type_name: str, offers: list[Any]) -> None:
        kind = message_class(type_name)
        if kind is None or not self._writer.knows(type_name):
            self.get_logger().warning(f"skipping {name}: {type_name} is not a standard type")
            return
        reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
        latched = all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
        profile = qos.SENSOR if not reliable else qos.STATIC if latched else qos.STREAM
        # Diagnostics are stamped by the node's clock, and not by the data's.
        stamped = has_header(kind) and name != "/diagnostics"
        write = partial(self._write, Topic(name, type_name, latched), stamped)
        self.create_subscription(kind, name, write, profile, raw=True)

    def _write(self, topic: Topic, stamped: bool, data: bytes) -> None:
        if self._settings.timing == "arrival":
            self._latest = self.get_clock().now().nanoseconds
        elif stamped and (stamp := serialised_stamp(data)) > 0:
            self._latest = stamp
        elif stamped and not topic.latched:  # Latched and unstamped, it has no time of its own.
            self._latest = 0
        if self._latest is not None:
            self._writer.write(topic, self._latest, data)

    def close(self) -> None:
        """Finish the bag."""
        self._writer.close()


def main() -> None:
    """Run the node."""
    run_node(BagRecorder)

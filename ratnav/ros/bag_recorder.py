"""A node that records an MCAP bag, for machines without `ros2 bag`."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ratnav.bags import BagWriter, Topic
from ratnav.errors import InputError, ParameterError, RatnavError
from ratnav.files.claim import Claim, describe, numbered, unused
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import has_header, message_class, serialised_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare
from ratnav.ros.runner import run_node


@dataclass(frozen=True)
class BagRecorderOptions(Parameters):
    """What to record."""

    bag: str = parameter("", "The folder to create")
    overwrite: bool = parameter(False, "Replace a bag in that folder, once the new one is whole")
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
        try:
            self._path, self._claim = _claim(self._settings)
            # A bag grows in plain view, so that a crash leaves it; and beside one that it replaces.
            self._growing = unused(self._path)
            self._writer = BagWriter(self._growing)
        except OSError as error:
            raise ParameterError(f"cannot record to {describe(error)}") from None
        self.get_logger().info(f"recording to {self._growing}")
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
        if self._latest is not None and not self.health.error:
            try:
                self._writer.write(topic, self._latest, data)
            except OSError as error:  # Half a record is in the file, so no more can follow.
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        cause = f"cannot record to {self._growing}: {error.strerror}"
        self.health.error = self.health.error or cause

    def close(self) -> None:
        """Finish the bag. Raise `RatnavError` if it could not all be written."""
        with self._claim:
            try:
                self._writer.close()
            except OSError as error:
                self._fail(error)
            if self.health.error:
                raise RatnavError(self.health.error)
            if self._growing != self._path:
                for old in [self._path / "metadata.yaml", *self._path.glob("*.mcap")]:
                    old.unlink(missing_ok=True)
                for new in sorted(self._growing.iterdir(), key=lambda p: p.suffix != ".mcap"):
                    new.rename(self._path / new.name)
                self._growing.rmdir()


def _claim(settings: BagRecorderOptions) -> tuple[Path, Claim]:
    """The folder in which the finished bag will be."""
    wanted = Path(settings.bag).expanduser()
    if settings.numbered:
        for path in numbered(wanted):
            with suppress(BlockingIOError):
                if not os.path.lexists(path):
                    return path, Claim(path.parent, [path.name])
    if os.path.lexists(wanted) and not (settings.overwrite and any(wanted.glob("*.mcap"))):
        raise InputError(f"{wanted}: exists already; record to a new folder")
    wanted = wanted.resolve()
    return wanted, Claim(wanted.parent, [wanted.name])


def main() -> None:
    """Run the node."""
    run_node(BagRecorder)

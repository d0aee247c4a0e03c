"""Writes a bag."""

from pathlib import Path
from typing import TYPE_CHECKING

from ratnav.bags.topics import Topic, standard_types
from ratnav.errors import InputError

if TYPE_CHECKING:
    from rosbags.interfaces import Connection, Qos


class BagWriter:
    """Writes serialised messages to a new MCAP bag."""

    def __init__(self, path: Path) -> None:
        from rosbags.rosbag2 import StoragePlugin, Writer

        if path.exists():
            raise InputError(f"{path}: exists already; record to a new folder")
        self._types = standard_types()
        # Version 8 stores QoS as Humble does, and later distributions still read it.
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._connections: dict[str, Connection] = {}

    def knows(self, message_type: str) -> bool:
        """Whether a type is a standard one, whose definition can be stored with it."""
        return message_type in self._types.fielddefs

    def write(self, topic: Topic, nanoseconds: int, data: bytes) -> None:
        """Add one message."""
        if topic.name not in self._connections:
            self._connections[topic.name] = self._writer.add_connection(
                topic.name, topic.type, typestore=self._types, offered_qos_profiles=[_qos(topic)]
            )
        self._writer.write(self._connections[topic.name], nanoseconds, data)

    def close(self) -> None:
        """Write the index and `metadata.yaml`."""
        self._writer.close()


def _qos(topic: Topic) -> "Qos":
    from rosbags import interfaces

    unset = interfaces.QosTime(0, 0)
    durability = interfaces.QosDurability
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=1 if topic.latched else 100,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=durability.TRANSIENT_LOCAL if topic.latched else durability.VOLATILE,
        deadline=unset,
        lifespan=unset,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )

"""A bag's topics, and the types of their messages."""

import functools
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore


@dataclass(frozen=True)
class Topic:
    """A topic of a bag."""

    name: str
    type: str
    latched: bool = False
    count: int = 0


class Channel(NamedTuple):
    """One publisher's share of a topic. `encoding` is "cdr" for ROS 2, and "ros1" for ROS 1.

    The `definition` of its type is parsed only when a message is decoded, so that an odd one
    hinders no other topic.
    """

    topic: str
    type: str
    encoding: str
    definition: str
    latched: bool

    @property
    def shown_type(self) -> str:
        """The type under its name in ROS 2. One that is not encoded as ROS does says so."""
        kind = self.type.replace("tf/msg/tfMessage", "tf2_msgs/msg/TFMessage")
        return kind if self.encoding in ("cdr", "ros1") else f"{kind} as {self.encoding}"

    def decode(self, data: bytes) -> Any:
        """A message as an object."""
        types = _types(self.type, self.definition)
        decode = types.deserialize_ros1 if self.encoding == "ros1" else types.deserialize_cdr
        return decode(data, self.type)

    def as_cdr(self, data: bytes) -> bytes:
        """A message as ROS 2 sends it."""
        if self.encoding == "ros1":
            return bytes(standard_types().ros1_to_cdr(data, self.shown_type))
        return data


def is_durable(profiles: str) -> bool:
    """Whether rosbag2's QoS, as YAML, is transient local. Before Jazzy that was written as 1."""
    return bool(re.search(r"durability: (1|transient_local)\b", profiles))


@functools.cache
def standard_types() -> "Typestore":
    """The messages of ROS 2 itself."""
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)


@functools.cache
def _types(name: str, definition: str) -> "Typestore":
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    if not definition:
        return standard_types()
    types = get_typestore(Stores.EMPTY)
    files = re.split(r"={80}\nIDL: .*\n", definition)[1:]
    for file in files:
        types.register(get_types_from_idl(file))
    if not files:
        types.register(get_types_from_msg(definition, name))
    return types

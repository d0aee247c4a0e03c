"""A bag's messages as a player's events, mended where a live node could not mend them."""

import struct
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from rclpy.serialization import deserialize_message

from ratnav.bags import BagReader
from ratnav.ros.messages import has_header, serialised_stamp, to_stamp
from ratnav.ros.playback import Event
from ratnav.sensors.message_fields import seconds

_SIMULATED = 10**9  # ns; a simulator's clock does start at zero


def bag_events(
    reader: BagReader,
    publishers: dict[str, Any],
    notice: Callable[[str], None],
    without_frame: str = "",
    lags: Mapping[str, float] | None = None,
) -> Iterator[Event]:
    """The messages of the topics that `publishers` names.

    Stamps of zero become the bag's own times. The transforms that place `without_frame` are left
    out, since a frame can have only one parent. `lags` has seconds to add to topics' stamps.
    """
    latched = {topic.name for topic in reader.topics if topic.latched}
    stamped = {
        name
        for name, publisher in publishers.items()
        if has_header(publisher.msg_type) and name != "/diagnostics"
    }
    latest: float | None = None
    for name, logged, data in reader.serialised(publishers):
        publisher = publishers[name]
        time = logged / 1e9
        if publisher.msg_type.__name__ == "TFMessage":
            message = deserialize_message(data, publisher.msg_type)
            message.transforms = _mended(message.transforms, time, without_frame, notice)
            if message.transforms:  # They count against the window, lest they overflow a queue.
                yield Event(time, publisher, message, latest)
        elif name in stamped:
            if not serialised_stamp(data) and logged >= _SIMULATED and name not in latched:
                notice(f"The stamps of {name} are zero, so the bag's own times are used.")
                data = _restamped(data, logged)
            if lags and lags.get(name):
                data = _restamped(data, serialised_stamp(data) + round(lags[name] * 1e9))
            latest = serialised_stamp(data) / 1e9
            yield Event(time, publisher, data, latest)
        else:
            yield Event(time, publisher, data, None)


def first_transforms(events: Iterator[Event], frames: Collection[str], due: float) -> list[Event]:
    """The first transform of each of some frames, out of TF's events, brought forward to a time."""
    missing = set(frames)
    found = []
    while missing and (event := next(events, None)):
        links = [link for link in event.message.transforms if link.child_frame_id in missing]
        missing -= {link.child_frame_id for link in links}
        if links and event.due > due:
            for link in links:
                link.header.stamp = to_stamp(due)
            found.append(Event(due, event.publisher, type(event.message)(transforms=links), None))
    return found


def _restamped(data: bytes, nanoseconds: int) -> bytes:
    changed = bytearray(data)
    struct.pack_into("><"[data[1] & 1] + "iI", changed, 4, *divmod(nanoseconds, 10**9))
    return bytes(changed)


def _mended(
    links: list[Any], time: float, without_frame: str, notice: Callable[[str], None]
) -> list[Any]:
    kept = []
    for link in links:
        parent = link.header.frame_id.lstrip("/")
        child = link.child_frame_id.lstrip("/")
        if without_frame and f"/{child}".endswith(f"/{without_frame}"):
            notice(f"The bag's own {parent} -> {child} is left out.")
            continue
        link.header.frame_id, link.child_frame_id = parent, child  # ROS 1 allowed a first slash.
        if not seconds(link.header.stamp):
            link.header.stamp = to_stamp(time)
        kept.append(link)
    return kept

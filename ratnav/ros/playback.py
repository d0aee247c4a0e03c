"""Pacing for nodes that play stored data, at any speed and without losing a message."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.health import CONNECTED
from ratnav.ros.messages import message_class, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.sensors.message_fields import seconds

_WINDOW = qos.STREAM_DEPTH // 4  # messages sent ahead of the last acknowledgement
_SETTLE = 0.5  # s for discovery to finish on both sides
_DRAIN = 1.5  # s without an acknowledgement before the end counts as reached
_STALL = 10.0  # s without an acknowledgement before one more window is sent regardless
_SOONEST, _LATEST = 0.001, 0.1  # s between two looks at what is due


class Event(NamedTuple):
    """A message, when it is due, and the stamp of an output that shows it to have been used."""

    due: float
    publisher: Any
    message: Any
    stamp: float | None


@dataclass(frozen=True)
class PlaybackOptions(Parameters):
    """How a player paces itself."""

    rate: float = parameter(1.0, "Speed of playback; 0 is as fast as possible", "", (0, 1e6))
    wait_for: str = parameter("", "Nodes that must be connected first, separated by commas")
    ack_topic: str = parameter("", "An output of the last node; playback never runs far ahead")


class Player(RatnavNode):
    """Publishes events when they are due, and `/clock` too under `use_sim_time`."""

    def play(self, events: Iterator[Event], options: PlaybackOptions) -> None:
        """Start once the awaited nodes are ready, and set `finished` after the last event."""
        #: The time of the latest event sent.
        self.position = -float("inf")
        self._events = events
        self._pacing = options
        self._next = next(events, None)
        prefix = self.get_namespace().rstrip("/")
        names = filter(None, map(str.strip, options.wait_for.split(",")))
        self._awaited = {name if name[0] == "/" else f"{prefix}/{name}" for name in names}
        self._statuses = self.create_subscription(
            DiagnosticArray, "/diagnostics", self._on_diagnostics, qos.DISPLAY
        )
        self._acks: Any = None
        # A node may gather some seconds of its inputs before its first answer.
        self._window = 3 * _WINDOW
        self._unacknowledged: deque[float] = deque()
        self._origin: tuple[float, float] | None = None
        self._last_activity = time.monotonic()
        self._clock_publisher = None
        if self.get_parameter("use_sim_time").value:
            self._clock_publisher = self.create_publisher(Clock, "/clock", qos.DISPLAY)
        self._timer = self.every(_LATEST, self._tick)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if any(item.key == CONNECTED and item.value == "True" for item in status.values):
                self._awaited.discard(status.name)

    def _on_ack(self, message: Any) -> None:
        if self._origin is None:  # It answers another source.
            return
        self._window = _WINDOW
        reached = seconds(message.header.stamp) + 1e-6
        while self._unacknowledged and self._unacknowledged[0] <= reached:
            self._unacknowledged.popleft()
        self._last_activity = time.monotonic()

    def _ready(self) -> bool:
        missing = sorted(self._awaited)
        if self._pacing.ack_topic and self._acks is None:
            free = self.free_name(self._pacing.ack_topic)
            topic = self.resolve_topic_name(free)
            if publishers := self.get_publishers_info_by_topic(topic):
                kind = message_class(publishers[0].topic_type)
                self._acks = self.create_subscription(kind, free, self._on_ack, qos.STREAM)
            missing.append(topic)
        self.health.warning = f"waiting for {', '.join(missing)}" if missing else ""
        if missing:
            self._last_activity = time.monotonic()
        return time.monotonic() - self._last_activity > _SETTLE

    def _tick(self) -> None:
        now = time.monotonic()
        if self._next is None:
            self._timer.timer_period_ns = int(1e9 * _LATEST)
            if now - self._last_activity > _DRAIN and not self.finished:
                self.get_logger().info("playback has ended")
                self.finished = True
            return
        if self._origin is None:
            if not self._ready():
                return
            self.destroy_subscription(self._statuses)
            self._origin = (now, self._next.due)
        rate = self._pacing.rate
        due = self._origin[1] + rate * (now - self._origin[0]) if rate else float("inf")
        for _ in range(self._window - len(self._unacknowledged)):
            if self._next is None or self._next.due > due:
                break
            self._send(self._next)
            self._next = next(self._events, None)
            if self._next and (step := self._next.due - self.position) < 0:
                # The recorder's clock stepped back, so the pace and the awaited stamps do too.
                self._origin = (self._origin[0], self._origin[1] + step)
                self._unacknowledged = deque(stamp + step for stamp in self._unacknowledged)
                due += step
        wait = (self._next.due - due) / rate if self._next and rate else 0.0
        wait = (
            0.02 if len(self._unacknowledged) >= self._window else min(max(wait, _SOONEST), _LATEST)
        )
        self._timer.timer_period_ns = int(1e9 * wait)
        self._timer.reset()
        silence = now - self._last_activity if len(self._unacknowledged) >= self._window else 0.0
        self.health.warning = f"waiting for {self._pacing.ack_topic}" if silence > _DRAIN else ""
        if silence > _STALL:
            self._unacknowledged.clear()

    def _send(self, event: Event) -> None:
        if self._clock_publisher and event.due >= 0:
            self._clock_publisher.publish(Clock(clock=to_stamp(event.due)))
        event.publisher.publish(event.message)
        if self._acks and event.stamp is not None:
            self._unacknowledged.append(event.stamp)
        self.position = event.due
        self._last_activity = time.monotonic()

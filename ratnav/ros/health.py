"""A node's health on /diagnostics, at 1 Hz (REP 107)."""

import time
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ratnav.ros import qos

#: The key of a status that says whether every input has a publisher.
CONNECTED = "connected"
_SILENCE = 3.0  # s without a message before an input counts as awaited
_PATIENCE = 10.0  # s for the other nodes to start, before waiting is worth a log line
_TROUBLE = 5.0  # s for which a dropped message keeps the warning up
_REPEAT = 30.0  # s between two log lines that say the same
_MOST_NOTICES = 12


class Health:
    """Counts what arrives and what is dropped, and names the topics that are still awaited.

    A node adds its own figures to `values`, and sets `warning` while something is amiss, or
    `error` while it cannot do its job.
    """

    def __init__(self, node: Node) -> None:
        self.values: dict[str, object] = {}
        self.warning = ""
        self.error = ""
        self.dropped = 0
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.DISPLAY)
        self._started = time.monotonic()
        self._received: Counter[str] = Counter()
        self._excused: set[str] = set()
        self._heard: dict[str, float] = {}
        self._trouble = ("", -_TROUBLE)
        self._logged: dict[str, float] = {}
        self._notices: list[str] = []

    def expect(self, topic: str) -> None:
        """Warn whenever `topic` is silent."""
        self._received[topic] = 0

    def excuse(self, topic: str, quietly: bool = False) -> None:
        """Count as connected without this expected topic; `quietly`, do not miss it until heard."""
        self._excused.add(topic)
        if quietly:
            del self._received[topic]

    def heard(self, topic: str) -> None:
        """Note a message on an expected topic."""
        self._received[topic] += 1
        self._heard[topic] = time.monotonic()

    def drop(self, reason: str) -> None:
        """Count an input that could not be used."""
        self.dropped += 1
        self.fault(f"dropped input: {reason}")

    def fault(self, text: str) -> None:
        """Warn, for some seconds, of something that has gone wrong once."""
        self._trouble = (text, time.monotonic())
        self._log(text)

    def notice(self, text: str) -> None:
        """Warn once of something that was assumed or mended, and keep it under `notices`."""
        if text not in self._notices and len(self._notices) < _MOST_NOTICES:
            self._notices.append(text)
            self.values["notices"] = " ".join(self._notices)
            self.fault(text)

    def publish(self) -> None:
        """Send the status."""
        now = time.monotonic()
        awaited = [t for t in self._received if now - self._heard.get(t, -_SILENCE) >= _SILENCE]
        waiting = f"waiting for {', '.join(awaited)}" if awaited else ""
        if now - self._started > _PATIENCE:
            for text in filter(None, (waiting, self.warning)):
                self._log(text)
        if self.error:
            self._log(self.error, error=True)
        trouble = self._trouble[0] if now - self._trouble[1] < _TROUBLE else ""
        problems = dict.fromkeys((self.error, waiting, trouble, self.warning))
        problem = "; ".join(filter(None, problems))
        level = DiagnosticStatus.WARN if problem else DiagnosticStatus.OK
        values = {
            CONNECTED: all(map(self._node.count_publishers, self._received.keys() - self._excused)),
            "dropped": self.dropped,
            **{f"received {topic}": count for topic, count in self._received.items()},
            **self.values,
        }
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if self.error else level,
            name=self._node.get_fully_qualified_name(),
            message=problem or "ok",
            hardware_id="none",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, text: str, error: bool = False) -> None:
        now = time.monotonic()
        self._logged = {old: at for old, at in self._logged.copy().items() if now - at < _REPEAT}
        if text not in self._logged and len(self._logged) < 10:
            self._logged[text] = now
            if error:  # rclpy allows one severity to each line of code.
                self._node.get_logger().error(text)
            else:
                self._node.get_logger().warning(text)

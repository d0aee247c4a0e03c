"""The base of every ratnav node."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from std_srvs.srv import Trigger

from ratnav.errors import InputError, RatnavError
from ratnav.ros import qos
from ratnav.ros.health import Health
from ratnav.ros.messages import message_class, nanoseconds
from ratnav.sensors.timeline import StampJoin

Callback = Callable[..., None]
#: The names that users remap to their robot's topics.
_SENSORS = ("odom", "scan", "points", "image")


class RatnavNode(Node):
    """Adds diagnostics, and subscriptions that survive bad input and suit any publisher."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self.health = Health(self)
        #: Set by a node whose work is done, to end its process.
        self.finished = False
        self._reliable: dict[str, tuple[Any, Any, Callback]] = {}
        self._newest_only: set[str] = set()
        self._untyped: dict[str, tuple[Sequence[Any], Callback]] = {}
        self.every(1.0, self._check_inputs)

    def sensor_at(self, topic: str) -> str | None:
        """Which of `odom`, `scan`, `points` and `image` leads to the same topic, if any does."""
        resolved = self.resolve_topic_name(topic)
        return next((name for name in _SENSORS if self.resolve_topic_name(name) == resolved), None)

    def free_name(self, topic: str) -> str:
        """A topic's name; or `ratnav/` and that, if a sensor has been remapped to it."""
        taken = topic.rpartition("/")[2] not in _SENSORS and self.sensor_at(topic)
        return f"ratnav/{topic.lstrip('/')}" if taken else topic

    def create_publisher(self, msg_type: Any, topic: str, *rest: Any, **options: Any) -> Any:
        """As rclpy's, under a `free_name`."""
        free = self.free_name(topic)
        if free != topic:
            self.get_logger().warning(f"a sensor has the name {topic}, so ours is {free}")
        return super().create_publisher(msg_type, free, *rest, **options)

    def every(self, period: float, callback: Callback) -> Any:
        """A timer on the steady clock, which runs even while simulated time stands still."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def guarded(self, topic: str, callback: Callback) -> Callback:
        """A callback for which an `InputError` drops and counts that one message."""

        def handle(message: Any) -> None:
            try:
                callback(message)
            except InputError as error:
                self.health.drop(f"{topic}: {error}")

        return handle

    def subscribe(
        self, message_type: Any, topic: str, callback: Callback, newest: bool = False
    ) -> None:
        """Subscribe to a stream that the node needs, with a `guarded` callback.

        With `newest`, no backlog builds up: a message that waits is replaced by the next.
        """
        topic = self.free_name(topic)
        if newest:
            self._newest_only.add(topic)
        resolved = self.resolve_topic_name(topic)
        self.health.expect(resolved)
        handle = self.guarded(resolved, callback)

        def receive(message: Any) -> None:
            self.health.heard(resolved)
            handle(message)

        self.overhear(message_type, topic, receive)

    def overhear(self, message_type: Any, topic: str, receive: Callback) -> None:
        """Subscribe to a stream that may be silent, as reliably as its publishers allow."""
        profile = qos.LATEST if topic in self._newest_only else qos.STREAM
        subscription = self.create_subscription(message_type, topic, receive, profile)
        self._reliable[topic] = (subscription, message_type, receive)

    def subscribe_either(
        self, types: Sequence[Any], topic: str, callback: Callback, newest: bool = False
    ) -> None:
        """`subscribe`, with whichever of these types the topic's publisher turns out to have."""
        if newest:
            self._newest_only.add(topic)
        self.health.expect(self.resolve_topic_name(topic))
        self._untyped[topic] = (types, callback)

    def subscribe_together(self, inputs: Sequence[tuple[Any, str]], callback: Callback) -> None:
        """Call back with one message from each (type, topic), all with the same stamp."""
        reason = f"a stamp did not come on all of {', '.join(topic for _, topic in inputs)}"
        join = StampJoin(len(inputs), callback, partial(self.health.drop, reason))

        def add(index: int, message: Any) -> None:
            join.add(index, nanoseconds(message.header.stamp), message)

        for index, (message_type, topic) in enumerate(inputs):
            self.subscribe(message_type, topic, partial(add, index))

    def serve(self, name: str, act: Callable[[Any], str | None], kind: Any = Trigger) -> None:
        """Offer a service. Its message is what `act` returns, or the error that makes it fail."""

        def respond(request: Any, response: Any) -> Any:
            try:
                response.message, response.success = act(request) or "", True
            except (RatnavError, OSError) as error:
                response.message = str(error)
            return response

        self.create_service(kind, name, respond)

    def halt(self) -> None:
        """Stop whatever this node moves, since its process is about to be suspended."""

    def close(self) -> None:
        """Save what must outlive the node. ROS may have shut down already."""

    def _check_inputs(self) -> None:
        for topic, (types, callback) in list(self._untyped.items()):
            publishers = self.get_publishers_info_by_topic(self.resolve_topic_name(topic))
            offered = (message_class(publisher.topic_type) for publisher in publishers)
            if kind := next((kind for kind in offered if kind in types), None):
                del self._untyped[topic]
                self.subscribe(kind, topic, callback)
            elif publishers:
                self.health.drop(f"{topic} has the wrong type, {publishers[0].topic_type}")
        # Only a reliable subscription loses nothing, and only a best-effort one hears every
        # publisher. So each starts reliable, and gives way when it must.
        for topic, (subscription, message_type, receive) in list(self._reliable.items()):
            publishers = self.get_publishers_info_by_topic(subscription.topic_name)
            if any(p.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for p in publishers):
                self.destroy_subscription(self._reliable.pop(topic)[0])
                profile = qos.NEWEST if topic in self._newest_only else qos.SENSOR
                self.create_subscription(message_type, topic, receive, profile)
                self.get_logger().info(f"{topic} has a best-effort publisher; matching it")
        self.health.publish()

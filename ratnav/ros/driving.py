"""What the nodes that drive share: `cmd_vel`, and the safety check before it."""

import time
from dataclasses import dataclass
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Header, String

from ratnav.errors import InputError
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.lookout import Lookout
from ratnav.ros.messages import message_class, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.safety.check import SafetyCheck, Verdict
from ratnav.safety.parameters import BandParameters
from ratnav.sensors.mounts import ScannerParameters

CMD_VEL_TYPES = {"auto": None, "twist": Twist, "stamped": TwistStamped}
#: The driver tells whatever else drives, on this topic, that `driving/cancel` was called.
CANCELLED = "driving/cancelled"
_SILENCE = 0.39  # s without odometry
_MAPPER_LAG = 0.6  # s, beyond the life of a scan. The odometry carries a pose over that time.
_DELIVERY = 0.2  # s


class VelocityPublisher:
    """With `auto`, nothing is sent until a subscriber shows which type it wants."""

    def __init__(self, node: Node, kind: str = "auto") -> None:
        self._node = node
        self._type = CMD_VEL_TYPES[kind]
        self._publisher: Any = None

    def connected(self) -> bool:
        """Whether something listens."""
        if self._type is None:
            topic = self._node.resolve_topic_name("cmd_vel")
            listeners = self._node.get_subscriptions_info_by_topic(topic)
            wanted = (message_class(listener.topic_type) for listener in listeners)
            self._type = next((kind for kind in wanted if kind in (Twist, TwistStamped)), None)
        if self._type and not self._publisher:
            self._publisher = self._node.create_publisher(self._type, "cmd_vel", qos.DISPLAY)
        return bool(self._publisher and self._publisher.get_subscription_count())

    def send(self, stamp: Time, speed: float, turn_rate: float) -> None:
        """Publish, if something listens."""
        if self.connected():
            twist = Twist()
            twist.linear.x = float(speed)
            twist.angular.z = float(turn_rate)
            stamped = TwistStamped(header=Header(stamp=stamp, frame_id="base_link"), twist=twist)
            self._publisher.publish(twist if self._type is Twist else stamped)

    def flush(self) -> None:
        """Wait, briefly, until the robot has what was sent."""
        if self._publisher:
            self._publisher.wait_for_all_acked(Duration(seconds=_DELIVERY))


@dataclass(frozen=True)
class DrivingOptions(Parameters):
    """How a node that drives meets the robot."""

    cmd_vel_type: str = parameter("auto", "auto follows the robot", choices=tuple(CMD_VEL_TYPES))
    lidars: str = parameter("", "Further lidars' topics, separated by commas")


class DrivingNode(RatnavNode):
    """Answers each message of `odom` with one on `cmd_vel`, which has passed the safety check.

    A subclass calls `connect`, and gives `steer`. It sends nothing unless it is `active`, so that
    others can drive.
    """

    def connect(
        self,
        options: DrivingOptions,
        radius: float,
        scanner: ScannerParameters,
        band: BandParameters,
    ) -> None:
        """Subscribe to the sensors of a robot with this radius."""
        self.active = False
        self.state = ""
        #: What went wrong with the last task, which /diagnostics keeps naming.
        self.outcome = ""
        self.check = SafetyCheck(radius)
        lidars = [topic.strip() for topic in options.lidars.split(",") if topic.strip()]
        self.lookout = Lookout(self, self.check, scanner, band, lidars)
        self._velocity = VelocityPublisher(self, options.cmd_vel_type)
        self._states = self.create_publisher(String, "driving/state", qos.LATCHED)
        self.stamp = Time()
        self._heard = 0.0
        self._moving = False
        self.subscribe(Odometry, "odom", self._on_odometry, newest=True)
        self.create_timer(0.05, self._on_tick)
        self.every(0.1, self._on_tick)  # A simulated clock may never come.

    def steer(self) -> Verdict:
        """Return the velocity that is wanted now, or the cause for which none is."""
        raise NotImplementedError

    def wait(self, cause: str) -> Verdict:
        """Take a step in which a fault holds the robot."""
        return Verdict(cause=cause)

    def mapper_lags(self, stamp: float) -> bool:
        """Return whether a mapper whose last word has this stamp is too far behind to drive by."""
        return abs(self.lookout.time - stamp) > _MAPPER_LAG + self.check.patience

    def tell(self, state: str) -> None:
        """Publish `driving/state`, if it has changed."""
        if state != self.state:
            self.state = state
            self._states.publish(String(data=state))

    def halt(self) -> None:
        """Stop the robot, if this node drives it."""
        if self.active and self.context.ok():
            self._velocity.send(self.stamp, 0.0, 0.0)
            if self._moving:
                self._velocity.flush()
            self._moving = False

    def release(self) -> None:
        """Stop the robot, and send no more."""
        self.halt()
        self.check.limit(0.0, 0.0)
        self.active = False

    def close(self) -> None:
        """Stop the robot."""
        self.halt()

    def _now(self) -> float:
        simulated = self.get_parameter("use_sim_time").value and self.get_clock().now().nanoseconds
        return simulated / 1e9 if simulated else time.monotonic()

    def _on_odometry(self, message: Odometry) -> None:
        try:
            new = self.lookout.move(message)
        except InputError:
            self._obey(Verdict(cause="waiting: the odometry holds NaN or infinity"))
            raise
        if not new:
            return
        self._heard = self._now()
        self.stamp = message.header.stamp
        if self.stamp == Time():
            self.stamp = to_stamp(self.lookout.time)
        connected = self._velocity.connected()
        if not self.active:
            self.health.warning = self.outcome or self.lookout.fault
        elif not connected:
            self._obey(self.wait("waiting: nothing takes cmd_vel"))
        else:
            fault = self.lookout.fault
            self._obey(self.wait(fault) if fault else self.steer())

    def _on_tick(self) -> None:
        silence = self._now() - self._heard
        if silence > _SILENCE:
            cause = "waiting: no odometry is recent"
            if self.state != cause or silence < 2 * _SILENCE:  # One stop might be lost.
                self._obey(Verdict(cause=cause))
            self.health.warning = cause

    def _obey(self, wanted: Verdict) -> None:
        if self.active:
            speed, turn_rate, cause = self.check.limit(wanted.speed, wanted.turn_rate)
            self._velocity.send(self.stamp, speed, turn_rate)
            self._moving = bool(speed or turn_rate)
            self.health.warning = cause = wanted.cause or cause
            self.tell("blocked" if cause.startswith("blocked") else cause or "driving")

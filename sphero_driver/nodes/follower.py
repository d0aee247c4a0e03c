"""The follower as a node."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geometry_msgs.msg import Twist
from sensor_msgs.msg import Joy, PointCloud2
from std_msgs.msg import Bool, ColorRGBA, Float64, String

from ratnav.errors import InputError
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import seconds
from ratnav.sensors.timeline import Timeline
from ratnav.simulation.arena import Colour
from sphero_driver.model.colours import OFF
from sphero_driver.model.follower import Command, Follower
from sphero_driver.model.path import read_path
from sphero_driver.model.session_log import SessionLog
from sphero_driver.model.sync_log import Pulses
from sphero_driver.model.tracker import Sighting
from sphero_driver.nodes.display import show_floor
from sphero_driver.nodes.topics import from_tracks
from sphero_driver.parameters import SpheroParameters
from sphero_driver.toy.dialects import unchecked_warning

_OLD = 0.25  # s, after which a picture no longer says where the robot is
_STOP = Command(0j, OFF, "halted")
_LOST = Command(0j, OFF, "lost")


@dataclass(frozen=True)
class FollowerOptions(Parameters):
    """What the follower drives, and where it writes."""

    path: str = parameter("", "A path file; without one, only the joystick drives")
    log: str = parameter("out/sphero", "The folder of the session's log; empty for none")
    autostart: bool = parameter(False, "Start when the toy first connects, with no service call")


class FollowerNode(RatnavNode):
    """From `tracks` and `joy` to `cmd_vel` and `led`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("follower", **options)
        settings, parameters = declare_with_model(
            self, FollowerOptions(), SpheroParameters(), ["floor", "follower", "joystick", "sync"]
        )
        rows = read_path(settings.path) if settings.path else None
        self.follower = Follower(rows, parameters, settings.path)
        self._stick = parameters.joystick
        self.log = SessionLog(Path(settings.log).expanduser()) if settings.log else None
        self._pulses = Pulses(parameters, self.log.path if self.log else None, self._now)
        if warning := unchecked_warning(parameters.toy):
            self.health.notice(warning)
        self.state = ""
        self._autostart = settings.autostart
        self._ready = False
        self._timeline = Timeline()
        self._pressed: set[int] = set()
        self._seen = -math.inf
        self._velocity = self.create_publisher(Twist, "cmd_vel", qos.DISPLAY)
        self._colour = self.create_publisher(ColorRGBA, "led", qos.DISPLAY)
        self._state = self.create_publisher(String, "follower/state", qos.LATCHED)
        show_floor(self, self.follower.floor, self.follower.rows)
        self.subscribe(PointCloud2, "tracks", self._on_tracks)
        self.create_subscription(Float64, "sphero/run_on", self._on_run_on, qos.LATCHED)
        self.create_subscription(Bool, "sphero/ready", self._on_ready, qos.LATCHED)
        self.create_subscription(Joy, "joy", self.guarded("joy", self._on_joy), qos.SENSOR)
        self.create_subscription(String, "mark", lambda text: self._mark(text.data), qos.DISPLAY)
        self.serve("follower/start", self._on_start)
        self.serve("follower/halt", lambda _: self._halt("asked to"))
        self.every(_OLD / 5, self._watch_tracks)

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _on_tracks(self, message: PointCloud2) -> None:
        seen = from_tracks(message)
        stamp = seconds(message.header.stamp)
        self._timeline.jumped_back(stamp)
        late = self._now() - stamp > _OLD
        self._seen = self._now()
        command = self.follower.step(stamp, Sighting(None, None) if late else seen)
        self._send(command)
        row = self.follower.itinerary.row + 1
        self._record(lambda log: log.sighting(stamp, seen, command.state, row))
        if late:
            raise InputError("a picture is too old to steer by; check the camera's lag and clock")

    def _watch_tracks(self) -> None:
        if self.state not in ("", "halted", "done", "lost") and self._now() - self._seen > _OLD:
            self.follower.events.append("lost: no picture comes")
            self._send(_LOST, "no picture comes; check the camera and the tracker")

    def _on_run_on(self, message: Float64) -> None:
        """The driver knows which toy it has, whatever this node was told."""
        self.follower.run_on = max(self.follower.run_on, message.data)

    def _on_ready(self, message: Bool) -> None:
        self._ready = message.data
        if not self._ready:
            self.follower.halt("the toy is not ready", recalibrate=True)
        elif self._autostart:
            self._autostart = False
            self.follower.start()

    def _on_joy(self, message: Joy) -> None:
        stick = self._stick
        pressed = {i for i, down in enumerate(message.buttons) if down}
        fresh = pressed - self._pressed
        self._pressed = pressed
        if stick.mark_button in fresh:
            self._mark("")
        if stick.halt_button in pressed:
            self._halt("the joystick's button")
            return
        if stick.start_button in fresh and self._ready:
            self.follower.start()
        if len(message.axes) <= max(stick.left_axis, stick.up_axis):
            raise InputError("the joystick has too few axes; set joystick.left_axis and up_axis")
        tilt = complex(-message.axes[stick.left_axis], message.axes[stick.up_axis])
        if not math.isfinite(abs(tilt)):
            raise InputError("an axis is NaN")
        # A dead tracker sends nothing, so only the clock can tell that the robot is unseen.
        watched = self._ready and self._now() - self._seen < _OLD
        if (command := self.follower.joystick(tilt)) and watched:
            self._send(command)

    def _on_start(self, _: object) -> None:
        if not self._ready:
            raise InputError("the toy is not ready")
        self.follower.start()
        if self.follower.halted:
            raise InputError(self.follower.halted)

    def _halt(self, reason: str) -> None:
        self.follower.halt(reason)
        self._send(_STOP)

    def _mark(self, text: str) -> None:
        self._record(lambda log: log.event(self._now(), f"mark {text}"))

    def _send(self, command: Command, trouble: str = "") -> None:
        twist = Twist()
        velocity = command.velocity if self._ready else 0j
        twist.linear.x, twist.linear.y = float(velocity.real), float(velocity.imag)
        self._velocity.publish(twist)
        red, green, blue = (part / 255 for part in self._light(command))
        self._colour.publish(ColorRGBA(r=red, g=green, b=blue, a=1.0))
        if command.state != self.state:
            self.state = self.health.values["state"] = command.state
            self._state.publish(String(data=command.state))
        if (trouble := trouble or self.follower.trouble) != self.health.warning:
            self.health.warning = trouble
            if trouble:
                self.health.publish()  # at once, and not at the next second
        while self.follower.events:
            event = self.follower.events.pop(0)
            self._record(lambda log, text=event: log.event(self._now(), text))

    def _light(self, command: Command) -> Colour:
        """A toy that is not connected could show no pulse."""
        with suppress(OSError):  # The session's own log tells of a full disk.
            return self._pulses.light(command.colour) if self._ready else command.colour
        return command.colour

    def _record(self, write: Any) -> None:
        try:
            if self.log:
                write(self.log)
            self.health.error = ""
        except OSError as error:
            self.health.error = f"cannot write {error.filename}: {error.strerror}"

    def close(self) -> None:
        """Stop the robot without waiting for its commands to go stale."""
        if self.context.ok():
            self._halt("shut down")
        if self.log:
            self.log.close()
        self._pulses.close()


def main() -> None:
    """Run the node."""
    run_node(FollowerNode)

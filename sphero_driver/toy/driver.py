"""Keeps a toy connected, sends it the newest command, and stops it whenever in doubt."""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ratnav.errors import InputError, first_line
from ratnav.geometry import Pose, wrap
from ratnav.simulation.arena import Colour
from sphero_driver.parameters import UNSETTABLE, ToyParameters
from sphero_driver.toy.dialects import MODELS, Dialect
from sphero_driver.toy.link import TICK, Clock, Device, Link, LinkError, WallClock
from sphero_driver.toy.readings import Battery, Collision, Sample, inverted_readings

_REPEAT = 0.1  # s between two equal commands, which keep the firmware's time-out at bay
_DOUBT = 0.45  # s without an answer before stopping
_SILENCE = 1.0  # s without one before reconnecting
_STALL = 0.3  # s in one write, after which the toy is not ready
_RETRY = 1.0  # s between two attempts to connect
_BATTERY = 10.0  # s between two readings
_FASTEST_TURN = 2 * math.tau  # rad/s


class Odometry(NamedTuple):
    """A sample, with the base's pose in `odom`, its (forward, left, turn) velocity, and the way
    that the mechanism faces."""

    pose: Pose
    twist: tuple[float, float, float]
    facing: float
    sample: Sample


class _Command(NamedTuple):
    time: float = -math.inf
    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0


class Driver:
    """A holonomic base: its heading changes only by `turn`, and the ball rolls any way under it.

    `start` runs `step` in a thread, and the other methods may then be called from any. `reports`
    and `faults` hold what the toy said and what went wrong, for the caller to take.
    """

    def __init__(
        self,
        find: Callable[[], Device],
        parameters: ToyParameters | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.reports: deque[Odometry | Collision | Battery] = deque(maxlen=200)
        self.faults: deque[str] = deque(maxlen=50)
        #: Why the toy is not connected, or nothing.
        self.trouble = "connecting"
        self.emergency = False
        self.connections = 0
        #: After how long the firmware stops by itself; None where that cannot be set.
        self.firmware_timeout: float | None = None
        self._find = find
        self._parameters = parameters or ToyParameters()
        #: For how long the connected toy goes on, if this process or its commander hangs.
        self.run_on = self._parameters.longest_run_on()
        self._inverted = inverted_readings(self._parameters.inverted, "toy.inverted")
        self._clock: Clock = clock or WallClock()
        self._session: tuple[Link, Dialect] | None = None
        self._command = _Command()
        self._colour = (0, 0, 0)
        self._pose = Pose()
        self._facing = 0.0
        self._retry = self._valid_from = self._silent_until = -math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sphero", daemon=True)

    @property
    def ready(self) -> bool:
        """Whether commands are obeyed."""
        return not self.trouble and not self.emergency

    @property
    def round_trips(self) -> list[float]:
        """The seconds from each recent command of this connection to its answer."""
        return list(self._session[0].round_trips) if self._session else []

    def fall_silent(self, duration: float) -> None:
        """Send nothing for so long, to see if the toy stops by itself; or until an emergency."""
        self._silent_until = self._clock.now() + duration

    def command(self, forward: float, left: float = 0.0, turn: float = 0.0) -> None:
        """Drive at this velocity, until it goes stale."""
        if not math.isfinite(forward + left + turn):
            self._command = _Command()
            raise InputError("a velocity holds NaN or infinity")
        turn = min(max(turn, -_FASTEST_TURN), _FASTEST_TURN)
        self._command = _Command(self._clock.now(), forward, left, turn)

    def light(self, colour: Colour) -> None:
        """Set the LED, now and after each reconnection."""
        self._colour = colour

    def emergency_stop(self) -> None:
        """Stop, and ignore commands until `release`."""
        self.emergency = True

    def release(self) -> None:
        """End an emergency stop. The toy stays still until the next command."""
        self._command = _Command()
        self.emergency = False

    def start(self) -> None:
        """Run in the background until `close`."""
        self._thread.start()

    def close(self) -> None:
        """Stop the toy, and disconnect."""
        self._closing.set()
        if self._thread.ident is None:
            self._hang_up()
        else:
            self._thread.join(3.0)  # A scan may take longer, but then nothing is moving.

    def step(self) -> None:
        """Connect if need be, read what has arrived, and send a command if the toy can take it."""
        try:
            if self._session is None and self._clock.now() >= self._retry:
                self._connect()
            if self._session:
                self._exchange(*self._session)
        except LinkError as error:
            self._lose(str(error))

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self.step()
            except Exception as error:  # If this thread died, nothing would stop the toy.
                self._lose(f"{type(error).__name__}: {first_line(error)}")
            self._clock.sleep(TICK)
        self._hang_up()

    def _connect(self) -> None:
        device = self._find()
        timeout = self._parameters.firmware_timeout
        model = MODELS[device.model]
        link = Link(model.toy, device, self._clock, self.faults.append)
        dialect = model.dialect(link, self.faults.append)
        self._session = (link, dialect)
        self._sent = (0, 0)
        dialect.set_up(round(1000 * timeout))
        self.firmware_timeout = None if device.model in UNSETTABLE else timeout
        self.run_on = self._parameters.longest_run_on(device.model)
        self._full_speed = self._parameters.full_speed or model.full_speed
        # The toy's frame starts afresh, and odometry goes on from where it was.
        self._origin = self._pose._replace(yaw=self._facing)
        self._confirmed: tuple[int, int] | None = (0, 0)
        self._shown: Colour | None = None
        self._valid_from = self._stepped = self._rolled = self._battery_due = self._clock.now()
        self._rolled_last = True
        self.connections += 1
        self.trouble = ""

    def _lose(self, cause: str) -> None:
        self.trouble = cause
        self.faults.append(cause)
        self._hang_up()
        self._retry = self._clock.now() + _RETRY

    def _hang_up(self) -> None:
        if self._session:
            link, dialect = self._session
            self._session = None
            stop = partial(dialect.roll, 0, self._sent[1])
            with suppress(LinkError):
                if link.writing_for > _STALL:
                    link.post(stop, lambda _: None)  # It follows the stuck write, if that ends.
                else:
                    link.call(stop, tries=2)
            link.close()

    def _exchange(self, link: Link, dialect: Dialect) -> None:
        now = self._clock.now()
        command = self._command
        for packet in link.notices():
            if report := dialect.read(packet):
                self.reports.append(self._place(report) if isinstance(report, Sample) else report)
        if now < self._silent_until and not self.emergency:
            link.answered = self._stepped = now
            return
        self._watch_writes(link, now)
        silence = now - link.answered
        if silence > _SILENCE:
            raise LinkError(self.trouble or f"{link.toy.name} has fallen silent")
        fresh = max(self._valid_from, now - self._parameters.stale_after) <= command.time
        if not fresh or self.emergency or silence > _DOUBT:
            command = _Command()
        turned = command.turn * (now - self._stepped)
        self._pose = self._pose._replace(yaw=wrap(self._pose.yaw + turned))
        self._stepped = now
        if link.free:
            self._send(link, dialect, self._roll_for(command), now)

    def _watch_writes(self, link: Link, now: float) -> None:
        """After a stall, only a new command moves the toy again."""
        stalled = link.writing_for > _STALL
        if stalled and not self.trouble:
            self.trouble = f"a write to {link.toy.name} has stalled"
            self.faults.append(self.trouble)
        elif self.trouble and not stalled:
            self.trouble = ""
            self._valid_from = now

    def _roll_for(self, command: _Command) -> tuple[int, int]:
        speed = min(math.hypot(command.forward, command.left), self._parameters.max_speed)
        if not speed and not command.turn:
            return 0, self._sent[1]
        direction = self._pose.yaw - self._origin.yaw + math.atan2(command.left, command.forward)
        return min(255, round(255 * speed / self._full_speed)), round(
            -math.degrees(direction)
        ) % 360

    def _send(self, link: Link, dialect: Dialect, roll: tuple[int, int], now: float) -> None:
        """A stop goes first, and again until it is answered. Chores get every other turn."""
        stopping = not roll[0] and not (self._confirmed == self._sent == roll)
        may_wait = self._rolled_last and not stopping
        self._rolled_last = False
        if may_wait and (colour := self._colour) != self._shown:
            link.post(partial(dialect.light, colour), lambda _: setattr(self, "_shown", colour))
        elif may_wait and now >= self._battery_due:
            self._battery_due = now + _BATTERY
            link.post(dialect.voltage, lambda volts: self.reports.append(Battery(volts)))
        elif stopping or roll != self._sent or now - self._rolled >= _REPEAT:
            self._sent = roll
            self._rolled = now
            self._rolled_last = True
            link.post(partial(dialect.roll, *roll), lambda _: setattr(self, "_confirmed", roll))

    def _place(self, sample: Sample) -> Odometry:
        sample = sample.inverted(self._inverted)
        x, y, self._facing = self._origin.compose(Pose(*sample.position, sample.attitude[2]))
        self._pose = Pose(x, y, self._pose.yaw)
        forward, left, _ = Pose(yaw=self._pose.yaw - self._origin.yaw).to(Pose(*sample.velocity))
        turning = self._clock.now() - self._command.time < self._parameters.stale_after
        turn = sample.rotation[2] if turning and self._command.turn else 0.0
        return Odometry(self._pose, (forward, left, turn), self._facing, sample)

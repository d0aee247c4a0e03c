"""From sightings to commands: calibration, the path, the joystick, and every reason to stop."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ratnav.simulation.arena import Colour
from sphero_driver.model.calibration import MOVING, Odometer, Steering, Throttle
from sphero_driver.model.colours import OFF
from sphero_driver.model.floor import Floor
from sphero_driver.model.itinerary import Itinerary
from sphero_driver.model.path import SLOWEST, Waypoint, prepare
from sphero_driver.model.tracker import Sighting
from sphero_driver.model.witness import Witness
from sphero_driver.parameters import SpheroParameters

_NUDGE = 0.1  # m/s, to see which way the toy goes
_NUDGED = 0.13  # m/s that this may give, on a floor whose friction is not yet learnt
_SETTING_OFF = 0.2  # m/s at most, until the robot is seen to move
_BREAKAWAY = 0.06  # m/s over the safe speed that may be asked for, to get it rolling
_FENCED = 4.0  # s of standing at the fence
_ASTRAY = 0.3  # m from the path
_STICK_LIFE = 0.3  # s; a joystick repeats itself while it is held
_RAT_UNSEEN = 2.0  # s
_CAUGHT_UP = 0.7  # the share of the waiting distance that ends a wait
_LONGEST_STEP = 0.1  # s


class Command(NamedTuple):
    """A nominal velocity in the toy's frame, as forward + i left, and why.

    `state` is halted, calibrating, approaching, following, pausing, waiting, manual, lost, fenced
    or done.
    """

    velocity: complex
    colour: Colour
    state: str


class Follower:
    """Steers a toy along a path, from what the tracker sees.

    It is halted until `start`. `events` collects what belongs in the log, for the caller to take.
    It drives only while the camera shows the robot moving as it was told to, and only so fast that
    the toy would stop by itself short of the walls.

    Args:
        path: The rows to drive; or None, for the joystick alone.
        parameters: Its parameters; by default, the defaults.
        name: What messages call the path.

    Raises:
        InputError: A row is too near a wall, or its speed or pause is out of range.

    Example:
        >>> from sphero_driver import read_path
        >>> follower = Follower(read_path("path.csv"))
        >>> follower.halted
        'not started'
    """

    def __init__(
        self,
        path: Sequence[Waypoint] | None,
        parameters: SpheroParameters | None = None,
        name: str = "the path",
    ) -> None:
        self.parameters = parameters = parameters or SpheroParameters()
        self.floor = Floor(parameters.floor)
        self.events = list[str]()
        #: The seconds for which the toy drives on when its commands cease.
        self.run_on = parameters.toy.longest_run_on(parameters.simulation.model)
        self.rows = []
        if path is not None:
            self.rows = prepare(path, self.floor, parameters.follower, name, self.run_on)
        self.odometer = Odometer()
        self.steering = Steering()
        self.throttle = Throttle()
        self.itinerary = self._new_itinerary()
        #: Why it is halted, or nothing.
        self.halted = "not started"
        self._routed = False
        self._manual = False
        self._waiting = False
        self._stick: tuple[float, complex] = (-math.inf, 0j)
        self._time = self._seen = -math.inf
        self._rat_seen: float | None = None
        self._fenced = 0.0
        self._witness = Witness()
        self._last = Command(0j, OFF, "halted")

    @property
    def trouble(self) -> str:
        """Why it is halted or lost; or nothing."""
        if self._last.state == "lost":
            return "the picture is frozen" if self._witness.frozen else "the robot is not in view"
        return self.halted if self._last.state == "halted" else ""

    @property
    def room_to_start(self) -> float:
        """The metres that must be clear all round, while the toy's heading is unknown."""
        return self.floor.room_needed(_NUDGED, self.run_on)

    @property
    def place_to_start(self) -> complex:
        """The place nearest the first row that has room to start, and a straight way to it."""
        first = self.rows[0].place
        rings = np.arange(0, 2, 0.05)[:, None] * np.exp(1j * np.linspace(0, math.tau, 25))
        places = first + rings.ravel()
        roomy = places[self.floor.clearances(places) > self.room_to_start + 0.02].tolist()
        fence = self.parameters.floor.fence
        return next((p for p in roomy if self.floor.least_clearance(p, first) > fence), first)

    def start(self) -> None:
        """Drive the path: from its first row, or on to the row at which it was interrupted."""
        if not self.rows:
            return self.halt("there is no path")
        if self.itinerary.done:
            self.itinerary = self._new_itinerary()
        if self.halted or self._manual or self._last.state == "done":
            self.halted = ""
            self._routed = False
            self._manual = False
            self._fenced = 0.0
            self._stick = (-math.inf, 0j)
            self.events.append("started")
        return None

    def halt(self, reason: str, recalibrate: bool = False) -> None:
        """Stop until `start`, or until the joystick is moved."""
        if reason != self.halted:
            self.events.append(f"halted: {reason}")
        self.halted = reason
        self._manual = False
        self._last = Command(0j, OFF, "halted")
        if recalibrate:
            self.steering = Steering()

    def joystick(self, tilt: complex) -> Command | None:
        """Take a stick's tilt, as right + i up. If it rules, the command to send at once."""
        stick = self.parameters.joystick
        held = self._stick[1]
        tilt = tilt / max(1.0, abs(tilt)) if abs(tilt) > stick.dead_zone else 0j
        self._stick = self._time, tilt * stick.speed
        # A stick that was held through a halt must be let go before it drives again.
        if tilt and not self._manual and not held:
            self.events.append("the joystick took over")
            self._manual = True
        return self._decide(0.0) if self._manual else None

    def step(self, time: float, sighting: Sighting) -> Command:
        """Decide what to do after one picture.

        Args:
            time: The picture's stamp, in seconds.
            sighting: What `Tracker.step` found in it.

        Returns:
            A velocity in the toy's frame, as forward + i left in m/s, with a colour and a state.
        """
        if time < self._time:
            self.halt("the clock went back", recalibrate=True)
            self.odometer = Odometer()
            self._seen = -math.inf
            self._stick = (-math.inf, 0j)
        duration = min(max(time - self._time, 0.0), _LONGEST_STEP)
        fresh = self._witness.is_fresh(sighting, abs(self.odometer.velocity))
        if time == self._time:  # With no clock, nothing else would ever time out.
            self._witness.frozen = True
            self._seen = -math.inf
            return self._decide(0.0)
        if time - self._seen > _LONGEST_STEP:  # After a gap, the toy may rightly have stopped.
            self._witness.sent(time, 0.0, 0j, self.odometer, self.steering.lag)
        self._time = time
        if fresh and sighting.robot is not None:
            self._seen = time
            self.odometer.add(time, sighting.robot)
            self.steering.learn(time, duration, self.odometer)
        self._watch_rat(sighting.rat)
        command = self._decide(duration)
        self.steering.sent(time, command.velocity)
        return command

    def _new_itinerary(self) -> Itinerary:
        return Itinerary(self.rows, self.floor, self.parameters.follower, self.events.append)

    def _watch_rat(self, rat: complex | None) -> None:
        """With no rat ever seen, this is a dry run."""
        limit = self.parameters.follower.wait_distance
        if rat is not None and limit:
            gap = abs(rat - self.odometer.position)
            self._rat_seen = self._time
            self._waiting = gap > limit * (_CAUGHT_UP if self._waiting else 1)
        elif self._rat_seen is not None and self._time - self._rat_seen > _RAT_UNSEEN:
            self._waiting = True

    def _decide(self, duration: float) -> Command:
        wanted, state = self._wish(duration)
        safe = self._safe_speed(wanted) if wanted else 0.0
        if wanted and safe < min(self._least_speed(), abs(wanted)):
            wanted, state = 0j, "fenced"
        standing = state == "fenced" and abs(self.odometer.velocity) < MOVING and not self._manual
        self._fenced = max(0.0, self._fenced + (duration if standing else -duration))
        if self._fenced > _FENCED:
            self.halt("the fence is in the way")
            state = "halted"

        open_loop = state == "following" and self.parameters.follower.law == "paper"
        velocity = self._nominal(wanted, safe, duration, open_loop)
        lit = self.rows and state not in ("halted", "done", "manual", "calibrating")
        colour = self.rows[self.itinerary.row].colour if lit else OFF
        if state != self._last.state and state in ("lost", "fenced", "waiting", "done"):
            frozen = state == "lost" and self._witness.frozen
            self.events.append("lost: the picture is frozen" if frozen else state)
        self._last = Command(self.steering.to_toy(velocity), colour, state)
        return self._last

    def _safe_speed(self, wanted: complex) -> float:
        """How fast the walls allow it to go that way."""
        position = self.odometer.position
        velocity = self.odometer.velocity
        # Momentum counts as much as the command: it is what carries the ball into a wall.
        if abs(velocity) > 2 * MOVING and self.floor.fenced(position, velocity):
            return 0.0
        if self.steering.offset is None:
            return _NUDGE * max(1.0, self.floor.clearance(position) / self.room_to_start)
        way = wanted / abs(wanted)
        doubt = self.throttle.doubt
        ample = (1.5 * abs(wanted) + _SETTING_OFF) * doubt
        safe = self.floor.safe_speed(position, ample * way, abs(velocity), self.run_on)
        safe = max(safe / doubt, min(safe, 1.5 * SLOWEST))
        return 0.0 if self.floor.fenced(position, min(safe, abs(wanted)) * way) else safe

    def _least_speed(self) -> float:
        """Below this it stops. A stick that is held against the fence must not inch it on."""
        if not self._manual or self.steering.offset is None:
            return SLOWEST
        return _SETTING_OFF if self._last.state == "fenced" else _NUDGE

    def _nominal(self, wanted: complex, safe: float, duration: float, open_loop: bool) -> complex:
        """What to ask of the toy, for as much of the wanted velocity as is safe."""
        throttle = self.throttle
        lag = self.steering.lag
        seen = abs(self.odometer.velocity)
        most = min(safe, math.inf if seen > MOVING else _SETTING_OFF)
        most = _NUDGE if self.steering.offset is None else most
        speed = min(abs(wanted), most)
        way = wanted / abs(wanted) if wanted else 0j
        recent = max(seen, self._witness.recent_speed)
        nominal = throttle.command(speed, seen, duration, lag, most, recent)
        # Braking can stall a robot that crawls, and no other.
        due = speed * (min(1.0, throttle.effort) if recent < _SETTING_OFF else 1.0)
        self._witness.sent(self._time, duration, way * due, self.odometer, lag)
        highest = (safe + _BREAKAWAY) * max(1.0, 1 + throttle.friction_factor(speed))
        return way * (speed if open_loop else min(nominal, highest))

    def _wish(self, duration: float) -> tuple[complex, str]:
        itinerary = self.itinerary
        if not self._manual and (self.halted or itinerary.done):
            return 0j, "halted" if self.halted else "done"
        if not self._time - self._seen <= self.parameters.follower.lost_after:
            return 0j, "lost"
        speed = abs(self.odometer.velocity)
        if self._witness.stalled(speed):
            self.halt("the robot is stuck, or the camera does not show it; look, and start again")
            self._witness = Witness()
            return 0j, "halted"
        # Some of the room is used up by the nudge itself.
        room = self.room_to_start * (0.6 if self._last.velocity else 1)
        if self.steering.offset is None and self.floor.clearance(self.odometer.position) < room:
            self.halt(f"its heading is unknown; put it {self.room_to_start:.2f} m from any wall")
            return 0j, "halted"
        if self._manual:
            return self._stick[1] * (self._time - self._stick[0] < _STICK_LIFE), "manual"
        if self.steering.offset is None:
            return _NUDGE, "calibrating"
        if not self._routed:
            if speed > MOVING:
                return 0j, "approaching"
            self._routed = itinerary.approach(self.odometer.position)
            if not self._routed:
                self.halt(f"a wall is in the way to row {itinerary.row + 1}; move the robot")
                return 0j, "halted"
        if self._waiting and not itinerary.approaching and itinerary.pause <= 0:
            return 0j, "waiting"
        guidance = itinerary.guide(self.odometer, self.steering.lag, duration)
        if guidance.astray > _ASTRAY:
            self.halt("the robot has left the path", recalibrate=True)
            return 0j, "halted"
        if itinerary.done or itinerary.pause > 0:
            return 0j, "done" if itinerary.done else "pausing"
        return guidance.velocity, "approaching" if itinerary.approaching else "following"

"""Runs a follower without ROS, on a real rig or an emulated one."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import ParameterError, RatnavError
from sphero_driver.emulator.camera import CameraView
from sphero_driver.emulator.world import World
from sphero_driver.model.floor import Floor
from sphero_driver.model.follower import Command, Follower
from sphero_driver.model.frames import camera_frames, is_camera
from sphero_driver.model.path import Waypoint
from sphero_driver.model.session_log import Session, SessionLog
from sphero_driver.model.sync_log import Pulses
from sphero_driver.model.tracker import Tracker
from sphero_driver.parameters import SpheroParameters
from sphero_driver.toy import bluetooth
from sphero_driver.toy.adapters import finder
from sphero_driver.toy.driver import Driver
from sphero_driver.toy.link import TICK, Clock, WallClock

_CONNECTING = bluetooth.CONNECTING + 15.0  # s, with the scan and the set-up
_NEVER_SEEN = 5.0  # s
_ROLL_OUT = 1.5  # s of log after the end
_SIMULATED_WAIT = 60.0  # s; nobody will come to free a simulated robot


def await_ready(driver: Driver, clock: Clock, step: Callable[[], None] = lambda: None) -> None:
    """Raise the driver's trouble if it lasts. One that has no thread needs its `step`."""
    deadline = clock.now() + _CONNECTING
    step()
    while not driver.ready:
        if clock.now() > deadline or "not available" in driver.trouble:
            raise RatnavError(driver.trouble)
        clock.sleep(TICK)
        step()


def drive(
    follower: Follower,
    tracker: Tracker,
    driver: Driver,
    frames: Iterable[tuple[float, Array]],
    log: SessionLog,
    pulses: Pulses,
) -> Iterator[tuple[float, Command]]:
    """The loop from a picture to the toy. It gives each command, for as long as it is asked."""
    for stamp, image in frames:
        seen = tracker.step(stamp, image)
        if not driver.ready:
            follower.halt(driver.trouble or "emergency stop", recalibrate=True)
        command = follower.step(stamp, seen)
        driver.command(command.velocity.real, command.velocity.imag)
        driver.light(pulses.light(command.colour))
        log.sighting(stamp, seen, command.state, follower.itinerary.row + 1)
        for events in (follower.events, driver.faults):
            for _ in range(len(events)):
                log.event(stamp, events[0])
                del events[0]
        yield stamp, command


def _until_the_end(steps: Iterable[tuple[float, Command]], patience: float) -> str:
    """Returns what cut the session short, if the follower did not."""
    since = 0.0
    state = ""
    seen = False
    try:
        for stamp, command in steps:
            if command.state != state:
                since = stamp
                state = command.state
            seen |= state != "lost"
            if state in ("done", "halted") and stamp - since > _ROLL_OUT:
                break
            if state in ("lost", "waiting") and stamp - since > (patience if seen else _NEVER_SEEN):
                return "the rat did not come" if state == "waiting" else "the robot is not in view"
    except KeyboardInterrupt:
        return "Ctrl-C"
    except (RatnavError, OSError) as error:  # What was logged so far still gets its report.
        return str(error)
    return ""


@dataclass(frozen=True)
class Result:
    """`truth` is the session as it really was, in a simulation. `cut_short` says why, if it was."""

    session: Session
    follower: Follower
    log: Path
    cut_short: str = ""
    truth: Session | None = None
    collisions: int = 0


def true_session(session: Session, times: Array, robot: Array, rat: Array | None) -> Session:
    """The session, with the simulator's places at its times."""
    true_rat = session.rat if rat is None else np.interp(session.times, times, rat)
    return replace(session, robot=np.interp(session.times, times, robot), rat=true_rat)


class SimulatedRig:
    """The real driver, tracker and follower, on a world that runs as fast as they can."""

    def __init__(
        self, follower: Follower, folder: Path, seed: int = 0, start: complex = 0j
    ) -> None:
        parameters = follower.parameters
        self.follower = follower
        self.world = world = World(Floor(parameters.floor), parameters.simulation, start, seed)
        self.driver = Driver(world.device, parameters.toy, world)
        self.driver.step()
        self.views: list[CameraView] = []
        self.log = SessionLog(folder)
        seeing = replace(parameters.tracker, corners=world.camera.corners)
        tracker = Tracker(seeing, follower.floor)
        self._pulses = Pulses(
            parameters.updated({"sync.lsl": False}), self.log.path, world.now, seed
        )
        self.steps = drive(follower, tracker, self.driver, self._frames(), self.log, self._pulses)

    def _frames(self) -> Iterator[tuple[float, Array]]:
        while True:
            self.driver.step()
            self.world.sleep(TICK)
            if view := self.world.newest_view():
                self.views.append(view)
                yield view.time, self.world.camera.render(view)

    def finish(self, cut_short: str = "") -> Result:
        """Stop the toy, and read the log back."""
        self.driver.close()
        self.log.close()
        self._pulses.close()
        session = Session.read(self.log.path)
        views = self.views
        rat = np.array([view.rat[0] for view in views if view.rat]) if self.world.rat else None
        times = np.array([v.time for v in views])
        robot = np.array([v.robot for v in views])
        truth = true_session(session, times, robot, rat)
        cause = cut_short or self.follower.halted
        return Result(
            session, self.follower, self.log.path, cause, truth, self.world.body.collisions
        )


def simulate(
    path: Sequence[Waypoint],
    parameters: SpheroParameters,
    folder: Path,
    seed: int = 0,
    name: str = "the path",
) -> Result:
    """Drive a path with an emulated toy, which starts by its first row and faces anywhere."""
    follower = Follower(path, parameters, name)
    rig = SimulatedRig(follower, folder, seed, follower.place_to_start)
    follower.start()
    return rig.finish(_until_the_end(rig.steps, _SIMULATED_WAIT))


def run_live(follower: Follower, folder: Path) -> Result:
    """Drive a real toy under a real camera, until the path ends or Ctrl-C."""
    parameters = follower.parameters
    if not is_camera(parameters.tracker.source):
        raise ParameterError("tracker.source must be a camera's number or device; or pass --sim")
    tracker = Tracker(parameters.tracker, follower.floor)
    driver = Driver(finder(parameters.toy), parameters.toy)
    with closing(driver):
        driver.start()
        await_ready(driver, WallClock())
        pictures = camera_frames(parameters.tracker.source)
        next(pictures)
        with (
            closing(SessionLog(folder)) as log,
            closing(Pulses(parameters, log.path, time.time)) as pulses,
        ):
            follower.start()
            steps = drive(follower, tracker, driver, pictures, log, pulses)
            cause = _until_the_end(steps, math.inf)
            driver.emergency_stop()
            with suppress(OSError):
                log.event(time.time(), cause or "ended")
    return Result(Session.read(log.path), follower, log.path, cause or follower.halted)

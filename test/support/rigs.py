"""Emulated Sphero rigs, on their own clock."""

from sphero_driver import Floor, Follower, SpheroParameters
from sphero_driver.emulator.world import World
from sphero_driver.experiments.sessions import SimulatedRig
from sphero_driver.toy.driver import Driver
from sphero_driver.toy.link import TICK

FIELD = {"floor.length": 40, "floor.width": 40}


def settings(**groups):
    return SpheroParameters().updated(groups)


def world(model="sphero2", floor=FIELD, **simulation):
    parameters = settings(simulation={"model": model, **simulation}).updated(floor)
    return World(Floor(parameters.floor), parameters.simulation)


class Bench:
    """The driver alone, connected to an emulated toy."""

    def __init__(self, model, **options):
        self.world = world(model, **options)
        self.toy, self.body = self.world.toy, self.world.body
        self.driver = Driver(self.world.device, clock=self.world)
        self.driver.step()
        assert self.driver.ready, self.driver.trouble

    def run(self, seconds, *command, until=lambda: False):
        """The time taken. With a command, it is renewed all the while."""
        start = self.world.now()
        while self.world.now() - start < seconds and not until():
            if command:
                self.driver.command(*command)
            self.driver.step()
            self.world.sleep(TICK)
        return self.world.now() - start

    def motors_off(self):
        return self.body.command == 0

    def reports(self, kind):
        return [report for report in self.driver.reports if isinstance(report, kind)]


class Rig(SimulatedRig):
    """Driver, tracker and follower together."""

    def __init__(self, folder, rows, start=None, **groups):
        start = rows[0].place if start is None else start
        super().__init__(Follower(rows, settings(**groups)), folder, 0, start)
        self.body, self.state = self.world.body, ""

    def run(self, seconds, until=lambda: False, tilt=None):
        start = self.world.now()
        while self.world.now() - start < seconds and not until():
            if tilt is not None:
                self.follower.joystick(tilt)
            self.state = next(self.steps)[1].state
        return self.world.now() - start

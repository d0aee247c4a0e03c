"""Measures a toy by its own sensors: its link, signs, speed, roll-out and time-out."""

import math
from dataclasses import dataclass, field

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import RatnavError
from sphero_driver.experiments.sessions import await_ready
from sphero_driver.toy.driver import Driver, Odometry
from sphero_driver.toy.link import TICK, Clock
from sphero_driver.toy.readings import Collision, Sample

SLOW_LINK = 0.2  # s from a command to its answer
LONGEST_RUN_ON = 3.0  # s
_FAST, _MIDDLING, _SLOW = 0.5, 0.3, 0.2  # m/s, nominal
_LEG = 0.7  # m
_RUN_UP = 0.3  # m
_CIRCLING = 1.3  # rad/s
_AT_REST = 0.02  # m/s
_SLOWED = 0.7  # of the speed before


class CheckFailed(RatnavError):
    """The check cannot go on."""


@dataclass(frozen=True)
class Stretch:
    """What the toy reported, by the seconds since the stretch began."""

    times: Array
    samples: list[Sample]

    @property
    def places(self) -> Array:
        """As forward + i left."""
        return np.array([complex(*sample.position) for sample in self.samples])

    @property
    def speeds(self) -> Array:
        """In m/s."""
        return np.array([math.hypot(*sample.velocity) for sample in self.samples])

    @property
    def travel(self) -> complex:
        """From its first place to its last."""
        return complex(self.places[-1] - self.places[0])

    @property
    def last_speed(self) -> float:
        """Over the last 0.4 s."""
        return float(self.speeds[self.times >= self.times[-1] - 0.4].mean())

    def slowed_after(self, speed: float) -> float:
        """When it was first well below a speed; infinite if it never was."""
        return float(self.times[self.speeds < _SLOWED * speed].min(initial=math.inf))


@dataclass
class Findings:
    """What has been measured so far. A sign is 1 if it is right, -1 if wrong and 0 if unclear.

    `speed_ratio` is the speed driven over that asked for. `roll_outs` holds pairs of a speed and
    the metres from a stop's command to rest. `run_on` is the seconds for which the toy drives
    with no commands, and is infinite if it had to be stopped.
    """

    round_trip: float | None = None
    signs: dict[str, int] = field(default_factory=dict)
    speed_ratio: float | None = None
    roll_outs: list[tuple[float, float]] = field(default_factory=list)
    run_on: float | None = None
    run_on_distance: float | None = None
    stretches: dict[str, Stretch] = field(default_factory=dict)


def _sign(value: float, clear: float) -> int:
    return int(np.sign(value)) if abs(value) >= clear else 0


class Check:
    """Each run is followed by one back, so the toy stays within 1.3 m of where it started."""

    def __init__(self, driver: Driver, clock: Clock) -> None:
        self.findings = Findings()
        self._driver = driver
        self._clock = clock

    def run(self) -> None:
        """Fill in the `findings`. Raises `CheckFailed` if it is not safe to go on."""
        await_ready(self._driver, self._clock, self._driver.step)
        self._link()
        self._forwards()
        self._sideways()
        self._circle()
        self._silence()

    def _drive(
        self, longest: float, velocity: complex = 0j, turn: float = 0.0, farthest: float = math.inf
    ) -> Stretch:
        driver = self._driver
        start = heard = self._clock.now()
        times: list[float] = []
        samples: list[Sample] = []
        while (now := self._clock.now()) - start < longest:
            driver.command(velocity.real, velocity.imag, turn)
            driver.step()
            if not driver.ready:
                raise CheckFailed(f"the link failed ({driver.trouble})")
            while driver.reports:
                report = driver.reports.popleft()
                if isinstance(report, Collision):
                    raise CheckFailed("it hit something; clear 1.3 m round it, and check again")
                if isinstance(report, Odometry):
                    heard = now
                    times.append(now - start)
                    samples.append(report.sample)
            if now - heard > 0.8:
                raise CheckFailed("it does not report its position")
            if samples and math.dist(samples[0].position, samples[-1].position) >= farthest:
                break
            self._clock.sleep(TICK)
        return Stretch(np.array(times), samples)

    def _stop(self) -> Stretch:
        stretch = self._drive(2.5)
        if stretch.last_speed > _AT_REST:
            raise CheckFailed("it does not stop when it is told to")
        return stretch

    def _out_and_back(self, velocity: complex) -> tuple[Stretch, Stretch]:
        """The run out and its stop."""
        out = self._drive(4.0, velocity, farthest=_LEG)
        stop = self._stop()
        if abs(out.travel) < _LEG / 3:
            raise CheckFailed("it hardly moves; charge it, and put it on a hard, level floor")
        self.findings.roll_outs.append((out.last_speed, abs(stop.travel)))
        self._drive(4.0, -velocity, farthest=abs(out.travel))
        self._stop()
        return out, stop

    def _link(self) -> None:
        self._drive(3.0)
        self.findings.round_trip = float(np.median(self._driver.round_trips[-20:]))
        if self.findings.round_trip > SLOW_LINK:
            raise CheckFailed(
                f"its link is slow, at {self.findings.round_trip:.2f} s for an answer; bring the "
                "Bluetooth adapter nearer, or use another"
            )

    def _forwards(self) -> None:
        out, stop = self._out_and_back(_FAST)
        speeding, braking = (
            np.mean([sample.acceleration[0] for sample in each.samples[:20]])
            for each in (out, stop)
        )
        findings = self.findings
        findings.signs["locator_x"] = _sign(out.travel.real, 0.7 * abs(out.travel))
        findings.signs["acceleration_x"] = _sign(float(speeding - braking), 0.2)
        findings.speed_ratio = out.last_speed / _FAST
        findings.stretches["told to stop"] = stop

    def _sideways(self) -> None:
        out, _ = self._out_and_back(_MIDDLING * 1j)
        self.findings.signs["locator_y"] = _sign(out.travel.imag, 0.7 * abs(out.travel))
        self.findings.signs["yaw"] = _sign(math.sin(out.samples[-1].attitude[2]), 0.7)

    def _circle(self) -> None:
        """Anticlockwise, so it turns left and is pushed to the left."""
        circle = self._drive(math.tau / _CIRCLING, _MIDDLING, _CIRCLING)
        self._stop()
        settled = circle.samples[len(circle.samples) // 3 :]
        turning = float(np.mean([sample.rotation[2] for sample in settled]))
        pushed = float(np.mean([sample.acceleration[1] for sample in settled]))
        self.findings.signs["rotation_z"] = _sign(turning, _CIRCLING / 2)
        self.findings.signs["acceleration_y"] = _sign(pushed, 0.1)

    def _silence(self) -> None:
        """The link stays up, as it does when a program hangs or is killed, so a stop can follow."""
        self._drive(4.0, -_SLOW, farthest=_RUN_UP)
        self._stop()
        speed = self._drive(4.0, _SLOW, farthest=_RUN_UP).last_speed
        self._driver.fall_silent(LONGEST_RUN_ON + 1.0)
        try:
            silent = self._drive(LONGEST_RUN_ON + 0.5, farthest=1.0)
        finally:
            self._driver.fall_silent(0.0)
        findings = self.findings
        findings.stretches["left with no commands"] = silent
        findings.run_on = silent.slowed_after(speed)
        findings.run_on_distance = abs(silent.travel + self._stop().travel)
        if findings.run_on > LONGEST_RUN_ON:
            raise CheckFailed("it does not stop by itself when its commands cease")

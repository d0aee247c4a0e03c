"""Two ways to drive along waypoints: the paper's braking law, and pursuit with a speed plan."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from sphero_driver.model.calibration import MOVING, Odometer
from sphero_driver.model.floor import PATH_MARGIN, Floor
from sphero_driver.model.path import Waypoint
from sphero_driver.parameters import FollowerParameters

_STEP = 0.01  # m between the points of a plan
_SHARP = math.radians(40)  # a corner that is taken at a crawl
_CRAWL = 0.1  # m/s
_LANDING = 0.07  # m of crawling before a stop, in which a slippery floor is made up for
_BEND = 0.12  # m over which curvature is averaged
_NEAREST_AIM = 0.05  # m
_SLOWING = 0.2  # s by which a change of speed is asked for early, beyond the lag
_MOST_HURRY = 1.6  # times the speed that was asked for
_CATCHING_UP = 1.5  # s of lateness that double the speed
_DAWDLE = 0.06  # m/s
_COASTING = 0.1  # s of crawling that a stop takes. Landing short would bend the next run.


class Guidance(NamedTuple):
    """The velocity wanted on the floor, the row being approached, and the distance off the line."""

    velocity: complex
    row: int
    astray: float = 0.0
    arrived: bool = False


def braking_radius(speed: float) -> float:
    """The paper's Br(S) = 22.37 exp(0.02 S), which is in centimetres, in SI units."""
    return 0.2237 * math.exp(2 * speed)


def split_at_corners(start: complex, rows: Sequence[Waypoint]) -> Iterator[range]:
    """Stretches of rows that can be driven in one go. Each ends at a pause or a sharp corner."""
    first = 0
    place = start
    direction = 0j
    for index, row in enumerate(rows):
        if abs(step := row.place - place) > 1e-6:
            if direction and abs(cmath.phase(step / direction)) > _SHARP:
                yield range(first, index)
                first = index
            place = row.place
            direction = step
        if row.pause or index == len(rows) - 1:
            yield range(first, index + 1)
            first = index + 1
            direction = 0j


class PaperLaw:
    """Head for each row at its speed, and ask for none inside the braking radius (Figure 2A)."""

    def __init__(self, rows: Sequence[Waypoint], parameters: FollowerParameters) -> None:
        self._rows = rows
        self._parameters = parameters
        self._row = 0

    def guide(self, odometer: Odometer, lag: float, clock: float) -> Guidance:
        """The next command. It keeps no time."""
        zone = self._parameters.target_zone
        speed = abs(odometer.velocity)
        last = len(self._rows) - 1
        while abs(way := self._rows[self._row].place - odometer.position) < zone:
            if self._row == last:
                return Guidance(0j, last, arrived=speed < MOVING)
            self._row += 1
        if abs(way) < braking_radius(speed):
            return Guidance(0j, self._row)
        wanted = self._rows[self._row].speed * (1 + self._parameters.friction_factor)
        return Guidance(wanted * way / abs(way), self._row)


class Pursuit:
    """Aim at the point two lags ahead, where cutting a bend and lagging round it cancel."""

    def __init__(
        self,
        start: complex,
        rows: Sequence[Waypoint],
        stops: bool,
        floor: Floor,
        parameters: FollowerParameters,
    ) -> None:
        places = np.array([start, *(row.place for row in rows)])
        reached = np.r_[0, np.abs(np.diff(places)).cumsum()]
        along = np.linspace(0, reached[-1], max(2, round(reached[-1] / _STEP) + 1))
        self.points = np.interp(along, reached, places)
        self._row = (np.searchsorted(reached, along) - 1).clip(0, len(rows) - 1)
        self._tangents = np.exp(1j * np.angle(np.gradient(self.points)))
        self._stops = stops
        self._at = 0
        self._empty = reached[-1] < _STEP

        turns = np.angle(self._tangents[1:] / self._tangents[:-1])
        bend = np.abs(uniform_filter1d(np.r_[0, turns], round(_BEND / _STEP))) / _STEP
        asked = np.array([row.speed for row in rows])[self._row]
        self._asked = asked
        self._due = np.array([row.due for row in rows])[self._row]
        self._due -= (reached[self._row + 1] - along) / asked
        if np.isfinite(self._due).all():
            asked = np.minimum(_MOST_HURRY * np.maximum(asked, _CRAWL), parameters.max_speed)
        speeds = np.minimum(asked, np.sqrt(parameters.cornering / np.maximum(bend, 1e-9)))
        for _ in range(20):  # Slow down wherever the fence would otherwise step in.
            stop = self.points + self._tangents * speeds * floor.parameters.stopping_time
            tight = floor.clearances(stop) < floor.parameters.fence + PATH_MARGIN / 3
            speeds[tight] *= 0.9
        speeds[along >= along[-1] - (_LANDING if stops else 0)] = 0
        squares = np.maximum(speeds, np.minimum(asked, _CRAWL)) ** 2
        slack = 2 * parameters.braking * along
        #: The planned speed at each point.
        self.speeds = np.sqrt(np.minimum.accumulate((squares + slack)[::-1])[::-1] - slack)

    def guide(self, odometer: Odometer, lag: float, clock: float) -> Guidance:
        """The next command. If rows are due at set times, it hurries or dawdles by the `clock`."""
        position = odometer.position
        speed = abs(odometer.velocity)
        last = len(self.points) - 1
        distances = np.abs(self.points[self._at : self._at + 12] - position)
        self._at = at = self._at + int(distances.argmin())
        past = ((position - self.points[at]) / self._tangents[at]).real
        left = (last - at) * _STEP - past
        if self._empty or left <= speed * (lag + _COASTING * self._stops):
            return Guidance(0j, int(self._row[-1]), arrived=True)
        ahead = at + round(max(_NEAREST_AIM, 2 * lag * speed) / _STEP)
        aim = self.points[min(ahead, last)] + self._tangents[-1] * max(ahead - last, 0) * _STEP
        wanted = self.speeds[at : at + 1 + round(speed * (lag + _SLOWING) / _STEP)].min()
        if math.isfinite(late := clock + lag - self._due[at]):
            wanted = min(wanted, max(self._asked[at] * (1 + late / _CATCHING_UP), _DAWDLE))
        velocity = cmath.rect(wanted, cmath.phase(aim - position))
        return Guidance(velocity, int(self._row[at]), float(distances.min()))

"""The floor, and the fence that keeps the robot off its walls. A point is x + iy, in metres."""

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import ParameterError
from ratnav.simulation import Arena, load_arena
from sphero_driver.parameters import FloorParameters

#: A path keeps this much farther from the walls than the fence does.
PATH_MARGIN = 0.05
_ALONG = np.linspace(0, 1, 13)[1:]
_GRAZING = 0.1  # the sine of the angle below which a robot runs along a wall, and not at it
_PROBE = 0.02  # m between the points at which a way is tried
_VEERING = 0.08  # rad by which a robot that is not steered may stray
_FASTER = 0.15  # the share by which a speed that is not corrected may be too high
_CREEPING = 0.06  # m/s by which it may be too high besides, since slow speeds are the least sure
_SETTLING = 0.5  # s before that shows
_BRAKING = 2.0  # times its excess, by which a robot that is too fast is asked for less


class Floor:
    """A rectangle about the origin, with an arena's walls on it. Points are x + iy, in metres.

    Args:
        parameters: Its parameters; by default, the defaults.

    Raises:
        ParameterError: The fence leaves no room on the floor.

    Example:
        >>> Floor().clearance(0j) > 1
        True
    """

    def __init__(self, parameters: FloorParameters | None = None) -> None:
        self.parameters = parameters = parameters or FloorParameters()
        self._half = x, y = parameters.length / 2, parameters.width / 2
        if min(x, y) <= parameters.fence + PATH_MARGIN:
            raise ParameterError("floor.fence leaves no room on the floor; give both in metres")
        self.corners = np.array([(-x, y), (x, y), (x, -y), (-x, -y)])
        self.arena = load_arena(parameters.arena) if parameters.arena else Arena()
        #: The edge and each wall, as lines of (x, y).
        self.outlines = [self.corners[[0, 1, 2, 3, 0]]]
        self.outlines += [np.array(wall.points) for wall in self.arena.standing]

    def clearances(self, points: Array) -> Array:
        """Each point's distance from the nearest wall; negative off the floor."""
        edge = np.minimum(self._half[0] - np.abs(points.real), self._half[1] - np.abs(points.imag))
        if not self.parameters.arena:
            return edge
        return np.minimum(edge, self.arena.clearances(points))

    def clearance(self, point: complex) -> float:
        """One point's distance from the nearest wall.

        Returns:
            Metres; negative off the floor.
        """
        return float(self.clearances(np.array([point]))[0])

    def least_clearance(self, start: complex, end: complex) -> float:
        """How near a straight line comes to a wall.

        Returns:
            Metres; negative if it leaves the floor.
        """
        points = np.linspace(start, end, 2 + min(int(abs(end - start) / 0.01), 10_000))
        return float(self.clearances(points).min())

    def safe_speed(
        self, position: complex, velocity: complex, speed: float, run_on: float
    ) -> float:
        """The fastest command that leaves the robot clear of the walls, should it be the last.

        Args:
            position: Where the robot is.
            velocity: The command's direction, and the most that is of interest, in m/s.
            speed: The robot's own at present, in m/s.
            run_on: The seconds for which the toy obeys a command that is not renewed.

        Returns:
            A speed in m/s, of at most `abs(velocity)`.
        """
        most = abs(velocity)
        horizon, excess = self._horizon(run_on)
        way = np.arange(0, max(most, speed) * horizon + excess + _PROBE, _PROBE)
        room = self.clearances(position + way * velocity / most) - _VEERING * way
        # A robot that is too near a wall already may leave it.
        blocked = np.flatnonzero(room < min(self.parameters.fence / 2, room[0] - 1e-9))
        if not len(blocked):
            return most
        safe = (float(way[blocked[0]]) - _PROBE / 2 - excess) / horizon
        return max(0.0, min(most, safe, safe - _BRAKING * (speed - safe)))

    def room_needed(self, speed: float, run_on: float) -> float:
        """The distance from a wall ahead at which `safe_speed` falls to this speed.

        Returns:
            Metres.
        """
        horizon, excess = self._horizon(run_on)
        return (speed * horizon + excess + self.parameters.fence / 2) / (1 - _VEERING) + _PROBE / 2

    def _horizon(self, run_on: float) -> tuple[float, float]:
        """The seconds to allow at the commanded speed, and the metres beyond those."""
        horizon = (1 + _FASTER) * (run_on + self.parameters.stopping_time)
        return horizon, _CREEPING * max(0.0, run_on - _SETTLING)

    def fenced(self, position: complex, velocity: complex) -> bool:
        """Whether this velocity would carry the robot into the fence before it could stop.

        A robot that is in the fence already may leave it, or run along it.
        """
        if not velocity:
            return False
        ahead = _ALONG * velocity * self.parameters.stopping_time
        room = self.clearances(position + np.r_[0, ahead])
        closer = room[1:] < room[0] - _GRAZING * np.abs(ahead) * (
            room[0] > self.parameters.fence / 2
        )
        return bool((closer & (room[1:] < self.parameters.fence)).any())

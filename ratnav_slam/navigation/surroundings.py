"""All that one route is planned on, as it was at one moment. Any thread may plan on it."""

from typing import NamedTuple

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav_slam.map.grid import Grid
from ratnav_slam.navigation.frontiers import route_to_frontier
from ratnav_slam.navigation.planning import Route, Terrain
from ratnav_slam.parameters import DrivingParameters


class Plan(NamedTuple):
    """A route; or `why` there is none, which is empty if nothing is left to explore.

    `by_map` says that there is none even without what the sensors have seen. If there is, the
    `route` leads up to what is in the way, from where the robot would see that go.
    """

    terrain: Terrain
    route: Route | None
    why: str = ""
    by_map: bool = False


class Surroundings(NamedTuple):
    """The map, a mask, the obstacles (n, 2) that were `seen`, and the frontiers `dropped`."""

    grid: Grid
    keep_out: Grid | None
    seen: Array
    dropped: list[Array]

    def plan(self, robot: DrivingParameters, margin: float, pose: Pose, goal: Pose | None) -> Plan:
        """To a goal, or with none to a frontier, with a `margin` beyond the robot's radius."""
        live = Terrain(self.grid, robot.radius + margin, self.keep_out, self.seen)

        def over(ground: Terrain) -> tuple[Route | None, str]:
            try:
                if goal:
                    return ground.route(pose, goal, robot.tolerance), ""
                return route_to_frontier(live, pose, self.dropped, ground), ""
            except InputError as error:
                return None, str(error)

        if route := over(live)[0]:
            return Plan(live, route)
        route, why = over(Terrain(self.grid, robot.radius, self.keep_out))
        if route:
            return Plan(
                live, live.short_of_obstacles(route), "something that the map lacks bars every way"
            )
        return Plan(live, None, why, True)

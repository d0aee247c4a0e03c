"""A simulated drive to a goal in a stored map, with no ROS."""

import numpy as np

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.simulation import Arena
from ratnav_slam.map.stored import StackMap
from ratnav_slam.mapper import Mapper
from ratnav_slam.offline import figures
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.simulation import Ride
from ratnav_slam.parameters import StackParameters

_SETTLING = 1.0  # s of wandering, in which the scans settle the pose


def rehearse(
    stored: StackMap, arena: Arena, goal: Pose, parameters: StackParameters, seed: int
) -> Outcome:
    """Drive to `goal`, which is in the map. The map must have begun at the arena's start."""
    mapper = Mapper(parameters, stored, localise_only=True)
    mapper.place_at(Pose())
    ride = Ride(arena, [Chain(mapper, ["scan"])], seed)
    ride.wander(_SETTLING)
    trip = ride.go_to(arena.start.compose(goal))
    if trip.outcome != "arrived" and ride.robot.time < 2 * _SETTLING:
        raise InputError(f"cannot drive to ({goal.x:g}, {goal.y:g}): {trip.outcome}")
    report = Report("A rehearsal of a drive")
    report.notice("The robot is simulated.")
    ending = "It arrived" if trip.outcome == "arrived" else f"It did not arrive ({trip.outcome})"
    report.notice(
        f"{ending} after {ride.robot.time:.0f} s, and stood {trip.error:.2f} m from the goal, "
        f"with {trip.collisions} collisions."
    )
    path = np.array([arena.start.to(Pose(*pose)) for pose in ride.truth.poses.tolist()])
    figure = figures.drive(mapper.grid(), path, goal)
    report.figure(figure, "The true path, over the map's occupancy grid.")
    metrics = {"outcome": trip.outcome, "error": trip.error, "collisions": trip.collisions}
    return Outcome(report, metrics | {"synthetic": True}, parameters)

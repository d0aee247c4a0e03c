"""A simulated exploration, or a drive to a goal in a stored map, with no ROS."""

from pathlib import Path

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
from ratnav_slam.offline.simulation import Ride, Trip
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
    ending = "It arrived" if trip.outcome == "arrived" else f"It gave up ({trip.outcome})"
    return _outcome("A rehearsal of a drive", ride, trip, ending, goal)


def explore(arena: Arena, parameters: StackParameters, seed: int, folder: Path) -> Outcome:
    """From nothing until all that can be reached is mapped. The map is written to a folder."""
    mapper = Mapper(parameters)
    ride = Ride(arena, [Chain(mapper, ["scan"])], seed)
    trip = ride.explore()
    mapper.finish()
    whole = mapper.map()
    whole.save(folder)
    whole.export(folder, parameters.grid.resolution)
    done = trip.outcome == "explored"
    ending = "It had seen all, and was back," if done else f"It stopped ({trip.outcome})"
    return _outcome("A rehearsal of exploring", ride, trip, ending, Pose())


def _outcome(title: str, ride: Ride, trip: Trip, ending: str, goal: Pose) -> Outcome:
    report, mapper, start = Report(title), ride.chains[0].mapper, ride.robot.arena.start
    report.notice("The robot is simulated.")
    report.verdict(
        f"{ending} after {ride.robot.time:.0f} s, and stood {trip.error:.2f} m from the goal, "
        f"with {trip.collisions} collisions."
    )
    path = np.array([start.to(Pose(*pose)) for pose in ride.truth.poses.tolist()])
    figure = figures.drive(mapper.grid(), path, goal)
    report.figure(figure, "The true path, over the map's occupancy grid.")
    metrics = {"outcome": trip.outcome, "error": trip.error, "collisions": trip.collisions}
    return Outcome(report, metrics | {"synthetic": True}, mapper.parameters)

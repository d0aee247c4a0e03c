"""The stack in the simulated walled octagon: accuracy by cue, goals, and relocalisation.

Name seeds to run; the default is 0 to 4. Each takes about three minutes.
"""

import harness  # isort: skip

import sys
import tempfile

import numpy as np

from brainslam_nodes import BrainSlamParameters
from ratnav.analysis.trajectories import Aligned
from ratnav.results.trajectory import Trajectory
from ratnav.simulation import load_arena
from ratnav_slam import Mapper, StackMap
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.simulation import PlaceCellBrain, Ride, false_recognitions

ARENA = load_arena("walled_octagon")
SECONDS = 600
GOALS = 20
MOVES = 10
HOLD = 15  # s for which it must then stay found. By that time it has stopped checking.
SENSORS = {
    "all": ["scan", "camera", "brain"],
    "camera": ["camera"],
    "boundary": ["scan"],
    "brain": ["brain"],
}


def measure(seed: int, brain: PlaceCellBrain) -> dict:
    """One walk feeds every mapper. The saved map is then used with camera and lidar alone."""
    chains = {name: Chain(Mapper(), sensors) for name, sensors in SENSORS.items()}
    ride = Ride(ARENA, list(chains.values()), seed, brain)
    ride.wander(SECONDS)
    wheels = Aligned.of(Trajectory.from_rows(chains["all"].log.odometry), ride.truth)
    drifted = ARENA.start.compose(ride.robot.odometry).to(ride.robot.pose)
    result = {
        "odometry": wheels.ate,
        "chance": wheels.chance,
        "drift": float(np.hypot(*drifted[:2])),
    }
    for name, chain in chains.items():
        result[name] = Aligned.of(chain.log.trajectory, ride.truth).ate
        result[f"{name}_views"] = len(chain.log.recognitions)
        result[f"{name}_false"] = false_recognitions(chain.log.recognitions, ride.truth)
    with tempfile.TemporaryDirectory() as folder:
        stored = StackMap.load(chains["all"].mapper.map().save(folder))
    ride = Ride(ARENA, [Chain(Mapper(None, stored, True), ["scan", "camera"])], seed + 1000)
    ride.carry_to(ARENA.start)
    trips = [ride.go_to(ride.mapped_place()) for _ in range(GOALS)]
    result["goals"] = sum(trip.succeeded for trip in trips)
    result["collisions"] = sum(trip.collisions for trip in trips)
    result["relocalised_s"] = []
    result["held"] = 0
    for _ in range(MOVES):
        result["relocalised_s"].append(ride.carry_to(ride.mapped_place()))
        ride.wander(HOLD, until=lambda: not ride.found())
        result["held"] += ride.found()
    print(seed, result, flush=True)
    return result


def main() -> None:
    """Each figure, seed by seed."""
    brain = PlaceCellBrain(ARENA, 15, BrainSlamParameters(), seed=0)
    results = [measure(int(seed), brain) for seed in sys.argv[1:] or range(5)]
    summary = {name: [result[name] for result in results] for name in results[0]}
    harness.finish(summary | {"decoder_error": brain.decoder.card.training.validation_error})


if __name__ == "__main__":
    main()

"""The stack with a camera and no lidar: on real routes, or with `octagon` in simulation."""

import harness  # isort: skip

import sys
from typing import Any

import numpy as np
from image_routes import TOLERANCE, corridor_revisits, folder, images

from ratnav.analysis.trajectories import Aligned
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav.simulation import load_arena
from ratnav_slam import Mapper, StackParameters
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.simulation import Ride, false_recognitions

WALKS = [("day right", "day left"), ("day left", "day right")]
WALKS += [("day right", "night right"), ("day left", "night right")]


def run(frames: list[Array], field_of_view: float = 1.04, wheels: Array | None = None) -> Chain:
    """As `ratnav slam` runs a folder."""
    changes = {"odometry.visual": wheels is None, "cues.field_of_view": field_of_view}
    chain = Chain(Mapper(StackParameters().updated(changes)), ["camera"])
    for index, frame in enumerate(frames):
        chain.image(float(index), frame)
        if wheels is not None:
            chain.odometry(float(index), Pose(*wheels[index].tolist()))
    chain.finish()
    return chain


def links(chain: Chain) -> Array:
    """Rows of a frame, and the earlier one that it was linked to."""
    return np.array([link[:2] for link in chain.log.closures], int).reshape(-1, 2)


def errors(chain: Chain, truth: Trajectory) -> dict[str, float]:
    """ATE, after a similarity alignment if the camera is alone."""
    log = chain.log
    scaled = chain.mapper.parameters.odometry.visual
    paths = {
        "odometry": log.odometry,
        "online": log.estimates,
        "final": log.optimised(chain.mapper),
    }
    fits = {
        name: Aligned.of(log.as_trajectory(rows), truth, scaled) for name, rows in paths.items()
    }
    result = {name: round(fit.ate, 2) for name, fit in fits.items()}
    return result | {"chance": round(fits["final"].chance, 2)}


def real() -> dict[str, Any]:
    """Gardens Point's walks end to end, the corridor, and KITTI."""
    result: dict[str, Any] = {}
    for first, second in WALKS:
        now, then = links(run(images(first) + images(second))).T
        off = np.abs(now % 200 - then % 200)
        right = (now >= 200) & (then < 200) & (off <= TOLERANCE)
        result[f"{first}, {second}"] = [right.sum() / 200, int((off > TOLERANCE).sum()), max(off)]
    now, then = links(run(images("corridor"))).T
    result["corridor"] = [len(now), int((~corridor_revisits()[now, then]).sum())]
    truth, wheels = (Trajectory.read_tum(folder(f"kitti00/{n}.tum")) for n in ("truth", "odometry"))
    for name, poses in (("kitti", wheels.poses), ("kitti, camera alone", None)):
        chain = run(images("kitti"), 1.42, poses)
        now, then = truth.poses[links(chain).T, :2]
        farthest = np.linalg.norm(now - then, axis=1).max(initial=0)
        result[name] = errors(chain, truth) | {"links": len(now), "longest link": farthest}
    return result


def octagon(seed: int) -> dict[str, float]:
    """Ten minutes of exploring, on drifting wheels."""
    chain = Chain(Mapper(), ["camera"])
    ride = Ride(load_arena("walled_octagon"), [chain], seed)
    ride.wander(600)
    views = chain.finish().recognitions
    counts = {"recognitions": len(views), "false": false_recognitions(views, ride.truth)}
    return errors(chain, ride.truth) | counts


def main() -> None:
    """A walk's figures are the share linked rightly, the other links, and the most frames off."""
    harness.finish({str(s): octagon(s) for s in range(10)} if "octagon" in sys.argv else real())


if __name__ == "__main__":
    main()

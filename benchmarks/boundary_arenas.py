"""The boundary cells' ATE on every real path, beside its bound and its lesions.

Sensors are simulated. Each path gets one of five seeds in each arena, and all five in all;
`--full` gives it all five in each. `half` and `twice` scale the noise of every sensor, and
the model is not told. `lesions` adds the read-outs and the tuning's lesion, in one arena.
"""

import harness  # isort: skip

import sys
from unittest import mock

import numpy as np
from known_walls import with_known_walls
from rat_paths import real_paths

from boundary_cell_nodes import BoundaryCellParameters
from boundary_cell_nodes.experiments.studies import BoundaryStudy
from boundary_cell_nodes.model import boundary_cells
from boundary_cell_nodes.synthetic import paths
from boundary_cell_nodes.synthetic.senses import SimulatedRun
from ratnav.analysis.trajectories import Aligned

ARENAS = {
    "square, 1.5 m": paths.box(1.5, 1.5),
    "oblong, 2.5 x 1.2 m": paths.box(2.5, 1.2),
    "oblong, 1.84 x 2.10 m": paths.box(1.84, 2.1),
    "hexagon, 2.5 m": paths.polygon(6, 1.25),
    "square, 2.5 m": paths.box(2.5, 2.5),
}
LESIONED_IN = "oblong, 1.84 x 2.10 m"
SEEDS = 5
#: Grid cells are a read-out, and change no pose. So few of them save half the time.
FEW_GRID_CELLS = {"grid.modules": 1, "grid.cells": 4, "grid.directions": 8}


def measure(study: BoundaryStudy, session: SimulatedRun, lesions: bool) -> dict[str, float]:
    """ATE in metres, and how often the model doubted a pose that was never moved."""
    run = study.run(session)
    poses = {"model": run.pose, "bound": with_known_walls(session)}
    poses["odometry"] = run.odometry
    if lesions:
        poses["place_cells"] = run.place
        with mock.patch.object(boundary_cells, "tuning", lambda error, *_: np.ones_like(error)):
            poses["firing_fixed_at_1"] = study.run(session).pose
    aligned = {name: Aligned.of(each, session.truth) for name, each in poses.items()}
    trusted = run.is_sure(study.parameters.boundary.tolerance)
    late = np.array_split(aligned["model"].errors, 2)[1]
    return {name: each.ate for name, each in aligned.items()} | {
        "second_half": float(np.sqrt(np.mean(late**2))),
        "chance": aligned["model"].chance,
        "lost_share": len(run.lost) / len(run.pose.times),
        "relocalised": len(run.relocalised),
        "trusted": trusted,
        "trusted_ate": trusted * aligned["model"].ate,
    }


def main() -> None:
    """The mean and the worst of each measure, in each arena."""
    lesions = "lesions" in sys.argv
    noise = 0.5 if "half" in sys.argv else 2.0 if "twice" in sys.argv else 1.0
    parameters = BoundaryCellParameters().updated({} if lesions else FEW_GRID_CELLS)
    studies = [BoundaryStudy(track, parameters, 0) for track in real_paths().values()]
    results = {}
    for turn, (name, arena) in enumerate(ARENAS.items()):
        if lesions and name != LESIONED_IN:
            continue
        rows = [
            measure(study, study.session(arena, 10, seed, noise), lesions)
            for index, study in enumerate(studies)
            for seed in (range(SEEDS) if "--full" in sys.argv else [(index + turn) % SEEDS])
        ]
        columns = {key: [row[key] for row in rows] for key in rows[0]}
        results[name] = {
            key: np.round([np.mean(v), max(v)], 4).tolist() for key, v in columns.items()
        }
        print(name, results[name], flush=True)
    model, bound = (sum(each[key][0] for each in results.values()) for key in ("model", "bound"))
    harness.finish(results | {"over_bound": model / bound})


if __name__ == "__main__":
    main()

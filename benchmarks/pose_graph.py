"""Pose-graph optimisation against GTSAM's Levenberg-Marquardt.

It takes the three standard graphs from the public data, and any g2o files that are named. On the
stiff one, whose information reaches 1e12, GTSAM's solver gives up at its first step.
"""

import harness  # isort: skip

import sys
import tempfile
from pathlib import Path

import gtsam

from ratnav.graph.g2o import read_g2o, write_g2o
from ratnav.graph.pose_graph import PoseGraph, optimise

#: Each standard graph's folder, file and best known chi-squared.
STANDARD = (
    ("graphs", "intel.g2o", 45.005),
    ("graphs", "manhattan.g2o", 3549.04),
    ("faults/robot/stiff_graph", "input_INTEL.g2o", 215.83),
)


def compare(graph: PoseGraph) -> dict[str, float]:
    """Both solvers, from the same first guess. Ours is robust, as it is by default."""
    with tempfile.TemporaryDirectory() as folder:
        write_g2o(Path(folder, "graph.g2o"), graph)
        factors, guess = gtsam.readG2o(f"{folder}/graph.g2o", False)
    factors.add(
        gtsam.PriorFactorPose2(0, guess.atPose2(0), gtsam.noiseModel.Isotropic.Sigma(3, 1e-4))
    )

    def peer() -> gtsam.Values:
        return gtsam.LevenbergMarquardtOptimizer(factors, guess).optimize()

    ours_s, peer_s = harness.race(lambda: optimise(graph), peer)
    solution = optimise(graph)
    return {
        "ratio": peer_s / ours_s,
        "seconds": ours_s,
        "peer_seconds": peer_s,
        "chi_squared": solution.graph.squared_errors().sum(),
        "peer_chi_squared": 2 * factors.error(peer()),
        "rejected": solution.rejected.sum(),
    }


def main() -> None:
    """Compare on each graph; `ratio` is the worst."""
    files = {name: harness.public_data(folder) / name for folder, name, _ in STANDARD}
    files |= {Path(name).name: Path(name) for name in sys.argv[1:]}
    results = {name: compare(read_g2o(file).graph) for name, file in files.items()}
    best = {name: r["peer_chi_squared"] for name, r in results.items()}
    best |= {name: known for _, name, known in STANDARD}
    agrees = all(r["chi_squared"] < 1.0001 * best[name] for name, r in results.items())
    harness.finish({"ratio": min(r["ratio"] for r in results.values()), **results}, agrees)


if __name__ == "__main__":
    main()

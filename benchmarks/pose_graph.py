"""Pose-graph optimisation against GTSAM's Levenberg-Marquardt.

Name g2o files, such as SE-Sync's intel.g2o and manhattan.g2o; with none, a synthetic graph is used.
"""

import harness  # isort: skip

import sys
import tempfile
from pathlib import Path

import gtsam
import numpy as np

from ratnav.geometry import Pose
from ratnav.graph.g2o import read_g2o, write_g2o
from ratnav.graph.pose_graph import EDGE, PoseGraph, optimise


def synthetic(count: int = 3000) -> PoseGraph:
    """A noisy random walk on a street grid, closed wherever it crosses itself."""
    rng = np.random.default_rng(0)
    sigmas = np.array([0.05, 0.05, 0.01])
    truth = [Pose()]
    guess = [Pose()]
    seen = {}
    edges = []
    for i in range(1, count):
        turn = rng.choice([-1, 0, 1]) * np.pi / 2 * (i % 4 == 0)
        truth.append(truth[-1].compose(Pose(1, 0, turn)))
        corner = round(truth[i].x), round(truth[i].y)
        for j in (i - 1, *seen.get(corner, ())):
            measured = truth[j].to(truth[i]).compose(Pose(*rng.normal(0, sigmas)))
            edges.append((j, i, measured, np.diag(sigmas**-2), j != i - 1))
            if j == i - 1:
                guess.append(guess[-1].compose(measured))
        seen[corner] = [i]
    return PoseGraph(np.array(guess), np.array(edges, EDGE))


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
    graphs = {Path(name).name: read_g2o(Path(name)).graph for name in sys.argv[1:]}
    results = {name: compare(g) for name, g in (graphs or {"synthetic": synthetic()}).items()}
    agrees = all(r["chi_squared"] < 1.01 * r["peer_chi_squared"] for r in results.values())
    harness.finish({"ratio": min(r["ratio"] for r in results.values()), **results}, agrees)


if __name__ == "__main__":
    main()

"""What `ratnav map optimize` does."""

from dataclasses import replace
from pathlib import Path

from brainslam_nodes.experiments import figures
from brainslam_nodes.mapping.map import Map
from ratnav.errors import InputError
from ratnav.graph.g2o import G2oFile, read_g2o, write_g2o
from ratnav.graph.pose_graph import GATE, Solution, optimise
from ratnav.results.folder import Outcome
from ratnav.results.report import Report


def optimise_file(path: Path, folder: Path, robust: bool, into: Path | None) -> Outcome:
    """Optimise a g2o graph or a stored map. A graph's poses can go `into` the map it came from."""
    stored = Map.load(into) if into else None
    if path.is_dir() or path.suffix == ".npz":
        if stored:
            raise InputError(f"{path}: is a stored map already; --into goes with a g2o file")
        stored = Map.load(path)
        source = G2oFile(stored.graph(), list(range(len(stored.experiences))))
    else:
        source = read_g2o(path)
    graph = source.graph
    if stored and source.ids != list(range(len(stored.experiences))):
        raise InputError(
            f"{path}: its {len(source.ids)} vertices are not the {len(stored.experiences)} "
            f"experiences of {into}; name the map that it was exported from"
        )
    solution = optimise(graph, robust)
    # Without the false edges, so that other tools find the same optimum.
    kept = replace(solution.graph, edges=graph.edges[~solution.rejected])
    write_g2o(folder / "map.g2o", kept, source.ids)
    if stored:
        stored.with_poses(solution.graph.poses).save(folder)

    before = float(graph.squared_errors().sum())
    false_edges = graph.edges[solution.rejected]
    report = Report(f"Pose graph: {path.name}")
    counts = len(graph.poses), len(graph.edges), len(false_edges)
    row = ["graph", *map(str, counts), f"{before:.1f}", f"{solution.chi_squared:.1f}"]
    report.table(["", "poses", "edges", "rejected", "χ² before", "χ² after"], [row], headline=True)
    if len(false_edges):
        report.notice(
            f"{len(false_edges)} edges contradict the rest and are left out of map.g2o and of χ²; "
            "metrics.json lists them, and --no-robust keeps them."
        )
    if source.equivalences:
        report.notice(f"{source.equivalences} EQUIV lines merge no poses; their edges hold them.")
    doubts = _doubts(solution)
    for doubt in doubts:
        report.notice(f"Not trusted: {doubt}.")
    report.figure(
        figures.graphs(graph, solution.graph, solution.rejected), "Rejected edges are red."
    )
    metrics = {
        "poses": counts[0],
        "edges": counts[1],
        "robust": robust,
        "initial_chi_squared": before,
        "chi_squared": solution.chi_squared,
        "converged": solution.converged,
        "trusted": not doubts,
        "rejected_edges": [[source.ids[e["source"]], source.ids[e["target"]]] for e in false_edges],
    }
    return Outcome(report, metrics)


def _doubts(solution: Solution) -> list[str]:
    """Why the poses may be wrong."""
    edges = solution.graph.edges
    kept = ~solution.rejected
    loops = max(kept.sum() - len(solution.graph.poses) + 1, 1)
    strained = kept & edges["doubtful"] & (solution.graph.squared_errors() > solution.price)
    reasons = {
        "the solver did not converge; look for information that is far too large": (
            not solution.converged
        ),
        "most loop closures were rejected; check the information and the odometry": (
            solution.rejected.sum() > edges["doubtful"].sum() / 2
        ),
        "edges that were kept disagree by far more than their information allows": (
            strained.any() or solution.chi_squared > GATE * loops
        ),
    }
    return [reason for reason, holds in reasons.items() if holds]

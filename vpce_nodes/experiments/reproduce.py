"""The paper's four experiments over several seeds, with our figures beside theirs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import MissingExtra
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.simulation import Arena, load_arena
from vpce_nodes.experiments import figures, measures, paper_figures, published, survey
from vpce_nodes.experiments.measures import GROUPS, RANDOM
from vpce_nodes.experiments.trial import (
    CNN,
    CONDITIONS,
    COUNTS,
    MM,
    MOVED,
    OURS,
    REMOVED,
    STANDING,
    Trial,
    run_trial,
)
from vpce_nodes.model.features import make_extractor
from vpce_nodes.parameters import VpceParameters

_FEATURES = {MM: ("multimodal", True), CNN: ("resnet50", True), OURS: ("multimodal", False)}


def _spread(values: Array, digits: int) -> str:
    sigma = f" ± {np.std(values, ddof=1):.{digits}f}" if len(values) > 1 else ""
    return f"{np.mean(values):.{digits}f}{sigma}"


def _beside(
    ours: dict[str, Array], theirs: dict[str, Any], at: tuple[int, ...], digits: int
) -> list[str]:
    """For each kind of features, our figure over the seeds; and the paper's, where it has one."""
    cells = []
    for name, values in ours.items():
        cells.append(_spread(np.moveaxis(values, 0, -1)[at], digits))
        if name in theirs:
            table = np.array(theirs[name])
            printed = all(i < size for i, size in zip(at, table.shape, strict=True))
            cells.append(f"{table[at]:.{digits}f}" if printed else "")
    return cells


def _columns(names: Sequence[str]) -> list[str]:
    return [title for n in names for title in ([n] if n == OURS else [n, f"{n}, paper"])]


def _report_tables(report: Report, trials: list[Trial]) -> dict[str, Any]:
    names = list(trials[0].clusters)
    clusters = {name: np.array([trial.clusters[name] for trial in trials]) for name in names}
    groups = {name: np.array([trial.groups[name] for trial in trials]) for name in names}
    report.heading("Table 1: clustering, in the open arena")
    for m, (measure, digits) in enumerate(
        {"silhouette": 3, "Davies-Bouldin": 2, "Calinski-Harabasz": 1}.items()
    ):
        rows = [
            [f"{count} cells", *_beside(clusters, published.TABLE_1, (k, m), digits)]
            for k, count in enumerate(COUNTS)
        ]
        report.table([measure, *_columns(names)], rows)
    report.heading("Table 2: similarity of activity within groups of held-out images")
    for m, measure in enumerate(("cosine", "Pearson", "Euclidean")):
        rows = [
            [f"{count} cells: {group}", *_beside(groups, published.TABLE_2, (k, g, m), 3)]
            for k, count in enumerate(COUNTS)
            for g, group in enumerate((*GROUPS, RANDOM))
        ]
        report.table([measure, *_columns(names)], rows)
    return {"cell_counts": COUNTS, "table_1": clusters, "table_2": groups}


def _report_walls(report: Report, trials: list[Trial]) -> dict[str, Any]:
    report.heading("Walls, with 100 cells")
    report.text(
        "Six places, 0.3 m to each side of a wall, are compared at equal headings. Places across "
        "a wall are also farther apart, so the row with no wall is the control. Each t-test draws "
        "20 pairs a side, as the authors' does; pairs share images, so p is too small."
    )
    metrics: dict[str, Any] = {}
    for name in (MM, OURS):
        rows = []
        metrics[name] = {}
        for condition in CONDITIONS:
            tests = [trial.walls[name][condition] for trial in trials]
            gaps = np.array([test.gap for test in tests])
            t = np.array([test.t for test in tests])
            theirs = published.WALL_TESTS.get(condition)
            significant = f"{sum(test.separates for test in tests)} of {len(tests)}"
            paper = f"{theirs[0]:.2f}, {theirs[1]:.2f}" if theirs else ""
            rows.append(
                [condition, _spread(gaps, 3), *(_spread(v, 1) for v in t.T), significant, paper]
            )
            metrics[name][condition] = {"cosine_gap": gaps, "t": t, "p": [test.p for test in tests]}
        header = ["fall in cosine", "t, cosine", "t, Euclidean", "p < 0.05", "the paper's t"]
        report.table([f"{name} features", *header], rows)
    pooled = {
        condition: (
            np.hstack([trial.walls[MM][condition].same[:, 0] for trial in trials]),
            np.hstack([trial.walls[MM][condition].across[:, 0] for trial in trials]),
        )
        for condition in CONDITIONS
    }
    report.figure(
        paper_figures.wall_effects(pooled), "The paper's Figures 7, 9 and 10, for MM features."
    )
    return {"walls": metrics}


def _report_matrices(report: Report, arenas: tuple[Arena, Arena], trial: Trial) -> None:
    opened, walled = arenas
    poses, activity = trial.fields[0]
    report.heading("Some patterns of activity, with 100 cells")
    for members in measures.groups(poses, np.random.default_rng(0))[:1]:
        rows = {g: (opened, poses[m], activity[m]) for g, m in zip(GROUPS, members, strict=False)}
        report.figure(paper_figures.matrices(rows), "The paper's Figure 4: four groups of views.")
    beside = survey.all_round(measures.beside(walled.wall(MOVED))).reshape(6, -1, 3)
    standing, removed = (trial.walls[OURS][each].activity for each in (STANDING, REMOVED))
    rows = {f"facing {45 * h}°": (walled, beside[:, h], standing[:, h]) for h in (1, 2)}
    caption = "The paper's Figure 6: three places on one side of a wall, and three on the other."
    report.figure(paper_figures.matrices(rows), caption)
    rows = {
        "with the wall": (walled, beside[:, 6], standing[:, 6]),
        "without it": (walled.without_wall(MOVED), beside[:, 6], removed[:, 6]),
    }
    report.figure(paper_figures.matrices(rows), "The paper's Figure 8: the wall is removed.")
    caption = "The paper's Figure 11, with its own wide fields."
    report.figure(paper_figures.one_view(opened, poses[0], activity[0]), caption)


def reproduce(parameters: VpceParameters, seed: int) -> Outcome:
    """Run every experiment in the built-in simulator."""
    arenas = load_arena("open_octagon"), load_arena("walled_octagon")
    report = Report("VPCE beside its paper")
    extractors = {}
    for name, (kind, as_published) in _FEATURES.items():
        if name != CNN or parameters.experiments.cnn:
            features = parameters.features.updated({"name": kind, "published": as_published})
            try:
                extractors[name] = make_extractor(features)
            except MissingExtra as error:
                report.notice(f"The {name} columns are left out: {error}")
    seeds = [(seed + offset) % 2**32 for offset in range(parameters.experiments.seeds)]
    trials = [run_trial(arenas, extractors, parameters.explorer, each) for each in seeds]

    report.notice(
        "Simulated in the built-in ray caster, and not in Webots: a test of the paper's findings, "
        "and no reproduction of its figures."
    )
    findings = {
        finding: [holds(trial) for trial in trials]
        for finding, holds in published.FINDINGS.items()
        if CNN not in finding or CNN in extractors
    }
    rows = [[finding, f"{sum(held)} of {len(held)}"] for finding, held in findings.items()]
    report.table(["The paper's finding, by section", "seeds where it holds"], rows, headline=True)
    report.text(
        "MM and CNN are the paper's features, from pixels alone: the authors' MM vector also held "
        "the true heading and a mask of the landmarks. Figures are means and sigmas over the seeds."
    )
    metrics = _report_tables(report, trials) | _report_walls(report, trials)
    _report_matrices(report, arenas, trials[0])
    report.heading("Place fields")
    for arena, (poses, activity) in zip(arenas, trials[0].fields, strict=True):
        report.figure(figures.views(list(survey.views(arena, poses[:6]))), "Some views.")
        report.figure(
            figures.place_fields(poses, activity, arena),
            "Twelve of 100 multimodal cells on held-out images, each at the heading it prefers.",
        )
    sizes = {"images": [trial.images for trial in trials], "synthetic": True}
    return Outcome(report, {"findings": findings, **metrics, **sizes}, parameters)

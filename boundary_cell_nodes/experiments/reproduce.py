"""The paper's Tables 1 to 3 and its figures, with ours beside them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from boundary_cell_nodes.experiments import figures, grid_models
from boundary_cell_nodes.experiments.reports import PLACE_CELLS_ALONE, report_grid_cells
from boundary_cell_nodes.experiments.runs import GridMaps, NavigationRun, grid_maps
from boundary_cell_nodes.experiments.studies import ARENAS, CIRCLE, POLYGONS, BoundaryStudy
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.synthetic.senses import SimulatedRun
from ratnav.analysis.trajectories import Aligned
from ratnav.arrays import Array
from ratnav.progress import progress
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory

#: Another method of navigation, which this package may not import.
Rival = Callable[[Iterable[Reading]], Trajectory]
#: From a path, a spacing, a number of cells and a generator, to the cells' activity.
GridModel = Callable[[Array, float, int, np.random.Generator], Array]

_RIVALS: dict[str, GridModel] = {
    "OI": grid_models.oscillatory_interference,
    "CAN": grid_models.continuous_attractor,
}

# Grid scores at 60, 120, ... 360 s, by the arena's sides.
_TABLE_1 = {
    3: (0.32, 0.45, 0.56, 0.69, 0.73, 0.74),
    5: (0.35, 0.51, 0.68, 0.75, 0.78, 0.78),
    9: (0.34, 0.49, 0.71, 0.84, 0.84, 0.85),
}
# Boundary cells and mean error at 200, 400, ... 1800 s. The text gives the last as 0.037 m.
_TABLE_2 = (
    (103, 195, 274, 318, 378, 421, 472, 503, 498),
    (0.67, 0.71, 0.83, 0.86, 0.74, 0.61, 0.5, 0.39, 0.37),
)
# Grid scores at 5, 10, ... 30 min.
_TABLE_3 = {
    "OI": (0.71, 0.73, 0.68, 0.54, 0.51, 0.43),
    "CAN": (0.75, 0.74, 0.79, 0.71, 0.72, 0.65),
    "SLRB": (0.74, 0.69, 0.79, 0.84, 0.88, 0.86),
}
_RADII = 0.02, 0.04, 0.06, 0.1, 0.15  # m
_ATE = 0.031  # m; 47.2 % below the Hebbian network's, and 56.9 % below RatSLAM's


def _row(label: str, values: Iterable[float], digits: int = 2) -> list[str]:
    return [label, *(f"{value:.{digits}f}" if np.isfinite(value) else "none" for value in values)]


def _header(label: str, times: Sequence[float], unit: float = 1) -> list[str]:
    return [label, *(f"{time / unit:.3g}" if unit > 1 else f"{time:.0f}" for time in times)]


def _table_1(report: Report, study: BoundaryStudy) -> dict[str, Any]:
    minutes = min(6, study.parameters.experiments.minutes)
    times = [10 * minutes * n for n in range(1, 7)]
    rows = []
    scores = {}
    best = {}
    for sides, arena in progress(POLYGONS.items(), "Table 1"):
        session = study.session(arena, minutes)
        runs = list(study.stages(session, times))
        stages = [grid_maps(replace(runs[-1], map=run.map), session.truth) for run in runs]
        best[f"{sides} sides"] = stages[-1]
        scores[f"{sides}_sides"] = [each.scores for each in stages]
        for name, level in (("median", 50), ("best", 100)):
            rows.append(_row(f"{sides} sides, {name}", (each.percentile(level) for each in stages)))
        rows.append(_row(f"{sides} sides, paper (to 360 s)", _TABLE_1[sides]))
    report.heading("Table 1: grid scores in three arenas")
    report.table(_header("seconds", times), rows)
    report.text(
        "The network of each minute is mapped along the whole path, so that coverage is equal. "
        "Mapped along the path so far, even cells that never learn would seem to improve."
    )
    report.figure(figures.best_grids(best), "The paper's Figure 5: the best cell in each arena.")
    return {"table_1": scores}


def _table_2(
    report: Report, study: BoundaryStudy, session: SimulatedRun, runs: list[NavigationRun]
) -> dict[str, Any]:
    early = [*study.stages(study.session(CIRCLE, 1), [5, 20, 60]), runs[-1]]
    times = np.linspace(0, session.truth.times[-1], len(runs) + 1)[1:].tolist()
    boundary = [len(run.map.boundary_cells) for run in runs]
    errors = [float(Aligned.of(run.pose, session.truth).errors.mean()) for run in runs]
    rows = [
        _row("boundary cells", boundary, 0),
        _row("boundary cells, paper (to 1800 s)", _TABLE_2[0], 0),
        _row("place cells", (len(run.map.place_cells) for run in runs), 0),
        _row("mean error so far (m)", errors, 3),
        _row("mean error, paper (m, as printed)", _TABLE_2[1]),
    ]
    report.heading("Table 2: boundary cells and error, in the circle")
    report.table(_header("seconds", times), rows)
    report.figure(figures.maps(runs[-1]), "The paper's Figures 9 and 12.")
    report.figure(figures.boundary_growth(early), "The paper's Figure 10.")
    grid = report_grid_cells(report, runs[-1], session.truth)
    return {"table_2": {"times": times, "boundary_cells": boundary, "mean_error": errors}} | grid


def _rival_grids(
    model: GridModel,
    pose: Trajectory,
    truth: Trajectory,
    times: Sequence[float],
    study: BoundaryStudy,
) -> list[GridMaps]:
    """A rival's cells in the stretch before each time, when it is driven by this pose."""
    grid = study.parameters.grid
    activity = model(pose.poses[:, :2], grid.spacing, grid.cells, np.random.default_rng(study.seed))
    true = truth.poses[np.searchsorted(truth.times, pose.times), :2]
    stretches = [(a < pose.times) & (pose.times <= b) for a, b in pairwise([-np.inf, *times])]
    return [GridMaps.of(activity[rows], true[rows], grid.spacing) for rows in stretches]


def _table_3(
    report: Report,
    study: BoundaryStudy,
    session: SimulatedRun,
    intact: list[NavigationRun],
    lesioned: list[NavigationRun],
) -> dict[str, Any]:
    times = [run.pose.times[-1] for run in intact]
    found = {}
    for name, model in _RIVALS.items():
        for pose, key in ((intact[-1].odometry, name), (intact[-1].pose, f"{name}_corrected")):
            found[key] = _rival_grids(model, pose, session.truth, times, study)
    starts = [-np.inf, *times[:-1]]
    for key, runs in (("SLRB_raw", lesioned), ("SLRB", intact)):
        found[key] = [grid_maps(r, session.truth, t) for r, t in zip(runs, starts, strict=True)]
    medians = {name: [each.percentile(50) for each in stages] for name, stages in found.items()}
    header = ["minutes"]
    header += [f"{name}, {pose}" for name in _TABLE_3 for pose in ("raw", "corrected", "paper")]
    columns = [medians["OI"], medians["OI_corrected"], list(_TABLE_3["OI"])]
    columns += [medians["CAN"], medians["CAN_corrected"], list(_TABLE_3["CAN"])]
    columns += [medians["SLRB_raw"], medians["SLRB"], list(_TABLE_3["SLRB"])]
    rows = [_row(f"{time / 60:.3g}", row) for time, *row in zip(times, *columns, strict=True)]
    report.heading("Table 3: three models of grid cells")
    report.table(header, rows)
    report.text(
        "Median grid scores, on raw odometry and on the pose that the boundary cells correct. "
        "Each row is of its own sixth of the run, so that coverage is about equal. "
        "Only columns of the same kind compare the models. The paper's are at 5 to 30 minutes."
    )
    for name in _RIVALS:
        for key, pose_name in ((name, "raw odometry"), (f"{name}_corrected", "the corrected pose")):
            report.figure(
                figures.grids(found[key][-1]), f"{name} on {pose_name}, over the last sixth."
            )
    as_published = {name: medians.pop(name) for name in _TABLE_3}
    return {"table_3": as_published, "table_3_controls": medians}


def _comparison(
    report: Report,
    session: SimulatedRun,
    run: NavigationRun,
    lesioned: NavigationRun,
    ratslam: Rival,
) -> dict[str, Any]:
    methods = {
        "SLRB": (run.pose, _ATE),
        "SLRB, place cells alone": (run.place, np.nan),
        "Hebbian network, no boundary cells": (lesioned.place, _ATE / 0.528),
        "our stand-in for RatSLAM": (ratslam(session.readings()), _ATE / 0.431),
        "odometry": (run.odometry, np.nan),
    }
    aligned = {name: Aligned.of(each, session.truth) for name, (each, _) in methods.items()}
    ates = {name: each.ate for name, each in aligned.items()} | {"chance": aligned["SLRB"].chance}
    theirs = [f"{ate:.3f}" if ate > 0 else "" for _, ate in methods.values()]
    rows = [
        [name, f"{ate:.3f}", paper]
        for (name, ate), paper in zip(ates.items(), [*theirs, ""], strict=True)
    ]
    report.heading("Trajectories in the circle")
    report.table(["ATE (m)", "ours", "paper"], rows, headline=True)
    report.text(
        f"{PLACE_CELLS_ALONE} The stand-in is this project's pose cells and experience map, with "
        "scans as views. It is not the paper's RatSLAM, and in a circle its views all look alike."
    )
    report.figure(figures.errors(aligned), "The paper's Figure 13b.")
    return {"ate": ates}


def _place_cells(
    report: Report, study: BoundaryStudy, stages: dict[str, list[NavigationRun]], truth: Trajectory
) -> dict[str, Any]:
    session = study.session(CIRCLE, min(3, study.parameters.experiments.minutes))
    errors = {}
    for radius in progress(_RADII, "Figure 7"):
        changed = replace(study, parameters=study.parameters.updated({"place.radius": radius}))
        errors[radius] = Aligned.of(changed.run(session).place, session.truth).errors
    report.heading("Place cells")
    report.figure(figures.by_radius(errors), "The paper's Figure 7, whose best is at 0.06 m.")
    last = {name: runs[-1] for name, runs in stages.items()}
    caption = "The paper's Figure 8: where the rat truly was when one place cell won."
    report.figure(figures.one_place_cell(last, truth), caption)
    report.figure(figures.place_counts(stages), "The paper's Figure 13a.")
    return {"error_by_radius": {radius: np.median(each) for radius, each in errors.items()}}


def _other_arenas(report: Report, study: BoundaryStudy) -> dict[str, Any]:
    settings = study.parameters.experiments
    minutes = min(10, settings.minutes)
    errors = {
        name: study.errors(arena, minutes) for name, arena in progress(ARENAS.items(), "arenas")
    }
    rows = [
        _row(name, [each[:, 0].mean(), each[:, 0].max(), *each[:, 1:].mean(axis=0)], 3)
        for name, each in errors.items()
    ]
    report.heading(
        f"Beyond the paper: {minutes:g} minutes in each arena, over {settings.seeds} seeds"
    )
    report.table(
        ["ATE (m)", "mean", "worst", "place cells", "odometry", "chance"], rows, headline=True
    )
    long = {name: study.endurance(ARENAS[name]) for name in progress(list(ARENAS)[:2], "long runs")}
    times = np.linspace(0, 60 * settings.long_minutes, 11)[1:].tolist()
    rows = [_row(name, each, 3) for name, each in long.items()]
    report.table(_header("RMS error (m), up to minute", times, 60), rows, headline=True)
    return {"arenas": errors, "endurance": long}


def reproduce(study: BoundaryStudy, source: str, ratslam: Rival) -> Outcome:
    """Run every experiment on a track, which `source` names."""
    report = Report("Boundary cells beside their paper")
    report.notice(
        f"Simulated sensors, along a real path ({source}) that is stretched to each arena. The "
        "paper does not give its noise, so these figures do not reproduce its own."
    )
    session = study.session(CIRCLE, study.parameters.experiments.minutes)
    end = session.truth.times[-1]
    # Table 2 goes by ninths of the session, and Table 3 by sixths.
    eighteenths = list(study.stages(session, np.linspace(0, end, 19)[1:].tolist()))
    lesioned = list(study.stages(session, np.linspace(0, end, 7)[1:].tolist(), lesioned=True))
    metrics = _comparison(report, session, eighteenths[-1], lesioned[-1], ratslam)
    report.heading("The six scenarios")
    report.figure(figures.scenarios(study.scenarios()), "The paper's Figures 3 and 4.")
    metrics |= _table_1(report, study) | _table_2(report, study, session, eighteenths[1::2])
    metrics |= _table_3(report, study, session, eighteenths[2::3], lesioned)
    stages = {"with boundary cells": eighteenths[2::3], "without them": lesioned}
    metrics |= _place_cells(report, study, stages, session.truth)
    metrics |= _other_arenas(report, study)
    return Outcome(report, metrics | {"synthetic": True}, study.parameters)

"""What `ratnav boundary run` and the demo say about a run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from boundary_cell_nodes.experiments import figures
from boundary_cell_nodes.experiments.runs import NavigationRun, grid_maps
from boundary_cell_nodes.model.grid_cells import GridCells
from ratnav.analysis.trajectories import Aligned, wall_area
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory

_LEAST_LESSONS = 100  # before the grid cells are worth scoring
PLACE_CELLS_ALONE = (
    "Place cells alone are a read-out, and no second estimate: the winner's centre was learnt from "
    "the filter's pose, and the grid cells that choose it run on the filter's phases."
)


def write_run(folder: Path, run: NavigationRun) -> None:
    """The trajectories and the map."""
    run.pose.write_tum(folder / "trajectory.tum")
    run.place.write_tum(folder / "place_cells.tum")
    run.map.save(folder)


def report_grid_cells(
    report: Report, run: NavigationRun, truth: Trajectory | None
) -> dict[str, Any]:
    """Add the distribution of grid scores, beside that of a network that has not learnt."""
    report.heading("Grid cells")
    if run.map.grid_cells.lessons < _LEAST_LESSONS:
        report.text(
            "The path is too short for grid cells to form: they need about 30 m in one area."
        )
        return {}
    untrained = GridCells.untrained(run.map.grid, np.random.default_rng(0))
    control = replace(run, map=replace(run.map, grid_cells=untrained))
    found = {"learnt": grid_maps(run, truth), "untrained (chance)": grid_maps(control, truth)}
    rows = [
        [name, *(f"{each.percentile(p):.2f}" for p in (0, 50, 100))] for name, each in found.items()
    ]
    report.table(["grid score", "worst", "median", "best"], rows, headline=True)
    by = "the true position" if truth else "the model's own position, which flatters them"
    report.figure(
        figures.grids(found["learnt"]), f"The finest module over the whole run, mapped by {by}."
    )
    report.figure(figures.grid_scores(found), "Every cell's grid score.")
    learnt, chance = (each.scores for each in found.values())
    return {"grid_scores": learnt, "untrained_grid_scores": chance}


def _report_doubt(report: Report, run: NavigationRun, tolerance: float) -> dict[str, Any]:
    """Say when the pose was not to be trusted."""
    times = run.pose.times
    found = [time - (run.unplaced or times)[0] for time in run.relocalised]
    if run.unplaced:
        report.notice(
            f"No start was given, so the map was searched, and the pose found after {found[0]:.1f} "
            f"s. The {len(run.unplaced)} scans before that have no pose, and taught nothing."
        )
    if leaps := found[bool(run.unplaced) :]:
        when = ", ".join(f"{time:.1f}" for time in leaps)
        report.notice(f"A search of the map found the pose at {when} s, so the path leaps there.")
    share = len(run.lost) / len(times)
    if run.lost and run.lost[-1] == times[-1]:
        report.notice(
            "The run ends lost, so do not trust the pose: it cannot know where it is. No place in "
            "the map fits the walls, or several do, as in a symmetric room, or the robot has not "
            "moved enough to tell. --start can say where it began."
        )
    elif run.lost:
        report.notice(f"{len(run.lost)} of {len(times)} poses were guesses, or against the walls.")
    elif not run.is_sure(tolerance):
        report.notice(
            f"Do not trust the pose to {tolerance:g} m: the model expects to err by "
            f"{run.expected_error:.2f} m. Walls are out of reach too long for this odometry."
        )
    learnt = {"expected_error": run.expected_error, "noise": run.noise}
    return {"lost_share": share, "relocalised_at": found} | learnt


def report_run(
    report: Report,
    run: NavigationRun,
    truth: Trajectory | None,
    tolerance: float,
    joined: bool = True,
) -> dict[str, Any]:
    """Add the walls' sharpness, the errors if the truth is known, and the cells.

    A run is trusted if it saw walls, is sure to a `tolerance`, and had most scans `joined`.
    """
    methods = {
        "boundary_cells": run.pose,
        "place_cells_alone": run.place,
        "odometry_alone": run.odometry,
    }
    areas = {name: wall_area(run.walls(trajectory)) for name, trajectory in methods.items()}
    aligned = {name: Aligned.of(each, truth) for name, each in methods.items()} if truth else {}
    metrics = {"wall_area": areas} | _report_doubt(report, run, tolerance)
    rows = [[name.replace("_", " "), f"{area:.2f}"] for name, area in areas.items()]
    if aligned:
        metrics["ate"] = {name: each.ate for name, each in aligned.items()}
        metrics["ate"]["chance"] = aligned["boundary_cells"].chance
        rows.append(["chance: the middle", ""])
        rows = [
            [*row, f"{ate:.3f}"] for row, ate in zip(rows, metrics["ate"].values(), strict=True)
        ]
    if aligned and (scored := len(aligned["boundary_cells"].times)) < 0.9 * len(run.pose.times):
        report.notice(f"The truth covers only {scored} of the {len(run.pose.times)} poses.")
    blind = not len(run.map.boundary_cells) or not any(map(len, run.returns.values()))
    metrics["trusted"] = joined and not blind and run.is_sure(tolerance)
    if blind:
        report.notice("No wall was seen, so this pose is the odometry's. Check the scans' ranges.")
    report.table(["pose from", "wall area (m²)", "ATE (m)"][: len(rows[0])], rows, headline=True)
    report.text(
        "Wall area is how widely the scans' returns are spread, in 5 cm squares; less is sharper. "
        "ATE is the online pose's RMS error after rigid alignment, and needs --truth. "
        + PLACE_CELLS_ALONE
    )
    report.figure(
        figures.maps(run), "Each scan is drawn at the pose that was estimated at its time."
    )
    if aligned:
        named = {name.replace("_", " "): each for name, each in aligned.items()}
        report.figure(figures.errors(named), "Error over time.")
    cells = {"boundary": len(run.map.boundary_cells), "place": len(run.map.place_cells)}
    return (
        metrics
        | {"cells": cells, "compass": run.map.compass}
        | report_grid_cells(report, run, truth)
    )

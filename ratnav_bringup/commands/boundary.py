"""The commands of the boundary-cell model, and the analysis of a user's own cells."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ratnav_bringup.commands.options import PATH, Run, reporting
from ratnav_bringup.commands.reading import ReadingOptions, reads

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome


@click.group()
def boundary() -> None:
    """Cancel the drift of odometry, with cells that learn the walls."""


@boundary.command("run")
@click.argument("bag", type=PATH)
@click.option("--truth", type=PATH, metavar="FILE", help="A TUM file to score against.")
@click.option("--map", "stored", type=PATH, help="A stored map to resume.")
@click.option(
    "--start", type=float, nargs=3, metavar="X Y YAW", help="The first pose, in that map."
)
@click.option("--unknown-start", is_flag=True, help="Search for it, as is done with no --start.")
@click.option("--odom", metavar="NAME", help="The odometry's topic, in a bag of several.")
@click.option("--scan", metavar="NAME", help="The scans' topic, in a bag of several.")
@reporting("boundary")
def run_command(
    run: Run,
    bag: Path,
    truth: Path | None,
    stored: Path | None,
    start: tuple[float, float, float] | None,
    odom: str | None,
    scan: str | None,
    unknown_start: bool = False,
) -> "Outcome":
    """Map and localise from the odometry and scans in BAG."""
    if start and not math.isfinite(sum(start)):
        raise click.ClickException("--start takes three finite numbers: metres and radians")
    if unknown_start and (start or not stored):
        raise click.ClickException("--unknown-start needs --map, and no --start")
    from boundary_cell_nodes import BoundaryCellParameters, BoundaryMap, Navigator
    from boundary_cell_nodes.experiments.bag_input import BagReadings
    from boundary_cell_nodes.experiments.reports import report_run, write_run
    from boundary_cell_nodes.experiments.runs import navigate
    from ratnav.geometry import Pose
    from ratnav.progress import progress
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from ratnav.results.trajectory import Trajectory

    parameters = BoundaryCellParameters.load(run.params)
    true = truth and Trajectory.read_tum(truth)
    resumed = BoundaryMap.load(stored) if stored else None
    navigator = Navigator(parameters, run.seed, resumed, Pose(*start) if start else None)
    readings = BagReadings(bag, parameters.scanner, odom, scan)
    result = navigate(navigator, progress(readings, "navigating", readings.expected))
    write_run(run.folder, result)
    report = Report(f"Boundary cells on {bag.name}")
    for notice in readings.notices:
        report.notice(notice)
    tolerance = parameters.boundary.tolerance
    metrics = report_run(report, result, true or None, tolerance, readings.joined)
    return Outcome(report, metrics, parameters)


@click.command("boundary")
@click.argument("recording", type=PATH, required=False)
@reporting("reproduce-boundary")
@reads
def reproduce(
    run: Run,
    recording: Path | None,
    reading: ReadingOptions,
) -> "Outcome":
    """Tables 1 to 3 and the trajectories, along RECORDING's path or Sargolini's."""
    from boundary_cell_nodes import BoundaryCellParameters
    from boundary_cell_nodes.experiments import reproduce, studies
    from boundary_cell_nodes.synthetic.paths import sargolini
    from ratnav_bringup.ratslam import ratslam

    parameters = BoundaryCellParameters.load(run.params)
    reading.require_file(recording)
    track = reading.read(recording).require_tracking() if recording else sargolini()
    source = recording.name if recording else "Sargolini et al. 2006"
    return reproduce.reproduce(studies.BoundaryStudy(track, parameters, run.seed), source, ratslam)


@click.command()
@click.argument("recording", type=PATH)
@reporting("cells")
@reads
def cells(run: Run, recording: Path, reading: ReadingOptions) -> "Outcome":
    """Place fields, and grid, border, head-direction and speed scores, of RECORDING's units."""
    from ratnav.analysis.cell_report import report_cells
    from ratnav.analysis.cells import CellAnalysisParameters

    parameters = CellAnalysisParameters.load(run.params)
    return report_cells(reading.units(recording), parameters, run.seed, run.folder)

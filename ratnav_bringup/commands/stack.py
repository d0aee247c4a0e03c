"""The commands that run the whole stack offline, and that merge its maps."""

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ratnav_bringup.commands.options import PATH, Run, reporting

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome

# Between two collections of garbage. Python's 700 slows the imports, which are most of a short run.
_YOUNG_OBJECTS = 100_000


@click.command()
@click.argument("bag", type=PATH)
@click.option("--truth", type=PATH, metavar="FILE", help="A TUM file to score against.")
@click.option("--relations", type=PATH, metavar="FILE", help="Relative poses to score against.")
@click.option("--map", "stored", type=PATH, help="A stored map to resume, or Nav2's map.yaml.")
@click.option(
    "--start",
    type=(float, float, float),
    metavar="X Y YAW",
    help="About where in that map the robot starts, in metres and radians.",
)
@click.option("--localise-only", is_flag=True, help="Leave that map as it is.")
@click.option("--odom", metavar="NAME", help="The odometry's topic; or for images, its TUM file.")
@click.option("--scan", metavar="NAME", help="The scans' topic, in a bag of several.")
@click.option("--image", metavar="NAME", help="The camera's topic, in a bag of several.")
@click.option(
    "--boundary-params",
    type=PATH,
    metavar="FILE",
    help="Run the boundary cells' own model alongside, as a read-out.",
)
@reporting("slam")
def slam(
    run: Run,
    bag: Path,
    truth: Path | None,
    stored: Path | None,
    localise_only: bool,
    boundary_params: Path | None,
    relations: Path | None = None,
    start: tuple[float, float, float] | None = None,
    **topics: str | None,
) -> "Outcome":
    """Map from whichever of odometry, camera and scans BAG holds.

    A CARMEN log, a video or a folder of images will do too.
    """
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # The last collection would take half a second, and free nothing.
    from ratnav.analysis.relations import Relations
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from ratnav.results.trajectory import Trajectory
    from ratnav_slam import Mapper, StackMap, StackParameters
    from ratnav_slam.mapper import start_pose
    from ratnav_slam.offline.chain import Chain
    from ratnav_slam.offline.reports import report_run, write_run
    from ratnav_slam.offline.sources import open_source

    if localise_only and not stored:
        raise click.ClickException("--localise-only needs a stored map; pass --map")
    if start and not stored:
        raise click.ClickException("--start is a pose in a stored map; pass --map")
    pose = start_pose(start) if start else None
    parameters = StackParameters.load(run.params)
    true_path = Trajectory.read_tum(truth) if truth else None
    true_relations = Relations.read(relations) if relations else None
    read_out = None
    if boundary_params:
        from boundary_cell_nodes import BoundaryCellParameters

        read_out = BoundaryCellParameters.load(boundary_params)
    source = open_source(bag, parameters, **topics)
    visual = not source.sensors.keys() & {"odometry", "scan"}
    parameters = parameters.updated(
        {"odometry.visual": visual, "cues.camera": "camera" in source.sensors}
    )
    assumed = parameters.cues.field_of_view == StackParameters().cues.field_of_view
    if visual and "camera_info" not in source.sensors and assumed:
        source.notices.append(
            f"The camera's field of view is taken to be {parameters.cues.field_of_view} rad. "
            "If it is not, every turn is wrong; set cues.field_of_view."
        )
    resumed = StackMap.load(stored, parameters) if stored else None
    source.notices.extend(resumed.notices if resumed else ())
    mapper = Mapper(parameters, resumed, localise_only, pose)
    chain = Chain(mapper, source.sensors, read_out, run.seed)
    source.play(chain)
    write_run(run.folder, chain.mapper, chain.log, source.names)
    report = Report(f"The stack on {bag.name}")
    used = ", ".join(f"{name} as {sensor}" for sensor, name in source.sensors.items())
    for notice in (f"Used {used}.", *source.notices, *chain.notices):
        report.notice(notice)
    at_odds = chain.pipeline.inspection.at_odds
    metrics = report_run(report, chain.mapper, chain.log, true_path, true_relations, at_odds)
    return Outcome(report, metrics | {"sensors": source.sensors}, chain.mapper.parameters)


@click.command()
@click.argument("maps", type=PATH, nargs=-1, required=True)
@click.option("--relations", type=PATH, metavar="FILE", help="Relative poses to score against.")
@reporting("merge")
def merge(run: Run, maps: tuple[Path, ...], relations: Path | None) -> "Outcome":
    """Make one map of the stack's MAPS of several days or robots.

    Give the oldest first: it keeps its frame, and the later ones say what has changed.
    """
    from ratnav.analysis.relations import Relations
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from ratnav_slam import StackParameters
    from ratnav_slam.offline.merging import merge_files

    if len(maps) < 2:
        raise click.ClickException("merging takes two maps or more")
    parameters = StackParameters.load(run.params)
    true_relations = Relations.read(relations) if relations else None
    report = Report(f"{len(maps)} maps, merged")
    metrics = merge_files(maps, run.folder, parameters, report, true_relations)
    return Outcome(report, metrics, parameters)

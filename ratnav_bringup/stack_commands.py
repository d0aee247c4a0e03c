"""The command that runs the whole stack offline."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ratnav_bringup.options import PATH, Run, reporting

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome


@click.command()
@click.argument("bag", type=PATH)
@click.option("--truth", type=PATH, metavar="FILE", help="A TUM file to score against.")
@click.option("--map", "stored", type=PATH, help="A stored map to resume.")
@click.option("--localise-only", is_flag=True, help="Leave that map as it is.")
@click.option("--odom", metavar="NAME", help="The odometry's topic, in a bag of several.")
@click.option("--scan", metavar="NAME", help="The scans' topic, in a bag of several.")
@click.option("--image", metavar="NAME", help="The camera's topic, in a bag of several.")
@click.option("--boundary-params", type=PATH, metavar="FILE", help="The boundary cells' own.")
@reporting("slam")
def slam(
    run: Run,
    bag: Path,
    truth: Path | None,
    stored: Path | None,
    localise_only: bool,
    boundary_params: Path | None,
    **topics: str | None,
) -> "Outcome":
    """Map from whichever of odometry, camera and scans BAG holds. A video or images will do."""
    from boundary_cell_nodes import BoundaryCellParameters
    from ratnav.bags import is_bag
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from ratnav.results.trajectory import Trajectory
    from ratnav_bringup.stack import Mapper, StackMap, StackParameters
    from ratnav_bringup.stack.offline.chain import Chain
    from ratnav_bringup.stack.offline.reports import report_run, write_run
    from ratnav_bringup.stack.offline.sources import BagSource, PictureSource

    if localise_only and not stored:
        raise click.ClickException("--localise-only needs a stored map; pass --map")
    parameters, true = StackParameters.load(run.params), truth and Trajectory.read_tum(truth)
    recorded = is_bag(bag) or any(topics.values()) or not bag.exists()
    source = BagSource(bag, parameters, **topics) if recorded else PictureSource(bag)
    visual = "odometry" not in source.sensors
    parameters = parameters.updated(
        {"odometry.visual": visual, "cues.camera": "camera" in source.sensors}
    )
    mapper = Mapper(
        parameters, StackMap.load(stored, parameters) if stored else None, localise_only
    )
    chain = Chain(mapper, source.sensors, BoundaryCellParameters.load(boundary_params), run.seed)
    source.play(chain)
    write_run(run.folder, mapper, chain.log, source.names)
    report = Report(f"The stack on {bag.name}")
    report.notice(
        f"Used {', '.join(f'{name} as {sensor}' for sensor, name in source.sensors.items())}."
    )
    for notice in source.notices:
        report.notice(notice)
    metrics = report_run(report, mapper, chain.log, true or None) | {"sensors": source.sensors}
    return Outcome(report, metrics, parameters)

"""The commands of VPCE."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ratnav_bringup.commands.options import PATH, Run, reporting

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome

topic = click.option("--topic", metavar="NAME", help="The camera's topic, in a bag of several.")


@click.group()
def vpce() -> None:
    """Form place cells from camera images, and recognise places.

    IMAGES is a folder, a video or a bag.
    """


@vpce.command()
@click.argument("images", type=PATH)
@click.option(
    "--features",
    type=click.Choice(["edges", "multimodal", "resnet50", "dinov2"]),
    help="The last two are downloaded [edges].",
)
@click.option("--cells", type=int, metavar="K", help="The number of place cells [500].")
@topic
@reporting("vpce")
def fit(
    run: Run, images: Path, features: str | None, cells: int | None, topic: str | None
) -> "Outcome":
    """Form place cells from IMAGES. --out is the model."""
    from ratnav.images import ImageSource
    from vpce_nodes import VpceParameters
    from vpce_nodes.experiments import commands

    flags = {"features.name": features, "cells.count": cells}
    given = {name: value for name, value in flags.items() if value is not None}
    parameters = VpceParameters.load(run.params).updated(given)
    return commands.fit(ImageSource(images, topic), parameters, run.seed, run.folder)


@vpce.command()
@click.argument("images", type=PATH)
@click.option("--model", type=PATH, required=True, help="What fit wrote.")
@click.option("--single-frame", is_flag=True, help="Answer without the order of frames.")
@click.option(
    "--truth",
    metavar="FILE|order",
    help="Score against a CSV of right references; or by order, for two passes of one route.",
)
@click.option(
    "--tolerance", type=click.IntRange(0), default=2, metavar="N", help="Frames, by order [2]."
)
@topic
@reporting("match")
def match(
    run: Run,
    images: Path,
    model: Path,
    single_frame: bool,
    truth: str | None,
    tolerance: int,
    topic: str | None,
) -> "Outcome":
    """Find each of IMAGES among a model's images, and write matches.csv.

    The reference of an unknown place is left empty.
    """
    from ratnav.images import ImageSource
    from vpce_nodes import Encoder, VpceParameters
    from vpce_nodes.experiments import commands

    parameters = VpceParameters.load(run.params)
    if single_frame:
        parameters = parameters.updated({"recognition.sequence": False})
    source = ImageSource(images, topic)
    encoder = Encoder.load(model)
    return commands.match(source, encoder, parameters, run.folder, truth, tolerance)


@vpce.command()
@click.argument("arena", default="walled_octagon")
@click.option("--goal", type=float, nargs=2, metavar="X Y", help="The reward's place [farthest].")
@click.option(
    "--move-wall", type=(str, float, float), metavar="NAME DX DY", help="Then shift this wall."
)
@reporting("goal")
def goal(
    run: Run,
    arena: str,
    goal: tuple[float, float] | None,
    move_wall: tuple[str, float, float] | None,
) -> "Outcome":
    """Learn the way to a reward in a simulated ARENA, from the cells' activity alone."""
    if not math.isfinite(sum([*(goal or ()), *(move_wall or ("",))[1:]])):
        raise click.ClickException("--goal and --move-wall take finite numbers, in metres")
    import numpy as np

    from ratnav.simulation import load_arena
    from vpce_nodes import VpceParameters
    from vpce_nodes.experiments.goal_report import seek_goal, with_moved_wall

    first = load_arena(arena)
    changed = with_moved_wall(first, *move_wall) if move_wall else None
    place = np.array(goal) if goal else None
    return seek_goal(first, place, changed, VpceParameters.load(run.params), run.seed, run.folder)


@click.command("vpce")
@reporting("reproduce-vpce")
def reproduce(run: Run) -> "Outcome":
    """Tables 1 and 2 and the wall experiments, in the built-in simulator.

    With ResNet-50 on two cores, each seed takes over ten minutes.
    """
    from vpce_nodes import VpceParameters
    from vpce_nodes.experiments import reproduce

    return reproduce.reproduce(VpceParameters.load(run.params), run.seed)

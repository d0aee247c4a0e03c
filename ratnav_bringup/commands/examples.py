"""The commands that let one try ratnav with no data and no robot."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ratnav.files.claim import Claim, unused
from ratnav_bringup.commands.options import PATH, Run, reporting, seed_option, tidy_exit

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome

_arena = click.option(
    "--arena", default="walled_octagon", help="A file, or a shipped arena's name."
)


@contextmanager
def _new(path: Path) -> Iterator[Path]:
    """A stand-in for a file or folder that must not exist yet."""
    if os.path.lexists(path):
        raise click.ClickException(f"{path}: exists; name another, or remove it")
    with tidy_exit(), Claim(path.parent, [path.name]) as claim, claim.naming_errors(path.name):
        yield claim.staging / path.name
        claim.put(path.name, free := unused(path))
    if free != path:
        raise click.ClickException(f"{path}: has been taken meanwhile, so this one is {free}")


@click.group()
def example() -> None:
    """Write synthetic input for the other commands."""


@example.command()
@click.argument("file", type=PATH)
@click.option("--minutes", type=click.FloatRange(1, 600), default=8.0, help="Its length [8].")
@seed_option
def recording(file: Path, minutes: float, seed: int) -> None:
    """Write an NWB FILE of a synthetic rat's place cells and track."""
    if file.suffix != ".nwb":
        raise click.ClickException(f"{file}: would be an NWB file; end its name with .nwb")
    with _new(file) as staged:
        from brainslam_nodes.synthetic.session import write_units

        write_units(staged, 60 * minutes, seed)
    click.echo(f"Wrote {file}, which is synthetic.")


@example.command()
@click.argument("file", type=PATH)
@seed_option
def foraging(file: Path, seed: int) -> None:
    """Write an NWB FILE of a real rat's track in a 1 m box, with synthetic place cells."""
    if file.suffix != ".nwb":
        raise click.ClickException(f"{file}: would be an NWB file; end its name with .nwb")
    with _new(file) as staged:
        from ratnav_bringup.led_rat.recorder import write_foraging

        write_foraging(staged, seed)
    click.echo(f"Wrote {file}, whose cells are synthetic.")


@example.command()
@click.argument("session", type=PATH)
@click.argument("folder", type=PATH)
@seed_option
def recorder(session: Path, folder: Path, seed: int) -> None:
    """Write to FOLDER what a recorder would take in of those cells, in a Sphero's SESSION."""
    with _new(folder) as staged:
        from ratnav_bringup.led_rat.recorder import write_led

        write_led(session / "session.csv" if session.is_dir() else session, staged, seed)
    click.echo(f"Wrote spikes.nwb and pulses.csv in {folder}, which are synthetic.")


@example.command()
@click.argument("folder", type=PATH)
@click.option("--minutes", type=click.FloatRange(0.1, 600), default=3.0, help="Its length [3].")
@_arena
@seed_option
def bag(folder: Path, minutes: float, arena: str, seed: int) -> None:
    """Write a bag of a simulated robot's odometry and scans, with its true path, to FOLDER."""
    with _new(folder) as staged:
        from ratnav.simulation import load_arena
        from ratnav_bringup.example_bag import TRUTH, write_walk

        write_walk(staged, load_arena(arena), 60 * minutes, seed)
    click.echo(f"Wrote {folder} and {folder / TRUTH}, which are simulated.")


@click.command()
@click.option("--map", "stored", type=PATH, help="A map of that arena, in which to go to a goal.")
@click.option("--goal", type=float, nargs=2, metavar="X Y", help="In the map, in m.")
@_arena
@reporting("rehearsal")
def rehearse(
    run: Run, stored: Path | None, goal: tuple[float, float] | None, arena: str
) -> "Outcome":
    """Let a simulated robot explore its arena; or, with --map and --goal, drive it there."""
    if bool(stored) != bool(goal):
        raise click.ClickException("give both --map and --goal, or neither to explore")
    if goal and not math.isfinite(sum(goal)):
        raise click.ClickException("--goal takes two finite numbers, in metres")
    from ratnav.geometry import Pose
    from ratnav.simulation import load_arena
    from ratnav_slam import StackMap, StackParameters
    from ratnav_slam.offline.rehearsal import explore, rehearse

    parameters = StackParameters.load(run.params)
    if not (stored and goal):
        return explore(load_arena(arena), parameters, run.seed, run.folder)
    learnt = StackMap.load(stored, parameters)
    return rehearse(learnt, load_arena(arena), Pose(*goal), parameters, run.seed)

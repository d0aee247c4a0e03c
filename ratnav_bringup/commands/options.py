"""What every command shares: its options, its folder, and how it ends."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome

PATH = click.Path(path_type=Path)

pixels_per_metre = click.option(
    "--pixels-per-metre", type=float, metavar="N", help="The scale of tracking that is in pixels."
)


def tracking_file(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--tracking` and its companions, which reach the command as one `tracking`.

    Our own commands take the whole set, by `reading.reads`.
    """

    @click.option("--tracking", type=PATH, metavar="FILE", help="Positions in a file of their own.")
    @click.option(
        "--tracking-start", type=float, metavar="S", help="Their first time, on the signal's clock."
    )
    @click.option("--frame-rate", type=float, metavar="HZ", help="Of tracking that has no times.")
    @click.option("--body-part", metavar="NAME", help="DeepLabCut's point to follow.")
    @functools.wraps(command)
    def gather(tracking: Path | None, **arguments: Any) -> None:
        from ratnav.readers import TrackingFile

        how = [arguments.pop(name) for name in ("tracking_start", "frame_rate", "body_part")]
        if (not tracking and how != [None] * 3) or (tracking and not arguments["recording"]):
            raise click.ClickException("these options need both a RECORDING and --tracking")
        command(tracking=tracking and TrackingFile(tracking, *how), **arguments)

    return gather


@dataclass(frozen=True)
class Run:
    """The options that every command takes."""

    folder: Path
    seed: int
    params: Path | None
    overwrite: bool = False


def reporting(name: str) -> Callable[[Callable[..., "Outcome"]], Callable[..., None]]:
    """Add the shared options to a function of a `Run`, and write and print its outcome."""

    def decorate(work: Callable[..., "Outcome"]) -> Callable[..., None]:
        @click.option("--out", type=PATH, metavar="DIR", help=f"Results go here [out/{name}].")
        @click.option("--overwrite", is_flag=True, help="Replace an earlier run's results.")
        @click.option(
            "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="Random seed."
        )
        @click.option("--params", type=PATH, metavar="FILE", help="A YAML file of parameters.")
        @functools.wraps(work)
        def command(
            out: Path | None, overwrite: bool, seed: int, params: Path | None, **arguments: Any
        ) -> None:
            from ratnav.results.folder import claim_folder

            folder = claim_folder(out, name, overwrite)
            outcome = work(Run(folder, seed, params, overwrite), **arguments)
            report = outcome.write(folder, seed)
            click.echo("\n".join([*outcome.report.headlines, f"Report: {report}"]))

        return command

    return decorate

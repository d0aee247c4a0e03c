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

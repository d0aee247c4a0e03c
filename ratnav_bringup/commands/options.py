"""What every command shares: its options, its folder, and how it ends."""

import functools
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ratnav_bringup.commands.outputs import outputs

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome
    from ratnav.results.owner import ResultFolder

PATH = click.Path(path_type=Path)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="Random seed."
)


@dataclass(frozen=True)
class Run:
    """The options that every command takes. What is written in `folder` moves to `--out`."""

    folder: Path
    seed: int
    params: Path | None


@contextmanager
def tidy_exit() -> Iterator[None]:
    """Let a plain kill or a closed terminal end the command by its clean-up, as Ctrl-C does."""
    with ExitStack() as restore:
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) == signal.SIG_DFL:
                with suppress(ValueError):  # Only the main thread has signals.
                    signal.signal(number, lambda received, _: sys.exit(128 + received))
                    restore.callback(signal.signal, number, signal.SIG_DFL)
        yield


@contextmanager
def result_folder(
    out: Path | None, default: str, names: Sequence[str], overwrite: bool
) -> Iterator["ResultFolder"]:
    """Claim the running command's folder. Each of its other arguments may name an input."""
    from ratnav.results.inputs import Inputs
    from ratnav.results.owner import ResultFolder

    context = click.get_current_context()
    values = [
        context.params.get(each.name or "")
        for each in context.command.params
        if each.name != "out" and not isinstance(each.type, click.Choice)
    ]
    words = (word for value in values for word in (value if isinstance(value, tuple) else [value]))
    inputs = Inputs(word for word in words if isinstance(word, str | Path))
    claim = ResultFolder if out else ResultFolder.first_free
    with tidy_exit():
        folder = claim(out or Path("out", default), names, inputs, overwrite)
        with folder.open():
            yield folder


def reporting(name: str) -> Callable[[Callable[..., "Outcome"]], Callable[..., None]]:
    """Add the shared options to a function of a `Run`, and write and print its outcome."""

    def decorate(work: Callable[..., "Outcome"]) -> Callable[..., None]:
        @click.option("--out", type=PATH, metavar="DIR", help=f"Results go here [out/{name}].")
        @click.option("--overwrite", is_flag=True, help="Replace an earlier run's results.")
        @seed_option
        @click.option("--params", type=PATH, metavar="FILE", help="A YAML file of parameters.")
        @functools.wraps(work)
        def command(
            out: Path | None, overwrite: bool, seed: int, params: Path | None, **arguments: Any
        ) -> None:
            from ratnav.files.claim import discard

            names = outputs(name, click.get_current_context().params)
            with result_folder(out, name, names, overwrite) as folder:
                with folder.working():
                    outcome = work(Run(folder.staging, seed, params), **arguments)
                folder.publish(lambda final: outcome.write(folder.staging, seed, final))
                discard(outcome.spent)
            report = folder.path / "report.html"
            if outcome.failure:
                raise click.ClickException(f"{outcome.failure}. See {report}")
            said = "\n".join([*outcome.report.headlines, f"Report: {report}"])
            click.echo(said.replace(str(folder.staging), str(folder.path)))

        return command

    return decorate

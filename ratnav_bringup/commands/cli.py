"""The `ratnav` command. Heavy imports happen inside the command that needs them."""

import importlib
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ratnav import __version__
from ratnav.errors import RatnavError
from ratnav.files.claim import describe
from ratnav.libraries import naming_missing_libraries
from ratnav_bringup.commands import boundary, brainslam, examples, rsc, sphero, stack, vpce, webots
from ratnav_bringup.commands.options import PATH, Run, reporting
from ratnav_bringup.commands.reading import ReadingOptions, reading_options

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome

_DEMOS = ["brainslam", "vpce", "boundary", "sphero", "rsc", "stack"]


class _Commands(click.Group):
    """Ends on one line, with no traceback, when the user can mend the cause."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with naming_missing_libraries("this command"):
                return super().invoke(ctx)
        except RatnavError as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            raise click.ClickException("out of memory; use a shorter part of the input") from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(describe(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ratnav")
def main() -> None:
    """Rodent navigation models for robots and recordings."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("brainslam_nodes").setLevel(logging.INFO)


@main.command()
@click.argument("model", type=click.Choice(_DEMOS), default="brainslam")
@reporting("demo")
def demo(run: Run, model: str) -> "Outcome":
    """Run a model's ROS 2 nodes on synthetic data, in one process."""
    from ratnav.ros.runner import isolate  # Without ROS, this says what to install.

    isolate()
    module = importlib.import_module(f"ratnav_bringup.demos.{model}")
    return getattr(module, f"{model}_demo")(run)


@main.command()
@click.argument("file", type=PATH)
@reading_options
def info(file: Path, reading: ReadingOptions) -> None:
    """Say what a recording, bag, model, map or folder of images holds."""
    from ratnav_bringup.commands import info

    click.echo("\n".join(info.describe(file, reading)))


@main.group()
def reproduce() -> None:
    """Run a paper's experiments, and show our figures beside its own."""


main.add_command(brainslam.brainslam)
main.add_command(brainslam.maps)
main.add_command(vpce.vpce)
main.add_command(boundary.boundary)
main.add_command(boundary.cells)
main.add_command(sphero.sphero)
main.add_command(rsc.rsc)
main.add_command(stack.slam)
brainslam.maps.add_command(stack.merge)
main.add_command(examples.example)
main.add_command(examples.rehearse)
main.add_command(webots.webots)
reproduce.add_command(brainslam.reproduce)
reproduce.add_command(vpce.reproduce)
reproduce.add_command(boundary.reproduce)
reproduce.add_command(sphero.reproduce)
reproduce.add_command(rsc.reproduce)

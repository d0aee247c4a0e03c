"""The commands of BrainSLAM and of its maps."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ratnav_bringup.commands.options import PATH, Run, reporting
from ratnav_bringup.commands.reading import ReadingOptions, reads

if TYPE_CHECKING:
    from brainslam_nodes.experiments.afterwards import Extras
    from brainslam_nodes.experiments.commands import Job
    from ratnav.results.folder import Outcome


def synthetic_job(run: Run, minutes: float = 30) -> "Job":
    """Simulate `minutes` of a recording into the run's folder, and read it."""
    from brainslam_nodes.experiments.commands import Job, read
    from brainslam_nodes.parameters import BrainSlamParameters
    from brainslam_nodes.synthetic.session import write_session

    parameters = BrainSlamParameters.load(run.params)
    file = write_session(run.folder / "synthetic_rat.nwb", 60 * minutes, run.seed)
    return Job(read(file, parameters, None), parameters, run.seed, run.folder)


def _job(run: Run, recording: Path | None, reading: ReadingOptions, usual: str = "") -> "Job":
    from brainslam_nodes.experiments.commands import Job
    from brainslam_nodes.parameters import BrainSlamParameters

    reading.require_file(recording)
    if recording is None:
        return synthetic_job(run)
    parameters = BrainSlamParameters.load(run.params)
    if source := reading.choices.source or ("units" if reading.choices.units else usual):
        parameters = parameters.updated({"signal.source": source})  # The model keeps it.
    data = reading.read(recording, parameters.signal.source, parameters.signal.bin)
    return Job(data, parameters, run.seed, run.folder)


def _extras(command: Callable[..., "Outcome"]) -> Callable[..., "Outcome"]:
    """Add the options for further results, which reach the command as one `extras`."""

    @click.option("--smooth", is_flag=True, help="Also estimate with later signal: smoothed.tum.")
    @click.option("--posterior", is_flag=True, help="Save each bin's probability of each place.")
    @click.option("--nwb", is_flag=True, help="Also write the results as results.nwb.")
    @click.option("--subject", type=PATH, metavar="FILE", help="YAML on the animal, for --nwb.")
    @functools.wraps(command)
    def gather(*given: Any, subject: Path | None, **named: Any) -> "Outcome":
        from brainslam_nodes.experiments.afterwards import Extras
        from brainslam_nodes.experiments.nwb_subject import SubjectFacts

        flags = {flag: named.pop(flag) for flag in ("smooth", "posterior", "nwb")}
        if subject and not flags["nwb"]:
            raise click.ClickException("--subject goes into results.nwb; pass --nwb too")
        return command(*given, extras=Extras(**flags, subject=SubjectFacts.load(subject)), **named)

    return gather


@click.group()
def brainslam() -> None:
    """Decode a map and a pose from LFP, spikes or binned activity."""


@brainslam.command("run")
@click.argument("recording", type=PATH)
@reporting("brainslam")
@reads
@_extras
def run_command(run: Run, recording: Path, reading: ReadingOptions, extras: "Extras") -> "Outcome":
    """Train on the first 80 % of RECORDING, and map the last 20 %."""
    from brainslam_nodes.experiments import commands

    return commands.run(replace(_job(run, recording, reading), extras=extras))


@brainslam.command()
@click.argument("recording", type=PATH)
@reporting("model")
@reads
def train(run: Run, recording: Path, reading: ReadingOptions) -> "Outcome":
    """Train a decoder on all of RECORDING. --out is the model.

    If it is interrupted, the same command resumes it.
    """
    from brainslam_nodes.experiments import commands

    return commands.train(_job(run, recording, reading))


@brainslam.command()
@click.argument("recording", type=PATH)
@reporting("discover")
@reads
def discover(run: Run, recording: Path, reading: ReadingOptions) -> "Outcome":
    """Find the place and the path in RECORDING's activity, with no tracking. --out is a model.

    Any tracking is used only to score the result.
    """
    from brainslam_nodes.experiments import commands

    return commands.discover(_job(run, recording, reading, "units"))


@brainslam.command("map")
@click.argument("recording", type=PATH)
@click.option("--model", type=PATH, required=True, help="What train, run or discover wrote.")
@click.option("--map", "stored", type=PATH, help="A stored map to resume.")
@click.option("--localise-only", is_flag=True, help="Leave that map as it is.")
@click.option("--adapt", is_flag=True, help="Follow drifting cells and learn new ones, in a copy.")
@reporting("map")
@reads
@_extras
def map_command(
    run: Run,
    recording: Path,
    model: Path,
    stored: Path | None,
    localise_only: bool,
    adapt: bool,
    reading: ReadingOptions,
    extras: "Extras",
) -> "Outcome":
    """Map all of RECORDING with a trained decoder. It needs no tracking."""
    if localise_only and not stored:
        raise click.ClickException("--localise-only needs a stored map; pass --map")
    from brainslam_nodes import BrainSlamParameters, Decoder, Map
    from brainslam_nodes.experiments.commands import Job, map_recording

    parameters = BrainSlamParameters.load(run.params)
    decoder = Decoder.load(model)
    resumed = Map.load(stored, parameters) if stored else None
    signal = decoder.card.parameters.signal
    data = reading.read(recording, signal.source, signal.bin)
    job = Job(data, parameters, run.seed, run.folder, extras)
    return map_recording(job, decoder, resumed, localise_only, adapt)


@brainslam.command()
@click.argument("recording", type=PATH)
@click.option("--model", type=PATH, required=True, help="A decoder of the same units' spikes.")
@reporting("replay")
@reads
def replay(run: Run, recording: Path, model: Path, reading: ReadingOptions) -> "Outcome":
    """Find the bursts in RECORDING that replay a route. It needs no tracking."""
    from brainslam_nodes import BrainSlamParameters, Decoder
    from brainslam_nodes.experiments.replay_report import report_replay

    parameters = BrainSlamParameters.load(run.params)
    decoder = Decoder.load(model)
    units = reading.read(recording, "units", parameters.replay.bin)
    return report_replay(units, reading.lfp(recording), decoder, parameters, run.seed, run.folder)


@click.command("brainslam")
@click.argument("recording", type=PATH, required=False)
@reporting("reproduce-brainslam")
@reads
def reproduce(
    run: Run,
    recording: Path | None,
    reading: ReadingOptions,
) -> "Outcome":
    """Table 1 and Figures 2 and 3, on RECORDING or on a synthetic rat."""
    from brainslam_nodes.experiments import reproduce

    return reproduce.reproduce(_job(run, recording, reading))


@click.group("map")
def maps() -> None:
    """Work on experience maps and pose graphs."""


@maps.command()
@click.argument("file", type=PATH)
@click.option("--robust/--no-robust", default=True, help="Reject false loop closures [robust].")
@click.option("--into", type=PATH, metavar="MAP", help="Import the poses into this stored map.")
@reporting("optimize")
def optimize(run: Run, file: Path, robust: bool, into: Path | None) -> "Outcome":
    """Optimise a g2o file or a stored map, and write map.g2o."""
    from brainslam_nodes.experiments.optimisation import optimise_file
    from brainslam_nodes.parameters import BrainSlamParameters

    BrainSlamParameters.load(run.params)  # None of them applies, but a bad file is still named.
    return optimise_file(file, run.folder, robust, into)

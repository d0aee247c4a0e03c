"""The commands of the retrosplenial network."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ratnav.files.claim import lasting
from ratnav_bringup.commands.options import PATH, Run, reporting
from ratnav_bringup.commands.reading import ReadingOptions, reads

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome
    from rsc_snn_node import RscParameters
    from rsc_snn_node.experiments.evolving import Evolved
    from rsc_snn_node.model.trials import Trials


def _searching(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--cores", type=click.IntRange(1), metavar="N", help="Local cores [all]."),
        click.option("--scheduler", metavar="ADDRESS", help="A Dask cluster to run on."),
        click.option(
            "--generations", type=click.IntRange(1, 10_000), metavar="N", help="In all [50]."
        ),
    ):
        command = option(command)
    return command


def _parameters(run: Run, generations: int | None) -> "RscParameters":
    from rsc_snn_node import RscParameters

    changes = {"evolution.generations": generations} if generations else {}
    return RscParameters.load(run.params).updated(changes)


def _evolve(
    run: Run, trials: "Trials", parameters: "RscParameters", **where: Any
) -> tuple["Evolved", "Outcome"]:
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from rsc_snn_node.experiments.evolving import decode_held_out, evolve
    from rsc_snn_node.experiments.reports import report_evolution

    evolved = evolve(trials, parameters, run.seed, lasting(run.folder), **where)
    model = evolved.model.save(run.folder)
    report = Report(f"A retrosplenial network, evolved on {evolved.model.source}")
    metrics = report_evolution(report, evolved, decode_held_out(evolved, parameters, run.seed))
    report.headlines.append(f"Model: {model}")
    return evolved, Outcome(report, metrics, parameters)


@click.group()
def rsc() -> None:
    """Evolve a spiking network of retrosplenial cortex to match recorded units."""


@rsc.command("evolve")
@click.argument("recording", type=PATH, required=False)
@_searching
@reporting("rsc")
@reads
def evolve_command(
    run: Run,
    recording: Path | None,
    generations: int | None,
    reading: ReadingOptions,
    **where: Any,
) -> "Outcome":
    """Match RECORDING's units, or a synthetic population. Run it again to resume."""
    from rsc_snn_node.model.routes import find_trials
    from rsc_snn_node.model.synthetic import synthetic_trials

    parameters = _parameters(run, generations)
    reading.require_file(recording)
    trials = find_trials(reading.units(recording)) if recording else synthetic_trials(run.seed)
    return _evolve(run, trials, parameters, **where)[1]


@click.command("rsc")
@click.option(
    "--evolved", type=PATH, metavar="DIR", help="Go on from `ratnav rsc evolve`'s folder."
)
@_searching
@reporting("reproduce-rsc")
def reproduce(run: Run, evolved: Path | None, generations: int | None, **where: Any) -> "Outcome":
    """Evolve on a synthetic population, and run every virtual experiment."""
    from ratnav.errors import InputError
    from rsc_snn_node.evolution import workers
    from rsc_snn_node.evolution.search import CHECKPOINT, History, resumed
    from rsc_snn_node.experiments.reproduce import Reproduction
    from rsc_snn_node.model.curriculum import Task
    from rsc_snn_node.model.synthetic import synthetic_trials

    parameters = _parameters(run, generations)
    trials = synthetic_trials(run.seed)
    if evolved:
        history = History.load(evolved)
        count = {"evolution.generations": generations or len(history)}
        parameters = parameters.updated(history.parameters | count)
        if (seed := history.setting["seed"]) != run.seed:
            raise InputError(f"{evolved}: was evolved with another seed; pass --seed {seed}")
        if history.setting["recording"] != Task.of(trials, parameters.network, seed).fingerprint:
            raise InputError(f"{evolved}: is of a recording; these experiments need the W-track's")
        out = lasting(run.folder)
        kept = CHECKPOINT.locate(out)
        if kept.exists() and kept.samefile(CHECKPOINT.locate(evolved)):
            raise InputError(f"{kept}: is an input, and is never replaced; choose another --out")
        if len(resumed(history.first(0), out)) < len(history):
            history.save(out)
    result, outcome = _evolve(run, trials, parameters, **where)
    with workers.cores(where["cores"]) as threads:
        reproduction = Reproduction(result, parameters.experiments, run.seed, threads)
        outcome.metrics["experiments"] = reproduction.run()
    outcome.report.extend(reproduction.report)
    return outcome

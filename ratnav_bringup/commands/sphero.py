"""The commands of the Sphero rig."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ratnav_bringup.commands.options import PATH, Run, reporting
from ratnav_bringup.commands.reading import ReadingOptions, reads, reads_two

if TYPE_CHECKING:
    from ratnav.results.folder import Outcome

_PROTOCOLS = ("clover", "hairpin", "figure-eight", "letters", "feeders", "maze", "replay")


@click.group()
def sphero() -> None:
    """Lead a rat along a path with a Sphero, under an overhead camera."""


@sphero.command()
@click.option("--seconds", type=click.FloatRange(0.1, 120), default=5.0, help="How long to look.")
def scan(seconds: float) -> None:
    """List the toys in range."""
    from sphero_driver.toy import adapters

    toys, others = adapters.survey(seconds)
    for remark in others:
        click.echo(remark)
    if not toys:
        raise click.ClickException(
            "found no toy to drive; wake it on its charger and close any app that holds it, or "
            "pair a Sphero 2.0 with bluetoothctl first"
        )
    for toy in toys:
        setting = f"address: '{toy.address}'" if toy.model == "sphero2" else f"name: {toy.name}"
        click.echo(f"{toy.name}  {toy.model}  {toy.address}  (set toy.{setting})")


@sphero.command()
@click.option("--sim", is_flag=True, help="Check an emulated toy.")
@reporting("sphero-check")
def check(run: Run, sim: bool) -> "Outcome":
    """Measure a new toy. It drives, so clear 1.3 m all round, with no animal."""
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments.check_report import check_toy

    return check_toy(SpheroParameters.load(run.params), sim, run.folder, run.seed)


@sphero.command()
@click.argument("path", type=PATH)
@click.option("--sim", is_flag=True, help="Drive an emulated toy, under a rendered camera.")
@click.option("--rat", is_flag=True, help="With --sim, a simulated rat follows.")
@click.option("--speed", type=float, metavar="M/S", help="Replaces every row's speed.")
@click.option("--pause", type=click.FloatRange(0), metavar="S", help="Replaces every row's pause.")
@click.option("--colour", metavar="NAME", help="Replaces every row's colour.")
@click.option("--laps", type=click.IntRange(1), metavar="N", help="Times round the path.")
@click.option("--patrol", is_flag=True, help="Go round until Ctrl-C.")
@reporting("sphero")
def follow(run: Run, path: Path, sim: bool, rat: bool, patrol: bool, **given: object) -> "Outcome":
    """Drive PATH, which has the columns x_m,y_m,speed_m_s[,pause_s,colour]."""
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments import commands

    if rat and not sim:
        raise click.ClickException("--rat adds a simulated rat; pass --sim too")
    changes = {f"follower.{name}": value for name, value in given.items() if value is not None}
    changes |= ({"follower.laps": 0} if patrol else {}) | ({"simulation.rat": True} if rat else {})
    parameters = SpheroParameters.load(run.params).updated(changes)
    return commands.follow(path, parameters, sim, run.folder, run.seed)


@sphero.command("path")
@click.argument("protocol", type=click.Choice(_PROTOCOLS))
@click.argument("source", required=False)
@click.option(
    "--size", type=click.FloatRange(0.05, 20), default=1.0, help="Against the paper's room."
)
@click.option("--centre", is_flag=True, help="Move a replayed track to the floor's middle.")
@click.option("--scale", is_flag=True, help="And shrink it, if it would not fit.")
@reporting("path")
@reads
def make_path(
    run: Run, protocol: str, source: str | None, size: float, reading: ReadingOptions, **fit: bool
) -> "Outcome":
    """Write one of the paper's paths. SOURCE is the word to spell, or the recording to replay."""
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments import path_files

    parameters = SpheroParameters.load(run.params)
    if source and protocol not in ("letters", "replay"):
        raise click.ClickException(f"{protocol} takes no SOURCE; name the folder with --out")
    if size != 1 if protocol == "replay" else any(fit.values()):
        raise click.ClickException("--centre and --scale are for replay, and --size for the others")
    if protocol == "maze":
        return path_files.write_maze(parameters, run.folder, run.seed)
    if protocol == "replay":
        if not source:
            raise click.ClickException("name a recording, or a session's log, to replay")
        rows, notices = path_files.replayed(Path(source), parameters, reading.read, **fit)
        outcome = path_files.write_one(protocol, rows, parameters, run.folder)
        outcome.report.start_with(notices, shown=False)
        return outcome
    rows = path_files.shaped(protocol, source or "CENL", size, run.seed)
    return path_files.write_one(protocol, rows, parameters, run.folder)


@sphero.command()
@click.argument("source")
@click.option("--seconds", type=click.FloatRange(0.1), default=10.0, help="Of a camera.")
@reporting("track")
def track(run: Run, source: str, seconds: float) -> "Outcome":
    """Track the robot and the rat in SOURCE: a video, or a camera's number."""
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments import commands

    return commands.track(source, seconds, SpheroParameters.load(run.params), run.folder)


@sphero.command()
@click.argument("log", type=PATH)
@click.option("--path", type=PATH, metavar="FILE", help="The path that was driven.")
@reporting("session")
def analyse(run: Run, log: Path, path: Path | None) -> "Outcome":
    """Deviation, speeds and events in a session's LOG, even one that a crash cut short."""
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments import commands

    return commands.analyse(log, path, SpheroParameters.load(run.params))


@sphero.command()
@click.argument("session", type=PATH)
@click.argument("pulses", type=PATH)
@click.option("--nwb", type=PATH, metavar="FILE", help="The recording, to copy with both tracks.")
@reporting("aligned")
def align(run: Run, session: Path, pulses: Path, nwb: Path | None) -> "Outcome":
    """Put a SESSION's log on the recorder's clock, by the times at which it took in the PULSES."""
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments import alignment

    SpheroParameters.load(run.params)  # None of them applies, but a bad file is still named.
    return alignment.align(session, pulses, nwb, run.folder)


@sphero.command()
@click.argument("trials", type=PATH)
@reporting("learning")
def score(run: Run, trials: Path) -> "Outcome":
    """Learning curves from the nine-goal maze's TRIALS."""
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from sphero_driver.experiments.reports import report_scores
    from sphero_driver.model.maze import read_scores

    report = Report(f"Learning in {trials.name}")
    return Outcome(report, report_scores(report, read_scores(trials)))


@sphero.command()
@click.argument("first", type=PATH)
@click.argument("second", type=PATH, required=False)
@reporting("remapping")
@reads_two
def remap(run: Run, first: Path, second: Path | None, reading: ReadingOptions) -> "Outcome":
    """What becomes of each place cell from one recording to another, or one epoch to another.

    An option that is given twice applies to each in turn, as in --epoch forage --epoch robot.
    """
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments.remapping_report import report_remapping

    parameters = SpheroParameters.load(run.params)
    report = Report(f"Place fields in {first.name}" + (f" and {second.name}" if second else ""))
    both = reading.pair((first, second or first))
    metrics = report_remapping(report, both, parameters.remapping, run.seed, run.folder)
    return Outcome(report, metrics, parameters)


@sphero.command("rat")
@click.argument("path", type=PATH, required=False)
@click.option("--minutes", type=click.FloatRange(2, 600), default=10.0, help="To train on [10].")
@reporting("led-rat")
def rat(run: Run, path: Path | None, minutes: float) -> "Outcome":
    """Lead a simulated rat round PATH, and train a decoder on its synthetic LFP."""
    from brainslam_nodes import BrainSlamParameters
    from ratnav_bringup.led_rat.training import train_on_a_led_rat

    parameters = BrainSlamParameters.load(run.params)
    return train_on_a_led_rat(parameters, path, minutes, run.seed, run.folder)


@click.command("sphero")
@click.argument("recordings", type=PATH, nargs=2, required=False, metavar="[FORAGING FOLLOWING]")
@click.option("--trials", type=PATH, metavar="FILE", help="A real rat's trials in the maze.")
@click.option("--repeats", type=click.IntRange(1, 100), default=10, help="Crossings at each speed.")
@reporting("reproduce-sphero")
@reads_two
def reproduce(
    run: Run,
    recordings: tuple[Path, Path] | None,
    trials: Path | None,
    repeats: int,
    reading: ReadingOptions,
) -> "Outcome":
    """Figures 2 to 6A in simulation; 6B to 7 from your own trials and recordings."""
    from boundary_cell_nodes.synthetic.paths import sargolini
    from ratnav.results.folder import Outcome
    from ratnav.results.report import Report
    from sphero_driver import SpheroParameters
    from sphero_driver.experiments import reports
    from sphero_driver.experiments.remapping_report import report_remapping
    from sphero_driver.experiments.reproduce import RigStudy
    from sphero_driver.model.maze import read_scores

    parameters = SpheroParameters.load(run.params)
    report = Report("The Sphero paper's experiments")
    scores = read_scores(trials) if trials else None
    last = Report("")
    if recordings:  # First, so that a bad file is refused at once.
        both = reading.pair(recordings)
        fields = report_remapping(last, both, parameters.remapping, run.seed, run.folder)
    report.notice(f"{reports.SIMULATED} Figures 2 to 6A are not the paper's results reproduced.")
    study = RigStudy(parameters, run.seed, repeats)
    metrics = {
        "simulated": True,
        "speeds": study.speed_control(report),
        "paths": study.path_replication(report, sargolini(), "Sargolini et al. 2006"),
        "shapes": study.shapes(report),
        "figure_eight": study.two_speeds(report),
        "maze": study.nine_goals(report),
    }
    if scores:
        metrics["learning"] = reports.report_scores(report, scores)
    else:
        report.notice("Figures 6B to 6D need a real rat's trials; pass --trials.")
    report.heading("Figure 7: place fields")
    if recordings:
        report.extend(last)
        metrics["remapping"] = fields
    else:
        report.notice("Figure 7 needs two recordings of the same units; name them.")
    return Outcome(report, metrics, parameters)

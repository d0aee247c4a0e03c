"""Writes the paper's protocols as path files."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ratnav.errors import InputError
from ratnav.files.storage import write_csv
from ratnav.recording import Recording
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.tracking import Tracking
from sphero_driver.experiments import figures
from sphero_driver.model import maze, protocols
from sphero_driver.model.floor import Floor
from sphero_driver.model.path import Waypoint, prepare, write_path
from sphero_driver.model.rat_paths import rat_path
from sphero_driver.model.session_log import Session, is_session_log
from sphero_driver.parameters import SpheroParameters

_SESSIONS = 9


def shaped(protocol: str, text: str, size: float, seed: int) -> list[Waypoint]:
    """A protocol by its name."""
    makers: dict[str, Callable[[], list[Waypoint]]] = {
        "clover": lambda: protocols.clover(size),
        "hairpin": lambda: protocols.hairpin(size),
        "figure-eight": lambda: protocols.figure_eight(size),
        "letters": lambda: protocols.letters(text, size),
        "feeders": lambda: protocols.feeders(np.random.default_rng(seed), size=size),
    }
    return makers[protocol]()


def replayed(
    source: Path,
    parameters: SpheroParameters,
    read: Callable[[Path], Recording],
    centre: bool,
    scale: bool,
) -> tuple[list[Waypoint], list[str]]:
    """The rat's track in a session's log, or in a recording that `read` reads; and its notices."""
    if is_session_log(source):
        session = Session.read(source)
        track = Tracking.cleaned(
            session.times, np.column_stack([session.rat.real, session.rat.imag])
        )
    else:
        track = read(source).require_tracking()
    try:
        return rat_path(
            track, Floor(parameters.floor), parameters.follower.max_speed, centre, scale
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def write_one(
    name: str, rows: Sequence[Waypoint], parameters: SpheroParameters, folder: Path
) -> Outcome:
    """Write `path.csv`, if it fits the floor."""
    floor = Floor(parameters.floor)
    report = Report(f"Path: {name}")
    rows = prepare(rows, floor, parameters.follower, f"{name}, at this --size")
    write_path(folder / "path.csv", rows)
    length = np.abs(np.diff([row.place for row in rows])).sum()
    report.figure(figures.plan(floor, rows), f"{len(rows)} rows, over {length:.1f} m.")
    report.headlines.append(f"Path: {folder / 'path.csv'}, {length:.1f} m")
    return Outcome(report, {"rows": len(rows), "length": length}, parameters)


def write_maze(parameters: SpheroParameters, folder: Path, seed: int) -> Outcome:
    """Write a path to each goal, and `trials.csv` with every session's order, to fill in."""
    parameters = parameters.updated({"floor.arena": maze.ARENA})
    floor = Floor(parameters.floor)
    report = Report("The nine-goal maze")
    goals = range(1, maze.GOALS + 1)
    paths = [prepare(maze.path_to(goal), floor, parameters.follower, "the maze") for goal in goals]
    for goal, rows in zip(goals, paths, strict=True):
        write_path(folder / f"goal_{goal}.csv", rows)
    orders = maze.trial_order(2 * _SESSIONS, np.random.default_rng(seed))
    trials = [
        ["sphero" if index < _SESSIONS else "control", index % _SESSIONS + 1, goal, "", "", ""]
        for index, order in enumerate(orders)
        for goal in order
    ]
    write_csv(folder / "trials.csv", maze.COLUMNS, trials)
    there_and_back = [row for rows in paths for row in (*rows, *rows[::-1])]
    report.figure(figures.plan(floor, there_and_back), "Goal 1 is at the top, and 9 at the bottom.")
    report.headlines.append(f"Paths and trials.csv: {folder}. Set floor.arena to {maze.ARENA}.")
    return Outcome(report, {"orders": orders}, parameters)

"""Path files: reading, writing, and the checks that come before the robot moves."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.errors import InputError, ParameterError
from ratnav.files.storage import write_csv
from ratnav.readers.table import read_table, unread_notices
from ratnav.simulation.arena import Colour
from sphero_driver.model.colours import OFF, parse_colour
from sphero_driver.model.floor import PATH_MARGIN, Floor
from sphero_driver.parameters import FollowerParameters

SLOWEST = 0.05  # m/s; any slower, and a Sphero stalls
_CREEP = 0.06  # m/s that must be safe all along a path, so that the robot need never stall
_LONGEST_PAUSE = 3600.0  # s
_LONGEST_PATH = 10_000.0  # m; several batteries' worth
_NEEDED = ("x_m", "y_m", "speed_m_s")
_COLOUR = ("colour", "color")
_KNOWN = (*_NEEDED, "pause_s", "due_s", *_COLOUR)
_MEANT = {
    "pause_s": re.compile(r"(paus|wait|delay|dwell|stop|hold|rest|stay|sleep|duration|pu?ase).*"),
    "colour": re.compile(r"(.+_)?(colo.*|leds?|lights?|rgb)(_.+)?"),
}


class Waypoint(NamedTuple):
    """One row of a path.

    Attributes:
        place: As x + iy, in metres from the middle of the floor.
        speed: On the way to it, in m/s.
        pause: On reaching it, in seconds.
        colour: Of the light on the way to it, as red, green and blue from 0 to 255.
        line: Its line in the file, for messages.
        due: When it is to be reached, in seconds from the first row; or NaN, if that is free.
    """

    place: complex
    speed: float
    pause: float = 0.0
    colour: Colour = OFF
    line: int = 0
    due: float = math.nan


def read_path(path: str | Path) -> list[Waypoint]:
    """Read a path file.

    Args:
        path: A CSV file with the columns x_m,y_m,speed_m_s[,pause_s,colour,due_s].

    Raises:
        InputError: A column is missing, unknown or repeated, or a number cannot be read.

    Example:
        >>> len(read_path("path.csv"))
        2
    """
    path = Path(path).expanduser()
    table = read_table(
        path,
        lambda names: set(_NEEDED) <= set(names),
        "the columns x_m, y_m and speed_m_s",
        lambda name: name in (*_NEEDED, "pause_s", "due_s"),
        lambda name: name in _COLOUR,
        optional=["pause_s"],
    )
    for name in (name for name in table.names if name not in _KNOWN):
        if meant := next((known for known, like in _MEANT.items() if like.fullmatch(name)), None):
            raise InputError(f"{path}: has a column {name!r}; name it {meant}, or remove it")
    if set(_COLOUR) <= set(table.names):
        raise InputError(f"{path}: has both colour and color; keep one")
    for notice in unread_notices(table, lambda name: name in _KNOWN):
        logging.getLogger(__name__).warning("warning: %s: %s", path, notice)
    count = len(table.lines)
    pauses = table.column("pause_s").tolist() if "pause_s" in table.names else [0.0] * count
    colours = next(iter(table.text.values()), [""] * count)
    columns = (table.column(name).tolist() for name in _NEEDED)
    rows: list[Waypoint] = []
    for line, x, y, speed, pause, colour in zip(
        table.lines, *columns, pauses, colours, strict=True
    ):
        where = f"{path}: row {len(rows) + 1} (line {line})"
        for name, value in zip(_NEEDED, (x, y, speed), strict=True):
            if not math.isfinite(value):
                raise InputError(f"{where} has no number for {name}; fill it in")
        try:
            rgb = parse_colour(colour)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        rows.append(Waypoint(complex(x, y), speed, 0.0 if math.isnan(pause) else pause, rgb, line))
    if "due_s" not in table.names:
        return rows
    due = table.column("due_s")
    if not (rising := np.diff(due, prepend=due[0]) >= 0).all():
        line = table.lines[rising.argmin()]
        raise InputError(f"{path}: line {line}: due_s is missing or runs backwards; mend it")
    return [row._replace(due=time) for row, time in zip(rows, (due - due[0]).tolist(), strict=True)]


def write_path(path: Path, rows: Sequence[Waypoint]) -> None:
    """Write a file that `read_path` reads."""
    timed = math.isfinite(rows[0].due)
    cells = (
        [
            *(f"{value:.4f}" for value in (row.place.real, row.place.imag, row.speed)),
            f"{row.pause:g}",
            "off" if row.colour == OFF else "#{:02x}{:02x}{:02x}".format(*row.colour),
            *[f"{row.due:.2f}"] * timed,
        ]
        for row in rows
    )
    write_csv(path, [*_NEEDED, "pause_s", "colour", *["due_s"] * timed], cells)


def prepare(
    rows: Sequence[Waypoint],
    floor: Floor,
    parameters: FollowerParameters,
    name: str = "the path",
    run_on: float = 0.0,
) -> list[Waypoint]:
    """Apply the overrides, and refuse a path that is unsafe for a toy with this `run_on`."""
    if parameters.speed:
        if not SLOWEST <= parameters.speed <= parameters.max_speed:
            raise ParameterError(f"follower.speed must be {SLOWEST} to {parameters.max_speed} m/s")
        rows = [row._replace(speed=parameters.speed) for row in rows]
    if parameters.pause >= 0:
        rows = [row._replace(pause=parameters.pause) for row in rows]
    if parameters.speed or parameters.pause >= 0:
        rows = [row._replace(due=math.nan) for row in rows]
    if parameters.colour:
        rows = [row._replace(colour=parse_colour(parameters.colour)) for row in rows]

    margin = floor.parameters.fence + PATH_MARGIN - 1e-4
    length = 0.0
    x, y = floor.corners[1] - margin
    laps = [*enumerate(rows), *enumerate(rows[:1] if parameters.laps != 1 else [])]
    for visit, (index, row) in enumerate(laps):
        where = f"{name}: row {index + 1}" + (f" (line {row.line})" if row.line else "")
        if not SLOWEST <= row.speed <= parameters.max_speed:
            raise InputError(
                f"{where} asks for a speed of {row.speed:g} m/s; give {SLOWEST} to "
                f"{parameters.max_speed:g}"
            )
        if not 0 <= row.pause <= _LONGEST_PAUSE:
            raise InputError(f"{where} pauses for {row.pause:g} s; give 0 to {_LONGEST_PAUSE:g}")
        if not (abs(row.place.real) <= x and abs(row.place.imag) <= y):
            raise InputError(
                f"{where} is at ({row.place.real:g}, {row.place.imag:g}), outside the arena's "
                f"fence; keep x within ±{x:.2f} m and y within ±{y:.2f} m of its middle"
            )
        previous = rows[index - 1].place if visit else row.place
        length += abs(row.place - previous)
        if length > _LONGEST_PATH:
            raise InputError(f"{where} takes the path past {_LONGEST_PATH:g} m; use laps instead")
        if floor.least_clearance(previous, row.place) < margin:
            lap = " on the next lap" if visit == len(rows) else ""
            raise InputError(
                f"{where} is reached{lap} within {margin:.2f} m of a wall; go round it"
            )
        if run_on and (way := row.place - previous):
            creep = _CREEP * way / abs(way)
            if floor.safe_speed(row.place, creep, 0.0, run_on) < abs(creep):
                ahead = floor.room_needed(_CREEP, run_on)
                raise InputError(
                    f"{where} heads for a wall, and this toy rolls on for {run_on:g} s if its link "
                    f"fails; leave {ahead:.2f} m clear beyond the row"
                )
    if not rows or (parameters.laps != 1 and length < 0.1):
        raise InputError(f"{name}: is too short to drive; add rows")
    return list(rows)

"""A session's log: one row for each picture or event, in the file as soon as it happens."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.results.growing import GrowingTable
from ratnav.storage import as_cell
from ratnav.text import open_text
from sphero_driver.model.tracker import Sighting

_COLUMNS = ["time_s", "robot_x_m", "robot_y_m", "rat_x_m", "rat_y_m", "state", "row", "event"]


class SessionLog:
    """Writes `session.csv`, or the next free name: an earlier log is never replaced.

    A row that cannot be written raises `OSError`, and goes in with the next one that can.
    """

    def __init__(self, folder: Path) -> None:
        self._table = GrowingTable(folder / "session.csv")
        self.path = self._table.path
        self._table.add(_COLUMNS)

    def sighting(self, stamp: float, seen: Sighting, state: str = "", row: int = 0) -> None:
        """A picture's findings, with empty cells for what was lost."""
        cells = [("", "") if p is None else (f"{p.real:.4f}", f"{p.imag:.4f}") for p in seen]
        self._table.add([f"{stamp:.3f}", *cells[0], *cells[1], state, str(row or ""), ""])

    def event(self, stamp: float, text: str) -> None:
        """A mark of the user's, or of the follower's."""
        self._table.add(
            [f"{stamp:.3f}", *[""] * 6, as_cell(" ".join(text.split())[:1000] or "mark")]
        )

    def close(self) -> None:
        """Raise `OSError` if rows are still unwritten. No others are lost without this call."""
        self._table.close()


def is_session_log(path: Path) -> bool:
    """Whether a file starts as a log does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(200).startswith(",".join(_COLUMNS).encode())


@dataclass(frozen=True)
class Session:
    """A session's log, with an entry for each of its n pictures.

    Attributes:
        times: In seconds, as (n,).
        robot: Places as x + iy in metres, and NaN where it was not seen.
        rat: Likewise.
        states: The follower's.
        rows: The row of the path that was being approached, from 1.
        events: Each event's time and text.
    """

    times: Array
    robot: Array
    rat: Array
    states: Array
    rows: Array
    events: list[tuple[float, str]]

    @classmethod
    def read(cls, path: str | Path) -> "Session":
        """Read a log. A last line that a crash cut short is left out.

        Args:
            path: A `session.csv`.

        Raises:
            InputError: It is no such log, or an earlier line is damaged.
        """
        with open_text(path := Path(path)) as file:
            lines = file.read().split("\n")[:-1]
        if not lines or lines[0].split(",") != _COLUMNS:
            raise InputError(f"{path}: is not a session's log; name one as ratnav wrote it")
        pictures = []
        states = []
        events = []
        for number, line in enumerate(lines[1:], 2):
            try:
                stamp, *places, state, row, event = next(csv.reader([line]))
                x, y, rat_x, rat_y = (float(cell or "nan") for cell in places)
                if event:
                    events.append((float(stamp), event))
                else:
                    pictures.append((float(stamp), x, y, rat_x, rat_y, int(row or 0)))
                    states.append(state)
            except (ValueError, csv.Error):
                raise InputError(f"{path}: line {number} is damaged; remove it") from None
        times, xs, ys, rat_xs, rat_ys, rows = np.reshape(pictures, (-1, 6)).T
        robot = xs + 1j * ys
        rat = rat_xs + 1j * rat_ys
        return cls(times, robot, rat, np.array(states, str), rows.astype(int), events)

"""A session's log: one row for each picture or event, in the file as soon as it happens."""

import cmath
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import as_cell, write_csv
from ratnav.readers.table import read_table
from ratnav.results.growing import GrowingTable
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
        self._table.add([f"{stamp:.3f}", *_cells(*seen, state, row)])

    def event(self, stamp: float, text: str) -> None:
        """A mark of the user's, or of the follower's."""
        self._table.add(
            [f"{stamp:.3f}", *[""] * 6, as_cell(" ".join(text.split())[:1000] or "mark")]
        )

    def close(self) -> None:
        """Raise `OSError` if rows are still unwritten. No others are lost without this call."""
        self._table.close()


def _cells(robot: complex | None, rat: complex | None, state: str, row: int) -> list[str]:
    lost = ("", "")
    cells = [
        lost if p is None or cmath.isnan(p) else (f"{p.real:.4f}", f"{p.imag:.4f}")
        for p in (robot, rat)
    ]
    return [*cells[0], *cells[1], state, str(row or ""), ""]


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

    def write(self, path: Path) -> None:
        """Write it as a log, with its times to a tenth of a millisecond."""
        pictures = zip(self.times, self.robot, self.rat, self.states, self.rows, strict=True)
        rows = [(time, _cells(*rest)) for time, *rest in pictures]
        rows += [(time, [*[""] * 6, text]) for time, text in self.events]
        rows.sort(key=lambda row: row[0])
        write_csv(path, _COLUMNS, ([f"{time:.4f}", *cells] for time, cells in rows))

    @classmethod
    def read(cls, path: str | Path) -> "Session":
        """Read a log. A last line that a crash cut short is left out.

        Args:
            path: A `session.csv`.

        Raises:
            InputError: It is no such log, or an earlier line is damaged.
        """
        table = read_table(
            path := Path(path),
            lambda names: set(_COLUMNS) <= set(names),
            "the columns of a session's log, as ratnav wrote it",
            lambda name: name in _COLUMNS,
            lambda name: name in ("state", "event"),
            may_be_cut=True,
        )
        times, x, y, rat_x, rat_y = map(table.column, _COLUMNS[:5])
        if not (stamped := np.isfinite(times)).all():
            raise InputError(f"{path}: line {table.lines[stamped.argmin()]} is damaged; remove it")
        texts = table.text["event"]
        events = [(time, text) for time, text in zip(times.tolist(), texts, strict=True) if text]
        seen = np.array([not text for text in texts])
        states = np.array(table.text["state"], str)
        rows = np.nan_to_num(table.column("row")).astype(int)
        robot, rat = x + 1j * y, rat_x + 1j * rat_y
        return cls(times[seen], robot[seen], rat[seen], states[seen], rows[seen], events)

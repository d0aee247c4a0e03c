"""Sends a session's pulses, and keeps their times."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import MissingExtra
from ratnav.readers.columns import TIME, read_times
from ratnav.readers.table import read_table
from ratnav.results.growing import GrowingTable
from ratnav.simulation.arena import Colour
from sphero_driver.model.sync import Pulser
from sphero_driver.parameters import SpheroParameters

STREAM = "ratnav-sync"


def sync_file(log: Path) -> Path:
    """The `sync.csv` that goes with a `session.csv`."""
    return log.with_name(log.name.replace("session", "sync", 1))


class Pulses:
    """Flashes the toy's light, marks an LSL stream if that is wanted, and writes beside a `log`.

    `now` reads the clock of that log.
    """

    def __init__(
        self,
        parameters: SpheroParameters,
        log: Path | None,
        now: Callable[[], float],
        seed: int | None = None,
    ) -> None:
        self._pulser = Pulser(parameters, np.random.default_rng(seed))
        self._now = now
        self._mark = _marker() if parameters.sync.lsl else lambda: None
        self._table = None
        if log and parameters.sync.interval:
            self._table = GrowingTable(sync_file(log))
            self._table.add(["time_s"])

    def light(self, usual: Colour) -> Colour:
        """The colour to show now. It raises `OSError` if a pulse that is due cannot be logged."""
        if self._pulser.due(time := self._now()):
            self._mark()
            if self._table:
                self._table.add([f"{time:.6f}"])
        return self._pulser.light(time, usual)

    def close(self) -> None:
        """Raise `OSError` if pulses are still unwritten."""
        if self._table:
            self._table.close()


def _marker() -> Callable[[], None]:
    try:
        import pylsl
    except ImportError:
        raise MissingExtra("sync.lsl needs pylsl", "lsl") from None
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(STREAM, "Markers", 1, 0, "string", STREAM))
    return lambda: outlet.push_sample(["pulse"])


def read_pulses(path: Path) -> Array:
    """The seconds in a table's column of times."""

    def is_time(name: str) -> bool:
        return bool(TIME.fullmatch(name))

    table = read_table(path, lambda names: any(map(is_time, names)), "a column time_s", is_time)
    return read_times(path, table, ordered=False)[1]

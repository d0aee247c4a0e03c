"""A session's cells, scored and judged, for a command or a notebook."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ratnav.analysis import verdicts
from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.analysis.cells import Cell, TrackedActivity
from ratnav.analysis.lag import Lag, find_lag
from ratnav.arrays import Array
from ratnav.progress import progress
from ratnav.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CellResults:
    """What `analyse_cells` found.

    Attributes:
        table: A dict for each unit, with the columns of `cells.csv`. `pandas.DataFrame` takes it.
        lag: The shift of the tracking that the cells ask for, with its `seconds`; or None.
    """

    table: list[dict[str, Any]]
    lag: Lag | None
    cells: list[Cell]
    session: TrackedActivity

    @property
    def trusted(self) -> bool:
        """Whether the cells find no fault with the tracking's clock."""
        return self.lag is None

    @property
    def rate_maps(self) -> Array:
        """As (units, y, x), in Hz for spikes, and NaN where the animal did not run."""
        return np.array([cell.rate_map for cell in self.cells], np.float32)

    @property
    def centres(self) -> tuple[Array, Array]:
        """The x and the y of the maps' bins, in metres."""
        first, size = self.cells[0], self.session.parameters.bin
        sides = zip(first.origin, first.rate_map.shape[::-1], strict=True)
        x, y = (low + size * (np.arange(count) + 0.5) for low, count in sides)
        return x, y

    def figure(self, rows: list[int]) -> "Figure":
        """Draw some units as the report does.

        Args:
            rows: Up to six rows of `table`.
        """
        from ratnav.analysis.cell_figures import cell_gallery

        titled = [(self.cells[row], self.table[row]["verdict"]) for row in rows]
        return cell_gallery(titled, self.session)


def analyse_cells(
    recording: Recording, parameters: CellAnalysisParameters | None = None, seed: int = 0
) -> CellResults:
    """Map, score and judge each unit, as `ratnav cells` does.

    Args:
        recording: Units or traces, with tracking.
        parameters: The rules; by default, the defaults.
        seed: Fixes the shuffles.

    Raises:
        InputError: It holds LFP or no tracking, or under a minute of running.

    Example:
        >>> from ratnav.readers import read_recording
        >>> rat = read_recording("rat.nwb")
        >>> results = analyse_cells(rat, CellAnalysisParameters(shuffles=40))
        >>> results.table[0]["verdict"]
        'place cell'
    """
    parameters = parameters or CellAnalysisParameters()
    session = TrackedActivity(recording, parameters)
    found = session.cells(np.random.default_rng(seed))
    cells = list(progress(found, "cells", recording.signal.channels))
    labels = recording.channel_labels or [""] * len(cells)
    rows = zip(verdicts.records(cells, parameters, session.counts_spikes), labels, strict=True)
    lag = find_lag(recording.signal, recording.require_tracking())
    return CellResults([row | {"label": label} for row, label in rows], lag, cells, session)

"""What `ratnav cells` does."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ratnav.analysis.cells import SCORES, CellAnalysisParameters, analyse
from ratnav.arrays import Array
from ratnav.progress import progress
from ratnav.recording import Recording
from ratnav.results.figures import panels
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.storage import write_csv

_ACROSS, _SIGNIFICANT, _MOST_PRINTED = 6, 0.05, 12


def gallery(titles: Sequence[str], maps: Sequence[Array], correlograms: Sequence[Array]) -> Figure:
    """Up to six rate maps, each above its autocorrelogram."""
    figure, axes = panels(_ACROSS, 1.9, 2.0, rows=2)
    for panel in axes:
        panel.set_axis_off()
    for i, (title, rates, r) in enumerate(zip(titles, maps, correlograms, strict=True)):
        axes[i].imshow(rates, origin="lower")
        axes[i].set_title(title, fontsize=9, parse_math=False)
        axes[_ACROSS + i].imshow(r, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1)
    return figure


def _beside(score: float, chance: float, p: float) -> str:
    shown = f"{score:.2f}" if math.isfinite(score) else "none"
    return (
        shown + (f" ({chance:.2f})" if math.isfinite(chance) else "") + " *"[int(p < _SIGNIFICANT)]
    )


def report_cells(
    recording: Recording, parameters: CellAnalysisParameters, seed: int, folder: Path
) -> Outcome:
    """Score every unit, and write `cells.csv`."""
    found = analyse(recording, parameters, np.random.default_rng(seed))
    cells = list(progress(found, "cells", recording.signal.channels))
    report = Report(f"The cells of {Path(recording.name).name}")
    if recording.synthetic:
        report.notice("Synthetic data.")
    header = ["unit", "rate (Hz)", "information (bits/spike)", "grid score", "border score"]
    rows = [
        [cell.name, f"{cell.mean_rate:.2f}", *map(_beside, cell.scores, cell.chance, cell.p_values)]
        for cell in cells
    ]
    report.table(header, rows, headline=len(rows) <= _MOST_PRINTED)
    spatial, grid, border = np.sum([cell.p_values < _SIGNIFICANT for cell in cells], axis=0)
    luck = _SIGNIFICANT * len(cells)
    if parameters.shuffles < 1 / _SIGNIFICANT:
        report.notice("With fewer than 20 shuffles, no unit can be told from chance.")
    else:
        report.notice(
            f"In brackets: chance, the 95th percentile of {parameters.shuffles} shuffles. Units "
            f"with p < 0.05 (*): {spatial} of {len(cells)} for information, {grid} for grid "
            f"score and {border} for border score; luck gives {luck:.1f} each."
        )
    for first in range(0, len(cells), _ACROSS):
        some = cells[first : first + _ACROSS]
        titles = [f"{cell.name[:14]}, {np.nanmax(cell.rate_map):.1f} Hz" for cell in some]
        figure = gallery(titles, [c.rate_map for c in some], [c.correlogram for c in some])
        report.figure(figure, "Rate maps with their peak rates, and autocorrelograms.")
    columns = ["unit", "mean_rate_hz", *(n + end for end in ("", "_chance", "_p") for n in SCORES)]
    table = [
        [c.name, c.mean_rate, *np.hstack([c.scores, c.chance, c.p_values]).tolist()] for c in cells
    ]
    write_csv(folder / "cells.csv", columns, table)
    return Outcome(
        report, {"cells": [dict(zip(columns, row, strict=True)) for row in table]}, parameters
    )

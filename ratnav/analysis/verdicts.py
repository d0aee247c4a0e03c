"""What kind of cell each unit is, by stated rules and with allowance for the number of units."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.analysis.cells import LEAST_RUNNING, SCORES, Cell
from ratnav.analysis.sampling import HEAD
from ratnav.analysis.shuffles import chance, corrected, p_value
from ratnav.analysis.tuning import Tuning
from ratnav.arrays import Array

SIGNIFICANT = 0.05
#: From the first that fits.
VERDICTS = (
    "too little time",
    "too few spikes",
    "putative interneuron",
    "grid cell",
    "border cell",
    "place cell",
    "head-direction cell",
    "not tuned",
)
LEAST_GRID, LEAST_BORDER, LEAST_VECTOR = 0.3, 0.5, 0.3
_UNMEASURED = Tuning(np.zeros(1), np.full(1, np.nan), math.nan, np.zeros(0))


def records(
    cells: Sequence[Cell], parameters: CellAnalysisParameters, spikes: bool
) -> list[dict[str, Any]]:
    """A row of `cells.csv` for each. `spikes` says whether the activity counts those."""
    logs = [np.log(np.r_[c.scores[0], c.shuffles[0]].clip(1e-9)) for c in cells]  # It is skewed.
    informative = corrected([each[0] for each in logs], [each[1:] for each in logs])
    measured = dict.fromkeys((name for cell in cells for name in cell.tunings), _UNMEASURED)
    cells = [replace(cell, tunings=measured | cell.tunings) for cell in cells]
    heads = [cell.tunings[HEAD] for cell in cells if HEAD in cell.tunings]
    directed = corrected([head.score for head in heads], [head.shuffles for head in heads])
    pooled = [np.concatenate([cell.shuffles[score] for cell in cells]) for score in (1, 2)]
    rows = []
    for index, cell in enumerate(cells):
        own = len(cell.shuffles[1]) == len(cell.shuffles[0])
        row = _scores(cell, cell.shuffles if own else [cell.shuffles[0], *pooled], spikes)
        row["spatial_information_p_corrected"] = float(informative[index])
        if heads:
            row[f"{HEAD}_p_corrected"] = float(directed[index])
        row |= _shape(cell, spikes)
        rows.append(row | {"verdict": _verdict(cell, row, parameters, spikes)})
    return rows


def _scores(cell: Cell, shuffles: Sequence[Array], spikes: bool) -> dict[str, Any]:
    mean = "mean_rate_hz" if spikes else "mean_value"
    row: dict[str, Any] = {"unit": cell.name, mean: cell.mean_rate}
    tests = list(zip(SCORES, cell.scores.tolist(), shuffles, strict=True))
    row |= {name: score for name, score, _ in tests}
    row |= {f"{name}_chance": chance(others) for name, _, others in tests}
    row |= {f"{name}_p": p_value(score, others) for name, score, others in tests}
    for name, tuning in cell.tunings.items():
        row |= {name: tuning.score, f"{name}_chance": tuning.chance, f"{name}_p": tuning.p_value}
    if head := cell.tunings.get(HEAD):
        vector = np.nansum(head.curve * np.exp(1j * head.centres))
        row["preferred_direction_deg"] = float(np.degrees(np.angle(vector or np.nan)) % 360)
    row[f"{mean}_all_time"] = cell.all_time_rate
    return row | {"spatial_information_all_time": cell.all_time_information}


def _shape(cell: Cell, spikes: bool) -> dict[str, float]:
    peak, x, y, area = cell.fields[0] if cell.fields else (math.nan,) * 4
    return {
        "running_s": cell.seconds,
        "running_spikes": cell.spikes,
        "stability": cell.stability,
        "fields": len(cell.fields),
        "field_peak_hz" if spikes else "field_peak": peak,
        "field_x_m": cell.origin[0] + x,
        "field_y_m": cell.origin[1] + y,
        "field_area_m2": area,
    }


def _verdict(cell: Cell, row: dict[str, Any], rules: CellAnalysisParameters, spikes: bool) -> str:
    def passes(name: str, least: float, test: str = "p") -> bool:
        return bool(row.get(name, math.nan) >= least and row[f"{name}_{test}"] < SIGNIFICANT)

    informative = passes(SCORES[0], rules.least_information * spikes, "p_corrected")
    spatial = informative and cell.stability >= rules.least_stability and bool(cell.fields)
    fits = (
        cell.seconds < LEAST_RUNNING,
        cell.spikes < rules.least_spikes,
        spikes and cell.all_time_rate > rules.most_rate,
        spatial and passes(SCORES[1], LEAST_GRID),
        spatial and passes(SCORES[2], LEAST_BORDER),
        spatial,
        passes(HEAD, LEAST_VECTOR, "p_corrected"),
        True,
    )
    return VERDICTS[fits.index(True)]

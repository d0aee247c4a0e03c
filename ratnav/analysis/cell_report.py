"""What `ratnav cells` does."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.analysis.cell_figures import ACROSS, cell_gallery, gallery
from ratnav.analysis.cells import (
    DIRECTIONS,
    HEAD,
    SCORES,
    SPEED,
    Cell,
    CellAnalysisParameters,
    TrackedActivity,
)
from ratnav.files.storage import write_csv
from ratnav.progress import progress
from ratnav.recording import Recording
from ratnav.results.folder import Outcome
from ratnav.results.report import Report

__all__ = ["gallery", "report_cells"]

_SIGNIFICANT = 0.05
_MOST_PRINTED = 12
_TITLES = dict(zip(SCORES, ("information", "grid score", "border score"), strict=True))
_TITLES |= dict(zip(DIRECTIONS, ("outward", "back"), strict=True))
_TITLES |= {HEAD: "head direction", SPEED: "speed score"}


def report_cells(
    recording: Recording, parameters: CellAnalysisParameters, seed: int, folder: Path
) -> Outcome:
    """Score every unit, and write `cells.csv`."""
    session = TrackedActivity(recording, parameters)
    found = session.cells(np.random.default_rng(seed))
    cells = list(progress(found, "cells", recording.signal.channels))
    labels = recording.channel_labels or [""] * len(cells)
    records = [_record(*each, session.counts_spikes) for each in zip(cells, labels, strict=True)]
    report = Report(f"The cells of {Path(recording.name).name}")
    if recording.synthetic:
        report.notice("Synthetic data.")
    for notice in (*recording.notices, *_assumptions(session)):
        report.notice(notice)
    names = [*SCORES[: 3 if session.open_field else 1], *cells[0].tunings]
    _table(report, records, names, session.counts_spikes)
    _chance(report, records, names, parameters.shuffles)
    caption = "Rate maps with their peaks, and tuning curves."
    if session.line is not None:
        caption = "Fields when running outward (blue) and back (orange), and tuning curves."
    for first in range(0, len(cells), ACROSS):
        some = cells[first : first + ACROSS]
        unit = "Hz" if session.counts_spikes else ""
        report.figure(cell_gallery(some, unit, session.open_field), caption)
    write_csv(folder / "cells.csv", list(records[0]), (list(each.values()) for each in records))
    seconds = {"tracked_s": session.tracked_seconds, "running_s": session.running_seconds}
    return Outcome(report, {"cells": records, **seconds}, parameters)


def _record(cell: Cell, label: str, spikes: bool) -> dict[str, Any]:
    mean = "mean_rate_hz" if spikes else "mean_value"
    record: dict[str, Any] = {"unit": cell.name, mean: cell.mean_rate}
    for end, values in (("", cell.scores), ("_chance", cell.chance), ("_p", cell.p_values)):
        record |= {name + end: value for name, value in zip(SCORES, values.tolist(), strict=True)}
    for name, tuning in cell.tunings.items():
        record |= {name: tuning.score, f"{name}_chance": tuning.chance, f"{name}_p": tuning.p_value}
    if head := cell.tunings.get(HEAD):
        vector = np.nansum(head.curve * np.exp(1j * head.centres))
        record["preferred_direction_deg"] = float(np.degrees(np.angle(vector)) % 360)
    record[f"{mean}_all_time"] = cell.all_time_rate
    return record | {"spatial_information_all_time": cell.all_time_information, "label": label}


def _assumptions(session: TrackedActivity) -> list[str]:
    notices = [
        f"Scores are of the {session.running_seconds:.0f} s of running, of "
        f"{session.tracked_seconds:.0f} s tracked. cells.csv has all time's information too."
    ]
    if session.line is not None:
        notices.append(
            "The floor is taken for a line, with no grid or border score; the parameter floor "
            "overrides that. Information is also given for running outward, to higher x, and back."
        )
    elif not session.open_field:
        notices.append(
            "The floor is taken for corridors, with no grid or border score; the parameter floor "
            "overrides that."
        )
    if not session.counts_spikes:
        notices.append(
            "The values are not counts of spikes, so they keep their own unit. Signed ones have "
            "no information or head-direction score."
        )
    return notices


def _beside(record: dict[str, Any], name: str) -> str:
    score, chance, p = (record[name + end] for end in ("", "_chance", "_p"))
    shown = f"{score:.2f}" if math.isfinite(score) else "none"
    shown += f" ({chance:.2f})" if math.isfinite(chance) else ""
    return shown + ("*" if p < _SIGNIFICANT else " ")


def _table(
    report: Report, records: list[dict[str, Any]], names: Sequence[str], spikes: bool
) -> None:
    header = ["unit", "rate (Hz)" if spikes else "mean", *(_TITLES[name] for name in names)]
    header[2] += " (bits/spike)" if spikes else " (bits)"
    mean = "mean_rate_hz" if spikes else "mean_value"
    rows = [
        [record["unit"], f"{record[mean]:.2f}", *(_beside(record, name) for name in names)]
        for record in records
    ]
    report.table(header, rows, headline=len(rows) <= _MOST_PRINTED)


def _chance(
    report: Report, records: list[dict[str, Any]], names: Sequence[str], shuffles: int
) -> None:
    if shuffles < 1 / _SIGNIFICANT:
        report.notice("With fewer than 20 shuffles, no unit can be told from chance.")
        return
    counts = [sum(record[f"{name}_p"] < _SIGNIFICANT for record in records) for name in names]
    found = ", ".join(f"{n} for {_TITLES[name]}" for n, name in zip(counts, names, strict=True))
    report.text(
        f"In brackets is chance: the 95th percentile of {shuffles} shuffles. A speed score is "
        "tested by its size, so a negative one can pass."
    )
    report.notice(
        f"Of {len(records)} units, these have p < 0.05 (* in the table): {found}. "
        f"Luck gives {_SIGNIFICANT * len(records):.1f} each."
    )

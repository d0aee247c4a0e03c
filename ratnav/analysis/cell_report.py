"""What `ratnav cells` does."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from ratnav.analysis import verdicts
from ratnav.analysis.cell_figures import ACROSS, gallery
from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.analysis.cell_results import CellResults, analyse_cells
from ratnav.analysis.cells import SCORES, TrackedActivity
from ratnav.analysis.route_figures import population, route_plan
from ratnav.analysis.routes import Routes
from ratnav.analysis.sampling import DIRECTIONS, HEAD, SPEED
from ratnav.analysis.verdicts import SIGNIFICANT
from ratnav.files.storage import atomic_write, write_csv
from ratnav.readers.choices import counted, listed
from ratnav.recording import Recording
from ratnav.results.folder import Outcome
from ratnav.results.report import Report

__all__ = ["gallery", "report_cells"]

_MOST_PRINTED, _MOST_DRAWN = 12, 48
_TITLES = dict(zip(SCORES, ("information", "grid score", "border score"), strict=True))
_TITLES |= dict(zip(DIRECTIONS, ("outward", "back"), strict=True))
_TITLES |= {HEAD: "head direction", SPEED: "speed score"}


def report_cells(
    recording: Recording, parameters: CellAnalysisParameters, seed: int, folder: Path
) -> Outcome:
    """Score every unit, and write `cells.csv`, `cells.pdf` and `rate_maps.npz`."""
    results = analyse_cells(recording, parameters, seed)
    session, cells, records = results.session, results.cells, results.table
    report = Report(f"The cells of {Path(recording.name).name}")
    if results.lag:
        report.notice(f"Not trusted: {results.lag.cause}.")
    _verdicts(report, records, parameters.shuffles)
    if recording.synthetic:
        report.notice("Synthetic data.")
    for notice in (*recording.notices, *_assumptions(session)):
        report.notice(notice)
    _figures(report, results, folder)
    routes = _routes(report, session.laps.routes, folder) if session.laps else {}
    names = [
        *SCORES[: 3 if session.open_field else 1],
        *(n for n in (*DIRECTIONS, HEAD, SPEED) if n in records[0]),
    ]
    _table(report, records, names, session.counts_spikes)
    _chance(report, records, names, parameters.shuffles)
    with atomic_write(folder / "rate_maps.npz") as file:
        arrays: dict[str, Any] = {"units": [cell.name for cell in cells], "maps": results.rate_maps}
        arrays |= {"origin": cells[0].origin, "bin": parameters.bin}
        np.savez_compressed(file, **arrays, **_by_route(results))
    write_csv(folder / "cells.csv", list(records[0]), (list(each.values()) for each in records))
    seconds = {"tracked_s": session.tracked_seconds, "running_s": session.running_seconds}
    trust = {"trusted": results.trusted, "tracking_lag_s": results.lag and results.lag.seconds}
    metrics = {"cells": records, "synthetic": recording.synthetic, **seconds, **trust, **routes}
    return Outcome(report, metrics, parameters)


def _routes(report: Report, found: Routes, folder: Path) -> dict[str, Any]:
    """Write `trials.csv`, and return the metrics."""
    rows = [(found.routes[trial.route].name, trial.start, trial.end) for trial in found.trials]
    write_csv(folder / "trials.csv", ["route", "start_s", "end_s"], rows)
    counts = Counter(name for name, _, _ in rows)
    routes = [
        {"name": r.name, "length_m": r.length, "trials": counts[r.name]} for r in found.routes
    ]
    each = listed([f"{route['trials']} of {route['name']}" for route in routes])
    report.notice(f"The track has {len(rows)} trials on {counted(len(routes), 'route')}: {each}.")
    return {"routes": routes, "trials": len(rows)}


def _by_route(results: CellResults) -> dict[str, Any]:
    if not (laps := results.session.laps):
        return {}
    return {
        "routes": [route.name for route in laps.routes.routes],
        "along": laps.centres,
        "route_fields": [cell.route_fields for cell in results.cells],
        "laps": [cell.laps for cell in results.cells],
    }


def _verdicts(report: Report, records: list[dict[str, Any]], shuffles: int) -> None:
    if shuffles < 1 / SIGNIFICANT:
        report.notice("With fewer than 20 shuffles, no unit can be told from chance.")
        return
    counts = Counter(record["verdict"] for record in records)
    found = ", ".join(f"{counts[each]} {each}" for each in verdicts.VERDICTS if counts[each])
    report.verdict(f"Verdicts on {len(records)} units, with allowance for their number: {found}.")


def _figures(report: Report, results: CellResults, folder: Path) -> None:
    """The tuned cells come first, from the most informative. All pages also go to one PDF."""
    session, cells, records = results.session, results.cells, results.table

    def rank(index: int) -> tuple[bool, float]:
        tuned = records[index]["verdict"].endswith(" cell")
        return not tuned, -np.nan_to_num(cells[index].scores[0] * (cells[index].stability > 0))

    shown = sorted(range(len(cells)), key=rank)[:_MOST_DRAWN]
    caption = (
        "Activity (red) on the path, and the rate map with its peak, information and stability."
    )
    if session.laps:
        caption += " Below are each trial, and the field on each route, in the routes' colours."
    elif session.line is not None:
        caption += " Fields are blue when running outward, and orange when running back."
    if len(cells) > len(shown):
        report.text(f"The first {len(shown)} units are drawn; rate_maps.npz has all.")
    with atomic_write(folder / "cells.pdf") as file, PdfPages(file) as pages:

        def add(figure: Figure, about: str) -> None:
            report.figure(figure, about)
            figure.set_layout_engine("none")  # It has been laid out.
            pages.savefig(figure, dpi=200)

        if session.laps:
            add(route_plan(session.laps.routes), "The maze's graph, and the routes run on it.")
            placed = [
                c for c, r in zip(cells, records, strict=True) if r["verdict"] == "place cell"
            ]
            if placed:
                add(population(session.laps, placed), "The place cells, each scaled to its peak.")
        for some in (shown[first : first + ACROSS] for first in range(0, len(shown), ACROSS)):
            add(results.figure(some), caption)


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
            "The values are not counts of spikes, so they keep their own unit. A signed trace is "
            "scored by what rises above its median."
        )
    return notices


def _beside(record: dict[str, Any], name: str) -> str:
    score, chance, p = (record[name + end] for end in ("", "_chance", "_p"))
    shown = f"{score:.2f}" if math.isfinite(score) else "none"
    shown += f" ({chance:.2f})" if math.isfinite(chance) else ""
    return shown + ("*" if p < SIGNIFICANT else " ")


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
    header += ["stability", "verdict"]
    for row, record in zip(rows, records, strict=True):
        row += [f"{record['stability']:.2f}".replace("nan", "none"), record["verdict"]]
    report.table(header, rows, headline=len(rows) <= _MOST_PRINTED)


def _chance(
    report: Report, records: list[dict[str, Any]], names: Sequence[str], shuffles: int
) -> None:
    if shuffles < 1 / SIGNIFICANT:
        return
    counts = [sum(record[f"{name}_p"] < SIGNIFICANT for record in records) for name in names]
    found = ", ".join(f"{n} for {_TITLES[name]}" for n, name in zip(counts, names, strict=True))
    report.text(
        f"In brackets is chance: the 95th percentile of {shuffles} shuffles. A speed score is "
        "tested by its size, so a negative one can pass."
    )
    report.text(
        f"Taken one by one, these have p < 0.05 (* in the table): {found}. "
        f"Luck gives {SIGNIFICANT * len(records):.1f} each."
    )

"""The report of `ratnav sphero remap`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ratnav.analysis.cell_figures import on_floor, trodden
from ratnav.files.storage import write_csv
from ratnav.readers.choices import listed
from ratnav.recording import Recording
from ratnav.results.figures import BLUE, GREY, panels
from ratnav.results.report import Report
from sphero_driver.experiments.remapping import FATES, SILENT, Remapping, compare
from sphero_driver.parameters import RemappingParameters

_ACROSS, _MOST_DRAWN = 8, 24
_COLUMNS = ["unit", "fate", "correlation", "between_halves", "within_halves", "rate_1", "rate_2"]


def report_remapping(
    report: Report,
    recordings: Sequence[Recording],
    parameters: RemappingParameters,
    seed: int,
    folder: Path,
) -> dict[str, Any]:
    """Compare two sessions, write `remapping.csv`, and return the metrics."""
    first, second = recordings
    result = compare(first, second, parameters, seed)
    by_fate = {
        fate: [unit for unit, own in zip(result.units, result.fates, strict=True) if own == fate]
        for fate in FATES
    }
    lags = [(number, s.lag) for number, s in enumerate(result.sessions, 1) if s.lag]
    for number, lag in lags:
        report.notice(f"Not trusted: in session {number}, {lag.cause}.")
    between, within = result.population
    verdict = "Stable: the place cells are" if result.stable else "Remapped: they are not"
    report.verdict(
        f"{verdict} as stable as within a session. Population vectors correlate by {between:.2f} "
        f"between the sessions, and by {within:.2f} within them."
    )
    rows = [[fate, str(len(units)), listed(units)] for fate, units in by_fate.items()]
    report.table(["Place cells", "Number", "Ids"], rows, headline=True)
    if others := _other_silent_units(result):
        report.notice(f"These other units fall silent too: {listed(others)}.")
    order = sorted(range(len(result.units)), key=lambda i: -FATES.index(result.fates[i]))
    for at in range(0, min(len(order), _MOST_DRAWN), _ACROSS):
        figure = _maps(result, order[at : at + _ACROSS])
        report.figure(figure, "The first session above, and the second below, on one scale.")
    if first.synthetic or second.synthetic:
        report.notice("These recordings are synthetic.")
    columns = result.units, result.fates, result.correlations, result.between, result.within
    write_csv(folder / "remapping.csv", _COLUMNS, zip(*columns, *result.rates, strict=True))
    return _as_the_paper(report, result) | {
        "stable": result.stable,
        "trusted": not lags,
        "synthetic": first.synthetic or second.synthetic,
        "units": result.units,
        "fates": by_fate,
        "population_correlation": {"between": between, "within": within},
    }


def _other_silent_units(result: Remapping) -> list[str]:
    before, after = ({c.name: c.all_time_rate for c in own.cells} for own in result.sessions)
    least = result.sessions[0].session.parameters.least_spikes
    active = [cell.name for cell in result.sessions[0].cells if cell.spikes >= least]
    return [n for n in active if n not in result.units and after.get(n, 0) < SILENT * before[n]]


def _as_the_paper(report: Report, result: Remapping) -> dict[str, Any]:
    """Figure 7, whose analysis of variance asks only whether anything is kept."""
    own, shuffled = (each[np.isfinite(each)] for each in (result.correlations, result.shuffled))
    peaks = np.nan_to_num(result.maps).max(axis=(2, 3))
    metrics = {"correlations": result.correlations, "peak_rates": peaks.mean(axis=1)}
    if len(own) < 2 or len(shuffled) < 2:
        return metrics | {"speeds": result.speeds}
    p = float(stats.f_oneway(own, shuffled).pvalue)
    rows = [
        [f"The same unit ({len(own)})", f"{np.median(own):.2f}", "0.57"],
        ["Shuffled", f"{np.median(shuffled):.2f}", "-0.02"],
    ]
    report.table(["Correlation of maps", "Median", "The paper's"], rows, headline=True)
    report.figure(_correlations(own, shuffled, result), "A shuffle pairs a unit with another.")
    report.text(
        f"The paper's one-way ANOVA gives p = {p:.2g}; a few cells that stay are enough for that. "
        f"Mean peaks are {peaks[0].mean():.1f} and {peaks[1].mean():.1f}, and the rat moves at "
        f"{result.speeds[0]:.2f} and {result.speeds[1]:.2f} m/s."
    )
    medians = {
        "median_correlation": np.median(own),
        "shuffled_median_correlation": np.median(shuffled),
    }
    return metrics | medians | {"p_value": p, "speeds": result.speeds}


def _maps(result: Remapping, rows: Sequence[int]) -> Figure:
    figure, axes = panels(_ACROSS, 1.42, 1.6, rows=2)
    for panel in axes:
        panel.set_axis_off()
    shape, sessions = result.maps.shape[2:], [each.session for each in result.sessions]
    (left, bottom), (height, width) = result.origin, np.multiply(shape, sessions[0].parameters.bin)
    extent = left, left + width, bottom, bottom + height
    floors = [trodden(own, extent, shape) if own.laps else None for own in sessions]
    for column, row in enumerate(rows):
        peaks = np.nan_to_num(result.maps[:, row]).max(axis=(1, 2))
        for session, panel in enumerate(axes[column::_ACROSS]):
            rates = on_floor(result.maps[session, row], floors[session])
            panel.imshow(rates, origin="lower", vmin=0, vmax=peaks.max())
            name = f"{result.units[row][:16]}: {result.fates[row]}\n" * (not session)
            panel.set_title(f"{name}peak {peaks[session]:.3g}", fontsize=8, parse_math=False)
    return figure


def _correlations(own: np.ndarray, shuffled: np.ndarray, result: Remapping) -> Figure:
    figure, (left, right) = panels(2, 4.5, 3.2)
    left.set_xticks([-1, -0.5, 0, 0.5, 1])
    edges = np.linspace(-1, 1, 21).tolist()
    left.hist(shuffled, edges, density=True, color=GREY, label="shuffled")
    left.hist(own, edges, density=True, histtype="step", color=BLUE, lw=2, label="the same unit")
    left.set(xlabel="correlation of maps", ylabel="density")
    left.legend(frameon=False)
    right.plot([0, 1], [0, 1], color=GREY)
    right.plot(result.within, result.between, "o", color=BLUE)
    right.set(xlabel="of halves within a session", ylabel="of halves between sessions")
    return figure

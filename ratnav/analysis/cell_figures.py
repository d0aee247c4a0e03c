"""The figures of `ratnav cells`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ratnav.analysis.cells import Cell, TrackedActivity
from ratnav.analysis.sampling import DIRECTIONS, HEAD, SPEED
from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, panels

ACROSS = 6
_RED = "#c62828"
_MOST_POINTS = 20_000
_LABELS = {HEAD: ("head direction (°)", "vector"), SPEED: ("speed (m/s)", "r")}


def gallery(titles: Sequence[str], maps: Sequence[Array], correlograms: Sequence[Array]) -> Figure:
    """Up to six rate maps, each above its autocorrelogram."""
    figure, axes = panels(ACROSS, 1.9, 2.0, rows=2)
    for panel in axes:
        panel.set_axis_off()
    for i, (title, rates, r) in enumerate(zip(titles, maps, correlograms, strict=True)):
        axes[i].imshow(rates, origin="lower")
        axes[i].set_title(title, fontsize=9, parse_math=False)
        axes[ACROSS + i].imshow(r, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1)
    return figure


def cell_gallery(cells: Sequence[tuple[Cell, str]], session: TrackedActivity) -> Figure:
    """A column for each of up to six cells and their verdicts."""
    first, path, open_field = cells[0][0], session.path, session.open_field
    unit = "Hz" if session.counts_spikes else ""
    measured = {name for cell, _ in cells for name in cell.tunings}
    curves = [names for names in (DIRECTIONS, (HEAD,), (SPEED,)) if set(names) & measured]
    height, width = np.multiply(first.rate_map.shape, session.parameters.bin)
    extent = first.origin[0], first.origin[0] + width, first.origin[1], first.origin[1] + height
    images = 2 + open_field
    heights = [min(max(1.7 * height / width, 0.5), 2.2)] * images + [1.0] * len(curves)
    figure = Figure(
        figsize=(1.9 * ACROSS, sum(heights) + 0.45 * len(heights)), layout="constrained"
    )
    axes = figure.subplots(len(heights), ACROSS, height_ratios=heights)
    for panel in (*axes[:images].flat, *axes[:, len(cells) :].flat):
        panel.set_axis_off()
    for own, (cell, verdict) in zip(axes.T, cells, strict=False):
        own[0].plot(*path[:: len(path) // _MOST_POINTS + 1].T, color=GREY, lw=0.3, rasterized=True)
        places = cell.places[:: len(cell.places) // _MOST_POINTS + 1]
        own[0].plot(*places.T, ".", color=_RED, ms=1.5, mew=0, rasterized=True)
        own[0].set(aspect="equal", xlim=extent[:2], ylim=extent[2:])
        own[0].set_title(f"{cell.name[:24]}\n{verdict}", fontsize=9, parse_math=False)
        if not cell.seconds:
            continue
        lowest = min(np.nanmin(cell.rate_map), 0)
        own[1].imshow(cell.rate_map, origin="lower", extent=extent, vmin=lowest)
        peak = f"{np.nanmax(cell.rate_map):.3g} {unit}".strip()
        own[1].set_title(f"{peak}, {cell.scores[0]:.2f} bits, r {cell.stability:.2f}", fontsize=8)
        if open_field:
            own[2].imshow(cell.correlogram, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1)
            own[2].set_title("grid {1:.2f}, border {2:.2f}".format(*cell.scores), fontsize=8)
        for panel, names in zip(own[images:], curves, strict=True):
            _curves(panel, cell, names)
    for panel in axes[images:, 0]:
        panel.set_ylabel(unit, fontsize=8)
    _scale_bar(axes[1, 0], extent[0], width)
    return figure


def population(cells: Sequence[Cell]) -> Figure | None:
    """On a straight track, the fields for each way of running, sorted by their peaks."""
    if not (ways := [name for name in DIRECTIONS if all(name in c.tunings for c in cells)]):
        return None
    figure, axes = panels(len(ways), 4.0, 3.6)
    for panel, name in zip(axes, ways, strict=True):
        curves = np.nan_to_num([cell.tunings[name].curve for cell in cells])
        curves = curves[np.argsort(curves.argmax(axis=1))]
        centres = cells[0].tunings[name].centres
        scaled = curves / curves.max(axis=1, keepdims=True).clip(1e-12)
        extent = centres[0], centres[-1], len(cells) + 0.5, 0.5
        panel.imshow(scaled, aspect="auto", extent=extent, interpolation="nearest", vmin=0)
        panel.set(title=f"running {name.partition('_')[2]}", xlabel="position (m)", ylabel="cell")
    return figure


def _curves(panel: Axes, cell: Cell, names: Sequence[str]) -> None:
    tunings = {name: cell.tunings[name] for name in names if name in cell.tunings}
    if not tunings:
        return
    for name, tuning in tunings.items():
        at = np.degrees(tuning.centres) if name == HEAD else tuning.centres
        panel.plot(at, tuning.curve, color=ORANGE if name == DIRECTIONS[1] else BLUE, linewidth=1)
    label, score = _LABELS.get(names[0], ("position (m)", "bits"))
    scores = " and ".join(f"{tuning.score:.2f}" for tuning in tunings.values())
    panel.set_title(f"{score} {scores}", fontsize=8)
    panel.set_xlabel(label, fontsize=8)
    panel.set_ylim(bottom=min(0, *(np.nanmin(tuning.curve) for tuning in tunings.values())))
    panel.tick_params(labelsize=7)
    panel.spines[["top", "right"]].set_visible(False)


def _scale_bar(panel: Axes, left: float, width: float) -> None:
    """Under the panel, of a round length."""
    decade = 10 ** math.floor(math.log10(width / 2))
    length = max(each * decade for each in (1, 2, 5) if each * decade <= width / 2 * 1.001)
    under = panel.get_xaxis_transform()
    bar = Line2D([left, left + length], [-0.06] * 2, color=DARK, transform=under, clip_on=False)
    panel.add_artist(bar)
    panel.text(left + length, -0.06, f"  {100 * length:g} cm", size=8, va="center", transform=under)

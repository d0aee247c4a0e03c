"""The figures of `ratnav cells`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.ndimage import distance_transform_edt, gaussian_filter, zoom

from ratnav.analysis.cells import Cell, TrackedActivity
from ratnav.analysis.route_figures import lap_raster, route_fields
from ratnav.analysis.sampling import DIRECTIONS, HEAD, SPEED
from ratnav.analysis.topology import evenly_along
from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, panels

ACROSS = 6
_RED = "#c62828"
_MOST_POINTS = 20_000
_FINEST = 400  # pixels
_PASSES = 3.0
_LABELS = {HEAD: ("head direction (°)", "vector"), SPEED: ("speed (m/s)", "r")}

Extent = tuple[float, float, float, float]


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
    first, laps = cells[0][0], session.laps
    unit = "Hz" if session.counts_spikes else ""
    measured = {name for cell, _ in cells for name in cell.tunings} - {*DIRECTIONS * bool(laps)}
    curves = [names for names in (DIRECTIONS, (HEAD,), (SPEED,)) if set(names) & measured]
    height, width = np.multiply(first.rate_map.shape, session.parameters.bin)
    extent = first.origin[0], first.origin[0] + width, first.origin[1], first.origin[1] + height
    images = 2 + session.open_field
    heights = [min(max(1.7 * height / width, 0.3), 2.2)] * images
    heights += [1.2, 0.9] * bool(laps) + [0.8] * len(curves)
    figure = Figure(
        figsize=(1.9 * ACROSS, sum(heights) + 0.45 * len(heights)), layout="constrained"
    )
    axes = figure.subplots(len(heights), ACROSS, height_ratios=heights)
    for panel in (*axes[:images].flat, *axes[:, len(cells) :].flat):
        panel.set_axis_off()
    floor = None if session.open_field else trodden(session, extent, first.rate_map.shape)
    for own, (cell, verdict) in zip(axes.T, cells, strict=False):
        own[0].set_title(f"{cell.name[:24]}\n{verdict}", fontsize=9, parse_math=False)
        if not cell.seconds:
            continue
        _on_path(own[0], cell, session.path, extent)
        _rate_map(own[1], cell, floor, extent, unit)
        if session.open_field:
            own[2].imshow(cell.correlogram, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1)
            own[2].set_title("grid {1:.2f}, border {2:.2f}".format(*cell.scores), fontsize=8)
        if laps:
            lap_raster(own[2], laps, cell)
            route_fields(own[3], laps, cell)
        for panel, names in zip(own[len(own) - len(curves) :], curves, strict=True):
            _curves(panel, cell, names)
    for row, panel in enumerate(axes[images:, 0]):
        panel.set_ylabel("trial" if laps and not row else unit, fontsize=8)
    _scale_bar(axes[1, 0], extent[0], width)
    return figure


def _on_path(panel: Axes, cell: Cell, path: Array, extent: Extent) -> None:
    panel.plot(*path[:: len(path) // _MOST_POINTS + 1].T, color=GREY, lw=0.3, rasterized=True)
    places = cell.places[:: len(cell.places) // _MOST_POINTS + 1]
    panel.plot(*places.T, ".", color=_RED, ms=1.5, mew=0, rasterized=True)
    panel.set(aspect="equal", xlim=extent[:2], ylim=extent[2:])


def trodden(session: TrackedActivity, extent: Extent, shape: tuple[int, ...]) -> Array:
    """Where the animal usually ran, in finer pixels than a map's, which keep corridors apart."""
    finer = max(min(_FINEST // max(shape), 6), 1)
    pixel = session.parameters.bin / finer
    x, y = evenly_along(session.path, pixel).T
    lengths = np.histogram2d(y, x, np.multiply(shape, finer), (extent[2:], extent[:2]))[0]
    sigma = max(0.012 * max(shape) * finer, 1)
    passes = gaussian_filter(lengths, sigma) * sigma * math.sqrt(math.tau)
    return passes > min(_PASSES, np.median(passes[lengths > 0]) / 2)


def on_floor(rates: Array, floor: Array | None) -> Array:
    """A rate map in the pixels of a `trodden` floor, and only on that."""
    if floor is None:
        return rates
    filled = rates[tuple(distance_transform_edt(np.isnan(rates), None, False, True))]
    fine = zoom(filled, len(floor) / len(rates), order=1, mode="nearest", grid_mode=True)
    return np.where(floor, fine, np.nan)


def _rate_map(panel: Axes, cell: Cell, floor: Array | None, extent: Extent, unit: str) -> None:
    rates = on_floor(cell.rate_map, floor)
    lowest, peak = min(np.nanmin(cell.rate_map), 0), np.nanmax(cell.rate_map)
    panel.imshow(rates, origin="lower", extent=extent, vmin=lowest, vmax=peak)
    scores = f"{cell.scores[0]:.2f} bits, r {cell.stability:.2f}"
    panel.set_title(f"{f'{peak:.3g} {unit}'.strip()}, {scores}", fontsize=8)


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

"""The figures of `ratnav cells`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ratnav.analysis.cells import DIRECTIONS, HEAD, SPEED, Cell
from ratnav.arrays import Array
from ratnav.results.figures import BLUE, ORANGE, panels

ACROSS = 6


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


def cell_gallery(cells: Sequence[Cell], unit: str, open_field: bool) -> Figure:
    """A column for each of up to six cells, whose activity is in `unit`."""
    curves = [
        names for names in (DIRECTIONS, (HEAD,), (SPEED,)) if set(names) & {*cells[0].tunings}
    ]
    images = 2 if open_field else int(curves[0] != DIRECTIONS)
    figure, axes = panels(ACROSS, 1.9, 1.8, rows=images + len(curves))
    for column, cell in enumerate(cells):
        own = axes[column::ACROSS]
        title = f"{cell.name[:14]}, {np.nanmax(cell.rate_map):.1f} {unit}" if images else cell.name
        own[0].set_title(title.strip(), fontsize=9, parse_math=False)
        if images:
            own[0].imshow(cell.rate_map, origin="lower")
        if open_field:
            own[1].imshow(cell.correlogram, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1)
        for panel, names in zip(own[images:], curves, strict=True):
            for name, colour in zip(names, (BLUE, ORANGE), strict=False):
                if tuning := cell.tunings.get(name):
                    at = np.degrees(tuning.centres) if name == HEAD else tuning.centres
                    panel.plot(at, tuning.curve, color=colour, linewidth=1)
            label = {HEAD: "head direction (°)", SPEED: "speed (m/s)"}.get(names[0], "position (m)")
            panel.set_xlabel(label, fontsize=8)
            panel.set_ylabel(unit if column == 0 else "", fontsize=8)
            panel.set_ylim(bottom=min(0, *(np.nanmin(line.get_ydata()) for line in panel.lines)))
            panel.tick_params(labelsize=7)
    for index, panel in enumerate(axes):
        if index < images * ACROSS or index % ACROSS >= len(cells):
            panel.set_axis_off()
    return figure

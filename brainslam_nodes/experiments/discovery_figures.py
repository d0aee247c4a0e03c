"""The figures of a place that was discovered."""

import numpy as np
from matplotlib.colors import hsv_to_rgb
from matplotlib.figure import Figure

from brainslam_nodes.decoding.features import spread_over
from brainslam_nodes.discovery.rate_maps import RateMaps
from brainslam_nodes.experiments.alignment import aligned
from brainslam_nodes.experiments.figures import draw_edges
from brainslam_nodes.mapping.map import Map
from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, floor_plan, panels

_MOST_POINTS = 6000
_ACROSS, _ROWS = 6, 2
_SHOWN = 240.0  # s


def beside_truth(path: Array, built: Map, truth: Array | None) -> Figure:
    """The path, and its experience map; with the `truth` at the same times, that too."""
    figure, row = panels(2 if truth is None else 3, 4, 4)
    path = spread_over(path, _MOST_POINTS)
    if truth is None:
        row[0].plot(*path.T, color=BLUE, linewidth=0.5)
    else:
        truth = spread_over(truth, _MOST_POINTS)
        known = np.isfinite(truth[:, 0])
        colours = _colours(truth[known])
        row[0].scatter(path[known, 0], path[known, 1], s=3, c=colours)
        row[2].scatter(truth[known, 0], truth[known, 1], s=3, c=colours)
        floor_plan(row[2], "True track")
    places = built.experiences["pose"][:, :2]
    draw_edges(row[1], places, built.links[~built.links["rejected"]], GREY, 0.8)
    row[1].scatter(places[:, 0], places[:, 1], s=12, color=DARK, zorder=3)
    for axes, title in zip(row, ("Discovered path", "Its experience map"), strict=False):
        floor_plan(axes, title)
        axes.set(xlabel="arbitrary units", ylabel="")
    return figure


def _colours(truth: Array) -> Array:
    """A hue for each bearing from the middle; or along a line, for each distance."""
    centred = truth - (truth.max(axis=0) + truth.min(axis=0)) / 2
    variances, axes = np.linalg.eigh(np.cov(centred.T))
    if variances[0] < 0.03 * variances[1]:
        along = centred @ axes[:, 1]
        hue, strength = 0.8 * (along - along.min()) / np.ptp(along), np.ones(len(along))
    else:
        reach = np.linalg.norm(centred, axis=1)
        hue = np.arctan2(*centred.T) / (2 * np.pi) % 1
        strength = np.minimum(1, 0.15 + reach / np.percentile(reach, 80))
    return hsv_to_rgb(np.column_stack([hue, strength, np.full(len(hue), 0.85)]))


def over_time(times: Array, path: Array, truth: Array) -> Figure:
    """Some minutes from the middle, after the affine map."""
    shown = np.abs(times - np.median(times[np.isfinite(truth[:, 0])])) < _SHOWN / 2
    fitted = aligned(path, truth)
    moving = np.flatnonzero(np.nanstd(truth, axis=0))
    figure, plots = panels(1, 11, 2.2, rows=len(moving))
    for axes, axis in zip(plots, moving, strict=True):
        axes.plot(times[shown], truth[shown, axis], color=GREY, linewidth=3, label="tracked")
        axes.plot(times[shown], fitted[shown, axis], color=BLUE, linewidth=1.2, label="discovered")
        axes.set_ylabel(f"{'xy'[axis]} (m)")
    plots[-1].set_xlabel("time (s)")
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def gallery(rates: RateMaps, track: bool) -> Figure:
    """The best-tuned units, each with its peak."""
    figure, axes = panels(_ACROSS, 1.9, 1.9, rows=_ROWS)
    best = np.argsort(-rates.tuned)[: len(axes)]
    for panel in axes:
        panel.set_axis_off()
    for panel, unit in zip(axes, best, strict=False):
        own = rates.maps[unit]
        if track:
            for curve, colour in zip(own, (BLUE, ORANGE), strict=True):
                panel.plot(curve, color=colour)
        else:
            panel.imshow(own, origin="lower", extent=rates.extent)
        panel.set_title(
            f"{rates.names[unit][:12]} (peak {np.nanmax(own):.2g})", fontsize=9, parse_math=False
        )
    return figure

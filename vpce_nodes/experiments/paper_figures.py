"""The paper's figures of similarity."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratnav.arrays import Array
from ratnav.results.figures import BLUE, ORANGE, draw_arena, panels
from ratnav.simulation.arena import Arena
from vpce_nodes.experiments.measures import similarities

_MEASURES = "cosine", "Pearson", "Euclidean"


def _draw_poses(axes: Axes, poses: Array, arena: Arena, title: str) -> None:
    x, y, yaw = poses.T
    draw_arena(axes, arena)
    axes.quiver(x, y, np.cos(yaw), np.sin(yaw), color=ORANGE, scale=14, width=0.012, zorder=5)
    axes.set_title(title, fontsize=9)
    axes.set_aspect("equal")
    axes.set_axis_off()


def matrices(rows: Mapping[str, tuple[Arena, Array, Array]]) -> Figure:
    """Figures 4, 6 and 8: a row has some poses, and how alike the activity is at each pair."""
    figure, axes = panels(4, 2.6, 2.2, rows=len(rows))
    tables = np.array([similarities(each[:, None], each[None]) for *_, each in rows.values()])
    for row, (title, (arena, poses, _)) in enumerate(rows.items()):
        _draw_poses(axes[4 * row], poses, arena, title)
        for m, panel in enumerate(axes[4 * row + 1 : 4 * row + 4]):
            scale = {"vmin": tables[..., m].min(), "vmax": tables[..., m].max()}
            figure.colorbar(panel.imshow(tables[row, ..., m], **scale), shrink=0.8)
            panel.set(xticks=[], yticks=[])
            panel.set_title(_MEASURES[m], fontsize=9)
    return figure


def one_view(arena: Arena, pose: Array, activity: Array) -> Figure:
    """Figure 11: every cell's activity, for one view."""
    figure, (left, right) = panels(2, 4.5, 3)
    _draw_poses(left, pose[None], arena, "The view")
    right.bar(np.arange(len(activity)), activity, color=BLUE)
    right.set(xlabel="cell", ylabel="activity")
    return figure


def wall_effects(conditions: Mapping[str, Sequence[Array]]) -> Figure:
    """Cosine similarity on the same side of a wall and across it, in each condition."""
    figure, axes = panels(len(conditions), 2.3, 3.4)
    lowest = min(float(values.min()) for pair in conditions.values() for values in pair)
    for panel, (title, pair) in zip(axes, conditions.items(), strict=True):
        panel.boxplot(pair, widths=0.6, medianprops={"color": BLUE}, flierprops={"markersize": 2})
        panel.set_xticks([1, 2], ["same side", "across"])
        panel.set(ylim=(lowest - 0.02, 1.01))
        panel.set_title(title.replace(", ", ",\n"), fontsize=10)
    axes[0].set(ylabel="cosine similarity")
    return figure

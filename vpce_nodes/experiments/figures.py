"""VPCE's figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ratnav.arrays import Array
from ratnav.geometry import wrap
from ratnav.results.figures import BLUE, GREY, ORANGE, draw_arena, floor_plan, panels
from ratnav.simulation.arena import Arena
from vpce_nodes.model.encoder import Encoder
from vpce_nodes.model.recognition import Match

_MOST_ROWS = 1500


def ensemble(encoder: Encoder, arena: Arena | None = None) -> Figure:
    """Which images formed each field; and where, if that is known."""
    placed = bool(encoder.places.known.any())
    figure, axes = panels(1 + placed, 5.2 if placed else 8, 4.6)
    labels = encoder.labels
    by_first_image = np.argsort(np.argsort(np.unique(labels, return_index=True)[1]))
    axes[0].plot(by_first_image[labels], ".", color=BLUE, markersize=3)
    axes[0].set(title="Each image's field", xlabel="image", ylabel="field, by its first image")
    if placed:
        x, y, yaw = encoder.field_poses().T
        axes[1].plot(*encoder.places.poses[:, :2].T, ".", color=GREY, markersize=3)
        axes[1].quiver(x, y, np.cos(yaw), np.sin(yaw), color=BLUE, width=0.005, scale=22, zorder=4)
        floor_plan(axes[1], "Fields, at their mean pose")
        if arena:
            draw_arena(axes[1], arena)
    return figure


def place_fields(poses: Array, activity: Array, arena: Arena | None) -> Figure:
    """Twelve cells, evenly spread through the ensemble, at the heading that each prefers."""
    figure, axes = panels(6, 1.9, 2.0, rows=2)
    cells = np.unique(np.linspace(0, activity.shape[1] - 1, len(axes)).astype(int))
    for panel in axes:
        panel.set(aspect="equal")
        panel.set_axis_off()
    for panel, cell in zip(axes, cells, strict=False):
        heading = poses[activity[:, cell].argmax(), 2]
        facing = np.abs(wrap(poses[:, 2] - heading)) < np.pi / 8
        size = float(np.clip(6000 / facing.sum(), 8, 40))
        x, y = poses[facing, :2].T
        dots = panel.scatter(x, y, size, activity[facing, cell], vmin=0, vmax=1)
        panel.set_title(f"cell {cell}, {round(np.degrees(heading)) % 360}°", fontsize=9)
        if arena:
            draw_arena(panel, arena)
    figure.colorbar(dots, ax=axes, shrink=0.6, label="activity")
    return figure


def matching(single: Sequence[Match], sequence: Sequence[Match], activity: Array) -> Figure:
    """Each query's answers, and the cells' activity."""
    figure, axes = panels(3, 4, 3.8)
    for panel, title, matches in zip(
        axes, ("From single frames", "In sequence"), (single, sequence), strict=False
    ):
        reference, _, known = np.array(matches).T
        for chosen, style, label in (
            (0, ORANGE, "unknown: the likeliest"),
            (1, BLUE, "recognised"),
        ):
            rows = np.flatnonzero(known == chosen)
            panel.plot(rows, reference[rows], ".", color=style, markersize=4, label=label)
        panel.set(title=title, xlabel="query", ylabel="reference")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=2)
    shown = activity[:: 1 + len(activity) // _MOST_ROWS]
    image = axes[2].imshow(
        shown[:, np.argsort(shown.argmax(axis=0))].T,
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(0, len(activity), 0, activity.shape[1]),
    )
    axes[2].set(title="Activity", xlabel="query", ylabel="cell, by its peak")
    figure.colorbar(image)
    return figure


def views(images: Sequence[Array]) -> Figure:
    """A row of camera images."""
    figure, axes = panels(len(images), 11 / len(images), 8.6 / len(images))
    for panel, image in zip(axes, images, strict=True):
        panel.imshow(image)
        panel.set_axis_off()
    return figure

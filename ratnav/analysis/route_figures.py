"""The figures of a maze's routes, and of cells along them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ratnav.analysis.cells import Cell
from ratnav.analysis.laps import Laps
from ratnav.analysis.routes import Routes
from ratnav.arrays import Array
from ratnav.results.figures import DARK, GREY, panels

_MOST_ROUTES = 6
_MOST_POINTS = 20_000


def route_colour(route: int) -> tuple[float, ...]:
    """The same in every figure."""
    return colormaps["tab10"](route % 10)


def main_routes(routes: Routes) -> list[int]:
    """The few that were run most, in their own order."""
    counts = np.bincount([trial.route for trial in routes.trials])
    most = np.argsort(-counts, kind="stable")[:_MOST_ROUTES]
    return sorted(most[counts[most] > 1].tolist())


def route_plan(routes: Routes) -> Figure:
    """Each main route on the maze's graph and the track, with its number of trials."""
    shown, track = main_routes(routes), routes.tracking
    figure, axes = panels(len(shown), min(11.4 / len(shown), 3.0), 2.7)
    for panel, number in zip(axes, shown, strict=True):
        route, colour = routes.routes[number], route_colour(number)
        points = track.positions[:: len(track.times) // _MOST_POINTS + 1]
        panel.plot(*points.T, ".", color=GREY, ms=1, mew=0, rasterized=True)
        graph = LineCollection([*routes.maze.points[routes.maze.links]], color=DARK, lw=0.8)
        panel.add_collection(graph)
        panel.plot(*route.line.T, color=colour, lw=2.5)
        arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 22}
        panel.annotate("", route.line[-1], route.line[-2], arrowprops=arrow)
        count = sum(trial.route == number for trial in routes.trials)
        panel.set_title(f"{route.name}\n{count} trials of {route.length:.2f} m", fontsize=9)
        panel.set_aspect("equal")
        panel.set_axis_off()
    return figure


def lap_raster(panel: Axes, laps: Laps, cell: Cell) -> None:
    """A row for each trial, grouped by route, with time running down within each."""
    order = np.argsort(laps.of_trial, kind="stable")
    length = laps.centres[-1] + laps.centres[0]
    extent = 0, length, len(order), 0
    top = np.percentile(np.nan_to_num(cell.laps), 99.7) or None
    look: dict[str, Any] = {
        "aspect": "auto",
        "interpolation": "nearest",
        "cmap": "Greys",
        "vmin": 0,
        "vmax": top,
    }
    panel.imshow(cell.laps[order], extent=extent, **look)
    edges = np.r_[0, np.bincount(laps.of_trial).cumsum()]
    for route in range(len(edges) - 1):
        panel.plot([0, 0], edges[route : route + 2], color=route_colour(route), lw=5)
        panel.lines[-1].set_solid_capstyle("butt")
    panel.set(xlim=(0, length), xticklabels=[])
    panel.tick_params(labelsize=7)


def route_fields(panel: Axes, laps: Laps, cell: Cell) -> None:
    """The mean activity along each main route."""
    for route in main_routes(laps.routes):
        panel.plot(laps.centres, cell.route_fields[route], color=route_colour(route), lw=1)
    panel.set_xlim(0, laps.centres[-1] + laps.centres[0])
    panel.set_ylim(bottom=min(np.nan_to_num(cell.route_fields).min(), 0))
    panel.set_xlabel("along the route (m)", fontsize=8)
    panel.tick_params(labelsize=7)
    panel.spines[["top", "right"]].set_visible(False)


def population(laps: Laps, cells: Sequence[Cell]) -> Figure:
    """For each main route, the cells that fire on it, sorted by their peaks."""
    shown = main_routes(laps.routes)
    fields = np.nan_to_num([cell.route_fields for cell in cells]).clip(0)
    strong = fields.max(axis=2) > fields.max(axis=(1, 2))[:, None] / 3
    figure, axes = panels(len(shown), min(11.4 / len(shown), 4.0), 3.4)
    for panel, number in zip(axes, shown, strict=True):
        route = laps.routes.routes[number]
        curves: Array = fields[strong[:, number], number][:, laps.centres < route.length]
        if len(curves):
            scaled = curves[np.argsort(curves.argmax(axis=1))]
            scaled /= scaled.max(axis=1, keepdims=True).clip(1e-12)
            extent = 0, route.length, len(curves) + 0.5, 0.5
            panel.imshow(scaled, aspect="auto", extent=extent, interpolation="nearest", vmin=0)
        panel.set(title=route.name, xlabel="along the route (m)")
        panel.locator_params("y", integer=True)
    axes[0].set_ylabel("cell")
    return figure

"""BrainSLAM's figures."""

import math
from collections.abc import Mapping as Named

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from brainslam_nodes.decoding.features import spread_over
from brainslam_nodes.experiments.offline import Decoding, Mapping
from brainslam_nodes.experiments.scores import SIGMAS_95, score_mapping
from ratnav.arrays import Array
from ratnav.geometry import wrap
from ratnav.graph.pose_graph import ORIGIN, PoseGraph
from ratnav.results.figures import BLUE, GREY, ORANGE, floor_plan, panels
from ratnav.tracking import MOVING, Tracking

_TRUTH = GREY
_MAP = BLUE
_DECODED = ORANGE
_FALSE = "#d32f2f"
_MOST_POINTS = 6000


def draw_edges(axes: Axes, places: Array, edges: Array, colour: str, width: float) -> None:
    """A line for each of the `edges`, between the places of its source and its target."""
    ends = places[np.column_stack([edges["source"], edges["target"]])]
    axes.add_collection(LineCollection(list(ends), colors=colour, linewidths=width, zorder=2))


def maps(mappings: Named[str, Mapping], tracking: Tracking | None) -> Figure:
    """Experience maps side by side, over the tracked path."""
    single = len(mappings) == 1
    figure, row = panels(len(mappings), *((7, 5.6) if single else (4, 3.8)))
    for axes, (title, mapping) in zip(row, mappings.items(), strict=True):
        scores = score_mapping(mapping, tracking)
        built = mapping.map
        if tracking is not None:
            path = tracking.motion(spread_over(mapping.trajectory.times, _MOST_POINTS)).position
            axes.plot(*path.T, color=_TRUTH, linewidth=1, zorder=1, label="tracked path")
        places = built.experiences["pose"][:, :2] + scores.shift
        draw_edges(axes, places, built.links[~built.links["rejected"]], _MAP, 0.8)
        sizes = (10 if single else 4) * np.sqrt(built.experiences["visits"]).clip(1, 3)
        axes.scatter(places[:, 0], places[:, 1], sizes, _MAP, zorder=3, label="experiences")
        error = scores.position_error
        scored = f"{title}\nthe pose errs by {100 * error:.1f} cm"
        floor_plan(axes, scored if math.isfinite(error) else title)
    if single:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def time_course(decoding: Decoding, mapping: Mapping, tracking: Tracking | None) -> Figure:
    """Position and speed against time."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    plots = figure.subplots(3, 1, sharex=True)
    rows = spread_over(decoding.rows, _MOST_POINTS)
    times = rows["time"]
    reach = SIGMAS_95 * rows["fix"][:, 2]
    truth = tracking.motion(times) if tracking else None
    slam_times = spread_over(mapping.trajectory.times, _MOST_POINTS)
    slam = spread_over(mapping.trajectory.poses, _MOST_POINTS)[:, :2]
    slam = slam + score_mapping(mapping, tracking).shift
    for i, axes in enumerate(plots[:2]):
        decoded = rows["fix"][:, i]
        axes.fill_between(times, decoded - reach, decoded + reach, color=_DECODED, alpha=0.15, lw=0)
        if truth is not None:
            axes.plot(times, truth.position[:, i], color=_TRUTH, linewidth=4, label="tracked")
        axes.plot(times, decoded, color=_DECODED, linewidth=1.2, label="decoded")
        axes.plot(slam_times, slam[:, i], "--", color=_MAP, linewidth=1.2, label="SLAM")
        axes.set_ylabel(f"{'xy'[i]} (m)")
    if truth is not None:
        plots[2].plot(times, truth.speed, color=_TRUTH, linewidth=2.5)
    plots[2].plot(times, rows["speed"], color=_DECODED, linewidth=1)
    plots[2].set(xlabel="time (s)", ylabel="speed (m/s)")
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def direction_histograms(decoding: Decoding, tracking: Tracking) -> Figure:
    """The paper's Figure 2: decoded direction, for each quadrant of true direction."""
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    motion = tracking.motion(decoding.rows["time"])
    edges = np.linspace(-np.pi, np.pi, 37)
    for i, (name, degrees) in enumerate(
        {"North": 90, "East": 0, "South": -90, "West": 180}.items()
    ):
        axes = figure.add_subplot(1, 4, i + 1, projection="polar")
        angle = math.radians(degrees)
        chosen = (motion.speed > MOVING) & (np.abs(wrap(motion.direction - angle)) < np.pi / 4)
        counts, _ = np.histogram(decoding.rows["odometry"][chosen, 2], edges)
        axes.bar(edges[:-1], counts, np.diff(edges), align="edge", color=_DECODED)
        axes.axvline(angle, color="0.3", linewidth=1)
        axes.set(title=f"{name} ({chosen.sum()} bins)", yticklabels=[])
    return figure


def learning_curves(losses: list[list[float]]) -> Figure:
    """Each network's validation loss, with the epoch that was kept."""
    figure, (axes,) = panels(1, 6, 3)
    for curve in losses:
        (line,) = axes.plot(np.arange(1, len(curve) + 1), curve)
        axes.plot(np.argmin(curve) + 1, min(curve), "o", color=line.get_color())
    axes.set(xlabel="epoch", ylabel="validation loss")
    return figure


def graphs(before: PoseGraph, after: PoseGraph, rejected: Array) -> Figure:
    """A pose graph before and after optimisation, with the rejected edges in red."""
    figure, row = panels(2, 5.5, 5)
    relative = before.edges["source"] != ORIGIN
    for axes, graph, title in zip(row, (before, after), ("Before", "After"), strict=True):
        draw_edges(axes, graph.poses[:, :2], graph.edges[relative & ~rejected], _MAP, 0.5)
        draw_edges(axes, graph.poses[:, :2], graph.edges[relative & rejected], _FALSE, 0.8)
        floor_plan(axes, title)
    return figure

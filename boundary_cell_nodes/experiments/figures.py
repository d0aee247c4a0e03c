"""The boundary-cell model's figures."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from boundary_cell_nodes.experiments.runs import GridMaps, NavigationRun
from boundary_cell_nodes.model.boundary_cells import wall_ends
from ratnav.analysis.cell_report import gallery
from ratnav.analysis.maps import autocorrelogram
from ratnav.analysis.trajectories import Aligned, true_positions
from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, floor_plan, panels
from ratnav.results.trajectory import Trajectory

_MOST_POINTS = 60_000


def draw_cells(axes: Axes, run: NavigationRun) -> None:
    """The boundary cells' walls, and the place cells' centres."""
    axes.plot(*run.map.place_cells["centre"].T, ".", color=BLUE, markersize=2.5)
    axes.add_collection(LineCollection(list(wall_ends(run.map.boundary_cells)), colors=DARK))
    counts = len(run.map.boundary_cells), len(run.map.place_cells)
    floor_plan(axes, "{} boundary cells, {} place cells".format(*counts))


def maps(run: NavigationRun) -> Figure:
    """The scans as odometry and as the model place them, and the cells."""
    figure, axes = panels(3, 4, 4.2)
    for panel, title, trajectory in zip(
        axes, ("Odometry alone", "With boundary cells"), (run.odometry, run.pose), strict=False
    ):
        walls = run.walls(trajectory)
        panel.plot(*walls[:: 1 + len(walls) // _MOST_POINTS].T, ",", color=DARK, alpha=0.5)
        panel.plot(*trajectory.poses[:, :2].T, color=ORANGE, linewidth=0.4)
        floor_plan(panel, title)
    draw_cells(axes[2], run)
    return figure


def errors(methods: Mapping[str, Aligned]) -> Figure:
    """Each method's error over time, in sixty stretches."""
    figure, (axes,) = panels(1, 10, 3.6)
    for name, aligned in methods.items():
        parts = np.array_split(np.arange(len(aligned.times)), min(60, len(aligned.times)))
        minutes = (aligned.times - aligned.times[0]) / 60
        squares = aligned.errors**2
        axes.plot(
            [minutes[p].mean() for p in parts],
            [squares[p].mean() ** 0.5 for p in parts],
            label=name,
        )
    axes.set(xlabel="time (min)", ylabel="RMS error (m)", yscale="log")
    figure.legend(loc="outside right upper")
    return figure


def grids(found: GridMaps) -> Figure:
    """Six cells, from the best to the worst."""
    ranks = np.linspace(0, len(found.scores) - 1, 6).round().astype(int)
    titles = [f"rank {rank + 1}: {found.scores[rank]:.2f}" for rank in ranks]
    return gallery(titles, list(found.maps[ranks]), [autocorrelogram(m) for m in found.maps[ranks]])


def grid_scores(populations: Mapping[str, GridMaps]) -> Figure:
    """Every cell's score."""
    figure, (axes,) = panels(1, 8, 2.8)
    for (name, found), colour in zip(populations.items(), (BLUE, GREY), strict=True):
        scores = found.scores[np.isfinite(found.scores)]
        axes.hist(scores, np.linspace(-1, 2, 46).tolist(), color=colour, alpha=0.8, label=name)
    axes.set(xlabel="grid score", ylabel="cells")
    axes.legend()
    return figure


def scenarios(found: Mapping[str, tuple[Array, Array, Array]]) -> Figure:
    """Each scenario's wall and path, above the boundary cells' summed firing along it."""
    figure, axes = panels(len(found), 2.0, 2.1, rows=2)
    most = max(firing.max() for *_, firing in found.values())
    for i, (title, (wall, path, firing)) in enumerate(found.items()):
        axes[i].plot(*wall.T, color=DARK)
        axes[i].annotate("", path[-1], path[0], arrowprops={"arrowstyle": "->", "color": ORANGE})
        axes[i].set(aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
        axes[i].set_title(title, fontsize=9)
        axes[i].set_axis_off()
        axes[len(found) + i].plot(np.linalg.norm(path - path[0], axis=1), firing, color=BLUE)
        axes[len(found) + i].set(xlabel="travelled (m)", ylim=(0, 1.05 * most))
    axes[len(found)].set(ylabel="summed firing")
    return figure


def best_grids(arenas: Mapping[str, GridMaps]) -> Figure:
    """The best cell of each."""
    maps = [found.maps[0] for found in arenas.values()]
    titles = [f"{name}: {found.scores[0]:.2f}" for name, found in arenas.items()]
    return gallery(titles, maps, [autocorrelogram(each) for each in maps])


def boundary_growth(stages: Sequence[NavigationRun]) -> Figure:
    """The boundary cells, as a run goes on."""
    figure, axes = panels(len(stages), 2.7, 2.9)
    for panel, run in zip(axes, stages, strict=True):
        cells = run.map.boundary_cells
        panel.plot(*run.pose.poses[:, :2].T, color=GREY, linewidth=0.4)
        panel.add_collection(LineCollection(list(wall_ends(cells)), colors=BLUE, linewidths=2))
        floor_plan(panel, f"{run.pose.times[-1]:.0f} s: {len(cells)} cells")
        panel.update_datalim([(-1.1, -1.1), (1.1, 1.1)])
    return figure


def by_radius(errors: Mapping[float, Array]) -> Figure:
    """The place cells' error, for each distance at which a new one is recruited."""
    figure, (axes,) = panels(1, 7, 3)
    axes.boxplot(list(errors.values()), showfliers=False, medianprops={"color": BLUE})
    axes.set_xticks(range(1, len(errors) + 1), map(str, errors))
    axes.set(xlabel="place.radius (m)", ylabel="error (m)")
    return figure


def one_place_cell(runs: Mapping[str, NavigationRun], truth: Trajectory) -> Figure:
    """The true places at which each run's busiest place cell won."""
    figure, axes = panels(len(runs), 3.6, 3.6)
    for panel, (name, run) in zip(axes, runs.items(), strict=True):
        centres = run.map.place_cells["centre"]
        winners = KDTree(centres).query(run.place.poses[:, :2])[1]
        true = true_positions(truth, run.place.times)
        won = true[winners == np.bincount(winners).argmax()]
        panel.plot(true.real, true.imag, color=GREY, linewidth=0.3)
        panel.plot(won.real, won.imag, ".", color=ORANGE, markersize=3)
        floor_plan(panel, name)
    return figure


def place_counts(stages: Mapping[str, Sequence[NavigationRun]]) -> Figure:
    """The number of place cells over time."""
    figure, (axes,) = panels(1, 7, 3)
    for (name, runs), colour in zip(stages.items(), (BLUE, ORANGE), strict=True):
        minutes = [0, *(run.pose.times[-1] / 60 for run in runs)]
        counts = [0, *(len(run.map.place_cells) for run in runs)]
        axes.plot(minutes, counts, ".-", color=colour, label=name)
    axes.set(xlabel="time (min)", ylabel="place cells")
    axes.legend()
    return figure

"""The figures of an evolution."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, floor_plan, panels
from rsc_snn_node.evolution.search import History
from rsc_snn_node.experiments.evolving import Evolved
from rsc_snn_node.model.trials import BINS, Trials

_SHOWN = 40.0  # s of decoding
_STRETCHES = 6  # that are drawn of an open field


def evolution(history: History) -> Figure:
    """Fitness by generation (Figure 1C)."""
    figure, (axes,) = panels(1, 8, 3.2)
    fitness = history.scores[..., 0]
    generations = np.arange(len(history)) + 1
    floor = min(np.percentile(fitness, 10), np.median(fitness[0]))
    axes.plot(generations, fitness.clip(floor), ".", color=GREY, markersize=4)
    axes.plot(
        generations, np.maximum.accumulate(fitness.max(axis=1)), color=BLUE, label="best so far"
    )
    axes.set(xlabel="generation", ylabel=f"fitness (cut at {floor:.1f})")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right")
    return figure


def matches(evolved: Evolved) -> Figure:
    """Units beside their neurons (Figure 2)."""
    figure, all_axes = panels(1, 10, 1.9, rows=3)
    score = evolved.scores["evolved"]
    trials = evolved.trials
    alike = score.correlations.reshape(len(trials.units), -1).mean(axis=1)
    order = np.argsort(-alike)
    names = trials.names[: _STRETCHES if trials.open_field else None]
    units = trials.profiles(training=False)[:, : len(names)]
    for axes, row in zip(all_axes, order[[0, len(order) // 2, -1]], strict=True):
        neuron = score.fit.matches[row]
        twin = axes.twinx()
        axes.plot(units[row].ravel(), color=DARK)
        twin.plot(score.held_out[neuron, : len(names)].ravel(), color=ORANGE)
        twin.set_ylabel("neuron (Hz)", color=ORANGE)
        title = f"unit {trials.units[row]} and neuron {neuron}: r = {alike[row]:.2f}"
        axes.set(title=title, ylabel="unit (Hz)", xlim=(0, units[row].size))
        axes.set_xticks(BINS * (np.arange(len(names)) + 0.5), names)
        for route in range(1, len(names)):
            axes.axvline(BINS * route, color=GREY)
    return figure


def routes(trials: Trials) -> Figure:
    """Each route's trials, by the half that they fall in."""
    if trials.outline is not None:
        figure, (axes,) = panels(1, 4.5, 4.2)
        for rows, training in zip(trials.behaviour, trials.training, strict=True):
            axes.plot(*rows[:, :2].T, color=BLUE if training else ORANGE, linewidth=0.4)
        axes.plot(*trials.outline.T, color=DARK)
        floor_plan(axes, "The walls, as the inputs take them")
        return figure
    count = len(trials.names)
    figure, all_axes = panels(min(count, 4), 2.7, 2.7, rows=-(-count // 4))
    for route, axes in enumerate(all_axes[:count]):
        axes.plot(*trials.paths().T, color=GREY, linewidth=0.6)
        for trial in np.flatnonzero(trials.routes == route):
            colour = BLUE if trials.training[trial] else ORANGE
            places = trials.behaviour[trial, :, :2]
            axes.plot(*places.T, ".-", color=colour, linewidth=0.7, markevery=[0])
        floor_plan(axes, trials.names[route])
    for axes in all_axes[count:]:
        axes.remove()
    return figure


def decoding(times: Array, true: Array, decoded: Array) -> Figure:
    """The decoded position over time."""
    figure, all_axes = panels(1, 10, 1.8, rows=2)
    shown = times < _SHOWN
    for column, axes in enumerate(all_axes):
        axes.plot(times[shown], true[shown, column], color=DARK, label="input")
        axes.plot(
            times[shown], decoded[shown, column], ".", color=ORANGE, markersize=2, label="decoded"
        )
        axes.set_ylabel(f"{'xy'[column]} (m)")
    axes.set_xlabel("time (s)")
    axes.legend(loc="upper right", ncols=2, markerscale=4)
    return figure

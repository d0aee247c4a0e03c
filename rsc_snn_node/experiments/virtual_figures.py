"""The figures of the virtual experiments."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, panels
from rsc_snn_node.experiments import ensembles
from rsc_snn_node.experiments.cell_types import TYPES, Responses, TurnBias
from rsc_snn_node.experiments.virtual import ANGLES, SHIFTS, ConditionResult
from rsc_snn_node.model.synthetic import APEXES


def population(responses: Responses, bias: TurnBias) -> Figure:
    """Turn bias, and two reconstruction matrices (Figure 3B to D)."""
    figure, (left, *others) = panels(3, 3.6, 3.2)
    for ratios, colour, label in ((bias.true, BLUE, "true"), (bias.shuffled, ORANGE, "renamed")):
        left.plot(
            np.sort(ratios, axis=None), np.linspace(0, 1, ratios.size), color=colour, label=label
        )
    left.set(xscale="log", xlabel="turn bias", ylabel="share of turn cells")
    left.legend()
    even, odd = (responses.profiles(slice(start, None, 2)) for start in (0, 1))
    for axes, route, title in zip(
        others, (0, 2), ("even against odd", "alpha against beta"), strict=True
    ):
        table = ensembles.similarity(even[:, 0], odd[:, route])
        figure.colorbar(axes.imshow(table), label="r")
        axes.plot(table.argmax(axis=1), np.arange(len(table)), ".", color="white", markersize=1.5)
        axes.set(title=title, xlabel="bin", ylabel="bin")
    return figure


def distances(curves: Mapping[str, Array]) -> Figure:
    """The population's correlation with itself, further along the route."""
    figure, (axes,) = panels(1, 8, 3)
    for (name, curve), colour in zip(curves.items(), (BLUE, ORANGE, DARK, GREY), strict=True):
        axes.plot(curve, color=colour, label=name)
    axes.set(xlabel="distance (bins)", ylabel="r")
    axes.legend(fontsize="small")
    return figure


def moved(fitness: Mapping[str, list[float]], errors: Mapping[str, Array]) -> Figure:
    """Fitness with the evolved matches, and reconstruction between placings (Figures 10 to 12)."""
    figure, (turned, shifted, unused, *others) = panels(3, 3.6, 3.1, rows=2)
    unused.remove()
    for name, values in fitness.items():
        axes, steps = (turned, ANGLES) if "rotat" in name else (shifted, SHIFTS)
        axes.plot(steps, values, ".-", label=name)
        axes.set(xlabel="degrees" if axes is turned else "m", ylabel="forced fitness")
        axes.legend(fontsize="small")
    for axes, (name, table) in zip(others, errors.items(), strict=True):
        steps, unit = (ANGLES, "degrees") if len(table) == len(ANGLES) else (SHIFTS, "m")
        figure.colorbar(
            axes.pcolormesh(steps, steps, table, vmin=0, vmax=100), label="error (bins)"
        )
        axes.set(title=name, xlabel=unit, ylabel=unit)
    return figure


def components(factors: Array, neurons: Array, alike: Array) -> Figure:
    """Three factors, each beside the neuron that is most like it (Figure 14)."""
    figure, all_axes = panels(1, 10, 1.5, rows=3)
    order = np.argsort(-alike)
    for axes, row in zip(all_axes, order[[0, len(order) // 4, len(order) // 2]], strict=True):
        axes.plot(factors[row].ravel(), color=DARK)
        axes.twinx().plot(neurons[row].ravel(), color=ORANGE)
        axes.set(title=f"r = {alike[row]:.2f}", yticks=[])
    axes.set_xlabel("bin, over the four routes")
    return figure


def matrices(networks: Mapping[str, Responses]) -> Figure:
    """How alike each network's population is from bin to bin (Figure 5)."""
    figure, axes = panels(len(networks), 2.8, 2.6, rows=2)
    for column, (name, responses) in enumerate(networks.items()):
        even, odd = (responses.profiles(slice(start, None, 2)) for start in (0, 1))
        for row, (route, label) in enumerate(
            {0: "even against odd", 2: "alpha against beta"}.items()
        ):
            panel = axes[row * len(networks) + column]
            image = panel.imshow(ensembles.similarity(even[:, 0], odd[:, route]), vmin=0, vmax=1)
            panel.set_title(f"{name}:\n{label}", fontsize=8)
    figure.colorbar(image, ax=axes, shrink=0.6, label="r")
    return figure


def polar(errors: Array) -> Figure:
    """Reconstruction between the tracks, at each pair of their rotations (Figure 11)."""
    figure = Figure(figsize=(5.6, 4.4), layout="constrained")
    axes = figure.add_subplot(projection="polar")
    mesh = axes.pcolormesh(np.radians(ANGLES), np.add(ANGLES, 60), errors.T, vmin=0, vmax=100)
    axes.set(yticks=[], title="angle: alpha's rotation; radius: beta's")
    axes.grid(False)
    figure.colorbar(mesh, label="error (bins)")
    return figure


def remapped(before: ConditionResult, afters: Sequence[ConditionResult]) -> Figure:
    """Two busy neurons that change their type when the track moves, on one route (Figure 13)."""
    figure, axes = panels(2, 5, 1.9, rows=2)
    for row, after in enumerate(afters):
        rates = np.minimum(*(each.profiles[:, 0].mean(axis=1) for each in (before, after)))
        neuron = (rates * (before.types != after.types)).argmax()
        for panel, each, when in zip(
            axes[2 * row :], (before, after), ("before", "after"), strict=False
        ):
            panel.plot(each.profiles[neuron, 0], color=BLUE)
            for apex in APEXES:
                panel.axvline(apex, color=GREY, zorder=0)
            panel.set(xlabel="bin", ylabel="Hz")
            panel.set_title(f"neuron {neuron}, {when}: {TYPES[each.types[neuron]]}", fontsize=9)
    return figure

"""The figures of the virtual experiments."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, panels
from rsc_snn_node.experiments import ensembles
from rsc_snn_node.experiments.cell_types import Responses, TurnBias
from rsc_snn_node.experiments.virtual import ANGLES, SHIFTS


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

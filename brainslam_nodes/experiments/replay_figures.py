"""The figures of `ratnav brainslam replay`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brainslam_nodes.replay.events import Event
from brainslam_nodes.replay.sequences import SequenceModel
from ratnav.results.figures import BLUE, DARK, GREY, panels

ACROSS = 6


def gallery(events: Sequence[Event], model: SequenceModel) -> Figure:
    """A column for each of up to six events: its path, its spikes and its posterior."""
    figure, flat = panels(ACROSS, 1.9, 1.7, rows=3)
    axes = np.reshape(np.array(flat), (3, ACROSS))
    for panel in (*axes[0], *axes[:, len(events) :].flat):
        panel.set_axis_off()
    for (plan, spikes, posterior), event in zip(axes.T, events, strict=False):
        way, fields = event.sequence, model.fields
        for route in range(len(fields.names)):
            plan.plot(*fields.points[fields.states(route)].T, color=GREY, lw=2, zorder=0)
        plan.scatter(*way.path.T, 16, np.arange(len(way.path)), cmap="plasma")
        plan.set_aspect("equal", "datalim")
        about = f"{way.speed:.1f} m/s, {'reverse' if way.reverse else 'forward'}"
        plan.set_title(f"{event.start:.2f} s, p {event.p:.3f}\n{about}", fontsize=9)
        milliseconds = 1e3 * (event.end - event.start)
        _spikes(spikes, event, model, milliseconds)
        extent = 0, milliseconds, 0, fields.spacing * way.posterior.shape[1]
        posterior.imshow(way.posterior.T, "Greys", aspect="auto", origin="lower", extent=extent)
        posterior.set_title(fields.names[way.route], fontsize=8)
        posterior.set_xlabel("time (ms)", fontsize=8)
        posterior.tick_params(labelsize=7)
    axes[1, 0].set_ylabel("unit", fontsize=8)
    axes[2, 0].set_ylabel("along the route (m)", fontsize=8)
    return figure


def _spikes(panel: Axes, event: Event, model: SequenceModel, milliseconds: float) -> None:
    units = np.flatnonzero(model.sparse & event.counts.any(axis=0))
    rates = model.fields.rates[model.units[units], model.fields.states(event.sequence.route)]
    bins, rows = np.nonzero(event.counts[:, units[np.argsort(rates.argmax(axis=1))]])
    panel.plot(1e3 * model.step * (bins + 0.5), rows + 1, "s", color=DARK, ms=2)
    panel.set(xlim=(0, milliseconds), xticklabels=[])
    panel.locator_params("y", integer=True)
    panel.tick_params(labelsize=7)


def time_course(events: Sequence[Event], replays: Sequence[Event]) -> Figure:
    """How many of each there are in each stretch of the recording."""
    figure, (panel,) = panels(1, 11.4, 2.2)
    edges = panel.hist([event.start for event in events], 60, color=GREY, label="bursts")[1]
    panel.hist([event.start for event in replays], edges.tolist(), color=BLUE, label="replays")
    panel.set(xlabel="time (s)", ylabel="count")
    panel.legend(frameon=False)
    return figure

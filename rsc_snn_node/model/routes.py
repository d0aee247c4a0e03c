"""Bins a recording's units along the routes that its animal ran again and again."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.analysis.routes import Routes, find_routes
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import wrap
from ratnav.recording import Recording
from ratnav.tracking import MOVING
from rsc_snn_node.model.open_field import cut_into_stretches
from rsc_snn_node.model.trials import BINS, Trials, alternate, firing_units, room_round, smooth

FEWEST_TRIALS = 4  # of a route: two to train on, and two to hold out


@dataclass(frozen=True)
class _Run:
    samples: Array
    along: Array  # from 0 to 1


def _binned(run: _Run, behaviour: Array, counts: Array, rate: float) -> tuple[Array, Array]:
    middles = (np.arange(BINS) + 0.5) / BINS
    rising = np.maximum.accumulate(run.along)
    rows = behaviour[run.samples]
    rows[:, 2] = np.unwrap(rows[:, 2])
    rows = np.column_stack([np.interp(middles, rising, column) for column in rows.T])
    rows[:, 2] = wrap(rows[:, 2])
    # Coarse samples skip bins, so each is spread over the bins that it passed through.
    edges = np.r_[0, (rising[1:] + rising[:-1]) / 2, 1]
    totals = np.pad(
        np.vstack([counts[:, run.samples], np.ones(len(rising))]).cumsum(axis=1), ((0, 0), (1, 0))
    )
    shares = smooth(
        np.diff([np.interp(np.linspace(0, 1, BINS + 1), edges, total) for total in totals])
    )
    return rows, rate * shares[:-1] / np.maximum(shares[-1], 1e-9)


def find_trials(recording: Recording) -> Trials:
    """On routes, head direction is that of travel, and rests and turnings back are left out."""
    signal = recording.signal
    tracking = recording.require_tracking()
    if signal.kind == "lfp":
        raise InputError(f"{recording.name}: holds LFP, and no units; sort its spikes first")
    times = signal.start + (np.arange(signal.samples) + 0.5) / signal.rate
    motion = tracking.motion(times)
    moving = np.flatnonzero(motion.known & (motion.speed > MOVING))
    if len(moving) < 100:
        raise InputError(f"{recording.name}: has no repeated routes, since the animal hardly moves")
    found = find_routes(tracking)
    if not found:
        return cut_into_stretches(recording)
    change = np.diff(motion.direction, append=np.nan)[moving]
    turn = gaussian_filter1d(np.nan_to_num(wrap(change)), max(0.1 * signal.rate, 0.1)) * signal.rate
    places = motion.position[moving]
    behaviour = np.column_stack([places, motion.direction[moving], motion.speed[moving], turn])
    routes = _routes(recording.name, found, times[moving])

    counts = np.nan_to_num(signal.read(0, signal.samples)[:, moving])
    runs = sorted(
        ((run, r) for r, name in enumerate(routes) for run in routes[name]),
        key=lambda p: p[0].samples[0],
    )
    indices = np.array([route for _, route in runs])
    binned, rates = map(
        np.array,
        zip(*(_binned(run, behaviour, counts, signal.rate) for run, _ in runs), strict=True),
    )
    training = alternate(indices)
    seen = np.concatenate(
        [run.samples for (run, _), used in zip(runs, training, strict=True) if used]
    )
    units = firing_units(recording.name, counts[:, seen])
    return Trials(
        recording.name,
        recording.synthetic,
        tuple(routes),
        indices,
        training,
        binned,
        rates[:, units],
        room_round(binned[training, :, :2].reshape(-1, 2)),
        units,
        len(counts) - len(units),
    )


def _routes(name: str, found: Routes, times: Array) -> dict[str, list[_Run]]:
    """Those with enough trials. Of each trial, only the moments of going onward are kept."""
    numbers, distances = found.locate(times)
    routes: dict[str, list[_Run]] = {route.name: [] for route in found.routes}
    for number, trial in enumerate(found.trials):
        route = found.routes[trial.route]
        samples = np.flatnonzero((numbers == number) & np.isfinite(distances))
        along = distances[samples] / route.length
        onward = along >= np.maximum.accumulate(along) - 0.01
        if onward.sum() > 4:
            routes[route.name].append(_Run(samples[onward], along[onward]))
    if not (routes := {key: runs for key, runs in routes.items() if len(runs) >= FEWEST_TRIALS}):
        raise InputError(
            f"{name}: has no repeated routes, which the animal ran from end to end "
            f"{FEWEST_TRIALS} times or more; record more trials"
        )
    return routes

"""Synthetic place cells in places of each kind."""

import itertools

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.recording import Recording, Signal
from ratnav.tracking import Tracking

_TURN = np.exp(2j * np.pi * np.arange(25) / 24) * 0.4
_CIRCLE = np.column_stack([_TURN.real, _TURN.imag])
_LEFT = np.array([(0.4, 1), (0.4, 0), (0, 0), (0, 1)])
_RIGHT = np.array([(0.4, 1), (0.4, 0), (0.8, 0), (0.8, 1)])
#: The runs that are repeated, with a halt after each.
ROUTES = {
    "track": [[(0, 0), (2, 0)], [(2, 0), (0, 0)]],
    "ring": [_CIRCLE],
    "w": [_LEFT, _LEFT[::-1], _RIGHT, _RIGHT[::-1]],
    "eight": [
        [(0, 1), (0, 0), (0.6, 0), (0.6, 1), (1.2, 1)],
        [(1.2, 1), (1.2, 0), (0.6, 0), (0.6, 1), (0, 1)],
    ],
}


def runs(routes, times, rng):
    clock, points = [np.zeros(1)], [np.array(routes[0][:1], float)]
    for corners in map(np.array, itertools.cycle(routes)):
        lengths = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
        along = np.arange(0, lengths[-1], 0.01)
        easing = np.sqrt(np.clip(np.minimum(along, lengths[-1] - along) / 0.2, 0.02, 1))
        speed = rng.uniform(0.25, 0.45) * easing
        clock.append(clock[-1][-1] + rng.uniform(1.5, 4) + np.cumsum(0.01 / speed))
        points.append(np.column_stack([np.interp(along, lengths, axis) for axis in corners.T]))
        if clock[-1][-1] > times[-1]:
            break
    stamps, points = np.concatenate(clock), np.vstack(points)
    return np.column_stack([np.interp(times, stamps, axis) for axis in points.T])


def walk(times, rng):
    velocity = gaussian_filter1d(rng.standard_normal((len(times), 2)), 7, axis=0)
    return np.abs(np.cumsum(velocity * 0.015 / velocity.std(), axis=0) % 2 - 1)


def place_cells(kind, minutes=8, units=40, directional=0.0, seed=0):
    """In 0.1 s bins. A `directional` share fires only one way, and all are weak at rest."""
    rng = np.random.default_rng(seed)
    times = np.arange(1, round(600 * minutes) + 1) / 10
    path = walk(times, rng) if kind == "field" else runs(ROUTES[kind], times, rng)
    velocity = 10 * gaussian_filter1d(np.gradient(path, axis=0), 2, axis=0)
    speed = np.linalg.norm(velocity, axis=1)
    at = rng.choice(len(path), units, p=speed / speed.sum())
    rates = np.exp(-((path[:, None] - path[at]) ** 2).sum(axis=2) / (2 * 0.12**2))
    heading = velocity / (speed[:, None] + 0.02)
    one_way = rng.random(units) < directional
    rates[:, one_way] /= 1 + np.exp(-4 * heading @ heading[at[one_way]].T)
    rates *= 0.3 + 0.7 * np.minimum(speed / 0.15, 1)[:, None]
    counts = rng.poisson(0.1 * (0.2 + 10 * rates * rng.uniform(0.4, 1.4, units)))
    names = tuple(f"unit_{unit}" for unit in range(units))
    signal = Signal.from_array("activity", counts.T, 10.0)
    return Recording(f"{kind}.csv", signal, Tracking(times, path), channel_names=names)


def with_data(recording, data):
    signal = recording.signal
    changed = Signal.from_array(signal.kind, np.asarray(data), signal.rate, signal.start)
    return Recording(
        recording.name, changed, recording.tracking, channel_names=recording.channel_names
    )


def samples(recording):
    return recording.signal.read(0, recording.signal.samples).copy()


def shifted(recording, seed=0):
    """Each unit keeps its rate and rhythm, and loses its relation to the others."""
    rng = np.random.default_rng(seed)
    return with_data(
        recording, [np.roll(row, rng.integers(len(row))) for row in samples(recording)]
    )

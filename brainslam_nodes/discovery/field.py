"""An open field: states on a square sheet, over which the animal takes a random walk."""

import numpy as np

from brainslam_nodes.decoding.places import nearness
from brainslam_nodes.discovery.events import Events
from brainslam_nodes.discovery.hidden_states import Fit, chances, refit
from brainslam_nodes.discovery.modes import slow_modes
from ratnav.arrays import Array

# Lengths are in widths of the sheet.
_SIDE = 16
_ROUNDS = 20
_WIDEST_KERNEL, _NARROWEST_KERNEL = 0.1, 0.05
_WANDER = 0.14  # in a second
_SPREAD = 0.27  # the path's standard deviation
_MOMENTUM = 0.8  # s over which the path is smoothed before the rates are learnt from it
_SLOWEST = 0.2  # of the usual speed
_FINAL_SMOOTHING = 0.5  # s

_AXIS = (np.arange(_SIDE) + 0.5) / _SIDE
_SHEET = np.stack(np.meshgrid(_AXIS, _AXIS), axis=-1).reshape(-1, 2).astype(np.float32)


def fit_field(events: Events, rng: np.random.Generator, tries: int) -> tuple[Array, Fit]:
    """The path (bins, 2), and one try's model.

    The sheet's corners bend a path, so the tries lie at different angles and are averaged.
    """
    start = _evened(slow_modes(events, _MOMENTUM)[:, :2])
    paths = []
    for angle in (rng.random() + np.arange(tries)) * np.pi / 2 / tries:
        fit = _fit_sheet(events, start @ _rotation(angle))
        path = _whitened(fit.posterior @ _SHEET)
        left, _, right = np.linalg.svd(path.T @ start)
        paths.append(path @ left @ right)
    return events.smoothed(np.mean(paths, axis=0), _FINAL_SMOOTHING), fit


def _fit_sheet(events: Events, path: Array) -> Fit:
    transitions = nearness(_SHEET, _SHEET, _WANDER * events.step**0.5)
    for _ in range(20):  # So that no place is favoured, not even the middle.
        transitions = chances(transitions.T)
    for count, kernel in enumerate(np.geomspace(_WIDEST_KERNEL, _NARROWEST_KERNEL, _ROUNDS)):
        places = (0.5 + _SPREAD * _whitened(path)).clip(0, 1)
        sharing = nearness(_SHEET, _SHEET, kernel)
        teaching = _on_sheet(places) * _freshness(events, places)[:, None]
        fit = refit(events, teaching, sharing, transitions, whole=count == _ROUNDS - 1)
        path = events.smoothed(fit.posterior @ _SHEET, _MOMENTUM)
    return fit


def _freshness(events: Events, places: Array) -> Array:
    """Less than 1 where the path is slow: what fires at rest is not the mark of its place."""
    speed = events.smoothed(np.linalg.norm(np.gradient(places, axis=0), axis=1), 2.0)
    return (speed / (np.median(speed) + 1e-12)).clip(_SLOWEST, 1).astype(np.float32) ** 2


def _on_sheet(places: Array) -> Array:
    """Each place shared among the states round it."""
    x, y = (
        chances(nearness(axis[:, None], _AXIS[:, None], 0.6 / _SIDE) + 1e-8) for axis in places.T
    )
    return (y[:, :, None] * x[:, None]).reshape(len(places), -1)


def _rotation(angle: float) -> Array:
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def _whitened(path: Array) -> Array:
    variances, axes = np.linalg.eigh(np.cov(path.T))
    return (path - path.mean(axis=0)) @ (axes / np.sqrt(variances + 1e-12) @ axes.T)


def _evened(path: Array) -> Array:
    """Spread evenly over a disc, by one projection after another. Modes crowd at their rims."""
    across = np.linspace(-2, 2, 400)
    below = np.sqrt(4 - across**2).cumsum()
    wanted = np.interp((np.arange(len(path)) + 0.5) / len(path), below / below[-1], across)
    path = _whitened(path)
    golden_angle = np.pi * (3 - 5**0.5)
    for _ in range(30):
        path = path @ _rotation(golden_angle)
        for axis in path.T:
            order = np.argsort(axis)
            axis[order] = (axis[order] + wanted) / 2
    return path

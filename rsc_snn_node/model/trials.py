"""Runs along routes, binned by position, with what the target units did on them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.arrays import Array

BINS, BIN_MS = 200, 15
_SMOOTHING = 6  # bins


def smooth(values: Array) -> Array:
    """The paper's Gaussian filter, along the last axis."""
    return gaussian_filter1d(np.asarray(values, np.float32), _SMOOTHING, mode="nearest")


def by_route(values: Array, routes: Array) -> Array:
    """The mean of (trials, units, bins) over each route's trials, as (units, routes, bins)."""
    return np.stack([values[routes == route].mean(axis=0) for route in np.unique(routes)], axis=1)


@dataclass(frozen=True)
class Trials:
    """`behaviour` is (trials, bins, 5), and `rates` is (trials, units, bins) in Hz.

    `routes` indexes `names`. `room` is (left, bottom, right, top). `units` numbers the units as
    the recording does, and `left_out` counts those that hardly fired on the training trials.
    """

    source: str
    synthetic: bool
    names: tuple[str, ...]
    routes: Array
    training: Array
    behaviour: Array
    rates: Array
    room: Array
    units: Array
    left_out: int = 0

    def profiles(self, training: bool) -> Array:
        """The units' mean rates on the training or the held-out trials."""
        chosen = self.training == training
        return by_route(self.rates[chosen], self.routes[chosen])

    def paths(self) -> Array:
        """Each route's mean positions on the training trials, as (routes, bins, 2)."""
        places = self.behaviour[self.training, :, :2].transpose(0, 2, 1)
        return by_route(places, self.routes[self.training]).transpose(1, 2, 0)


def alternate(routes: Array) -> Array:
    """Every other trial of each route, so that slow changes fall on both halves alike."""
    return np.array([(routes[:i] == route).sum() % 2 == 0 for i, route in enumerate(routes)])

"""Runs along routes, binned by position, with what the target units did on them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.arrays import Array
from ratnav.errors import InputError
from rsc_snn_node.model.sizes import NEURONS

BINS = 200
BIN_MS = 15
_SMOOTHING = 6  # bins
_FEWEST_SPIKES = 10  # of a unit, on the training trials
_MARGIN = 0.1  # of the floor's size, by which the room is larger


def smooth(values: Array) -> Array:
    """The paper's Gaussian filter, along the last axis."""
    return gaussian_filter1d(np.asarray(values, np.float32), _SMOOTHING, mode="nearest")


def by_route(values: Array, routes: Array) -> Array:
    """The mean of (trials, units, bins) over each route's trials, as (units, routes, bins)."""
    return np.stack([values[routes == route].mean(axis=0) for route in np.unique(routes)], axis=1)


def firing_units(name: str, counts: Array) -> Array:
    """Those that fire enough to be matched, by their counts (units, samples) in training."""
    units = np.flatnonzero(np.abs(counts).sum(axis=1) >= _FEWEST_SPIKES)
    if not 0 < len(units) <= NEURONS:
        raise InputError(f"{name}: {len(units)} units fire on its routes; it takes 1 to {NEURONS}")
    return units


def room_round(places: Array) -> Array:
    """Left, bottom, right and top."""
    margin = _MARGIN * np.ptp(places, axis=0).max()
    return np.r_[places.min(axis=0) - margin, places.max(axis=0) + margin]


@dataclass(frozen=True)
class Trials:
    """`behaviour` is (trials, bins, 5), and `rates` is (trials, units, bins) in Hz.

    `routes` indexes `names`. `room` is (left, bottom, right, top). `units` numbers the units as
    the recording does, and `left_out` counts those that hardly fired on the training trials.

    An open field has an `outline` (n, 2). There a route is two stretches of time, of which the
    second is held out, and bins are of time.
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
    outline: Array | None = None

    @property
    def open_field(self) -> bool:
        """Whether no two trials go the same way."""
        return self.outline is not None

    @property
    def halves(self) -> Array:
        """Labels of the training trials, whose even and odd values are their two halves."""
        routes = self.routes[self.training]
        return routes if self.open_field else route_halves(routes)

    def profiles(self, training: bool) -> Array:
        """The units' mean rates on the training or the held-out trials."""
        chosen = self.training == training
        return by_route(self.rates[chosen], self.routes[chosen])

    @property
    def can_be_halved(self) -> bool:
        """Whether every route has the two training trials that `folds` needs."""
        return self.open_field or bool(np.bincount(self.routes[self.training]).min() >= 2)

    def folds(self) -> Array:
        """The units' mean rates on each half of the training trials: (2, units, routes, bins)."""
        if not self.can_be_halved:
            raise InputError(
                f"{self.source}: a route has one training trial; set evolution.fitness to paper"
            )
        return by_half(by_route(self.rates[self.training], self.halves))

    def paths(self) -> Array:
        """Each route's mean positions on the training trials, as (routes, bins, 2)."""
        places = self.behaviour[self.training, :, :2].transpose(0, 2, 1)
        return by_route(places, self.routes[self.training]).transpose(1, 2, 0)


def route_halves(routes: Array) -> Array:
    """Labels that part each route's trials into two, by turns."""
    return 2 * routes + ~alternate(routes)


def by_half(profiles: Array) -> Array:
    """Profiles by `route_halves`, as (2, cells, routes, bins)."""
    return np.stack([profiles[:, 0::2], profiles[:, 1::2]])


def alternate(routes: Array) -> Array:
    """Every other trial of each route, so that slow changes fall on both halves alike."""
    return np.array([(routes[:i] == route).sum() % 2 == 0 for i, route in enumerate(routes)])

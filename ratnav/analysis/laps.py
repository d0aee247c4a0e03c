"""A unit's activity along each trial, and its field on each route."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.analysis.routes import Routes
from ratnav.arrays import Array


class Laps:
    """Bins the `running` moments at some times by their trial and their distance along its route.

    Every route has as many bins as the longest, of which those past its end are NaN.
    """

    def __init__(
        self, routes: Routes, times: Array, running: Array, size: float, smoothing: float
    ) -> None:
        self.routes = routes
        self._sigma = smoothing / size
        #: The metres along a route of each bin's middle.
        self.centres = np.arange(size / 2, max(r.length for r in routes.routes) + size / 2, size)
        #: Each trial's route.
        self.of_trial = np.array([trial.route for trial in routes.trials])
        trials, along = routes.locate(times)
        self._rows = np.flatnonzero(running & np.isfinite(along))
        self._bins = trials[self._rows] * len(self.centres) + (along[self._rows] // size).astype(
            int
        )
        self._beyond = self.centres - size / 2 > [[route.length] for route in routes.routes]

    def __call__(self, activity: Array) -> tuple[Array, Array]:
        """The mean activity by (trial, bin), and by (route, bin). NaN is left out."""
        values = activity[self._rows]
        seen = np.isfinite(values)
        shape = len(self.of_trial), len(self.centres)
        sums, counts = (
            np.bincount(self._bins[seen], weights, np.prod(shape)).reshape(shape).astype(float)
            for weights in (values[seen], None)
        )
        members = self.of_trial == np.arange(len(self._beyond))[:, None]
        laps = self._mean(sums, counts, self._sigma / 2, self._beyond[self.of_trial])
        return laps, self._mean(members @ sums, members @ counts, self._sigma, self._beyond)

    @staticmethod
    def _mean(sums: Array, counts: Array, sigma: float, beyond: Array) -> Array:
        sums, counts = gaussian_filter1d([sums, counts], max(sigma, 1e-6), mode="constant")
        return (sums / np.where((counts > 1e-3) & ~beyond, counts, np.nan)).astype(np.float32)

"""VPCE's recogniser, on views that are learnt along the way."""

import math
import warnings

import numpy as np
from scipy.cluster.vq import kmeans2

from ratnav.arrays import Array, unit_length
from vpce_nodes.model.edges import short_slopes
from vpce_nodes.model.memory import SAME_VIEW, ReferenceIndex
from vpce_nodes.model.route_finder import Found, RouteFinder

_FEWEST = 3  # views that may be the answer
_RIVALS = 16  # among fewer views, a lead means nothing
_NEAR = 0.5  # the cosine from which a view stands out among those few
_GROWTH = 1.1  # after which the whitening and the cells are formed anew
_CELLS_FROM = 1000  # views
_BEHIND = 12  # of the newest views are passed over, and two more for each that still looks alike


class RouteMemory:
    """Keeps up with a table of codes that only grows."""

    def __init__(self, resumed: int, of_edges: bool) -> None:
        self._finder: RouteFinder | None = None
        self._resumed = resumed
        self._built = 0
        self._of_edges = of_edges

    def find(self, codes: Array, code: Array, usable: Array) -> Found | None:
        """Take a frame's `code`, and give the likeliest of the `usable` rows."""
        if len(codes) < _FEWEST:
            return None
        finder = self._caught_up(codes)
        allowed = usable[finder.memory.firsts]
        allowed[len(allowed) - self._in_sight(finder.memory, code, usable) :] = False
        if allowed.sum() < _FEWEST:
            return None
        slopes = short_slopes(code - finder.memory.whiten.mean) if self._of_edges else None
        found = finder.step(code, allowed, slopes)
        if not (code.any() and usable[found.reference]):
            return None
        if allowed.sum() >= _RIVALS:
            return found
        direction = unit_length(finder.memory.whiten(code))
        repeated = finder.memory.directions[found.reference] @ direction > _NEAR
        return Found(found.reference, 0.0, math.inf if repeated else 0.0)

    def is_new(self, codes: Array, code: Array) -> bool:
        """Whether a code differs from the last row by more than a camera at rest would make it."""
        if self._finder is None or not code.any():
            return False
        last, now = unit_length(self._finder.memory.whiten(np.array([codes[-1], code])))
        return bool(last @ now <= SAME_VIEW)

    def _caught_up(self, codes: Array) -> RouteFinder:
        if self._finder is None or len(codes) > _GROWTH * self._built:
            memory = ReferenceIndex(codes, _fields(codes))
            self._built = len(codes)
            self._finder = self._finder or RouteFinder(memory)
            self._finder.move_to(memory)
        for code in codes[len(self._finder.memory.directions) :]:
            self._finder.memory.add(code)
        return self._finder

    def _in_sight(self, memory: ReferenceIndex, code: Array, usable: Array) -> int:
        """How many of the newest views show the way just come, which is no loop."""
        if usable[-1]:
            return 0
        direction = unit_length(memory.whiten(code))
        mean, spread = memory.usual(direction)
        own = len(memory) - int(np.searchsorted(memory.firsts, self._resumed))
        alike = 0
        while alike < own and memory.views(np.array(-1 - alike)) @ direction > mean + spread:
            alike += 1
        return min(_BEHIND + 2 * alike, own)


def _fields(codes: Array) -> Array | None:
    if len(codes) < _CELLS_FROM:
        return None
    starts = codes[:: math.ceil(math.sqrt(len(codes)) / 2)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A field may end up empty.
        return kmeans2(np.ascontiguousarray(codes), starts.copy(), 3, minit="matrix")[1]

"""The views that can be recognised, in their order, and the place cells that recall them."""

import math

import numpy as np

from ratnav.arrays import Array, GrowingTable, unit_length
from ratnav.kernels import kernel

#: The cosine above which a frame only repeats the last one, as when the camera stands still.
SAME_VIEW = 0.8
_DAMPED = 50  # axes; the strongest, which unrelated places share too
_MOST_FITTED = 1000  # vectors from which those axes are found
_CROWD = 256  # views that stand for the whole map
_SHORTLIST = 4  # views for each square root of their number
_FEWEST_RECALLED = 400


class Whitening:
    """Takes away the vectors' mean, and damps their strongest axes. A `power` of 1 levels them."""

    def __init__(self, vectors: Array, power: float) -> None:
        self.mean = vectors.mean(axis=0, dtype=float).astype(np.float32)
        sample = (vectors[:: math.ceil(len(vectors) / _MOST_FITTED)] - self.mean).astype(float)
        powers, mixes = np.linalg.eigh(sample @ sample.T)
        count = max(min(_DAMPED, len(sample) // 4, sample.shape[1] // 4), 1)
        strengths = np.sqrt(np.maximum(powers[::-1][:count], 1e-24))
        self._axes = (mixes[:, ::-1][:, :count].T @ sample / strengths[:, None]).astype(np.float32)
        level = max(strengths[-1], 0.05 * strengths[0])
        self._axes[strengths < level / 2] = 0  # They are not damped, and may be only rounding.
        self._cuts = (1 - (level / np.maximum(strengths, level)) ** power).astype(np.float32)

    def __call__(self, vectors: Array) -> Array:
        """One vector, or rows of them."""
        centred = (vectors - self.mean).astype(np.float32)
        return centred - (centred @ self._axes.T * self._cuts) @ self._axes


class ReferenceIndex:
    """Built from one vector for each reference, and the place field that each belongs to.

    A run of references that repeat each other is one view, which starts at its row of `firsts`.
    Without `fields`, the cells are lesioned, and every view is always recalled.
    """

    def __init__(self, vectors: Array, fields: Array | None = None, whitening: float = 0.6) -> None:
        self.whiten = Whitening(vectors, whitening)
        self._references = GrowingTable(("f4", vectors.shape[1]), unit_length(self.whiten(vectors)))
        self.firsts = _view_starts(self.directions)
        self._centres = np.zeros((0, vectors.shape[1]), np.float32)
        self._members = list[Array]()
        if fields is not None:
            of_views = fields[self.firsts]
            order = np.argsort(of_views, kind="stable")
            self._members = np.split(order, np.flatnonzero(np.diff(of_views[order])) + 1)
            sums = [self.views(members).sum(axis=0) for members in self._members]
            self._centres = unit_length(np.array(sums))
        self._crowd = self._pick_crowd()

    def __len__(self) -> int:
        return len(self.firsts)

    @property
    def directions(self) -> Array:
        """Of every reference, whitened and at unit length."""
        return self._references.rows

    def views(self, numbers: Array) -> Array:
        """The directions of some views."""
        return self.directions.take(self.firsts[numbers], axis=0)

    def references_of(self, view: int) -> range:
        """The references that a view stands for."""
        last = self.firsts[view + 1] if view + 1 < len(self) else len(self.directions)
        return range(self.firsts[view], last)

    def add(self, vector: Array) -> None:
        """Learn one more reference. It joins the nearest field."""
        direction = unit_length(self.whiten(vector))
        row = self._references.append(direction)
        if direction @ self.directions[self.firsts[-1]] > SAME_VIEW:
            return
        self.firsts = np.append(self.firsts, row)
        self._crowd = self._pick_crowd()
        if self._members:
            field = int((self._centres @ direction).argmax())
            self._members[field] = np.append(self._members[field], len(self) - 1)

    def usual(self, direction: Array) -> tuple[float, float]:
        """The mean and spread of a direction's cosine with the views; of several, the best."""
        cosines = (np.atleast_2d(direction) @ self._crowd.T).max(axis=0)
        return float(cosines.mean()), float(cosines.std())

    def recall(self, direction: Array) -> tuple[Array, Array]:
        """The views in the fields that lie nearest a direction, and its cosine with each."""
        wanted = max(_FEWEST_RECALLED, _SHORTLIST * math.sqrt(len(self)))
        if len(self._members) < 2 or len(self) <= wanted:
            return np.arange(len(self)), (self.directions @ direction)[self.firsts]
        recalled = []
        count = 0
        for field in np.argsort(-(self._centres @ direction)):
            recalled.append(self._members[field])
            count += len(recalled[-1])
            if count >= wanted:
                break
        views = np.concatenate(recalled)
        return views, _cosines(self.directions, self.firsts[views], direction)

    def _pick_crowd(self) -> Array:
        return self.views(np.arange(0, len(self), math.ceil(len(self) / _CROWD)))


def _view_starts(directions: Array) -> Array:
    starts = [0]
    for row, direction in enumerate(directions):
        if row and direction @ directions[starts[-1]] <= SAME_VIEW:
            starts.append(row)
    return np.array(starts)


@kernel(nogil=True, fastmath=True)
def _cosines(directions: Array, rows: Array, direction: Array) -> Array:
    """Without first copying the rows, which would take longer."""
    cosines = np.empty(len(rows), np.float32)
    for index, row in enumerate(rows):
        total = np.float32(0)
        for axis in range(len(direction)):
            total += directions[row, axis] * direction[axis]
        cosines[index] = total
    return cosines

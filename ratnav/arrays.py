"""The array type used in annotations, and a table that grows."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]


class GrowingTable:
    """An array with appends in amortised constant time."""

    def __init__(self, dtype: DTypeLike, rows: Array | None = None) -> None:
        self._length = 0 if rows is None else len(rows)
        self._storage = np.zeros(max(64, 2 * self._length), dtype)
        if rows is not None:
            self._storage[: self._length] = rows

    def __len__(self) -> int:
        return self._length

    @property
    def rows(self) -> Array:
        """A writable view, valid until the next append."""
        return self._storage[: self._length]

    def append(self, row: Any) -> int:
        """Add a row and return its index."""
        if self._length == len(self._storage):
            self._storage = np.concatenate([self._storage, np.zeros_like(self._storage)])
        self._storage[self._length] = row
        self._length += 1
        return self._length - 1

    def keep(self, wanted: Array) -> None:
        """Drop the rows for which `wanted` is false. Views of the old rows stay as they are."""
        kept = self.rows[wanted]
        self._length = len(kept)
        self._storage = np.zeros_like(self._storage)
        self._storage[: self._length] = kept


def nearest_samples(times: Array, wanted: Array) -> Array:
    """The index of the nearest of some rising `times`, for each that is `wanted`."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def unit_length(vectors: Array) -> Array:
    """Scaled to length 1 along the last axis. A zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)

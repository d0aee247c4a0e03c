"""A rate map's fields, and how well it repeats."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ratnav.arrays import Array

_EDGE = 0.3  # of the way from a map's median to its peak
_FEWEST_BINS = 4


class Field(NamedTuple):
    """Its `peak` rate, where that is from the map's corner in metres, and its `area` in m^2."""

    peak: float
    x: float
    y: float
    area: float


def find_fields(rate_map: Array, size: float) -> list[Field]:
    """The connected parts that stand out, from the highest down. `size` is a bin's side."""
    usual, peak = np.nanmedian(rate_map), np.nanmax(rate_map)
    labels, count = ndimage.label(rate_map > usual + _EDGE * (peak - usual), np.ones((3, 3)))
    fields = []
    for label in range(1, count + 1):
        if (bins := np.count_nonzero(inside := labels == label)) >= _FEWEST_BINS:
            top = np.where(inside, rate_map, -np.inf)
            row, column = np.unravel_index(top.argmax(), top.shape)
            place = (float(column) + 0.5) * size, (float(row) + 0.5) * size
            fields.append(Field(float(top.max()), *place, bins * size**2))
    return sorted(fields, reverse=True)


def likeness(one: Array, other: Array) -> float:
    """Pearson's r of two maps, over the bins that both have."""
    both = np.isfinite(one + other)
    if both.sum() < _FEWEST_BINS or not (np.ptp(one[both]) and np.ptp(other[both])):
        return math.nan
    return float(np.corrcoef(one[both], other[both])[0, 1])

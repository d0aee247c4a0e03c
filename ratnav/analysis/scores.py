"""What kind of cell a rate map shows. A score that cannot be taken is NaN."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from ratnav.analysis.walls import Walls, find_walls
from ratnav.arrays import Array

__all__ = ["border_score", "grid_score", "spatial_information"]

_CENTRAL_PEAK = 0.2  # the correlation at its edge
_LEAST_PEAK = 20  # bins
_RADII_AVERAGED = 3
_FIELD_LEVEL = 0.3  # of the peak rate
_LEAST_FIELD = 0.02  # m^2


def _central_radius(correlogram: Array, distances: Array) -> int:
    """The central peak reaches down to r = 0.2, or until it would merge with another."""
    middle = distances == distances.min()
    peaks = ndimage.label(correlogram >= _CENTRAL_PEAK)[0]
    if not peaks[middle][0]:
        return 0
    box = ndimage.find_objects(peaks)[peaks[middle][0] - 1]
    area = 0
    for level in np.arange(0.94, _CENTRAL_PEAK - 0.01, -0.02):
        peaks = ndimage.label(correlogram[box] >= level)[0]
        peak = peaks == peaks[middle[box]][0]
        hollow = ndimage.label(np.pad(~peak, 1, constant_values=True))[1] > 1
        if area > _LEAST_PEAK and (hollow or peak.sum() > 2 * area):
            break
        area = int(peak.sum())
    return int(math.sqrt(area / math.pi))


def grid_score(correlogram: Array) -> float:
    """How much better an autocorrelogram matches itself turned by 60 and 120 degrees, than by 30,
    90 and 150; on the best ring round the central peak (Langston et al. 2010)."""
    offsets = np.indices(correlogram.shape) - (np.reshape(correlogram.shape, (2, 1, 1)) - 1) / 2
    distances = np.hypot(*offsets)
    inner = _central_radius(correlogram, distances)
    outer = min(correlogram.shape) // 2
    if not 0 < inner <= outer - _RADII_AVERAGED - 1:
        return math.nan
    inside = (distances > inner) & (distances < outer)
    rings = distances[inside].astype(int) - inner
    x = correlogram[inside]

    def within(values: Array) -> Array:
        """The mean over the ring out to each radius."""
        return np.bincount(rings, values).cumsum() / np.bincount(rings).cumsum()

    r = {}
    for angle in (30, 60, 90, 120, 150):
        y = ndimage.rotate(correlogram, angle, reshape=False, order=1)[inside]
        spread = (within(x * x) - within(x) ** 2) * (within(y * y) - within(y) ** 2)
        r[angle] = (within(x * y) - within(x) * within(y)) / np.sqrt(np.maximum(spread, 1e-24))
    scores = np.minimum(r[60], r[120]) - np.max([r[30], r[90], r[150]], axis=0)
    return float(np.convolve(scores, np.ones(_RADII_AVERAGED), "valid").max() / _RADII_AVERAGED)


def border_score(rate_map: Array, size: float, walls: Walls | None = None) -> float:
    """From -1 for a central field, to 1 for a thin one along a whole wall (Solstad et al. 2008).

    Args:
        rate_map: As (y, x), with NaN where the animal did not go.
        size: The side of a bin, in metres.
        walls: By default, those round the visited area.
    """
    rates = np.nan_to_num(rate_map)
    walls = walls or find_walls(np.isfinite(rate_map))
    depth = walls.depth
    fields, _ = ndimage.label(rates > _FIELD_LEVEL * rates.max())
    large = [
        f
        for f, area in enumerate(np.bincount(fields.ravel()))
        if f and area * size**2 >= _LEAST_FIELD
    ]
    if not large or not walls.sides:
        return math.nan
    coverage = max((fields[side] == field).mean() for side in walls.sides for field in large)
    firing = np.isin(fields, large)
    distance = np.average(depth[firing] - 0.5, weights=rates[firing]) / depth.max()
    return float((coverage - distance) / (coverage + distance))


def spatial_information(rate_map: Array, counts: Array) -> float:
    """Bits a spike (Skaggs et al. 1993), given the samples in each bin."""
    known = np.isfinite(rate_map)
    share = counts[known] / counts[known].sum()
    rates = rate_map[known]
    if rates.min() < 0 or not share @ rates > 0:
        return math.nan
    relative = rates / (share @ rates)
    return float(share @ (relative * np.log2(np.maximum(relative, 1e-300))))


def informations(rate_maps: Iterable[Array], counts: Array) -> Array:
    """`spatial_information` of maps that are nowhere negative, given some (n, y, x) at once."""
    visited = np.flatnonzero(counts)
    share = (counts.ravel()[visited] / counts.sum()).astype(np.float32)
    bits = []
    for some in rate_maps:
        rates = some.reshape(len(some), counts.size)[:, visited]
        means = np.where((sums := rates @ share) > 0, sums, np.nan)
        bits.append((rates * np.log2(rates + np.float32(1e-30))) @ share / means - np.log2(means))
    return np.concatenate(bits).astype(float)

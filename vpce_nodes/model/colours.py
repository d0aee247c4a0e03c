"""Which vivid colours an image holds, from left to right.

Pale tints come and go with the light, so a colour counts by how vivid it is. A grey image has none.
"""

import math

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel

_SIZE = (64, 48)  # pixels across and down
_COLUMNS = 6
_HUES = 12
_LEVELS = 0.25, 0.6, 0.95  # of saturation, evenly. The first counts as grey.
_DARK = 20.0  # grey levels, within which a dark pixel's hue is noise
_WEIGHT = 2.0  # against the edges' length of 1. Cells then serve a goal best.
#: The length of what `colours` gives.
COLOURS = _COLUMNS * _HUES * (len(_LEVELS) - 1)


def colours(image: Array) -> Array:
    """For each column, saturation and hue, the root of its share of an RGB image."""
    if image.shape[1] > 4 * _SIZE[0]:  # A few samples of each small pixel do, and are faster.
        image = cv2.resize(image, (2 * _SIZE[0], 2 * _SIZE[1]), interpolation=cv2.INTER_LINEAR)
    small = cv2.resize(image, _SIZE, interpolation=cv2.INTER_AREA)
    hsv = cv2.cvtColor(small.astype(np.float32), cv2.COLOR_RGB2HSV)
    saturation = hsv[..., 1] * hsv[..., 2] / (hsv[..., 2] + _DARK)
    levels = ((saturation - _LEVELS[0]) / (_LEVELS[1] - _LEVELS[0])).clip(0, len(_LEVELS) - 1)
    return _WEIGHT * np.sqrt(_shares(hsv[..., 0] * (_HUES / 360), levels)[:, 1:]).ravel()


def palette(features: Array) -> Array:
    """(..., 24): `colours` with no regard to where they are. A small patch counts for much."""
    columns = features.reshape(*features.shape[:-1], _COLUMNS, -1)
    return np.sum((columns / _WEIGHT) ** 2, axis=-2) ** 0.25


@kernel(nogil=True)
def _shares(hues: Array, levels: Array) -> Array:
    height, width = hues.shape
    shares = np.zeros((_COLUMNS, len(_LEVELS), _HUES), np.float32)
    for y in range(height):
        for x in range(width):
            column = x * (_COLUMNS - 1) / (width - 1)
            for c in range(int(column), min(int(column) + 2, _COLUMNS)):
                for s in range(int(levels[y, x]), min(int(levels[y, x]) + 2, len(_LEVELS))):
                    weight = (1 - abs(column - c)) * (1 - abs(levels[y, x] - s)) / hues.size
                    hue = math.floor(hues[y, x])
                    shares[c, s, hue % _HUES] += weight * (hue + 1 - hues[y, x])
                    shares[c, s, (hue + 1) % _HUES] += weight * (hues[y, x] - hue)
    return shares

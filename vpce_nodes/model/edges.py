"""The default features: which way edges and lines run, in each part of the image.

Light, season and colour change how strong an edge is and which side is brighter, but not where it
lies. So strengths are levelled against their surroundings, and signs are dropped.
"""

import functools
import math

import cv2
import numpy as np

from ratnav.arrays import Array, unit_length
from ratnav.kernels import kernel

_SIZE = (128, 96)  # pixels across and down
_CELL = 4  # pixels
_BINS = 8  # directions
_SURROUNDINGS = 3.0  # cells
_FLOOR = 0.4  # of the mean strength, so that noise in a plain sky is not levelled up
# A step aside shifts a view sideways, and hardly up or down. So it is pooled in wide, low parts.
_COLUMNS = 6
_ROWS = 24
_WIDTH = 3.0  # cells
_BLANK = 0.01  # less than one grey level


def edges(image: Array) -> Array:
    """2,304 values, from an RGB image of any size. All are zero if it is blank."""
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).astype(np.float32)
    method = cv2.INTER_AREA if grey.shape[1] >= _SIZE[0] else cv2.INTER_CUBIC
    grey = np.sqrt(np.maximum(cv2.resize(grey, _SIZE, interpolation=method), 0))
    if np.ptp(grey) < _BLANK:
        return np.zeros(2 * _ROWS * _COLUMNS * _BINS, np.float32)
    parts = [_pooled(*_steps(grey)), _pooled(*_lines(grey))]
    return np.concatenate(parts, dtype=np.float32) / np.float32(math.sqrt(2))


def slopes(features: Array) -> Array:
    """(3, 2304): how `edges` change as the camera turns, tilts, and steps aside."""
    return _slopes(features.reshape(2, _ROWS, _COLUMNS, _BINS))


def shortened(features: Array) -> Array:
    """1,008 values that keep their places in the image: edges and lines as one, less one bin."""
    joined = features.reshape(2, _ROWS, _COLUMNS, _BINS).sum(axis=0)
    waves = np.fft.rfft(joined)[..., : _BINS // 2]
    parts = [waves[..., :1].real / math.sqrt(2), waves[..., 1:].real, waves[..., 1:].imag]
    return np.concatenate(parts, axis=2, dtype=np.float32).ravel()


def short_slopes(code: Array) -> Array:
    """The `slopes` of what `shortened` gave, which zeros may follow."""
    size = _ROWS * _COLUMNS * (_BINS - 1)
    changes = _slopes(code[:size].reshape(1, _ROWS, _COLUMNS, _BINS - 1))
    return np.pad(changes, [(0, 0), (0, len(code) - size)])


def _slopes(parts: Array) -> Array:
    """A step aside shifts the near ground, low in the image, the other way from what is far."""
    across = _differences(_COLUMNS) @ parts
    down = _differences(_ROWS) @ parts.swapaxes(1, 2)
    heights = np.linspace(-1, 1, _ROWS, dtype=np.float32)[:, None, None]
    return np.array([across, down.swapaxes(1, 2), across * heights]).reshape(3, -1)


@functools.cache
def _differences(count: int) -> Array:
    return np.asarray(np.gradient(np.eye(count, dtype=np.float32), axis=0))


def _steps(grey: Array) -> tuple[Array, Array]:
    """The strength of the gradient, and its direction in half turns."""
    right = cv2.Sobel(grey, -1, 1, 0, ksize=1)
    down = cv2.Sobel(grey, -1, 0, 1, ksize=1)
    strength, angle = cv2.cartToPolar(right, down)
    return strength, angle / np.float32(math.pi)


def _lines(grey: Array) -> tuple[Array, Array]:
    """The same for thin lines, by the Hessian's stronger axis."""
    smooth = cv2.GaussianBlur(grey, (0, 0), 0.7)
    xx, yy, xy = (cv2.Sobel(smooth, -1, *orders) for orders in ((2, 0), (0, 2), (1, 1)))
    sign = np.sign(xx + yy)
    strength, doubled = cv2.cartToPolar(sign * (xx - yy), sign * 2 * xy)
    return strength, doubled / np.float32(math.tau)


def _pooled(strength: Array, half_turns: Array) -> Array:
    cells = _histograms(strength, half_turns)
    total = cells.sum(axis=2)
    around = cv2.GaussianBlur(total, (0, 0), _SURROUNDINGS) + _FLOOR * total.mean()
    cells /= around[..., None] + 1e-6
    rows, columns, _ = cells.shape
    across = (_weights(columns, _COLUMNS, _WIDTH) @ cells).reshape(rows, -1)
    return unit_length(np.sqrt(_weights(rows, _ROWS, 0.3) @ across).ravel())


@functools.cache
def _weights(cells: int, parts: int, blur: float) -> Array:
    """(parts, cells): how much each cell counts in each part."""
    size = cells / parts
    centres = (np.arange(parts) + 0.5) * size - 0.5
    weights = np.exp(-0.5 * (np.arange(cells) - centres[:, None]) ** 2 / (blur**2 + size**2 / 12))
    weights[weights < 1e-6] = 0
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel(nogil=True)
def _histograms(strength: Array, half_turns: Array) -> Array:
    height, width = strength.shape
    cells = np.zeros((height // _CELL, width // _CELL, _BINS), np.float32)
    for y in range(height):
        for x in range(width):
            place = half_turns[y, x] * _BINS
            lower = int(place)
            share = place - lower
            cells[y // _CELL, x // _CELL, lower % _BINS] += (1 - share) * strength[y, x]
            cells[y // _CELL, x // _CELL, (lower + 1) % _BINS] += share * strength[y, x]
    return cells

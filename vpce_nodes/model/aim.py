"""Learns how the camera is aimed now, against how it was for the references.

On a second pass it is seldom held just as before. A small turn, tilt or step aside changes every
frame in a known way, its *slope*. Recognised frames show how much of each slope to add.
"""

import numpy as np

from ratnav.arrays import Array
from vpce_nodes.model.memory import Whitening

_MEMORY = 30  # frames that count
_PRIOR = 2.0  # frames imagined to need no correction
_MOST = 1.0  # of a slope, beyond which it no longer holds
_WOBBLES = np.array([(0, 0, 0), (0.5, 1, 0), (0.5, -1, 0), (-0.5, 1, 0), (-0.5, -1, 0)], np.float32)


class Look:
    """The mean of the late frames, which starts from zero."""

    _PRIOR = 5  # frames
    _MEMORY = 50  # frames

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mean = np.zeros(shape, np.float32)
        self._seen = 0

    def add(self, values: Array) -> None:
        """Take a frame's."""
        self._seen += 1
        self.mean += (values - self.mean) / min(self._seen + self._PRIOR, self._MEMORY)


class Aim:
    """A running least-squares fit of each recognised reference, by its frame and their slopes."""

    def __init__(self, slopes: int, size: int) -> None:
        self.amounts = np.zeros(slopes, np.float32)
        self._look = Look((slopes, size))
        self._products = np.zeros((slopes + 1, slopes + 1))
        self._fits = np.zeros(slopes + 1)

    def correction(self, slopes: Array) -> Array:
        """What to add to a frame's vector."""
        return self.amounts @ (slopes - self._look.mean)

    def wobbles(self, slopes: Array) -> Array:
        """What else to add if this one frame is turned or tilted. The first row is nothing."""
        return _WOBBLES @ (slopes - self._look.mean)

    def learn(
        self, whiten: Whitening, vector: Array, slopes: Array, reference: Array, confidence: float
    ) -> None:
        """Take a frame's uncorrected vector, and the direction of its likeliest reference."""
        parts = whiten(np.vstack([vector, slopes - self._look.mean + whiten.mean]))
        parts /= max(float(np.linalg.norm(parts[0])), 1e-12)
        products = parts @ parts.T
        kept = 1 - 1 / _MEMORY
        self._look.add(slopes)
        self._products = kept * self._products + confidence * products
        self._fits = kept * self._fits + confidence * (parts @ reference)
        prior = _PRIOR * products.diagonal() + 1e-3
        prior[0] = 1e-3
        weights = np.linalg.solve(self._products + np.diag(prior), self._fits)
        amounts = weights[1:] / max(weights[0], 1e-3)
        self.amounts = amounts.clip(-_MOST, _MOST).astype(np.float32)

"""The images that a model was fitted on, kept as short vectors to compare new views with."""

from dataclasses import dataclass

import numpy as np
from sklearn.utils.extmath import randomized_svd

from ratnav.arrays import Array
from ratnav.kernels import kernel
from vpce_nodes.model import edges
from vpce_nodes.model.feature_table import FeatureTable

_MOST_SAMPLED = 4000  # rows from which the axes are found
_AXES = 256
_DAMPED = 20


def _lengths(centred: Array, codes: Array, gains: Array) -> Array:
    """Of whole vectors, once their parts along the axes are scaled by the gains."""
    squared = np.einsum("...i,...i", centred, centred) - codes**2 @ (1 - gains**2)
    return np.sqrt(np.maximum(squared, 1e-24))


@kernel(nogil=True, fastmath=True)
def _along(basis: Array, vectors: Array) -> Array:
    """For so few vectors, a matrix product would spend its time in rearranging the basis."""
    parts = np.empty((len(vectors), len(basis)), np.float32)
    for axis in range(len(basis)):
        for row in range(len(vectors)):
            total = np.float32(0)
            for i in range(basis.shape[1]):
                total += basis[axis, i] * vectors[row, i]
            parts[row, axis] = total
    return parts


@dataclass(frozen=True)
class References:
    """Each image's name, its `codes` along the principal axes `basis`, and its `lengths`: how far
    its whole feature vector is from the `mean` one.

    If the features end in `colours`, those are kept apart, and the rest is of the edges alone.
    """

    names: Array
    mean: Array
    basis: Array
    codes: Array
    lengths: Array
    colours: Array

    @classmethod
    def of(
        cls,
        names: list[str],
        table: FeatureTable,
        seed: int,
        whitening: float = 0.0,
        colours: int = 0,
    ) -> "References":
        """From the features of the named images. A `whitening` of 1 levels the strongest axes.

        The last `colours` of the features are colours.
        """
        mean = sum(block.sum(axis=0, dtype=float) for block in table.blocks()) / len(table)
        mean = np.asarray(mean, np.float32)
        width = len(mean) - colours
        mean = mean[:width]
        sample = table.sample(_MOST_SAMPLED, np.random.default_rng(seed))[:, :width] - mean
        axes = min(_AXES, *sample.shape)
        _, strengths, basis = randomized_svd(sample, axes, n_iter=3, random_state=seed)
        level = max(strengths[min(_DAMPED, axes // 2)], 0.05 * strengths[0], 1e-12)
        # The strongest axes, such as overall colour, are those that unrelated places share too.
        gains = (level / np.maximum(strengths, level)) ** whitening
        parts = []
        lengths = []
        tints = []
        for block in table.blocks():
            centred = block[:, :width] - mean
            tints.append(block[:, width:].copy())
            parts.append(centred @ basis.T)
            lengths.append(_lengths(centred, parts[-1], gains))
        codes = np.vstack(parts)
        basis = np.ascontiguousarray(basis)
        return cls(np.array(names), mean, basis, codes, np.hstack(lengths), np.vstack(tints))

    def __post_init__(self) -> None:
        count = len(self.names)
        axes = len(self.basis)
        shapes = self.basis.shape, self.codes.shape, self.lengths.shape, len(self.colours)
        if shapes != ((axes, len(self.mean)), (count, axes), (count,), count):
            raise ValueError("the references' shapes disagree")

    def __len__(self) -> int:
        return len(self.names)

    @property
    def middle(self) -> Array:
        """The mean of the whole features."""
        return np.r_[self.mean, self.colours.mean(axis=0)]

    @property
    def spread(self) -> float:
        """The RMS distance of the whole features from their middle."""
        return float(np.sqrt(np.mean(self.lengths**2) + self.colours.var(axis=0).sum()))

    def code(self, features: Array) -> Array:
        """A view's parts along the axes."""
        return self.basis @ (features - self.mean)

    def code_and_slopes(self, features: Array) -> tuple[Array, Array]:
        """For `edges` alone: the code, and how it changes with the camera's aim."""
        centred = features - self.mean
        codes = _along(self.basis, np.vstack([centred, edges.slopes(centred)]).astype(np.float32))
        return codes[0], codes[1:]

    def sameness(self, features: Array, code: Array, rows: Array) -> Array:
        """1 for each of some references that a view repeats exactly, and 0 or less if unlike it."""
        centred = features - self.mean
        codes = self.codes[rows]
        squares = centred @ centred + np.einsum("ij,ij->i", codes, codes)
        return 2 * (codes @ code) / np.maximum(squares, 1e-24)

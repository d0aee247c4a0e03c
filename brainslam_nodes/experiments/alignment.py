"""A path in a frame of its own, scored against tracking."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ratnav.arrays import Array

_NEIGHBOURS = 25
_FOLDS = 5


@dataclass(frozen=True)
class AlignedScores:
    """Mean errors in metres.

    `affine_error` is after the best affine map onto the track. `read_out_error` forgives a bent
    map: each fifth of the time is placed by its 25 nearest neighbours in the other four.
    """

    affine_error: float
    read_out_error: float
    chance: float


def aligned(path: Array, truth: Array) -> Array:
    """A path (n, axes) after the best affine map onto the `truth` (n, 2), which may hold NaN."""
    known = np.isfinite(truth[:, 0])
    design = np.column_stack([path, np.ones(len(path))])
    return design @ np.linalg.lstsq(design[known], truth[known], rcond=None)[0]


def score_aligned(path: Array, truth: Array) -> AlignedScores:
    """Over the rows that were tracked."""
    known = np.isfinite(truth[:, 0])
    path, truth = path[known], truth[known]
    fold = np.arange(len(path)) * _FOLDS // len(path)
    read_out = np.empty_like(truth)
    for held in np.unique(fold)[:, None] == fold:
        count = min(_NEIGHBOURS, int((~held).sum()))
        nearest = KDTree(path[~held]).query(path[held], range(1, count + 1))[1]
        read_out[held] = truth[~held][nearest].mean(axis=1)
    guesses = aligned(path, truth), read_out, truth.mean(axis=0)
    return AlignedScores(*(float(np.linalg.norm(g - truth, axis=1).mean()) for g in guesses))

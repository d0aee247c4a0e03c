"""The slow modes of the graph that joins moments of like activity: every fit's first guess."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from brainslam_nodes.decoding.examples import blocks
from brainslam_nodes.discovery.events import Events
from ratnav.arrays import Array, unit_length

_MODES = 12
_NEIGHBOURS = 20
_NEXT_MOMENT = 10.0  # the weight of the edge to it, beside 1 for a neighbour
_SPACING = 0.4  # s between moments
_SAME_PASS = 2.0  # s within which likeness says nothing
_MOST_MOMENTS = 4000
_RUN = 100  # consecutive moments that are kept together, where a session is too long for all


def slow_modes(events: Events, smoothing: float) -> Array:
    """The modes (bins, 12), slowest first and widest, of activity smoothed over so many seconds."""
    stride = events.bins(_SPACING)
    rates = events.smoothed(events.counts, smoothing)[::stride]
    patterns = unit_length(np.sqrt(rates / (rates.mean(axis=0) + 1e-3) ** np.float32(0.4)))
    patterns = unit_length(patterns - patterns.mean(axis=0))
    moments = np.arange(len(patterns))
    nodes = moments[moments // _RUN % -(-len(moments) // _MOST_MOMENTS) == 0]
    neighbours = _nearest(patterns, nodes, events.bins(_SAME_PASS) // stride)
    own = _eigenmaps(neighbours[nodes], np.diff(nodes) == 1)
    modes = own[neighbours].mean(axis=1)
    modes[nodes] = own
    bins = np.arange(len(events))
    return np.column_stack([np.interp(bins, stride * moments, mode) for mode in modes.T])


def _nearest(patterns: Array, nodes: Array, same_pass: int) -> Array:
    """For every moment, the likest of the `nodes`, as indices into those."""
    found = []
    for block in blocks(np.arange(len(patterns)), 1024):
        unlikeness = -patterns[block] @ patterns[nodes].T
        unlikeness[np.abs(block[:, None] - nodes) <= same_pass] = np.inf
        found.append(np.argpartition(unlikeness, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS].copy())
    return np.vstack(found)


def _eigenmaps(neighbours: Array, follows: Array) -> Array:
    count = len(neighbours)
    starts = np.arange(count + 1) * _NEIGHBOURS
    graph = sparse.csr_matrix((np.ones(neighbours.size), neighbours.ravel(), starts), (count,) * 2)
    graph += sparse.diags(_NEXT_MOMENT * follows, 1)
    graph += graph.T
    scale = sparse.diags(np.asarray(graph.sum(axis=1)).ravel() ** -0.5)
    values, vectors = eigsh(
        scale @ graph @ scale, _MODES + 1, which="LA", tol=1e-4, v0=np.ones(count)
    )
    modes = (scale @ vectors)[:, -2::-1]
    return modes / modes.std(axis=0) / np.sqrt(np.maximum(1 - values[-2::-1], 1e-4))

"""Finds the steady veer of wheels, which turn a little more to one side than they report.

A pose graph takes each link's error to be independent, and so spreads such an error wrongly.
"""

from dataclasses import replace

import numpy as np

from brainslam_nodes.mapping.pose_graph import PoseGraph, optimise
from ratnav.arrays import Array

_USUAL = 0.01  # rad/m
_PROBE = 0.1  # rad over the whole way


def veer_turns(graph: PoseGraph, driven: Array) -> Array:
    """The turn to add to each edge, given which were `driven`. The graph must be at its optimum."""
    forward = np.where(driven, graph.edges["measurement"][:, 0], 0.0)
    if not forward.any():
        return forward
    probe = min(_PROBE / np.abs(forward).sum(), _USUAL)

    def cost(veer: float) -> float:
        edges = graph.edges.copy()
        edges["measurement"][:, 2] += veer * forward
        solution = optimise(replace(graph, edges=edges), robust=False)
        return float(solution.chi_squared + (veer / _USUAL) ** 2)

    less, none, more = cost(-probe), cost(0.0), cost(probe)
    curvature = less - 2 * none + more
    return forward * probe * (less - more) / (2 * curvature) if curvature > 0 else 0 * forward

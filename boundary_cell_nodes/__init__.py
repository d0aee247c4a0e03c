"""SLRB: boundary, grid and place cells that cancel the drift of odometry."""

from boundary_cell_nodes.model.navigator import Navigator, NavigatorEstimate
from boundary_cell_nodes.model.pairing import Pairing
from boundary_cell_nodes.model.stored import BoundaryMap
from boundary_cell_nodes.parameters import BoundaryCellParameters

__all__ = [
    "BoundaryCellParameters",
    "BoundaryMap",
    "Navigator",
    "NavigatorEstimate",
    "Pairing",
]

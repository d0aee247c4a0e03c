"""VPCE (Hamilton and Weitzenfeld): place cells, and place recognition, from a camera."""

import importlib
from typing import TYPE_CHECKING, Any

from vpce_nodes.model.exploration import Explorer
from vpce_nodes.model.glimpses import GLIMPSE, ImageDescriber, align, as_row, from_row
from vpce_nodes.model.route_finder import Found, warm_up_recogniser
from vpce_nodes.model.route_memory import RouteMemory
from vpce_nodes.model.tracked_odometry import CAMERA_HEIGHT, TrackedOdometry
from vpce_nodes.parameters import FEATURES, ExplorerParameters, FeatureParameters, VpceParameters

if TYPE_CHECKING:
    from vpce_nodes.model.encoder import Encoder, Encoding
    from vpce_nodes.model.fitting import fit_encoder

# Imported on first use, so that a mapper starts without scikit-learn.
_HOMES = {"Encoder": "encoder", "Encoding": "encoder", "fit_encoder": "fitting"}
__all__ = ["Encoder", "Encoding", "VpceParameters", "fit_encoder"]
# What a mapper takes, to describe, recognise and follow images, and to explore.
__all__ += ["FEATURES", "GLIMPSE", "FeatureParameters", "ImageDescriber", "as_row", "from_row"]
__all__ += ["CAMERA_HEIGHT", "Found", "RouteMemory", "TrackedOdometry", "align"]
__all__ += ["Explorer", "ExplorerParameters", "warm_up_recogniser"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.model.{_HOMES[name]}"), name)

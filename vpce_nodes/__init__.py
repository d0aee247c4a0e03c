"""VPCE (Hamilton and Weitzenfeld): place cells, and place recognition, from a camera."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vpce_nodes.model.encoder import Encoder, Encoding
    from vpce_nodes.model.fitting import fit_encoder
    from vpce_nodes.parameters import VpceParameters

# Imported on first use, so that the mapper starts without scikit-learn.
_HOMES = {
    "Encoder": "model.encoder",
    "Encoding": "model.encoder",
    "fit_encoder": "model.fitting",
    "VpceParameters": "parameters",
    "ImageDescriber": "model.glimpses",
    "from_row": "model.glimpses",
    "TrackedOdometry": "model.tracked_odometry",
}
__all__ = ["Encoder", "Encoding", "VpceParameters", "fit_encoder"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

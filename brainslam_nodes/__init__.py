"""BrainSLAM (Freud, Lepora, Jones and O'Donnell 2024): a map and a pose decoded from the brain."""

import importlib
from typing import Any

# Imported on first use, so that the mapping nodes start without PyTorch.
_HOMES = {
    "BrainSlamParameters": "parameters",
    "Decoded": "observations",
    "Decoder": "decoding.decoder",
    "Discovery": "discovery.discover",
    "Map": "mapping.map",
    "ReplayFinder": "replay.events",
    "Slam": "mapping.slam",
    "adapt_decoder": "decoding.adaptation",
    "discover": "discovery.discover",
    "train_decoder": "decoding.train",
}
__all__ = [
    "BrainSlamParameters",
    "Decoded",
    "Decoder",
    "Discovery",
    "Map",
    "ReplayFinder",
    "Slam",
    "adapt_decoder",
    "discover",
    "train_decoder",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

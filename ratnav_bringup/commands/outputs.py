"""The files that each command may write, so that a clash is refused before the work starts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

_DECODING = ["decoder.npz"]
_MAPPING = ["trajectory.tum", "decoded.tum", "map.npz", "map.g2o"]
_BOUNDARY = ["trajectory.tum", "place_cells.tum", "boundary_map.npz"]
_STACK_MAP = ["stack_map.npz", "map.g2o", "map.yaml", "map.pgm"]
_STACK = ["trajectory.tum", "trajectory_optimised.tum", "covariance.csv", "closures.csv"]
_STACK += _STACK_MAP
_SIMULATED_SESSION = ["session.csv", "sync.csv", "trajectory.tum", "truth.tum"]
_BAG = ["bag/metadata.yaml", "bag/bag.mcap"]
_DEMOS = {
    "brainslam": [*_DECODING, *_MAPPING, *_BAG, "synthetic_rat.nwb"],
    "vpce": ["vpce.npz", "images/poses.csv", "images/000000.png"],
    "boundary": [*_BOUNDARY, *_BAG, "truth.tum"],
    "sphero": [*_SIMULATED_SESSION, "path.csv"],
    "rsc": ["rsc_model.npz", "checkpoint.npz", *_BAG],
    "stack": [*_STACK, "truth.tum"],
}
_MAZE = ["trials.csv", *(f"goal_{goal}.csv" for goal in range(1, 10))]


def outputs(command: str, given: Mapping[str, Any]) -> list[str]:
    """For the command that `reporting` names so, with the arguments `given`."""

    def if_given(name: str, *arguments: str) -> list[str]:
        return [name] if all(map(given.get, arguments)) else []

    extras = if_given("smoothed.tum", "smooth") + if_given("posterior.npz", "posterior")
    extras += if_given("smoothed_posterior.npz", "smooth", "posterior")
    extras += if_given("results.nwb", "nwb")
    synthetic = [] if given.get("recording") else ["synthetic_rat.nwb"]
    graph = given.get("file")
    of_a_map = given.get("into") or (graph and (graph.is_dir() or graph.suffix == ".npz"))
    of_a_video = Path(given.get("source") or "").is_file()
    own = {
        "demo": _DEMOS.get(given.get("model", ""), []),
        "brainslam": _DECODING + _MAPPING + extras,
        "model": _DECODING,
        "replay": ["events.csv", "replay.pdf"],
        "discover": [*_DECODING, "trajectory.tum", "map.npz", "map.g2o", "rate_maps.npz"],
        "map": _MAPPING + extras + if_given("decoder.npz", "adapt"),
        "reproduce-brainslam": _DECODING + _MAPPING + synthetic,
        "optimize": ["map.g2o", "map.npz"] if of_a_map else ["map.g2o"],
        "rehearsal": _STACK_MAP,
        "merge": _STACK_MAP
        + [f"trajectory_{n + 1}.tum" for n in range(len(given.get("maps", ())))],
        "vpce": ["vpce.npz"],
        "goal": ["vpce.npz", "goal.npz"],
        "match": ["matches.csv", "confidences.csv", "activity.csv", "unscored.csv"],
        "boundary": _BOUNDARY,
        "cells": ["cells.csv", "cells.pdf", "rate_maps.npz", "trials.csv"],
        "aligned": ["session.csv", *if_given("session.nwb", "nwb")],
        "remapping": ["remapping.csv"],
        "reproduce-sphero": if_given("remapping.csv", "recordings"),
        "sphero-check": ["sphero.yaml"],
        "sphero": _SIMULATED_SESSION if given.get("sim") else ["trajectory.tum"],
        "path": _MAZE if given.get("protocol") == "maze" else ["path.csv"],
        "track": ["trajectory.tum", *(["session.csv"] if of_a_video else [])],
        "led-rat": [*_DECODING, "rat.json", "path.csv"],
        "rsc": ["rsc_model.npz"],
        "reproduce-rsc": ["rsc_model.npz"],
        "slam": _STACK + if_given("boundary_cells.tum", "boundary_params"),
    }
    return ["metrics.json", "report.html", *own.get(command, [])]

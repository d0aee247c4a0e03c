"""Discovery with no tracking beside UMAP, SIMPL and CEBRA-Time, on public recordings.

Errors are in cm, after the best affine map and as read out. Ours are of three seeds, and the
peers' of one. Then each session's units are shifted against each other, which must not be trusted.
"""

import harness  # isort: skip

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from embedding_peers import cebra_path, simpl_path, umap_path
from neural_sessions import ACTIVITY, Session

from brainslam_nodes import BrainSlamParameters, discover
from brainslam_nodes.decoding.features import Layout, extract
from brainslam_nodes.experiments.alignment import score_aligned
from ratnav.arrays import Array
from ratnav.recording import Recording, Signal


def scored(recording: Recording, times: Array, path: Array, seconds: float) -> dict[str, Any]:
    """The errors, and the CPU's seconds."""
    scores = score_aligned(path, recording.require_tracking().motion(times).position)
    errors = {name: round(100 * error, 1) for name, error in vars(scores).items()}
    return errors | {"cpu_seconds": round(seconds)}


def ours(recording: Recording, seed: int) -> dict[str, Any]:
    """With its check of trust and its decoder, which the peers lack."""
    start = time.process_time()
    found = discover(recording, seed=seed)
    result = scored(recording, found.path.times, found.path.positions, time.process_time() - start)
    result |= {"shape": found.shape.value, "laps": found.laps, "trusted": found.trusted}
    return result | {
        "bits": round(found.trust.explained, 2),
        "halves": round(found.trust.agreement, 2),
    }


def peers(recording: Recording, names: list[str]) -> dict[str, Any]:
    """SIMPL starts from UMAP's path."""
    parameters = BrainSlamParameters()
    layout = Layout.of(recording.signal, parameters)
    ends, activity = extract(recording.signal, layout, parameters)
    paths: dict[str, Array] = {}
    methods: dict[str, Callable[[], Array]] = {
        "umap": lambda: umap_path(activity, layout.step, 0),
        "simpl": lambda: simpl_path(activity, layout.step, paths["umap"], 0),
        "cebra": lambda: cebra_path(activity, 0),
    }
    results = {}
    for name in names:
        start = time.process_time()
        paths[name] = methods[name]()
        seconds = time.process_time() - start
        results[name] = scored(recording, ends - layout.step / 2, paths[name], seconds)
    return results


def trusted_when_shifted(recording: Recording, seed: int) -> bool:
    """Each unit keeps its own rhythm, and loses its relation to the others."""
    signal = recording.signal
    rng = np.random.default_rng(seed)
    rows = [np.roll(row, rng.integers(len(row))) for row in signal.read(0, signal.samples)]
    shifted = Signal.from_array(signal.kind, np.array(rows), signal.rate, signal.start)
    return discover(replace(recording, signal=shifted), seed=seed).trusted


def main() -> None:
    """Print a line for each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sessions", nargs="*", default=ACTIVITY)
    parser.add_argument("--peers", nargs="*", default=["umap", "simpl", "cebra"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--shifts", type=int, default=2)
    asked = parser.parse_args()
    results = {}
    for name in asked.sessions:
        recording = Session.named(name).recording
        runs = {f"seed {seed}": ours(recording, seed) for seed in range(asked.seeds)}
        runs |= peers(recording, asked.peers)
        tries = [trusted_when_shifted(recording, seed) for seed in range(asked.shifts)]
        runs["shifted"] = {"tries": len(tries), "trusted": sum(tries)}
        for run, result in runs.items():
            print(name, run, result, flush=True)
        results[name] = runs
    harness.finish(results)


if __name__ == "__main__":
    main()

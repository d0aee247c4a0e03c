"""The evolved network against its controls, on real retrosplenial cells and both W-maze runs.

Each evolution is a sixtieth of the paper's size. `--full` makes it the whole, on three seeds. An
interrupted one resumes, in `out/`.
"""

import harness  # isort: skip

import sys
from pathlib import Path

import numpy as np

from ratnav.readers import UNIT_BIN, read_recording
from rsc_snn_node import RscParameters
from rsc_snn_node.experiments.evolving import evolve
from rsc_snn_node.experiments.scores import chance_of_no_gain
from rsc_snn_node.model.routes import find_trials
from rsc_snn_node.model.sizes import EXCITATORY
from rsc_snn_node.model.trials import Trials

FULL = "--full" in sys.argv
SMALL = {
    "network": {"learning_trials": 120, "frozen_trials": 80},
    "evolution": {"generations": 8, "children": 10},
}
PARAMETERS = RscParameters().updated({} if FULL else SMALL)
OUT = Path(__file__).parents[1] / "out" / ("benchmark-rsc-full" if FULL else "benchmark-rsc")
SEEDS = range(3 if FULL else 1)
SESSIONS = {
    "retrosplenial": ("cells", "retrosplenial", 100),
    "run1": ("neural", "wmaze_run1.nwb", 300),
    "run2": ("neural", "wmaze_run2.nwb", 300),
}


def measure(trials: Trials, seed: int, folder: Path) -> dict[str, np.ndarray]:
    """Each unit's held-out correlation, under each control."""
    evolved = evolve(trials, PARAMETERS, seed, folder)
    found = {name: score.correlations for name, score in evolved.scores.items()} | evolved.inputs
    found |= {"shuffled": evolved.shuffled.mean(axis=0)}
    if not trials.open_field:
        found["themselves"] = evolved.reliability
        found |= {f"route, {name}": each for name, each in evolved.unseen_route.items()}
    rate = evolved.scores["evolved"].training[:EXCITATORY].mean()
    means = {name: round(float(each.mean()), 3) for name, each in found.items()}
    print(folder.name, means, f"{rate:.1f} Hz", flush=True)
    return found


def main() -> None:
    """Seeds are averaged within each unit, and the test is over units."""
    results = {}
    for run, (folder, name, scale) in SESSIONS.items():
        path = harness.public_data(folder) / name
        recording = read_recording(path, pixels_per_metre=scale, source="units", spike_bin=UNIT_BIN)
        trials = find_trials(recording)
        seeds = [measure(trials, seed, OUT / f"{run}-{seed}") for seed in SEEDS]
        units = {name: np.mean([each[name] for each in seeds], axis=0) for name in seeds[0]}
        ours = {name: units["route, network" if "," in name else "evolved"] for name in units}
        results[run] = {
            name: {
                "correlation": found.mean(),
                "p_evolved_is_better": chance_of_no_gain(ours[name], found),
                "p_evolved_is_worse": chance_of_no_gain(found, ours[name]),
            }
            for name, found in units.items()
        }
    harness.finish(results)


if __name__ == "__main__":
    main()

"""Our decoder beside a Bayesian filter, a small GRU and pynapple, on public recordings.

Each trains on the first 80 % and is scored on the rest, as mean error in cm over three seeds.
Arguments name the recordings to run; by default, all.
"""

import harness  # isort: skip

import sys
import time
from dataclasses import replace

import numpy as np
from neural_sessions import NAMES, Session
from simple_decoders import bayesian_filter, gru, mean_error, pynapple_decoder

from brainslam_nodes import BrainSlamParameters
from brainslam_nodes.decoding.features import Layout, Normaliser, extract
from brainslam_nodes.experiments.afterwards import Extras, Watcher
from brainslam_nodes.experiments.offline import decode
from brainslam_nodes.experiments.scores import score_decoding

SEEDS = (0, 1, 2)
#: The better of a Bayesian filter and a GRU that were written apart from those here.
REFERENCE = {"wmaze1": 15.7, "wmaze2": 11.0, "R2192": 17.1, "R2336": 15.0, "amplitude": 13.4}
LESIONS = {"filter_alone": 1.0, "networks_alone": 0.0}


def baselines(session: Session) -> dict[str, float]:
    """Errors in cm. The Bayesian ones need counts."""
    parameters = BrainSlamParameters()
    tracking = session.recording.require_tracking()
    layout = Layout.of(session.training, parameters)
    (times, features), (later, test) = (extract(s, layout, parameters) for s in session[1:])
    normaliser = Normaliser.fit(features)
    given = normaliser(features), tracking.motion(times).position, normaliser(test)
    truth = tracking.motion(later).position
    errors = {"gru": np.mean([mean_error(gru(*given, seed), truth) for seed in SEEDS])}
    if normaliser.counts:
        errors["bayesian_filter"] = mean_error(bayesian_filter(*given), truth)
        errors["pynapple"] = mean_error(pynapple_decoder(*given), truth)
    return {name: 100 * float(error) for name, error in errors.items()}


def ours(session: Session, seed: int) -> dict[str, float]:
    """Errors in cm, the share of bins within the 95 % region, and the time to train."""
    start = time.perf_counter()
    decoder = session.train(seed)
    tracking = session.recording.require_tracking()
    seconds = time.perf_counter() - start
    training = decoder.card.training
    watcher = Watcher(decoder, Extras(smooth=True))
    causal = score_decoding(decode(decoder, session.test, watcher), tracking, training)
    smoothed = score_decoding(watcher.finish().smoothed, tracking, training)
    result = {
        "chance": 100 * causal.position_chance,
        "decoded": 100 * causal.position_error,
        "running": 100 * causal.running_position_error,
        "direction": np.degrees(causal.direction_error),
        "direction_chance": np.degrees(causal.direction_chance),
        "speed": 100 * causal.speed_error,
        "speed_chance": 100 * causal.speed_chance,
        "odometry_gain": causal.odometry_gain,
        "coverage": causal.coverage_95,
        "smoothed": 100 * smoothed.position_error,
        "smoothed_coverage": smoothed.coverage_95,
        "seconds_to_train": seconds,
    }
    for name, share in LESIONS.items():
        lesioned = replace(decoder, network=replace(decoder.network, filter_share=share))
        scores = score_decoding(decode(lesioned, session.test), tracking, training)
        result[name] = 100 * scores.position_error
    return result


def main() -> None:
    """Print a line for each recording."""
    results = {}
    for name in sys.argv[1:] or NAMES:
        session = Session.named(name)
        runs = [ours(session, seed) for seed in SEEDS]
        simple = baselines(session)
        result = {key: np.mean([run[key] for run in runs]) for key in runs[0]} | simple
        result["baseline"] = min(*simple.values(), REFERENCE.get(name, np.inf))
        result["ratio"] = result["decoded"] / result["baseline"]
        result["smoothed_ratio"] = result["smoothed"] / result["baseline"]
        results[name] = {key: round(float(value), 3) for key, value in result.items()}
        results[name]["by_seed"] = [round(run["decoded"], 2) for run in runs]
        print(name, results[name], flush=True)
    harness.finish(results)


if __name__ == "__main__":
    main()

"""Planted replay that is found, and bursts in no order that pass, beside two peers; and live.

The peers are given our bursts and the same training runs. replay_trajectory_classification is
run only if it is installed.
"""

import harness  # isort: skip

import io
import logging
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr
from functools import partial
from importlib.util import find_spec
from timeit import timeit

import numpy as np
from planted_replay import ORDERS, Study, overlapped, session

from brainslam_nodes import ReplayFinder
from brainslam_nodes.decoding.route_fields import RouteFields
from ratnav.analysis.routes import find_routes
from ratnav.arrays import Array
from ratnav.recording import Signal

SPEEDS = 5.0, 10.0, 20.0
EVENTS = 150
SHUFFLES = 200
#: Whether a burst's counts (units, bins) are a replay.
Judge = Callable[[Array], bool]


def plain_bayes(fields: RouteFields) -> Judge:
    """Poisson decoding of each bin, and the best route's weighted correlation, against its bins'
    shuffles."""
    rng = np.random.default_rng(0)
    rates = fields.rates + 0.01

    def judge(counts: Array) -> bool:
        logs = counts.T @ np.log(rates) - 0.02 * rates.sum(axis=0)
        posterior = np.exp(logs - logs.max(axis=1, keepdims=True))
        posterior *= counts.any(axis=0)[:, None] / posterior.sum(axis=1, keepdims=True)
        times = np.vstack([np.arange(len(logs)), rng.random((SHUFFLES, len(logs))).argsort()])
        best = np.zeros(len(times))
        for route in range(len(fields.names)):
            weights = posterior[:, fields.states(route)]
            weights = weights / weights.sum()
            places = np.arange(weights.shape[1])
            places = places - weights.sum(axis=0) @ places
            centred = times - (times @ weights.sum(axis=1))[:, None]
            spread = centred**2 @ weights.sum(axis=1) * (places**2 @ weights.sum(axis=0))
            best = np.maximum(best, np.abs(centred @ (weights @ places)) / np.sqrt(spread + 1e-12))
        return bool(np.mean(best >= best[0]) < 0.05)

    return judge


def state_space(study: Study) -> Judge:
    """Denovellis et al. 2021, on the routes laid end to end: continuous against fragmented.

    A replay is continuous with a probability of 0.8 in half of its bins, and moves by 0.2 m.
    """
    import replay_trajectory_classification as rtc

    logging.disable()
    warnings.simplefilter("ignore")
    signal, routes = study.recording.signal, find_routes(study.recording.require_tracking())
    assert routes
    kept = [trial for trial in routes.trials if trial not in study.held_out]
    times = np.concatenate([np.arange(trial.start, trial.end, 0.02) for trial in kept])
    trials, along = routes.locate(times)
    starts = np.cumsum([0, *(route.length + 0.3 for route in routes.routes)])
    position = along + starts[[routes.trials[trial].route for trial in trials]]
    counts = np.column_stack(
        [np.diff(np.searchsorted(t, [times, times + 0.02]), axis=0)[0] for t in signal.spikes]
    )
    used = np.isfinite(position) & (routes.tracking.motion(times).speed > 0.05)
    moves = [[rtc.RandomWalk(movement_var=0.1**2), rtc.Uniform()], [rtc.Uniform(), rtc.Uniform()]]
    peer = rtc.SortedSpikesClassifier(
        rtc.Environment(place_bin_size=0.04),
        continuous_transition_types=moves,
        discrete_transition_type=rtc.DiagonalDiscrete(0.9),
        sorted_spikes_algorithm="spiking_likelihood_kde",
        sorted_spikes_algorithm_params={"position_std": 0.05, "block_size": None},
    ).fit(position[used], counts[used])

    def judge(burst: Array) -> bool:
        with redirect_stderr(io.StringIO()):
            posterior = peer.predict(burst.T).acausal_posterior.fillna(0)
        continuous = posterior.sum("position").values[:, 0] > 0.8
        places = posterior.position.values[posterior.sum("state").values.argmax(axis=1)]
        return bool(continuous.mean() > 0.5 and np.ptp(places[continuous]) > 0.2)

    judge(counts[:9].T)  # It compiles.
    return judge


def offline(study: Study, peers: dict[str, Judge]) -> dict[str, float]:
    """The share of planted events that each calls replay, and its milliseconds for a burst."""
    result = {}
    finder = ReplayFinder(study.decoder)
    finder.warm_up()
    for order in ORDERS:
        signal, planted = study.planted(SPEEDS, order, EVENTS, np.random.default_rng(1))
        bursts = np.array(list(finder.bursts(signal)))
        spans = signal.start + bursts / signal.rate
        near = ((spans[:, :1] < planted[:, 1]) & (spans[:, 1:] > planted[:, 0])).any(axis=1)
        bursts, spans = bursts[near], spans[near]
        for name in ("ours", *peers):
            began = time.process_time()
            if name == "ours":
                events = finder.find(signal, bursts.tolist())
                found = np.array([[e.start, e.end] for e in events if e.p < 0.05])
            else:
                found = spans[[peers[name](signal.read(*burst)) for burst in bursts]]
            result[f"{name}, {order}"] = overlapped(planted, found).mean()
            if order in ("true", "spikes"):
                result[f"{name}, {order}, ms"] = 1e3 * (time.process_time() - began) / len(bursts)
    return result


def rest(study: Study, peers: dict[str, Judge]) -> dict[str, float]:
    """Each one's milliseconds for a burst of the real rest."""
    finder, signal = ReplayFinder(study.decoder), Signal.from_spikes(study.rest, 0.02)
    bursts = list(finder.bursts(signal))[:400]
    work = {"ours": lambda: finder.find(signal, bursts)}
    work |= {n: partial(_judge_all, judge, signal, bursts) for n, judge in peers.items()}
    seconds = {name: timeit(run, timer=time.process_time, number=1) for name, run in work.items()}
    return {f"{name}, rest, ms": 1e3 * took / len(bursts) for name, took in seconds.items()}


def _judge_all(judge: Judge, signal: Signal, bursts: list[tuple[int, int]]) -> list[bool]:
    return [judge(signal.read(*burst)) for burst in bursts]


def live(study: Study) -> dict[str, float]:
    """Events that are told of before they end, and the share of a core, one bin at a time."""
    result = {}
    for order in ("true", "units"):
        signal, planted = study.planted(SPEEDS, order, 60, np.random.default_rng(1))
        told, load = _watch(study, signal)
        inside = ((planted[:, :1] < told) & (told < planted[:, 1:])).any(axis=1)
        result |= {f"live, {order}": inside.mean(), f"core, {order}": load}
    return result


def _watch(study: Study, signal: Signal) -> tuple[Array, float]:
    finder = ReplayFinder(study.decoder)
    finder.warm_up()
    told, busy, spent = [], 0.0, 0.0
    for frame in signal.frames(1):
        began = time.process_time()
        events = finder.step(frame)
        spent += (took := time.process_time() - began)
        busy = max(busy, frame.time + 1 / signal.rate) + took
        told += [busy] * len(events)
    return np.array(told), spent / signal.duration


def main() -> None:
    """Name some sessions, or none for all."""
    results = {}
    for name in sys.argv[1:] or ("tmaze", "linear_hc3", "wmaze_run2.nwb"):
        study = Study.of(session(harness.public_data("neural"), name))
        assert study.decoder.fields
        peers = {"bayes": plain_bayes(study.decoder.fields)}
        if find_spec("replay_trajectory_classification"):
            peers["rtc"] = state_space(study)
        result = offline(study, peers) | rest(study, peers) | live(study)
        if "rtc" in peers:
            result["ratio"] = result["rtc, rest, ms"] / result["ours, rest, ms"]
        results[name] = {key: round(value, 3) for key, value in result.items()}
    harness.finish(results)


if __name__ == "__main__":
    main()

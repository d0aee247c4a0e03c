"""From trials to an evolved network, with its controls."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from rsc_snn_node import LiveNetwork, RscModel, RscParameters
from rsc_snn_node.evolution import workers
from rsc_snn_node.evolution.search import History, chosen_fitness, resumed, search
from rsc_snn_node.experiments.scores import Examiner, Score
from rsc_snn_node.model.curriculum import Curriculum, Task
from rsc_snn_node.model.live import Twist
from rsc_snn_node.model.network import Network
from rsc_snn_node.model.trials import Trials

_NETWORKS = "evolved", "first_generation", "no_stdp", "untrained"
_STORED_BINS = slice(2, None, 4)  # Profiles are smooth, so these lose nothing.
_POSE_PERIOD = 0.02  # s
_SLOWEST = 0.02  # m/s


@dataclass(frozen=True)
class Evolved:
    """`scores` holds the `evolved` network and its controls: the best of the `first_generation`,
    the evolved genes with `no_stdp`, and the best of the first generation `untrained`.

    `inputs` holds the controls that have no network, as `Examiner.without_network` gives them.
    `cross_validated` holds each network's fitness of that kind, if evolution used it.
    `unseen_route` holds the network's and the controls' correlations on a route that was held out,
    as the mean over routes; it is empty if there is only one.
    """

    trials: Trials
    history: History
    model: RscModel
    scores: dict[str, Score]
    shuffled: Array
    reliability: Array
    inputs: dict[str, Array] = field(default_factory=dict)
    cross_validated: dict[str, float] = field(default_factory=dict)
    unseen_route: dict[str, Array] = field(default_factory=dict)


def evolve(
    trials: Trials,
    parameters: RscParameters,
    seed: int,
    folder: Path,
    scheduler: str | None = None,
    cores: int | None = None,
) -> Evolved:
    """Evolve, or resume from the folder's checkpoint."""
    fitness = chosen_fitness(parameters.evolution, trials, folder)
    task = Task.of(trials, parameters.network, seed, fitness)
    history = resumed(History.empty(task, parameters.evolution), folder)
    curriculum = Curriculum(task)
    pool = workers.cluster(curriculum, scheduler) if scheduler else workers.local(curriculum, cores)
    with pool as evaluate:
        history = search(history, parameters.evolution, evaluate, folder)

    def untrained(genome: Array) -> Network:
        return Network(curriculum.genes(genome), curriculum.wiring)

    def untrained_fitness(genome: Array) -> float:
        return curriculum.examine(untrained(genome))[0]

    best = history.best
    examiner = Examiner(trials, curriculum)
    no_stdp = replace(best, a_plus=np.zeros(3), a_minus=np.zeros(3))
    # Winners are trained as the search trained them. A control is not given up for being loud.
    lessons = [(best, curriculum.hopeless), (history.first(1).best, curriculum.hopeless)]
    lessons.append((no_stdp, math.inf))
    with workers.cores(cores) as threads:
        first = history.genomes[0][np.argmax(threads.map(untrained_fitness, history.genomes[0], 1))]
        trained = threads.starmap(curriculum.train, lessons)
        found = threads.map(examiner.score, [*trained, untrained(first)])
        scores = dict(zip(_NETWORKS, found, strict=True))
        cross_validated = {}
        if fitness != "paper":
            examined = threads.map(curriculum.examine, [score.network for score in found])
            cross_validated = {name: each[0] for name, each in zip(scores, examined, strict=True)}
        routes = range(0 if trials.open_field or len(trials.names) < 2 else len(trials.names))
        unseen = threads.starmap(examiner.on_unseen_route, [(best, route) for route in routes])
    model = RscModel(
        Path(trials.source).name,
        trials.synthetic,
        trials.names,
        best,
        curriculum.wiring,
        task.tuning,
        found[0].network.weights,
        trials.paths()[:, _STORED_BINS],
        found[0].training[..., _STORED_BINS],
        trials.units,
        found[0].fit.matches,
    )
    shuffled = examiner.shuffled(found[0], parameters.experiments.shuffles)
    inputs = examiner.without_network()
    unseen_route = {
        name: np.mean([each[name] for each in unseen], axis=0) for name in next(iter(unseen), ())
    }
    if trials.open_field:  # Every held-out stretch is a new route.
        unseen_route = {"network": found[0].correlations, **inputs, "shuffled": shuffled.mean(0)}
    return Evolved(
        trials,
        history,
        model,
        scores,
        shuffled,
        examiner.reliability,
        inputs,
        cross_validated,
        unseen_route,
    )


def held_out_motion(trials: Trials) -> Iterator[tuple[float, Pose, Twist]]:
    """The held-out trials end to end, at the animal's own pace, as odometry would give them."""
    tick = 0
    for rows in trials.behaviour[~trials.training]:
        strides = np.linalg.norm(np.diff(rows[:, :2], axis=0), axis=1)
        reached = np.r_[0, np.cumsum(strides / np.maximum(rows[1:, 3], _SLOWEST))]
        for x, y, yaw, speed, turn in rows[
            np.searchsorted(reached, np.arange(0, reached[-1], _POSE_PERIOD))
        ].tolist():
            tick += 1
            yield tick * _POSE_PERIOD, Pose(x, y, yaw), (speed, 0.0, turn)


def decode_held_out(evolved: Evolved, parameters: RscParameters, seed: int) -> Array:
    """The position that the live network gives for each pose of `held_out_motion`."""
    live = LiveNetwork(evolved.model, in_the_room(parameters).live, seed)
    return np.array([live.step(*motion).position for motion in held_out_motion(evolved.trials)])


def in_the_room(parameters: RscParameters) -> RscParameters:
    """For poses that are in the model's own frame."""
    return parameters.updated({"live": {"x": 0.0, "y": 0.0, "yaw": 0.0, "scale": 1.0}})

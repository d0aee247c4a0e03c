import os
import shutil
import signal
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster
from hypothesis import given
from hypothesis import strategies as st
from samples import ROOT

from ratnav.errors import InputError, RatnavError
from rsc_snn_node.evolution import workers
from rsc_snn_node.evolution.search import History, chosen_fitness, resumed, search
from rsc_snn_node.experiments.scores import Examiner, Score
from rsc_snn_node.model.curriculum import Curriculum, Task
from rsc_snn_node.model.fitness import Fit, cross_validated, greedy_match, loudness, paired, silence
from rsc_snn_node.model.network import Network
from rsc_snn_node.model.synthetic import synthetic_trials
from rsc_snn_node.model.trials import smooth
from rsc_snn_node.parameters import EvolutionParameters, NetworkParameters, RscParameters

TRIALS = synthetic_trials(0, units=20)
TINY = NetworkParameters(learning_trials=1, frozen_trials=4)
TASK, FEW = Task.of(TRIALS, TINY, 0), EvolutionParameters(generations=3, children=4, parents=2)


@pytest.fixture(scope="module")
def curriculum():
    return Curriculum(TASK)


@pytest.fixture(scope="module")
def on_one_core(curriculum):
    with workers.local(curriculum, 1) as evaluate:
        return search(History.empty(TASK, FEW), FEW, evaluate, None)


def bowl(genomes):
    return [(-((genome - 0.3) ** 2).sum(), 0.0) for genome in genomes]


def same(one, other):
    return np.array_equal(one.genomes, other.genomes) and np.array_equal(one.scores, other.scores)


@given(st.integers(0, 1000), st.integers(1, 6))
def test_matching_takes_the_best_pair_that_is_left(seed, rows):
    table, expected = np.random.default_rng(seed).normal(size=(rows, 6)), {}
    for row, column in sorted(np.ndindex(table.shape), key=lambda at: -table[at]):
        if row not in expected and column not in expected.values():
            expected[row] = column
    assert dict(enumerate(greedy_match(table))) == expected


def test_fitness_is_the_sum_of_correlations_less_the_excess_rate():
    rng = np.random.default_rng(0)
    neurons = rng.random((5, 2, 30))
    units = neurons[[3, 1]] + 0.1 * rng.random((2, 2, 30))
    neurons[4] = 260
    total = sum(
        np.corrcoef(u.ravel(), n.ravel())[0, 1] for u, n in zip(units, neurons[[3, 1]], strict=True)
    )
    assert Fit.of(units, neurons).fitness == pytest.approx(total - 10, abs=1e-5)


def test_cross_validation_gives_nothing_for_the_best_of_many_by_chance():
    rng = np.random.default_rng(0)
    units, neurons = rng.random((2, 40, 2, 15)), rng.random((2, 600, 2, 15))
    assert Fit.of(units[0], neurons[0]).correlations.mean() > 0.5
    assert abs(cross_validated(units, neurons).mean()) < 0.06
    units[:] = neurons[:, :40]
    assert cross_validated(units, neurons) == pytest.approx(np.ones(40))


def test_silence_is_measured_against_the_units_own_rates():
    assert silence(np.array([0.2, 1.0, 9.0]), np.array([0.0, 0.25, 50.0])) == 0.75
    assert silence(np.array([0.2, 1.0, 9.0]), np.ones(3)) == 0
    assert silence(np.full(3, 40.0), np.ones(3)) == 0.5


def test_loudness_starts_at_10_hz_or_at_the_units_own_rates():
    assert loudness(np.ones(3), np.array([0.0, 10.0, 90.0])) == 0
    assert loudness(np.ones(3), np.full(3, 40.0)) == 0.75
    assert loudness(np.full(3, 20.0), np.full(3, 40.0)) == 0.5


def test_a_loud_network_is_less_fit_than_a_calm_one_and_is_given_up():
    small = NetworkParameters(learning_trials=2, frozen_trials=8)
    curriculum = Curriculum(Task.of(TRIALS, small, 0, "cross_validated"))
    calm, loud = (np.r_[np.zeros(3), np.ones(3), np.zeros(8), w, 0, 0, 0] for w in (0.4, 0.8))
    untrained = Network(curriculum.genes(loud), curriculum.wiring)
    rates = curriculum.examination.profiles(untrained).mean(axis=(1, 2))
    assert 30 < np.median(rates) < rates.max() < 250  # So the paper's penalty lets it pass.
    assert curriculum.evaluate(loud)[0] < 0 < curriculum.evaluate(calm)[0]
    given_up = curriculum.train(curriculum.genes(loud), loudest=30)
    assert given_up.weights.sum() > curriculum.train(curriculum.genes(loud)).weights.sum()


def test_evolution_improves_a_real_network_on_trials_that_it_never_saw():
    trials = synthetic_trials(0, units=100)
    small = NetworkParameters(learning_trials=2, frozen_trials=8)
    curriculum = Curriculum(Task.of(trials, small, 0, "cross_validated"))
    parameters = EvolutionParameters(generations=4, children=5, parents=1, mutation_size=0.2)
    with workers.local(curriculum, 1) as evaluate:
        history = search(History.empty(curriculum.task, parameters), parameters, evaluate, None)
    examiner = Examiner(trials, curriculum)
    evolved, first = (
        examiner.score(curriculum.train(each.best)).correlations.mean()
        for each in (history, history.first(1))
    )
    assert evolved > first + 0.015


def test_units_that_copy_inputs_are_matched_by_the_inputs_alone():
    rates = np.array([TASK.tuning.rates(rows).T for rows in TRIALS.behaviour])
    busiest = np.argsort(-rates.std(axis=(0, 2)))[:20]
    copies = replace(TRIALS, rates=smooth(rates[:, busiest]))
    found = Examiner(copies, Curriculum(Task.of(copies, replace(TINY, frozen_trials=80), 0)))
    assert found.without_network()["inputs_alone"] == pytest.approx(np.ones(20), abs=1e-3)
    assert 0.9 < found.without_network()["input_spikes"].mean() < 0.999


def test_a_checkpoint_of_the_first_format_goes_on_with_the_papers_fitness(tmp_path):
    assert chosen_fitness(FEW, TRIALS, tmp_path) == "cross_validated"
    shutil.copy(ROOT / "test/stored/rsc_checkpoint_1.npz", tmp_path / "checkpoint.npz")
    stored = History.load(tmp_path)
    assert chosen_fitness(FEW, TRIALS, tmp_path) == "paper"
    parameters = RscParameters().updated(stored.parameters)
    task = Task.of(synthetic_trials(0), parameters.network, stored.setting["seed"])
    longer = replace(parameters.evolution, generations=len(stored) + 1)
    history = search(resumed(History.empty(task, longer), tmp_path), longer, bowl, tmp_path)
    assert same(history.first(len(stored)), stored)
    assert Curriculum(task).evaluate(stored.genomes[0, 0]) == pytest.approx(stored.scores[0, 0])


def test_a_stored_checkpoint_of_the_second_format_is_resumed(tmp_path):
    shutil.copy(ROOT / "test/stored/rsc_checkpoint_2.npz", tmp_path / "checkpoint.npz")
    stored = History.load(tmp_path)
    assert (len(stored), chosen_fitness(FEW, TRIALS, tmp_path)) == (2, "cross_validated")
    parameters = RscParameters().updated(stored.parameters | {"evolution.generations": 3})
    task = Task.of(synthetic_trials(0), parameters.network, 0, stored.fitness)
    found = resumed(History.empty(task, parameters.evolution), tmp_path)
    search(found, parameters.evolution, bowl, tmp_path)
    assert same(History.load(tmp_path).first(2), stored) and len(History.load(tmp_path)) == 3
    assert Curriculum(task).evaluate(stored.genomes[1, 0]) == pytest.approx(stored.scores[1, 0])


def test_silent_and_runaway_networks_get_a_finite_fitness(curriculum):
    silent, runaway = np.zeros(18), np.r_[np.ones(17), 0]
    assert curriculum.evaluate(silent) == (0, 0)
    assert -1000 < curriculum.evaluate(runaway)[0] < -100


@pytest.mark.parametrize("method", ["paper", "cma"])
def test_a_search_climbs_and_resumes_to_the_same_result(method, tmp_path):
    parameters = EvolutionParameters(method=method, generations=40)
    fresh, calls = History.empty(TASK, parameters), []
    whole = search(fresh, parameters, bowl, None)
    assert whole.scores[-1, :, 0].max() > whole.scores[0, :, 0].max() / 3

    def interrupted(genomes):
        calls.append(1)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return bowl(genomes)

    with pytest.raises(KeyboardInterrupt):
        search(fresh, parameters, interrupted, tmp_path)
    assert same(search(resumed(fresh, tmp_path), parameters, interrupted, tmp_path), whole)
    assert len(calls) == 41


def test_another_evolutions_checkpoint_is_kept_and_the_difference_named(tmp_path):
    search(History.empty(TASK, FEW), FEW, bowl, tmp_path)
    other = History.empty(Task.of(synthetic_trials(1, units=20), TINY, 0), replace(FEW, parents=1))
    with pytest.raises(
        InputError, match=r"recording differs; evolution\.parents was 2, and is now 1"
    ):
        resumed(other, tmp_path)
    assert len(resumed(History.empty(TASK, replace(FEW, generations=9)), tmp_path)) == 3


def test_the_number_of_cores_changes_nothing(curriculum, on_one_core):
    with workers.local(curriculum, 3) as evaluate:
        assert same(search(History.empty(TASK, FEW), FEW, evaluate, None), on_one_core)


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_result(curriculum, on_one_core):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, **options) as dask,
        workers.cluster(curriculum, dask.scheduler_address) as evaluate,
    ):
        killed = []

        def with_a_kill(genomes):
            for score in evaluate(genomes):
                busy = [w.name for w in dask.scheduler.workers.values() if w.processing]
                if busy and not killed:
                    killed.append(dask.workers[busy[0]].pid)
                    os.kill(killed[0], signal.SIGKILL)
                yield score

        assert same(search(History.empty(TASK, FEW), FEW, with_a_kill, None), on_one_core)
        assert killed


def test_a_scheduler_that_is_no_address_is_named(curriculum):
    with pytest.raises(RatnavError, match="no Dask scheduler"), workers.cluster(curriculum, "x://"):
        pass


def test_evolution_never_sees_the_held_out_trials():
    rates, behaviour = TRIALS.rates.copy(), TRIALS.behaviour.copy()
    rates[~TRIALS.training] = behaviour[~TRIALS.training] = 9
    task = Task.of(replace(TRIALS, rates=rates, behaviour=behaviour), TINY, 0)
    assert (task.fingerprint, task.tuning) == (TASK.fingerprint, TASK.tuning)


def test_shuffling_leaves_an_unrelated_network_as_it_is_and_sinks_a_true_one(curriculum):
    examiner, held_out = Examiner(TRIALS, curriculum), TRIALS.profiles(training=False)

    def gain(neurons):
        fit = Fit.of(TASK.targets, neurons)
        score = Score(None, neurons, neurons, fit, paired(held_out, neurons[fit.matches]))
        return score.correlations.mean() - examiner.shuffled(score, 10).mean()

    unrelated = np.random.default_rng(0).normal(size=(600, 4, 20)).repeat(10, axis=2)
    assert abs(gain(unrelated)) < 0.06
    assert gain(np.r_[TASK.targets, unrelated]) > 0.3

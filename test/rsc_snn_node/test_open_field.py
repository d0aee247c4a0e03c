import math

import numpy as np
import pytest
from command_line import metrics, ratnav
from samples import ROOT

from ratnav.geometry import Pose
from rsc_snn_node import LiveNetwork, RscModel
from rsc_snn_node.evolution.strategies import CommaStrategy
from rsc_snn_node.experiments.controls import Controls, ridge
from rsc_snn_node.model.inputs import InputTuning
from rsc_snn_node.model.open_field import floor_outline
from rsc_snn_node.model.synthetic import synthetic_trials
from rsc_snn_node.parameters import EvolutionParameters

SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))


def walls(x, y, yaw):
    tuning = InputTuning((0, 0, 1, 1), 0.1, 1.0, 3.0, SQUARE)
    return tuning.rates(np.array([[x, y, yaw, 0.1, 0.0]]))[0, 246:390].reshape(24, 6)


def test_wall_inputs_are_egocentric():
    assert walls(0.9, 0.3, 0.0) == pytest.approx(walls(0.7, 0.9, math.pi / 2))
    # Distances are spaced by their roots, so the cells prefer 0, 0.04, 0.16, 0.36, 0.64 and 1 m.
    assert walls(0.84, 0.36, 0.0)[[0, 6, 12, 18]].argmax(axis=1).tolist() == [2, 4, 5, 3]


def test_the_outline_follows_an_l_shaped_floor():
    places = np.random.default_rng(0).random((20_000, 2))
    x, y = floor_outline(places[(places < 0.5).any(axis=1)]).T
    assert abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(0.75, abs=0.17)


def test_ridge_recovers_a_linear_unit():
    rng = np.random.default_rng(0)
    inputs, weights = rng.random((6, 5, 200)), rng.normal(size=(5, 2))
    rates = np.einsum("tib,iu->tub", inputs, weights) + 3
    assert ridge(inputs, rates, np.arange(6) % 2 == 0) == pytest.approx(weights, rel=0.05)


def test_controls_never_see_the_route_that_is_held_out():
    trials = synthetic_trials(0, units=4)
    controls = Controls(trials, InputTuning.covering(trials.room, trials.behaviour), 0)
    used = trials.training & (trials.routes != 1)
    before = controls.fitted_on(used)
    trials.rates[~used] = 0
    for name, answers in controls.fitted_on(used).items():
        np.testing.assert_array_equal(answers, before[name])


def test_a_tournament_favours_the_fit_without_always_taking_the_best():
    strategy = CommaStrategy(EvolutionParameters(selection="tournament", mutation_chance=0), 0)
    genomes = np.linspace(0, 1, 15)[:, None].repeat(18, 1)
    parents = []
    for _ in range(300):
        strategy.tell(genomes, genomes[:, 0])
        parents += list(strategy.ask()[:3, 0])
    assert np.mean(parents) == pytest.approx(2 / 3, abs=0.04)  # the greater of two uniform draws


def test_a_stored_network_of_an_open_field_runs():
    model = RscModel.load(ROOT / "test/stored/rsc_model_2.npz")
    live = LiveNetwork(model)
    steps = [live.step(tick / 10, Pose(0.6, 0.6, 0.0)) for tick in range(10)]
    assert len(model.tuning.outline) > 4
    assert steps[-1].in_room
    assert steps[-1].rates.any()


@pytest.mark.long
def test_real_retrosplenial_cells_are_matched_above_chance(public_data, tmp_path):
    (tmp_path / "tiny.yaml").write_text(
        "network: {learning_trials: 4, frozen_trials: 4}\n"
        "evolution: {children: 4, generations: 1}\nexperiments.shuffles: 5"
    )
    given = ["--pixels-per-metre", 100, "--params", tmp_path / "tiny.yaml", "--to", 600]
    ratnav("rsc", "evolve", public_data / "cells/retrosplenial", *given, "--out", tmp_path / "o")
    found = metrics(tmp_path / "o")
    assert found["controls"]["ridge"]["held_out_correlation"] > 0.4
    assert found["controls"]["random_features"]["held_out_correlation"] > 0.15
    assert abs(found["shuffled_correlation"]) < 0.1
    assert found["held_out_route"]["correlation"] == found["held_out_correlation"]

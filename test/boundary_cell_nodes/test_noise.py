import numpy as np
import pytest
from scipy.stats import truncnorm

from boundary_cell_nodes import BoundaryCellParameters
from boundary_cell_nodes.experiments.studies import BoundaryStudy
from boundary_cell_nodes.model.boundary_kernel import CELL, unmet
from boundary_cell_nodes.synthetic import paths
from ratnav.analysis.trajectories import Aligned

FEW = BoundaryCellParameters().updated({"grid": {"modules": 1, "cells": 4, "directions": 8}})


def test_a_wall_that_is_not_met_cuts_the_distance_off_at_the_reach():
    cells = np.zeros(1, CELL)
    cells["nx"], cells["span"] = 1, 0.2
    variance = 0.3**2
    covariance = np.diag([variance, 0, 0, 0, 0, 0, 0])
    ((_, error, noise, _),) = unmet(cells, covariance, np.array([0.4, 0.0]), -np.eye(2), 0.5)
    gain = variance / (variance + noise)
    cut = truncnorm((0.5 - 0.4) / 0.3, np.inf, 0.4, 0.3)
    assert 0.4 - gain * error == pytest.approx(cut.mean(), abs=0.005)
    assert (1 - gain) * variance == pytest.approx(cut.var(), abs=0.002)
    assert not len(unmet(cells, covariance, np.array([2.0, 0.0]), -np.eye(2), 0.5))


@pytest.mark.long
@pytest.mark.parametrize(("level", "side", "sure"), [(0.5, 1.5, True), (2, 2.5, False)])
def test_it_learns_its_noise_and_expects_about_the_error_that_it_makes(level, side, sure):
    study = BoundaryStudy(paths.sargolini(), FEW, 3)
    session = study.session(paths.box(side, side), 8, noise=level)
    run = study.run(session)
    true = [0.07 * level, 0.15 * level, 0.01 * max(level, 1)]
    assert list(run.noise.values()) == pytest.approx(true, rel=0.4)
    assert 0.4 < Aligned.of(run.pose, session.truth).ate / run.expected_error < 2
    assert run.is_sure(0.2) == sure

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from brainslam_nodes.experiments.optimisation import optimise_file
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.graph.g2o import read_g2o, write_g2o
from ratnav.graph.normal_equations import NormalEquations
from ratnav.graph.pose_graph import EDGE, ORIGIN, PoseGraph, optimise

INFORMATION = np.array([[400.0, 50, 10], [50, 300, -20], [10, -20, 900]])
SMALL = (
    "VERTEX_SE2 10 1 2 0\nEDGE_SE2 10 20 1 0 1.5 1 0 0 1 0 1\nEDGE_SE2 30 20 0 2 0 1 0 0 1 0 1\n"
)


def two_laps(seed=0, per_lap=15):
    rng, angles = np.random.default_rng(seed), np.arange(2 * per_lap) * math.tau / per_lap
    truth = [Pose(3 * math.cos(a), 3 * math.sin(a), a + 1.5) for a in angles]
    pairs = [(i, i + 1) for i in range(2 * per_lap - 1)] + [
        (i + per_lap, i) for i in range(per_lap)
    ]
    steps = [truth[i].to(truth[j]).compose(Pose(*rng.normal(0, 0.03, 3))) for i, j in pairs]
    guess = [truth[0]]
    for step in steps[: 2 * per_lap - 1]:
        guess.append(guess[-1].compose(step))
    rows = [(i, j, s, INFORMATION, j != i + 1) for (i, j), s in zip(pairs, steps, strict=True)]
    return PoseGraph(np.array(guess), np.array(rows, EDGE))


def with_edge(graph, *edge):
    return replace(graph, edges=np.concatenate([graph.edges, np.array([edge], EDGE)]))


def gap(a, b):
    return np.abs(a.graph.poses - b.graph.poses)[:, :2].max()


@pytest.mark.parametrize("prior", [False, True])
def test_the_optimum_is_that_of_a_general_solver(prior):
    graph = two_laps()
    if prior:
        graph = with_edge(graph, ORIGIN, 7, (1, 1, 2), INFORMATION, False)

    def residuals(values):
        poses = [*(Pose(*pose) for pose in values.reshape(-1, 3)), Pose()]
        errors = [Pose(*z).to(poses[i].to(poses[j])) for i, j, z, *_ in graph.edges]
        return (np.array(errors) @ np.linalg.cholesky(INFORMATION)).ravel()

    solution = optimise(graph)
    best = least_squares(residuals, graph.poses.ravel())
    assert solution.chi_squared == pytest.approx(2 * best.cost, rel=1e-4)
    assert solution.chi_squared == pytest.approx((residuals(solution.graph.poses) ** 2).sum())
    assert np.allclose(solution.graph.poses[0], graph.poses[0]) != prior


@pytest.mark.parametrize("seed", range(5))
def test_one_false_closure_does_not_fold_the_map(seed):
    graph = two_laps(seed)
    spoilt = with_edge(graph, 3, 25, (0, 0, 0), INFORMATION, True)
    solution = optimise(spoilt)
    assert np.flatnonzero(solution.rejected).tolist() == [len(graph.edges)]
    assert gap(solution, optimise(graph)) < 1e-3
    assert gap(solution, optimise(spoilt, robust=False)) > 1


def test_parts_that_no_edge_joins_each_keep_their_first_pose():
    poses = np.array([[0.0, 0, 0], [3, 0, 0], [5, 5, 0], [9, 9, 0], [7, 7, 1]])
    edges = np.array([(i, i + 1, (1, 0, 0), np.eye(3), False) for i in (0, 2)], EDGE)
    expected = [[0, 0, 0], [1, 0, 0], [5, 5, 0], [6, 5, 0], [7, 7, 1]]
    np.testing.assert_allclose(optimise(PoseGraph(poses, edges)).graph.poses, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("graphs/intel", 45.01),
        ("graphs/manhattan", 3549.1),
        ("faults/robot/stiff_graph/input_INTEL", 215.84),
    ],
)
def test_standard_graphs_reach_their_optimum_even_with_a_false_closure(public_data, name, target):
    graph = read_g2o(public_data / f"{name}.g2o").graph
    solution = optimise(graph)
    assert 0.99 * target < solution.chi_squared < target
    assert solution.converged and not solution.rejected.any()
    assert optimise(graph, robust=False).chi_squared < target
    spoilt = optimise(with_edge(graph, 200, 1100, (0, 0, 0), graph.edges["information"][-1], True))
    assert np.flatnonzero(spoilt.rejected).tolist() == [len(graph.edges)]
    assert spoilt.chi_squared < target


@given(st.integers(0, 2**32), st.integers(2, 25))
def test_the_sparse_solver_equals_a_dense_one(seed, count):
    rng = np.random.default_rng(seed)
    ends = np.array([rng.choice(count, 2, replace=False) for _ in range(2 * count)])
    jacobians, errors = rng.normal(size=(len(ends), 2, 3, 3)), rng.normal(size=(len(ends), 3))
    equations = NormalEquations(count, ends[:count], np.array([0]))
    weights = np.tile(INFORMATION / 400, (count, 1, 1))
    change, promised = equations.step(jacobians[:count], weights, errors[:count], np.ones(3))

    dense = np.zeros((len(ends), 3, count, 3))
    for side in (0, 1):
        dense[np.arange(len(ends)), :, ends[:, side]] = jacobians[:, side]
    dense = dense[:, :, equations.free].reshape(len(ends), 3, -1)
    weighted = dense[:count].transpose(0, 2, 1) @ weights
    inverse = np.linalg.inv((weighted @ dense[:count]).sum(axis=0) + np.eye(dense.shape[2]))
    gradient = np.einsum("eij,ej->i", weighted, errors[:count])
    assert change[equations.free].ravel() == pytest.approx(-inverse @ gradient)
    assert promised == pytest.approx(gradient @ inverse @ gradient)
    expected = dense @ inverse @ dense.transpose(0, 2, 1)
    assert equations.covariances(ends, jacobians) == pytest.approx(expected)


def stiff_laps(seed, stiffest):
    """Three laps, with a third of the edges up to `stiffest`. Also the true poses."""
    rng, angles = np.random.default_rng(seed), np.arange(300) * math.tau / 100
    truth = [Pose(15 * math.cos(a), 10 * math.sin(a), a + 1.5) for a in angles]
    pairs = [(i, i + 1) for i in range(299)] + [(i, i + 100) for i in range(0, 200, 4)]
    rows, guess = [], [truth[0]]
    for i, j in pairs:
        weights = np.array([100, 100, 400.0])
        weights[:2] *= (stiffest / 100) ** rng.random(2) if rng.random() < 1 / 3 else 1
        step = truth[i].to(truth[j]).compose(Pose(*rng.normal(0, weights**-0.5)).inverse())
        rows.append((i, j, step, np.diag(weights), j != i + 1))
        guess += [guess[-1].compose(step)] * (j == i + 1)
    return PoseGraph(np.array(guess), np.array(rows, EDGE)), np.array(truth)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stiffest", [100, 1e8, 1e13])
@pytest.mark.parametrize("start", ["odometry", "zeros", "random"])
def test_stiff_graphs_converge_from_any_start_and_lose_only_false_edges(seed, stiffest, start):
    graph, truth = stiff_laps(seed, stiffest)
    best = optimise(replace(graph, poses=truth), robust=False).chi_squared
    assert best == pytest.approx(3 * 50, rel=0.35)  # Three degrees of freedom for each loop.
    anywhere = np.random.default_rng(seed).uniform(-3, 3, truth.shape)
    graph = replace(graph, poses={"zeros": 0 * truth, "random": anywhere}.get(start, graph.poses))
    spoilt = graph
    for ends in ((10, 160), (70, 230), (125, 290)):
        spoilt = with_edge(spoilt, *ends, (0, 0, 0), INFORMATION, True)
    for solution in (optimise(graph), optimise(graph, robust=False), optimise(spoilt)):
        assert solution.converged
        assert solution.chi_squared == pytest.approx(best, rel=1e-3)
        assert solution.rejected.tolist() == [i >= 349 for i in range(len(solution.rejected))]


@pytest.mark.parametrize(
    ("stiffest", "false", "robust", "doubt"),
    [
        (1e12, False, True, ""),
        (1e12, True, True, ""),
        (100, True, False, "disagree"),
        (1e28, False, True, "did not converge"),
    ],
)
def test_the_command_says_when_it_is_not_to_be_trusted(tmp_path, stiffest, false, robust, doubt):
    graph = stiff_laps(0, stiffest)[0]
    graph = with_edge(graph, 10, 160, (0, 0, 0), INFORMATION, True) if false else graph
    write_g2o(tmp_path / "a.g2o", graph)
    outcome = optimise_file(tmp_path / "a.g2o", tmp_path, robust, None)
    assert outcome.metrics["trusted"] == (not doubt)
    assert outcome.metrics["converged"] == ("converge" not in doubt)
    assert doubt in " ".join(outcome.report.notices)


def test_toros_tags_give_the_same_graph(tmp_path):
    (path := tmp_path / "a.graph").write_text(
        "VERTEX2 0 1 2 3\nEDGE2 0 1 1 0 0.5 400 50 300 900 10 -20\nEQUIV 0 1\n"
    )
    graph = read_g2o(path).graph
    np.testing.assert_array_equal(graph.edges["information"], [INFORMATION])
    np.testing.assert_allclose(graph.poses, [(1, 2, 3), Pose(1, 2, 3).compose(Pose(1, 0, 0.5))])


def test_a_real_toro_graph_is_solved(public_data):
    graph = read_g2o(public_data / "faults/robot/toro_graph/w100.graph").graph
    assert (len(graph.poses), len(graph.edges)) == (100, 300)
    assert optimise(graph).chi_squared == pytest.approx(1.138, abs=0.01)  # GTSAM's optimum


def test_a_graph_survives_g2o_exactly(tmp_path):
    graph = replace(with_edge(two_laps(), ORIGIN, 7, (1, 1, 2), INFORMATION, False), fixed=(4,))
    write_g2o(tmp_path / "a.g2o", graph, list(range(100, 130)))
    read = read_g2o(tmp_path / "a.g2o")
    assert (read.ids, read.graph.fixed) == (list(range(100, 130)), (4,))
    np.testing.assert_array_equal(read.graph.poses, graph.poses)
    np.testing.assert_array_equal(read.graph.edges, graph.edges)


def test_poses_without_a_vertex_line_follow_the_edges(tmp_path):
    (path := tmp_path / "a.g2o").write_text("# a comment\r\n\r\n" + SMALL, "utf-16")
    expected = [[1, 2, 0], [2, 2, 1.5], [2 + 2 * math.sin(1.5), 2 - 2 * math.cos(1.5), 1.5]]
    np.testing.assert_allclose(read_g2o(path).graph.poses, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL[:-5], "line 3: EDGE_SE2 takes 2 whole ids and 9 finite numbers"),
        (SMALL.replace("1.5", "nan"), "line 2: EDGE_SE2 takes"),
        (SMALL.replace("1.5 1", "1.5 -1"), "line 2: the information matrix is not positive"),
        (SMALL.replace("30 20", "20 20"), "joins vertex 20 to itself"),
        (SMALL + "VERTEX_SE2 10 0 0 0", "line 4 repeats vertex 10"),
        (SMALL + "FIX 5", "FIX names vertex 5"),
        ("VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1", "'VERTEX_SE3:QUAT' is not read"),
        ("# nothing", "has no VERTEX_SE2"),
    ],
)
def test_a_bad_g2o_file_is_refused_with_its_line(tmp_path, text, message):
    (path := tmp_path / "a.g2o").write_text(text)
    with pytest.raises(InputError, match=message):
        read_g2o(path)


@given(st.integers(0, len(SMALL)), st.integers(0, 3), st.text("\n #-.019e", max_size=3))
def test_a_damaged_g2o_file_is_solved_or_refused(tmp_path_factory, at, cut, inserted):
    (path := tmp_path_factory.getbasetemp() / "a.g2o").write_text(
        SMALL[:at] + inserted + SMALL[at + cut :]
    )
    try:
        assert np.isfinite(optimise(read_g2o(path).graph).graph.poses).all()
    except InputError as error:
        assert "\n" not in str(error)

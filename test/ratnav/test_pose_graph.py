import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.graph.g2o import read_g2o, write_g2o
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


@pytest.mark.parametrize(("name", "target"), [("intel", 45.1), ("manhattan", 3550)])
def test_standard_graphs_reach_their_optimum_even_with_a_false_closure(public_data, name, target):
    graph = read_g2o(public_data / "graphs" / f"{name}.g2o").graph
    solution = optimise(graph)
    assert 0.99 * target < solution.chi_squared < target
    assert not solution.rejected.any()
    spoilt = optimise(with_edge(graph, 200, 1100, (0, 0, 0), graph.edges["information"][-1], True))
    assert np.flatnonzero(spoilt.rejected).tolist() == [len(graph.edges)]
    assert spoilt.chi_squared < target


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

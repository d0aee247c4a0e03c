import math

import numpy as np
import pytest
from command_line import metrics, ratnav
from samples import ROOT

from ratnav.ros.simulator import SimulatorNode
from vpce_nodes.model.exploration import HEADINGS, wander
from vpce_nodes.model.goal_agent import best_way
from vpce_nodes.model.goal_memory import GoalMemory, MoveValues
from vpce_nodes.nodes.encoder import EncoderNode
from vpce_nodes.nodes.seeker import SeekerNode

MOVES = np.rint(np.cos(HEADINGS)) + 1j * np.rint(np.sin(HEADINGS))
SQUARES = [complex(x, y) for x in range(7) for y in range(7)]
GOAL = 6 + 0j


def look(square):
    """A cell for each square and heading."""
    return np.kron(np.eye(8), np.equal(SQUARES, square))


def clear(square, wall):
    return np.array([square + move in SQUARES and square + move not in wall for move in MOVES])


def walk(memory, wall, moves, rng):
    square, way = 0j, -1
    for _ in range(moves):
        memory.add(look(square), clear(square, wall), float(square == GOAL), way)
        way = wander(way, clear(square, wall), rng)
        square += MOVES[way]
    return memory


def moves_to_goal(values, wall, turned=0):
    square, way = 0j, -1
    for count in range(30):
        if square == GOAL:
            return count
        worth = np.roll(values(np.roll(look(square), turned, axis=0)), -turned)
        way = best_way(worth, clear(square, wall), way)
        square += MOVES[way]
    return math.inf


def test_it_goes_round_a_wall_needs_no_north_and_learns_again_when_the_wall_goes():
    rng, wall = np.random.default_rng(0), [complex(3, y) for y in range(5)]
    memory = walk(GoalMemory(900), wall, 900, rng)
    values = MoveValues(memory)
    assert 10 <= moves_to_goal(values, wall) <= 13  # The shortest way takes ten.
    assert moves_to_goal(values, wall, turned=3) == moves_to_goal(values, wall)
    assert moves_to_goal(MoveValues(walk(memory, [], 700, rng)), []) <= 8


def test_a_stored_memory_gives_the_same_values(tmp_path):
    memory = walk(GoalMemory(200), [], 200, np.random.default_rng(1))
    again = GoalMemory.load(memory.save(tmp_path), 200)
    assert MoveValues(again)(look(5j)) == pytest.approx(MoveValues(memory)(look(5j)))
    first = GoalMemory.load(ROOT / "test/stored/goal_1.npz", 200)
    assert (len(first.looks), first.looks[0].shape, max(first.rewards)) == (4, (8, 3), 1.0)


def test_a_goal_outside_the_arena_is_refused(tmp_path):
    said = ratnav("vpce", "goal", "--goal", 9, 9, "--out", tmp_path, fails=True)
    assert "cannot be reached" in said


@pytest.mark.long
def test_the_command_learns_a_goal_and_the_node_drives_to_it_by_that_memory(ros, tmp_path):
    (tmp_path / "few.yaml").write_text("goal: {wander: 600, moves: 60, tests: 15, radius: 0.6}")
    out = tmp_path / "goal"
    given = ["--goal", 1.2, 0.6, "--params", tmp_path / "few.yaml", "--out", out]
    ratnav("vpce", "goal", "open_octagon", *given)
    found = metrics(out)
    assert found["learnt"]["reached"] >= 0.85 > found["chance"]["reached"]
    assert found["learnt"]["path_ratio"] < 1.7
    assert found["mean_activity"] < 0.1

    world = {"arena": "open_octagon", "rate": 0.0, "camera.width": 128, "camera.height": 96}
    robot = ros.add(SimulatorNode, world | {"reward_at": "1.2 0.6", "reward_radius": 0.6})
    ros.add(EncoderNode, {"model": str(out), "drop_frames": False})
    kept = {"map": str(out), "save_map": str(tmp_path / "later"), "goal.wander": 0}
    agent = ros.add(SeekerNode, kept).agent
    ros.spin_through("searching", 1, lambda: len(agent.searches))
    moves, reached = agent.searches[0]
    assert reached
    assert moves <= 12
    assert robot.simulator.collisions == 0

"""What `ratnav vpce goal` does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratnav.arrays import Array
from ratnav.results.figures import BLUE, ORANGE, draw_arena, floor_plan, panels
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.simulation import Arena
from vpce_nodes.experiments import figures
from vpce_nodes.experiments.goal_task import (
    GoalTest,
    GoalWorld,
    State,
    Stop,
    fit_walk,
    learn,
    learn_again,
)
from vpce_nodes.experiments.survey import all_round
from vpce_nodes.model.goal_memory import MoveValues
from vpce_nodes.parameters import VpceParameters

_DRAWN_POINTS = 400


def with_moved_wall(arena: Arena, name: str, dx: float, dy: float) -> Arena:
    """A copy in which a wall is shifted."""
    wall = arena.wall(name)
    return arena.with_wall(replace(wall, points=tuple((x + dx, y + dy) for x, y in wall.points)))


def _draw_floor(axes: Axes, world: GoalWorld, title: str) -> None:
    draw_arena(axes, world.arena)
    axes.plot(*world.goal, "*", color="white", markeredgecolor="black", markersize=16, zorder=6)
    floor_plan(axes, title)


def _value_and_paths(world: GoalWorld, state: State, values: MoveValues, test: GoalTest) -> Figure:
    figure, (left, right) = panels(2, 5.2, 4.6)
    side = np.ptp(world.floor, axis=0).max() / _DRAWN_POINTS**0.5
    squares = np.rint(world.floor / side)
    central = np.argsort(np.linalg.norm(world.floor / side - squares, axis=1))
    rows = central[np.unique(squares[central], axis=0, return_index=True)[1]]
    stops = [world.stop_at(place) for place in world.floor[rows]]
    worth = [1 if s.reward else (values(state(s)) * s.clear).max().clip(0, 1) for s in stops]
    x, y = side * squares[rows].T
    dots = left.scatter(x, y, 110, worth, marker="s", linewidths=0)
    figure.colorbar(dots, shrink=0.8, label="value of the best move")
    _draw_floor(left, world, "Value over the floor")
    for path, reached in zip(test.paths, test.reached, strict=True):
        colour = BLUE if reached else ORANGE
        right.plot(*path.T, ".-", color=colour, linewidth=0.8, markevery=[0], alpha=0.7)
    _draw_floor(right, world, "Paths from random starts")
    return figure


def seek_goal(
    arena: Arena,
    goal: Array | None,
    changed: Arena | None,
    parameters: VpceParameters,
    seed: int,
    folder: Path,
) -> Outcome:
    """Form cells, learn the way to a `goal`, and learn again in a `changed` arena.

    Without a goal, it is the point that is farthest from the start.
    """
    if goal is None:
        from_start = GoalWorld(arena, np.array(arena.start[:2]), parameters, seed)
        goal = from_start.floor[from_start.distances.argmax()]
    world = GoalWorld(arena, goal, parameters, seed)
    later = GoalWorld(changed, goal, parameters, seed) if changed else None
    walk = world.wander()
    encoder = fit_walk(walk, parameters, seed)

    def state(stop: Stop) -> Array:
        return encoder.cells.activate(stop.features, parameters.activity)

    agent, values, stop = learn(world, walk, state, seed)
    tests = {"learnt": GoalTest.of(world, state, values)}
    drawn = {"As it was learnt.": _value_and_paths(world, state, values, tests["learnt"])}
    if later:
        tests["wall_moved"] = GoalTest.of(later, state, values)
        values = learn_again(agent, later, state, stop)
        tests["learnt_again"] = test = GoalTest.of(later, state, values)
        drawn["Learnt again, with the wall moved."] = _value_and_paths(later, state, values, test)
    tests["chance"] = GoalTest.of(world, state, None)
    encoder.save(folder)
    agent.memory.save(folder)

    report = Report("A goal, from visual place cells")
    scores = {name: test.scores for name, test in tests.items()}
    rows = [
        [name.replace("_", " "), f"{each['reached']:.0%}", f"{each['path_ratio']:.2f}"]
        for name, each in scores.items()
    ]
    report.table(["", "starts that reach it", "path over the shortest"], rows, headline=True)
    for caption, figure in drawn.items():
        report.figure(figure, f"{caption} The star is the goal, and orange paths miss it.")
    report.notice("Simulated, with no driving between the stops.")
    report.text("The agent sees the cells' activity alone. Chance is the paper's random walk.")
    poses = all_round(np.array([each.place for _, each in walk]))
    activity = np.vstack([state(each) for _, each in walk])
    report.figure(
        figures.place_fields(poses, activity, arena),
        "Twelve cells over the first walk, each at the heading that it prefers.",
    )
    metrics = {"goal": goal, "mean_activity": activity.mean(), "synthetic": True}
    return Outcome(report, scores | metrics, parameters)

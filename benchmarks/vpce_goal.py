"""Learning the way to a goal in the walled octagon, from the place cells and from three controls.

It is simulated. Each of ten seeds has its own goal. Add `cells` to compare ensembles on three
other seeds, or `wall` to move a wall after learning.
"""

import harness  # isort: skip

import sys
from dataclasses import replace

import numpy as np
from sklearn.decomposition import PCA

from ratnav.arrays import Array
from ratnav.simulation import load_arena
from ratnav.simulation.arena import Wall
from vpce_nodes import VpceParameters
from vpce_nodes.experiments.goal_task import (
    GoalTest,
    GoalWorld,
    State,
    Stop,
    fit_walk,
    learn,
    learn_again,
)
from vpce_nodes.model.place_cells import VisualPlaceCells, narrowed

ARENA = load_arena("walled_octagon")
PARAMETERS = VpceParameters()
ENSEMBLES = {
    "default": {},
    "100 cells, equation 4": {"cells.count": 100, "cells.active": 0.0},
    "100 cells": {"cells.count": 100},
    "equation 4": {"cells.active": 0.0},
    "1 % active": {"cells.active": 0.01},
    "250 cells of 2 fields": {"cells.count": 250, "cells.fields": 2},
}
#: The south wall, swung round to close the west corridor.
MOVED = ARENA.with_wall(Wall("south", ((-2.55, 0.0), (-1.25, 0.0))))
Walk = list[tuple[int, Stop]]


def world_of(seed: int) -> GoalWorld:
    """With a goal anywhere on the floor."""
    floor = GoalWorld(ARENA, np.array(ARENA.start[:2]), PARAMETERS, seed).floor
    return GoalWorld(ARENA, np.random.default_rng(seed).choice(floor), PARAMETERS, seed)


def firing(cells: VisualPlaceCells) -> State:
    """The cells' activity as the state."""
    return lambda stop: cells.activate(stop.features)


def controls(world: GoalWorld, walk: Walk, seed: int) -> dict[str, State]:
    """The cells, and as many principal components; random views as centres; and the true pose."""
    cells = fit_walk(walk, PARAMETERS, seed).cells
    rng = np.random.default_rng(seed)
    views = rng.permutation(np.vstack([stop.features for _, stop in walk[::3]]))
    random = replace(cells, centres=views[: len(cells.widths)])
    components = PCA(cells.count, iterated_power=2, random_state=seed).fit(views)
    centres = rng.permutation(world.floor)[:150]

    def pose(stop: Stop) -> Array:
        """Ideal cells for a place and a heading."""
        return np.kron(np.eye(8), np.exp(-np.sum((centres - stop.place) ** 2, axis=1) / 0.25))

    return {
        "cells": firing(cells),
        "components": lambda stop: (stop.features - components.mean_) @ components.components_.T,
        "random centres": firing(narrowed(random, views[-500:], PARAMETERS.cells.active)),
        "true pose": pose,
    }


def moved_wall(seed: int) -> dict[str, dict[str, float]]:
    """With a goal beyond the corridor that the wall closes."""
    goal = np.array([-1.8, 0.7])
    world, changed = (GoalWorld(arena, goal, PARAMETERS, seed) for arena in (ARENA, MOVED))
    walk = world.wander()
    state = firing(fit_walk(walk, PARAMETERS, seed).cells)
    agent, values, stop = learn(world, walk, state, seed)
    found = {"at once": GoalTest.of(changed, state, values).scores}
    values = learn_again(agent, changed, state, stop)
    return found | {"learnt again": GoalTest.of(changed, state, values).scores}


def compared(seed: int) -> dict[str, dict[str, float]]:
    """Each state's scores. All start from the same first walk."""
    world = world_of(seed)
    walk = world.wander()
    if "cells" in sys.argv:
        settings = {name: PARAMETERS.updated(changes) for name, changes in ENSEMBLES.items()}
        states = {name: firing(fit_walk(walk, p, seed).cells) for name, p in settings.items()}
    else:
        states = controls(world, walk, seed)
    return {
        name: GoalTest.of(world, state, learn(world, walk, state, seed)[1]).scores
        for name, state in states.items()
    }


def main() -> None:
    """Means over seeds: the share that reach the goal, and their paths over the shortest."""
    rows = []
    for seed in range(10, 13) if {"cells", "wall"} & set(sys.argv) else range(10):
        rows.append(moved_wall(seed) if "wall" in sys.argv else compared(seed))
        print(seed, rows[-1], flush=True)
    harness.finish(
        {
            name: {key: np.nanmean([row[name][key] for row in rows]) for key in scores}
            for name, scores in rows[0].items()
        }
    )


if __name__ == "__main__":
    main()

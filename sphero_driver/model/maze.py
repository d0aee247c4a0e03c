"""The nine-goal maze (section 2.4.4): its paths, trial order and scores.

The walls are in worlds/nine_goal_maze.yaml. Goals count from 1, from +y to -y.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.table import read_table
from sphero_driver.model.path import Waypoint

GOALS = 9
ATTEMPTS = 3
ARENA = "nine_goal_maze"
COLUMNS = ("condition", "session", "goal", "attempt_1", "attempt_2", "attempt_3")
_LANE = 3.3 / GOALS
_LANES_START, _END_ZONE = 1.6, 2.4  # m along x
_MEAL = 10.0  # s


@dataclass(frozen=True)
class MazeScore:
    """A session's trials, successes, mean errors in a trial, and successes at the first attempt."""

    trials: int
    successes: float
    errors: float
    first_attempts: float


#: Of nine trials, for a rat that tries three different goals at random.
CHANCE = MazeScore(GOALS, ATTEMPTS, (0 + 1 + 2 + ATTEMPTS * (GOALS - ATTEMPTS)) / GOALS, 1)


def path_to(goal: int, speed: float = 0.3) -> list[Waypoint]:
    """From the start to a goal, where the rat gets 10 s to eat."""
    branch = 3 * _LANE * (1 - (goal - 1) // 3)
    lane = _LANE * (5 - goal)
    corners = [(-2.7, 0), (-2.3, 0), (-1.5, branch), (0.2, branch), (1.3, lane)]
    rows = [Waypoint(complex(x, y), speed) for x, y in corners]
    return [*rows, Waypoint(complex(2.65, lane), speed, _MEAL)]


def trial_order(sessions: int, rng: np.random.Generator) -> list[list[int]]:
    """Each goal once a session, in an order that no other session has."""
    orders: list[list[int]] = []
    while len(orders) < sessions:
        if (order := (1 + rng.permutation(GOALS)).tolist()) not in orders:
            orders.append(order)
    return orders


def visits(track: Array) -> list[int]:
    """The goals that a track of x + iy reaches. A return counts again if it left the lane."""
    reached = []
    inside = False
    for place in track[np.isfinite(track)]:
        if place.real > _END_ZONE and not inside:
            reached.append(min(max(round(5 - place.imag / _LANE), 1), GOALS))
        inside = place.real > (_LANES_START if inside else _END_ZONE)
    return reached


def score(trials: Sequence[tuple[int, Sequence[int]]]) -> MazeScore:
    """From each trial's goal and visits. Only the first three count, and a revisit is one."""
    errors = [[*visited[:ATTEMPTS], goal].index(goal) for goal, visited in trials]
    found = [goal in visited[:ATTEMPTS] for goal, visited in trials]
    first = sum(hit and not wrong for hit, wrong in zip(found, errors, strict=True))
    return MazeScore(len(trials), sum(found), float(np.mean(errors)), first)


def read_scores(path: Path) -> dict[str, dict[int, MazeScore]]:
    """Scores by condition and session. A row with no attempts has not been run, and is skipped."""
    table = read_table(
        path,
        lambda names: set(COLUMNS) <= set(names),
        f"the columns {', '.join(COLUMNS)}",
        lambda name: name in COLUMNS,
        lambda name: name == "condition",
        optional=COLUMNS[-ATTEMPTS:],
    )
    grouped: dict[str, dict[int, list[tuple[int, list[int]]]]] = {}
    numbers = np.column_stack([table.column(name) for name in COLUMNS[1:]])
    for line, condition, row in zip(table.lines, table.text["condition"], numbers, strict=True):
        session = row[0]
        goal = row[1]
        attempts = row[2:][~np.isnan(row[2:])]
        if not (session.is_integer() and {goal, *attempts} <= set(range(1, GOALS + 1))):
            raise InputError(f"{path}: line {line} needs a whole session, and goals from 1 to 9")
        if len(attempts):
            sessions = grouped.setdefault(unicodedata.normalize("NFKC", condition).lower(), {})
            sessions.setdefault(int(session), []).append((int(goal), attempts.astype(int).tolist()))
    if not grouped:
        raise InputError(f"{path}: has no attempts; fill in the goals that the rat visited")
    return {
        condition: {session: score(trials) for session, trials in sorted(sessions.items())}
        for condition, sessions in grouped.items()
    }

"""Arenas are often the same when turned. Faults and gaps of the map must not choose the turn."""

import numpy as np
from scipy.optimize import minimize

from boundary_cell_nodes.model.boundary_input import Beams, WallField
from ratnav.arrays import Array
from ratnav.geometry import Pose

_ANGLES = np.radians(np.arange(21, 340, 3))
_MOST_CELLS = 200
_MOST_TWINS = 16
_ON_A_WALL = 0.1  # m
_OFF_THE_WALLS = 0.2  # m
_OVERLAP = 0.25  # the share of boundary cells that a turn must bring onto a wall
_ALIKE = 0.8  # the share that those must have of all that it brings onto a wall or open floor
_TELLING = 6  # beams
_KEPT = 0.95  # of a lead at each look, so that stray beams never add up


class Twins:
    """The moves under which a map is the same as far as it goes, and what was seen against each.

    A move takes the point z to `turn * z + shift`. Ground that was never seen tells nothing.
    """

    def __init__(self, cells: Array, field: WallField) -> None:
        self._field = field
        some = cells[:: 1 + len(cells) // _MOST_CELLS]
        walls = some["x"] + 1j * some["y"]
        moves = [self._fitted(walls, *each) for each in _voted(walls, some["nx"] + 1j * some["ny"])]
        moves = [move for move in moves if abs(np.angle(move[0])) > _ANGLES[0] / 2]
        moves += [(1 / turn, -shift / turn) for turn, shift in moves]
        self._turns, self._shifts = np.reshape(moves, (-1, 2)).T[..., None]
        moved = self._moved(walls)
        on_a_wall = (field.distance(moved) < _ON_A_WALL).mean(axis=1)
        in_the_open = field.seen_open(moved, _ON_A_WALL).mean(axis=1)
        # What a move puts behind a wall, its inverse puts in the open.
        in_the_open = (in_the_open + np.roll(in_the_open, len(moves) // 2)) / 2
        alike = (on_a_wall >= _OVERLAP) & (on_a_wall >= _ALIKE * (on_a_wall + in_the_open))
        self._turns, self._shifts = self._turns[alike], self._shifts[alike]
        self._lead = np.zeros(len(self._turns))

    def _fitted(self, walls: Array, angle: float, shift: complex) -> tuple[complex, complex]:
        middle = walls.mean()

        def move(change: Array) -> tuple[complex, complex]:
            turn = np.exp(1j * (angle + change[2]))
            return turn, shift + complex(*change[:2]) + (np.exp(1j * angle) - turn) * middle

        def misfit(change: Array) -> float:
            turn, moved = move(change)
            return np.minimum(self._field.distance(turn * walls + moved), _OFF_THE_WALLS).mean()

        options = {"initial_simplex": np.eye(4, 3) * (0.1, 0.1, 0.05), "xatol": 0.005, "fatol": 1}
        return move(minimize(misfit, np.zeros(3), method="Nelder-Mead", options=options).x)

    def _moved(self, points: Array) -> Array:
        return self._turns * points + self._shifts

    def reset(self) -> None:
        """Start again, for another pose."""
        self._lead[:] = 0

    def compare(self, pose: Pose, beams: Beams) -> None:
        """Count the beams that end on a wall from this pose, and cannot be true from its twin."""
        points = np.vstack([beams.origin, beams.ends[beams.hit]]) @ [1, 1j]
        own = complex(pose.x, pose.y) + np.exp(1j * pose.yaw) * points
        both = np.vstack([own, self._moved(own)])
        origins, ends = both[:, :1], both[:, 1:]
        borne_out = self._field.distance(ends) < _ON_A_WALL
        refuted = self._field.seen_open(ends, _OFF_THE_WALLS)
        # Where a wall ends is known only roughly, so a beam must go well within it.
        aside = 1j * _OFF_THE_WALLS * np.exp(1j * np.angle(ends - origins))
        left, right = (
            self._field.blocked(origins + side, ends + side, _OFF_THE_WALLS)
            for side in (aside, -aside)
        )
        refuted |= ~borne_out & left & right & self._field.blocked(origins, ends, _OFF_THE_WALLS)
        self._lead[np.abs(self._lead) < _TELLING] *= _KEPT
        self._lead += (borne_out[0] & refuted[1:]).sum(axis=1)
        self._lead -= (borne_out[1:] & refuted[0]).sum(axis=1)

    @property
    def ruled_out(self) -> bool:
        """Whether every twin is."""
        return bool((self._lead >= _TELLING).all())

    @property
    def better(self) -> bool:
        """Whether some twin fits better than the pose."""
        return bool((self._lead <= -_TELLING).any())


def _voted(walls: Array, normals: Array) -> list[tuple[float, complex]]:
    """The angles and shifts that lay the most walls on others which face the same way."""
    size = max(_OFF_THE_WALLS, float(np.abs(walls - walls.mean()).max()) / 15)
    best = []
    for turn in np.exp(1j * _ANGLES):
        sources, targets = np.nonzero((np.outer(turn * normals, normals.conj())).real > 0.99)
        shifts = walls[targets] - turn * walls[sources]
        bins, counts = np.unique(np.round(shifts / size), return_counts=True)
        best.append((counts.max(), size * bins[counts.argmax()]) if len(bins) else (0, 0j))
    votes = np.array([count for count, _ in best])
    peaks = [i for i, count in enumerate(votes) if count == votes[max(i - 2, 0) : i + 3].max() > 0]
    peaks.sort(key=lambda i: -votes[i])
    return [(_ANGLES[i], best[i][1]) for i in peaks[:_MOST_TWINS]]

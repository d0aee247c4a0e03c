"""Behaviour as Poisson spikes (equations 1 to 3).

A row of behaviour is x, y, head direction, speed and rate of turn, in SI units.
"""

import math
from dataclasses import dataclass

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import wrap
from rsc_snn_node.model.sizes import INPUTS

# The paper's text has 7 angular and 12 linear cells, and its equation 1 has them the other way.
GROUPS = {
    "position": range(390),
    "head_direction": range(390, 398),
    "angular_velocity": range(398, 405),
    "linear_velocity": range(405, INPUTS),
}
_PLACE_RATE = 60.0  # Hz
_DIRECTION_RATE = 40.0  # Hz
_TURN_RATE = 40.0  # Hz
_SPEED_RATE = 60.0  # Hz
# In an open field, these of the position inputs answer to walls, as the animal sees them.
_BEARINGS, _DISTANCES = 24, 6
_WALL_RATE = 20.0  # Hz
_AUTO_WIDTH = 1.2  # of the place cells' spacing
_MOST_AT_ONCE = 255


@dataclass(frozen=True)
class Spikes:
    """How many inputs fire in each millisecond (uint8), and which ones, in order (uint16)."""

    counts: Array
    inputs: Array

    def __post_init__(self) -> None:
        if self.counts.sum() != len(self.inputs) or self.inputs.max(initial=0) >= INPUTS:
            raise ValueError("the spikes do not match their counts")

    @classmethod
    def poisson(cls, rates: Array, steps: int, rng: np.random.Generator) -> "Spikes":
        """`steps` milliseconds at each row of rates (rows, inputs), in Hz."""
        reached = np.cumsum(rates, dtype=float) * steps / 1000
        drawn = np.sort(rng.uniform(0, reached[-1], rng.poisson(reached[-1])))
        rows, inputs = np.divmod(np.searchsorted(reached, drawn), INPUTS)
        times = rows * steps + rng.integers(steps, size=len(rows))
        times, inputs = np.divmod(np.unique(times * INPUTS + inputs), INPUTS)
        counts = np.bincount(times, minlength=len(rates) * steps)
        assert counts.max(initial=0) <= _MOST_AT_ONCE  # At 60 Hz each, 25 are expected at most.
        return cls(counts.astype(np.uint8), inputs.astype(np.uint16))


def _gaussians(values: Array, low: float, high: float, count: int) -> Array:
    """Evenly spaced, with a sigma of their spacing. Beyond the ends, the last cell stays on."""
    places = (np.clip(values, low, high) - low) / max(high - low, 1e-6) * (count - 1)
    return np.exp(-0.5 * (places[..., None] - np.arange(count)) ** 2)


def _place_cells(walls: bool) -> int:
    return len(GROUPS["position"]) - walls * _BEARINGS * _DISTANCES


@dataclass(frozen=True)
class InputTuning:
    """The place cells cover `room` (left, bottom, right, top), with fields of sigma `width`.

    With an `outline` of the floor, the last position inputs are egocentric boundary cells.
    """

    room: tuple[float, float, float, float]
    width: float
    fastest: float
    sharpest_turn: float
    outline: tuple[tuple[float, float], ...] = ()

    @classmethod
    def covering(
        cls, room: Array, behaviour: Array, width: float = 0.0, outline: Array | None = None
    ) -> "InputTuning":
        """Span the speeds in `behaviour`. A `width` of 0 follows the place cells' spacing."""
        left, bottom, right, top = room.tolist()
        spacing = math.sqrt((right - left) * (top - bottom) / _place_cells(outline is not None))
        fastest, sharpest = np.percentile(np.abs(behaviour[..., 3:]).reshape(-1, 2), 99, axis=0)
        width = width or _AUTO_WIDTH * spacing
        corners = () if outline is None else tuple(map(tuple, outline.tolist()))
        return cls((left, bottom, right, top), width, float(fastest), float(sharpest), corners)

    @property
    def centres(self) -> Array:
        """A Fibonacci lattice, which is even in a room of any shape."""
        index, low, high = (
            np.arange(_place_cells(bool(self.outline))),
            *np.reshape(self.room, (2, 2)),
        )
        shares = np.column_stack([(index + 0.5) / len(index), (index * (5**0.5 - 1) / 2) % 1])
        return low + shares * (high - low)

    def rates(self, behaviour: Array) -> Array:
        """Each input's rate in Hz, for each row."""
        x, y, direction, speed, turn = behaviour.T
        across, up = self.centres.T
        squares = (x[:, None] - across) ** 2 + (y[:, None] - up) ** 2
        off = wrap(direction[:, None] - math.tau * np.arange(8) / 8)
        return np.hstack(
            [
                _PLACE_RATE * np.exp(-squares / (2 * self.width**2)),
                self._walls(x + 1j * y, direction),
                _DIRECTION_RATE * np.cos(2 * off) * (np.abs(off) < math.pi / 4),
                _TURN_RATE * _gaussians(turn, -self.sharpest_turn, self.sharpest_turn, 7),
                _SPEED_RATE * _gaussians(speed, 0, self.fastest, 12),
            ]
        )

    def _walls(self, places: Array, directions: Array) -> Array:
        """Each cell prefers a wall at one distance, and at one bearing from the head."""
        if not self.outline:
            return np.zeros((len(places), 0))
        corners = np.array(self.outline) @ [1, 1j]
        ways = np.exp(1j * (directions[:, None] + math.tau * np.arange(_BEARINGS) / _BEARINGS))
        seen = (corners - places[:, None, None]) / ways[..., None]  # Each ray is the real axis.
        starts, ends = seen[..., :-1], seen[..., 1:]
        crossed = (starts.imag > 0) != (ends.imag > 0)
        ranges = (starts.conj() * ends).imag / np.where(crossed, ends.imag - starts.imag, 1)
        nearest = np.where(crossed & (ranges > 0), ranges, np.inf).min(axis=2)
        farthest = max(np.ptp(corners.real), np.ptp(corners.imag))
        tuned = _gaussians(np.sqrt(nearest), 0, math.sqrt(farthest), _DISTANCES)
        return np.asarray(_WALL_RATE * tuned.reshape(len(places), -1))

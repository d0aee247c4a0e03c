"""The worth of each move, learnt from reward alone (section 6.2), by replaying remembered moves.

A *look* is the cells' activity at eight headings, as (8, cells), and a move goes along one of
them. Only the headings' order counts, so nothing here knows a pose or where north is.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import fft, linalg

from ratnav.arrays import Array
from ratnav.files.storage import Format

GOAL_MEMORY = Format("goal memory", 1, "goal.npz")
WAYS = 8
_DISCOUNT = 0.97
_SWEEPS = 40  # so the farthest goal is about this many moves away
_SHARPNESS = 3  # the power of two looks' cosine, so that all their views must agree
_NOISE = 0.03  # of the newest move's worth
_STALE = 8.0  # times that, for the oldest move of a full memory


@dataclass
class GoalMemory:
    """The latest stops, in order.

    Each has its look, the ways that were `clear`, its reward, and the way by which it was reached
    from the stop before; -1 if it was not.
    """

    most: int
    looks: list[Array] = field(default_factory=list)
    clear: list[Array] = field(default_factory=list)
    rewards: list[float] = field(default_factory=list)
    ways: list[int] = field(default_factory=list)

    def add(self, look: Array, clear: Array, reward: float, way: int) -> None:
        """Remember a stop, and forget the oldest if there are too many."""
        self.looks.append(look.astype(np.float32))
        self.clear.append(clear)
        self.rewards.append(reward)
        self.ways.append(way)
        for column in (self.looks, self.clear, self.rewards, self.ways):
            del column[: -self.most]

    def save(self, path: str | Path) -> Path:
        """Write atomically to a `.npz` file, or to `goal.npz` in a folder."""
        arrays = {name: np.array(getattr(self, name)) for name in ("clear", "rewards", "ways")}
        return GOAL_MEMORY.write(path, {}, arrays | {"looks": np.array(self.looks, np.float16)})

    @classmethod
    def load(cls, path: str | Path, most: int) -> "GoalMemory":
        """Read what `save` wrote."""
        memory = cls(most)
        with GOAL_MEMORY.read(path) as archive:
            columns = [archive.arrays[name] for name in ("looks", "clear", "rewards", "ways")]
            for look, clear, reward, way in zip(*columns, strict=True):
                memory.add(look.reshape(WAYS, -1), clear.reshape(WAYS), float(reward), int(way))
        return memory


def _spectra(looks: Array) -> Array:
    lengths = np.maximum(np.linalg.norm(looks, axis=(1, 2), keepdims=True), 1e-12)
    return np.ascontiguousarray(fft.rfft(looks / lengths, axis=1).swapaxes(0, 1))


class MoveValues:
    """Fitted Q-iteration, with kernel ridge regression on looks that are turned to face a move.

    A move that was made could also be made backwards, so each is replayed both ways. Old moves
    are trusted less, so where the world has changed, new ones overrule them.
    """

    def __init__(self, memory: GoalMemory) -> None:
        looks = np.array(memory.looks)
        self._known = _spectra(looks).conj().swapaxes(1, 2)
        likeness = self._likeness(looks)
        arrivals = 1 + np.flatnonzero(np.array(memory.ways[1:]) >= 0)
        taken = np.array(memory.ways)[arrivals]
        starts, ends = np.r_[arrivals - 1, arrivals], np.r_[arrivals, arrivals - 1]
        ways = np.r_[taken, (taken + WAYS // 2) % WAYS]
        between = likeness[(ways[:, None] - ways) % WAYS, starts[:, None], starts]
        ages = (len(looks) - starts) / memory.most
        between[np.diag_indices_from(between)] += _NOISE * _STALE**ages
        solver = linalg.cho_factor(between, overwrite_a=True, check_finite=False)
        rewards = np.array(memory.rewards, np.float32)
        rewards /= max(rewards.max(), 1e-12)
        clear = np.array(memory.clear)
        #: Each remembered stop's worth, from 0 to 1.
        self.of_stops = np.zeros(len(looks), np.float32)
        for _ in range(_SWEEPS):
            targets = np.maximum(rewards, _DISCOUNT * self.of_stops)[ends]
            self._usual = float(targets.mean())
            self._weights = np.zeros((len(looks), WAYS), np.float32)
            weights = linalg.cho_solve(solver, targets - self._usual, check_finite=False)
            np.add.at(self._weights, (starts, ways), weights)
            self.of_stops = (self._values(likeness) * clear).max(axis=1).clip(0, 1)

    def __call__(self, look: Array) -> Array:
        """The worth of a move along each of a look's headings."""
        return self._values(self._likeness(look[None].astype(np.float32)))[0]

    def _likeness(self, looks: Array) -> Array:
        """(turns, looks, remembered looks)."""
        cosines = fft.irfft(_spectra(looks) @ self._known, WAYS, axis=0)
        product = cosines.copy()
        for _ in range(_SHARPNESS - 1):
            product *= cosines
        return np.asarray(product)

    def _values(self, likeness: Array) -> Array:
        sums = likeness @ self._weights
        turned = [np.roll(sums[turn], turn, axis=1) for turn in range(WAYS)]
        return self._usual + np.sum(turned, axis=0)

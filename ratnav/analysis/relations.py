"""Scores a path by relations between pairs of its poses (Kümmerle et al. 2009)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array, nearest_samples
from ratnav.errors import InputError
from ratnav.geometry import Pose, wrap
from ratnav.readers.records import read_records
from ratnav.results.trajectory import Trajectory

__all__ = ["RelationErrors", "Relations"]

_COLUMNS = [
    *(f"time{n}|(t|time|(time_?)?stamp)_?{n}(_s)?" for n in "12"),
    *(f"{axis}|{axis}_m" for axis in "xyz"),
    *(f"{angle}|{angle}_rad" for angle in ("roll", "pitch", "yaw")),
]
_LONGEST_GAP = 1.0  # s in the path, across which nothing is scored
_ROUNDING = 1e-4  # s


@dataclass(frozen=True)
class RelationErrors:
    """Mean absolute errors in metres and radians, over the `scored` relations."""

    translation: float
    rotation: float
    scored: int


@dataclass(frozen=True)
class Relations:
    """Pairs of `times` (n, 2), and `steps` (n, 3): the second pose as seen from the first."""

    times: Array
    steps: Array

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def read(cls, path: Path) -> "Relations":
        """Read lines of `time1 time2 x y z roll pitch yaw`.

        Raises:
            InputError: A line is of another shape, or there is none.
        """
        values, lines = read_records(path, _COLUMNS)
        table = values[:, [0, 1, 2, 3, 7]]
        if not len(table):
            raise InputError(f"{path}: holds no relation; name another file")
        if not (known := np.isfinite(table).all(axis=1)).all():
            raise InputError(f"{path}: line {lines[known.argmin()]} lacks a number; mend it")
        return cls(table[:, :2], table[:, 2:])

    def errors(self, path: Trajectory) -> RelationErrors:
        """Score a path whose times rise. Relations at times that it does not cover are left out.

        Raises:
            InputError: It covers none.
        """
        poses = _poses_at(path, self.times.ravel()).reshape(-1, 2, 3)
        covered = np.isfinite(poses).all(axis=(1, 2))
        if not covered.any():
            raise InputError("the relations and the run share no time; put them on one clock")
        found = np.array([Pose(*one).to(Pose(*other)) for one, other in poses[covered].tolist()])
        x, y, yaw = (found - self.steps[covered]).T
        return RelationErrors(
            float(np.hypot(x, y).mean()), float(np.abs(wrap(yaw)).mean()), int(covered.sum())
        )


def _poses_at(path: Trajectory, times: Array) -> Array:
    """A pose of the path if one has that stamp, or else between two; NaN where it has none."""
    padded = np.concatenate([[-np.inf], path.times, [np.inf]])
    after = np.searchsorted(padded, times)
    early = padded[after - 1]
    late = padded[after]
    nearest = path.times[nearest_samples(path.times, times)]
    stamped = np.abs(nearest - times) <= _ROUNDING
    times = np.where(stamped, nearest, times)
    x, y, yaw = path.poses.T
    poses = np.column_stack([np.interp(times, path.times, v) for v in (x, y, np.unwrap(yaw))])
    poses[~stamped & (late - early > _LONGEST_GAP)] = np.nan
    return poses

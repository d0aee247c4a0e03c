"""Estimated poses over time, and the TUM format."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.files.storage import atomic_write
from ratnav.geometry import quaternion_to_yaw, yaw_to_quaternion

__all__ = ["Trajectory"]

_COLUMNS = [
    "t|(t|time|(time_?)?stamp)(_s|_sec)?",
    *(f"{axis}|([tp]|pos|position)?_?{axis}(_m)?" for axis in "xyz"),
    *(f"q{axis}|(q|quat|orientation)_{axis}" for axis in "xyzw"),
]
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trajectory:
    """Times (n,) on the input's clock, and poses (n, 3) as x, y and yaw."""

    times: Array
    poses: Array

    def write_tum(self, path: Path) -> None:
        """One row for each pose: `t x y z qx qy qz qw`."""
        with atomic_write(path) as file:
            for time, (x, y, yaw) in zip(self.times.tolist(), self.poses.tolist(), strict=True):
                rotation = "{:.9f} {:.9f} {:.9f} {:.9f}".format(*yaw_to_quaternion(yaw))
                file.write(f"{time:.6f} {x:.6f} {y:.6f} 0 {rotation}\n".encode())

    @classmethod
    def read_tum(cls, path: Path) -> "Trajectory":
        """The poses of a TUM file, projected on the floor and in the order of time."""
        from ratnav.readers.records import read_records  # The readers take long to import.

        values, lines = read_records(path, _COLUMNS)
        known = np.isfinite(values).all(axis=1)
        if not known.all():
            count, first = (~known).sum(), lines[known.argmin()]
            log.warning(
                "warning: %s: left out %d rows with no pose, from line %d", path, count, first
            )
        rows = [(t, x, y, quaternion_to_yaw(*q)) for t, x, y, _, *q in values[known].tolist()]
        return cls.from_rows(sorted(rows))

    @classmethod
    def from_rows(cls, rows: Array | Sequence[Sequence[float]]) -> "Trajectory":
        """From rows of (time, x, y, yaw), which may be none."""
        table = np.asarray(rows, float).reshape(-1, 4)
        return cls(table[:, 0], table[:, 1:])

"""Each unit's activity over a discovered place."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brainslam_nodes.decoding.features import extract
from brainslam_nodes.discovery.discover import Discovery
from brainslam_nodes.discovery.shapes import Shape
from ratnav.analysis.maps import Occupancy
from ratnav.arrays import Array
from ratnav.files.storage import atomic_write
from ratnav.recording import Signal

_BIN, _SMOOTHING = 0.025, 0.04  # of the place's size


@dataclass(frozen=True)
class RateMaps:
    """`maps` (units, y, x) from `origin`, in events a second or else in the signal's own unit.

    Those of a track have two rows: the way towards +x, and the way back. `tuned` is the share of
    each unit's variance that its map holds.
    """

    names: list[str]
    maps: Array
    origin: Array
    tuned: Array

    @classmethod
    def of(cls, found: Discovery, signal: Signal) -> "RateMaps":
        """Of the signal that it was found in."""
        card = found.decoder.card
        layout = card.layout
        ends, activity = extract(signal, layout, card.parameters)
        motion = found.path.motion(ends - layout.step / 2)
        scale = 1 / (layout.step if found.decoder.normaliser.counts else layout.bin_samples)
        groups = [motion.known]
        if found.shape == Shape.TRACK:
            groups = [motion.velocity[:, 0] > 0, motion.velocity[:, 0] <= 0]
        bounds = found.path.positions
        floors = [Occupancy(motion.position[rows], _BIN, _SMOOTHING, bounds) for rows in groups]
        stays = np.vstack([floor.counts for floor in floors])
        maps = []
        tuned = []
        for unit in activity.T:
            values = scale * np.nan_to_num(unit, posinf=0, neginf=0)
            parts = zip(floors, groups, strict=True)
            maps.append(np.vstack([floor.rate_map(values[rows]) for floor, rows in parts]))
            spread = np.nansum(stays * (maps[-1] - values[motion.known].mean()) ** 2) / stays.sum()
            tuned.append(spread / (values.var() or 1))
        names = [card.name_of(unit) for unit in range(layout.channels)]
        return cls(names, np.array(maps, np.float32), floors[0].origin, np.array(tuned))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The maps' left, right, bottom and top."""
        (left, bottom), (rows, columns) = self.origin, self.maps.shape[1:]
        return left, left + _BIN * columns, bottom, bottom + _BIN * rows

    def save(self, path: Path) -> None:
        """As a plain NumPy archive."""
        with atomic_write(path) as file:
            np.savez_compressed(
                file, units=self.names, maps=self.maps, origin=self.origin, bin=_BIN
            )

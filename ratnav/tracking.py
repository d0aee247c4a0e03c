"""Tracked positions: cleaning, and the speed and direction derived from them."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.arrays import Array, nearest_samples
from ratnav.errors import InputError
from ratnav.track_faults import MAX_GAP, outliers, teleports

__all__ = ["Motion", "Tracking"]

#: The speed in m/s above which an animal has a direction of travel.
MOVING = 0.05

_SLOW_FRAME = 0.045  # s
_FINE_FRAME = 0.02  # s
_SMOOTHING = 0.2  # s, the Gaussian's sigma before differentiating


@dataclass(frozen=True)
class Motion:
    """Position (n, 2) and velocity (n, 2) at chosen times; NaN where tracking was lost."""

    position: Array
    velocity: Array

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, rows: slice | Array) -> "Motion":
        return Motion(self.position[rows], self.velocity[rows])

    @property
    def known(self) -> Array:
        """Which rows were tracked."""
        return np.isfinite(self.position[:, 0])

    @property
    def speed(self) -> Array:
        """In m/s."""
        return np.hypot(self.velocity[:, 0], self.velocity[:, 1])

    @property
    def direction(self) -> Array:
        """Of travel, not of the head; radians anticlockwise from +x."""
        return np.arctan2(self.velocity[:, 1], self.velocity[:, 0])


@dataclass(frozen=True)
class Tracking:
    """Positions (n, 2) in metres at strictly rising times, and how many samples cleaning cut.

    `headings` are the head's, in radians, if it was tracked. `frame` is the tracker's usual
    interval, which `times` do not show if most samples were lost.
    """

    times: Array
    positions: Array
    removed: int = 0
    headings: Array | None = None
    frame: float | None = None

    @classmethod
    def cleaned(cls, times: Array, positions: Array, headings: Array | None = None) -> "Tracking":
        """Drop NaNs, repeated stamps and outliers from raw samples.

        Args:
            times: As (n,), in seconds.
            positions: As (n, 2), in metres.
            headings: As (n,), in radians, if the head was tracked.

        Raises:
            InputError: The positions are not (n, 2).
        """
        if np.shape(positions) != (len(times), 2):
            raise InputError(
                f"the positions' shape is {np.shape(positions)}, and must be ({len(times)}, 2): "
                "x and y for each time"
            )
        keep = np.flatnonzero(np.isfinite(times) & np.isfinite(positions).all(axis=1))
        keep = keep[np.argsort(times[keep], kind="stable")]
        intervals = np.diff(times[keep])
        frame = None
        if (intervals > 0).any():
            frame = float(np.median(np.diff(np.unique(times[np.isfinite(times)]))))
            keep = keep[np.r_[True, intervals > 0.05 * frame]]
            keep = keep[~outliers(times[keep], positions[keep], frame)]
        else:
            keep = keep[:1]
        whole = cls(times, positions, len(times) - len(keep), headings, frame)
        return replace(whole.at(keep), removed=whole.removed)

    def at(self, rows: Array) -> "Tracking":
        """Some of the samples."""
        headings = None if self.headings is None else self.headings[rows]
        return Tracking(self.times[rows], self.positions[rows], 0, headings, self.frame)

    def between(self, start: float, end: float) -> "Tracking":
        """The samples from `start` to `end`, inclusive."""
        return self.at((self.times >= start) & (self.times <= end))

    def spans(self) -> Array:
        """The start and the end (n, 2) of each time in which position is known."""
        return np.reshape([self.times[[a, b - 1]] for a, b in self._stretches()], (-1, 2))

    @property
    def known_seconds(self) -> float:
        """For how long position is known."""
        return float(np.diff(self.spans()).sum())

    def motion(self, times: Array) -> Motion:
        """Interpolate position and smoothed velocity, but never across a gap."""
        position, velocity = np.full((2, len(times), 2), np.nan)
        frame = self._interval()
        order = np.argsort(times, kind="stable")
        rising = times[order]
        for first, last in self._stretches():
            stamps = self.times[first:last]
            points = self.positions[first:last]
            low = np.searchsorted(rising, stamps[0] - frame / 2)
            inside = order[low : np.searchsorted(rising, stamps[-1] + frame / 2, "right")]
            count = max(2, round((stamps[-1] - stamps[0]) / frame) + 1)
            even, spacing = np.linspace(stamps[0], stamps[-1], count, retstep=True)
            slopes = np.gradient(_interpolate(even, stamps, points), spacing, axis=0)
            smooth = gaussian_filter1d(slopes, _SMOOTHING / spacing, axis=0, mode="nearest")
            position[inside] = _interpolate(times[inside], stamps, points)
            velocity[inside] = _interpolate(times[inside], even, smooth)
        return Motion(position, velocity)

    def heading(self, times: Array) -> Array:
        """The head's direction in the nearest frame; NaN if that is not near, or has none."""
        if self.headings is None or len(self.times) < 2:
            return np.full(len(times), np.nan)
        nearest = nearest_samples(self.times, times)
        near = np.abs(self.times[nearest] - times) <= self._interval()
        return np.where(near, self.headings[nearest], np.nan)

    def frames(self) -> tuple[Array, Array, Array]:
        """The time of each frame at which position is known, and when each starts and ends.

        Frames that were lost in a short gap are put back. A slow tracker's are divided, since an
        animal crosses several of a map's bins in one.
        """
        interval = self._interval()
        parts = [np.zeros((3, 0))]
        shares = round(interval / _FINE_FRAME) if interval > _SLOW_FRAME else 1
        for first, last in self._stretches():
            stamps = self.times[first:last]
            numbers = np.r_[0, np.maximum(np.floor(np.diff(stamps) / interval + 0.25), 1).cumsum()]
            times = np.interp(np.arange(shares * numbers[-1] + 1) / shares, numbers, stamps)
            edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
            parts.append(np.array([times, edges[:-1], edges[1:]]))
        times, starts, ends = np.hstack(parts)
        return times, starts, ends

    def _interval(self) -> float:
        if self.frame or len(self.times) < 2:
            return self.frame or 0.0
        return float(np.median(np.diff(self.times)))

    def _stretches(self) -> list[tuple[int, int]]:
        """The rows between gaps. A line whose end leads back to its start breaks there too."""
        if len(self.times) < 2:
            return []
        breaks = np.diff(self.times) > max(MAX_GAP, 2.5 * self._interval())
        breaks |= teleports(self.times, self.positions)
        edges = np.r_[0, np.flatnonzero(breaks) + 1, len(self.times)].tolist()
        return [(first, last) for first, last in itertools.pairwise(edges) if last - first > 1]


def _interpolate(at: Array, times: Array, points: Array) -> Array:
    return np.column_stack([np.interp(at, times, axis) for axis in points.T])

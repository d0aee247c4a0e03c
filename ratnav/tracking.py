"""Tracked positions: cleaning, and the speed and direction derived from them."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from ratnav.arrays import Array, nearest_samples

__all__ = ["Motion", "Tracking"]

#: The speed in m/s above which an animal has a direction of travel.
MOVING = 0.05

_MEDIAN_WINDOW = 0.5  # s; an excursion shorter than half of this is a glitch
_MAX_SPEED = 3.0  # m/s, above a rat's sprint
_JITTER = 0.03  # m that a tracker may wobble between frames
_MAX_GAP = 1.0  # s; position is unknown in longer gaps
_FROZEN = 15.0  # s without the least change, which no live tracker of a live animal shows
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
        """Drop NaNs, repeated stamps and jumps from raw samples."""
        keep = np.flatnonzero(np.isfinite(times) & np.isfinite(positions).all(axis=1))
        keep = keep[np.argsort(times[keep], kind="stable")]
        intervals = np.diff(times[keep])
        frame = None
        if (intervals > 0).any():
            frame = float(np.median(np.diff(np.unique(times[np.isfinite(times)]))))
            keep = keep[np.r_[True, intervals > 0.05 * frame]]
            keep = keep[~_jumps(times[keep], positions[keep], frame)]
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

    @property
    def known_seconds(self) -> float:
        """For how long position is known."""
        return float(sum(self.times[b - 1] - self.times[a] for a, b in self._stretches()))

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
        breaks = np.diff(self.times) > max(_MAX_GAP, 2.5 * self._interval())
        if not np.ptp(self.positions[:, 1]):
            steps = np.abs(np.diff(self.positions[:, 0]))
            leaps = steps > _JITTER + _MAX_SPEED * np.diff(self.times)
            breaks |= leaps & (steps > np.ptp(self.positions[:, 0]) / 2)
        edges = np.r_[0, np.flatnonzero(breaks) + 1, len(self.times)].tolist()
        return [(first, last) for first, last in itertools.pairwise(edges) if last - first > 1]


def frozen_runs(times: Array, positions: Array) -> list[tuple[int, int]]:
    """The first and last row of each long run of raw samples that all repeat one position."""
    rows = np.flatnonzero(np.isfinite(positions).all(axis=1) & np.isfinite(times))
    if len(rows) < 2:
        return []
    intervals = np.diff(times[rows])
    changes = np.diff(positions[rows], axis=0).any(axis=1)
    changes |= intervals > max(_MAX_GAP, 2.5 * np.median(intervals))
    firsts = np.r_[0, np.flatnonzero(changes) + 1]
    lasts = rows[np.r_[firsts[1:], len(rows)] - 1]
    firsts = rows[firsts]
    long = times[lasts] - times[firsts] >= _FROZEN
    return list(zip(firsts[long].tolist(), lasts[long].tolist(), strict=True))


def _interpolate(at: Array, times: Array, points: Array) -> Array:
    return np.column_stack([np.interp(at, times, axis) for axis in points.T])


def _jumps(times: Array, positions: Array, frame: float) -> Array:
    """Samples that a leap which no rat could make has taken away from the running median."""
    half = max(1, min(round(_MEDIAN_WINDOW / frame / 2), len(times)))
    median = np.column_stack([median_filter(a, 2 * half + 1, mode="mirror") for a in positions.T])
    steps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    leaps = np.r_[0, steps * (steps > _JITTER + _MAX_SPEED * np.diff(times))]
    nearby = maximum_filter1d(leaps, 2 * half + 1)
    return (nearby > 0) & (np.linalg.norm(positions - median, axis=1) > nearby / 2)

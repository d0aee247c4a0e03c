"""Tells a tracker's faults from what the animal did."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ratnav.arrays import Array

#: Seconds; position is unknown in longer gaps.
MAX_GAP = 1.0
_MAX_SPEED = 3.0  # m/s, above a rat's sprint
_JITTER = 0.03  # m that a tracker may wobble between frames
_MEDIAN_WINDOW = 0.5  # s; an excursion shorter than half of this is a glitch
_BRIEF = 2.0  # s
_OFF_FLOOR = 0.15  # of the floor's longer side
_STILL = 15.0  # s without the least change, which is a fault unless the animal rests
_FEWEST_TELEPORTS = 3


def leaps(times: Array, positions: Array) -> Array:
    """The length of each step that no rat could make, and 0 for the others."""
    steps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    return steps * (steps > _JITTER + _MAX_SPEED * np.diff(times))


def teleports(times: Array, positions: Array) -> Array:
    """The steps that lead from one end of a line to the other, as on a belt."""
    on_a_line = not np.ptp(positions[:, 1])
    return on_a_line & (leaps(times, positions) > np.ptp(positions[:, 0]) / 2)


def outliers(times: Array, positions: Array, frame: float) -> Array:
    """The samples, of rising times, in which the tracker briefly followed something else."""
    wrong = _glitches(times, positions, frame)
    if (~wrong).sum() > 2:
        wrong[~wrong] = _excursions(times[~wrong], positions[~wrong], frame)
    return wrong


def _glitches(times: Array, positions: Array, frame: float) -> Array:
    """Samples that a leap has taken away from the running median."""
    half = max(1, min(round(_MEDIAN_WINDOW / frame / 2), len(times)))
    median = np.column_stack([median_filter(a, 2 * half + 1, mode="mirror") for a in positions.T])
    nearby = maximum_filter1d(np.r_[0, leaps(times, positions)], 2 * half + 1)
    return (nearby > 0) & (np.linalg.norm(positions - median, axis=1) > nearby / 2)


def _excursions(times: Array, positions: Array, frame: float) -> Array:
    """Brief stretches between leaps or gaps, that lead out and back or lie off the floor."""
    leapt = leaps(times, positions)
    cuts = np.flatnonzero((leapt > 0) | (np.diff(times) > 2.5 * frame))
    firsts, lasts = np.r_[0, cuts + 1], np.r_[cuts, len(times) - 1]
    sizes = lasts - firsts + 1
    brief = times[lasts] - times[firsts] <= _BRIEF
    wrong = np.zeros(len(firsts), bool)
    bridged = np.linalg.norm(positions[firsts[2:]] - positions[lasts[:-2]], axis=1)
    returns = bridged < np.minimum(leapt[cuts[:-1]], leapt[cuts[1:]])
    wrong[1:-1] = returns & (sizes[1:-1] < np.minimum(sizes[:-2], sizes[2:]))
    if len(floor := positions[np.repeat(~brief, sizes)]) > len(times) / 2:
        beyond = np.abs(positions - positions.clip(floor.min(axis=0), floor.max(axis=0)))
        nearest = np.minimum.reduceat(beyond.max(axis=1), firsts)
        wrong |= nearest > _JITTER + _OFF_FLOOR * np.ptp(floor, axis=0).max()
    return np.repeat(wrong & brief, sizes)


def frozen_runs(times: Array, positions: Array) -> list[tuple[int, int]]:
    """The first and last row of each long run of raw samples in which the tracker stuck.

    After a true rest the animal goes on from where it stood, and after a fault it is elsewhere. A
    run that never ends is a rest only if the tracker shows other rests in that way.
    """
    rows = np.flatnonzero(np.isfinite(positions).all(axis=1) & np.isfinite(times))
    if len(rows) < 2:
        return []
    times, positions = times[rows], positions[rows]
    intervals = np.diff(times)
    steps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    lasts = np.flatnonzero((steps > 0) | (intervals > max(MAX_GAP, 2.5 * np.median(intervals))))
    stride = np.percentile(steps[steps > 0], 99) if steps.any() else 0.0
    ordinary = steps <= max(_JITTER, 1.5 * stride)
    if (wraps := teleports(times, positions)).sum() >= _FEWEST_TELEPORTS:
        ordinary |= wraps
    rests = ordinary[lasts]
    firsts, lasts = np.r_[0, lasts + 1], np.r_[lasts, len(rows) - 1]
    long = times[lasts] - times[firsts] >= _STILL
    frozen = long & ~np.r_[rests, (rests & long[:-1]).any()]
    return list(zip(rows[firsts[frozen]].tolist(), rows[lasts[frozen]].tolist(), strict=True))

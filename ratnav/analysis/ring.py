"""A track whose end leads back to its start, such as a belt, is laid on a circle."""

import math
from dataclasses import replace

import numpy as np

from ratnav.tracking import Tracking


def find_ring(tracking: Tracking) -> tuple[float, float] | None:
    """The start and the length of a line that wraps; None for any other track."""
    if len(tracking.times) < 3 or np.ptp(tracking.positions[:, 1]):
        return None
    along = tracking.positions[:, 0]
    start, length = float(along.min()), float(np.ptp(along))
    thirds = np.minimum(3 * (along - start) // (length or 1), 2)
    crossings = np.count_nonzero(np.diff(thirds[thirds != 1]))
    leaps = np.count_nonzero(np.abs(np.diff(along)) > 0.8 * length)
    # On a ring every other crossing is a leap. Sessions that were joined have only a few.
    return (start, length) if leaps >= max(2, crossings / 4) else None


def on_ring(tracking: Tracking, ring: tuple[float, float] | None) -> Tracking:
    """Round a circle of that length about the origin, anticlockwise from +x."""
    if ring is None or np.ptp(tracking.positions[:, 1:], axis=0).any():
        return tracking
    start, length = ring
    angles = math.tau * (tracking.positions[:, 0] - start) / length
    circle = length / math.tau * np.column_stack([np.cos(angles), np.sin(angles)])
    return replace(tracking, positions=circle)

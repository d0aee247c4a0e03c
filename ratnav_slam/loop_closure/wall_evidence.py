"""What a scan's match says for a place and against it, in nats.

Overlap speaks for a place, but no more once it is ample, or the better mapped of two twins would
win. Conflict speaks against it, beyond what passers-by cause. Both are shares of a scan.
"""

import numpy as np

from ratnav.arrays import Array
from ratnav_slam.localisation.scan_to_map import MapMatch

LEAST_OVERLAP, AMPLE_OVERLAP = 0.45, 0.75
USUAL_CONFLICT = 0.15
_LEAST_DETAIL = 0.35
_GRANTED_DETAIL = 0.02  # to every match
_CONFLICT_NOISE = 0.015  # by which twins may differ for having been mapped differently
_REFUTING = 0.3  # nats from a whole view
_BEST_NATS = 2.0  # for a place, from a whole view that fits it perfectly
_NATS_PER_CONFLICT = 25.0  # against a rival


def support(match: MapMatch | None) -> float:
    """The nats that a whole view gives to a known place, against new ground.

    Unknown details keep a place from winning, but not from being a rival: they may only have been
    passed from their other side.
    """
    if match is None:
        return -_BEST_NATS
    detail = max(match.detail - _LEAST_DETAIL, _GRANTED_DETAIL)
    known = min(match.overlap - LEAST_OVERLAP, detail) / (AMPLE_OVERLAP - LEAST_OVERLAP)
    return _BEST_NATS * max(min(known, 1.0) - match.conflict / USUAL_CONFLICT, -1.0)


def objection(match: MapMatch) -> float:
    """The nats that a whole view gives against the estimate.

    Where the details are as mapped, even much conflict is put down to people and doors.
    """
    excused = 1.5 * USUAL_CONFLICT * min(max(match.detail / AMPLE_OVERLAP, _LEAST_DETAIL), 1.0)
    return min((match.conflict - excused) / (USUAL_CONFLICT / 2), 1.0)


def refutation(match: MapMatch) -> float:
    """Those against an estimate in a stored map, in which all the clutter may have changed."""
    nothing_lasts = match.detail < _LEAST_DETAIL and match.conflict > match.overlap
    return _REFUTING if nothing_lasts else -_REFUTING * match.overlap


def contrast(conflicts: Array) -> Array:
    """The nats that a whole view gives to each of some places, against the best of them.

    A lack of overlap says nothing here: that twin may only have been mapped from its other side.
    """
    excess = np.maximum(conflicts - conflicts.min() - _CONFLICT_NOISE, 0.0)
    return -_NATS_PER_CONFLICT * excess

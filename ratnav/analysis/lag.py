"""Asks the cells whether their tracking is on their own clock."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ratnav.analysis.shuffles import shifted_sums
from ratnav.arrays import Array
from ratnav.recording import Signal, are_counts
from ratnav.tracking import MOVING, Tracking

_STEP = 0.1  # s
_FINE = 10.0  # s either way, within which every step is tried
_COARSE = 1.0  # s between the other shifts, unless they would be too many
_MOST_SHIFTS = 2000
_MOST_UNITS, _MOST_EVENTS = 40, 1000
_LEAST_EVENTS = 30
_PLACES = 100
#: Seconds by which firing leads or lags position in a true recording; and by which calcium does.
_NATURAL, _NATURAL_FOR_CALCIUM = 0.5, 1.0
_CLEARLY = 1.15  # times the information
_SIGMAS = 5.0
_UNRIVALLED = 1.6  # times the next best


class Lag(NamedTuple):
    """By how many `seconds` the tracking is late, and the `gain` of information without that."""

    seconds: float
    gain: float

    @property
    def cause(self) -> str:
        """As a clause."""
        gain = f"{self.gain:.1f} times" if self.gain < 10 else "over ten times"
        return (
            f"the tracking is {abs(self.seconds):.1f} s {'late' if self.seconds > 0 else 'early'} "
            f"by the cells, which tell {gain} as much about position when it is moved by "
            f"{-self.seconds:+.1f} s; mend the clocks, or pass --tracking-start"
        )


def find_lag(signal: Signal, tracking: Tracking) -> Lag | None:
    """The shift of the tracking, by any time, that clearly raises the cells' information."""
    stride = max(round(_STEP * signal.rate), 1)
    step = stride / signal.rate
    if signal.kind == "lfp" or len(tracking.times) < 2 or signal.duration < 6 * _FINE:
        return None
    # Moments cover both spans, so that a shift can bring in tracking that lies beyond the signal.
    before = min(max(math.ceil((signal.start - tracking.times[0]) / step), 0), signal.samples)
    after = min(max(math.ceil((tracking.times[-1] - signal.end) / step), 0), signal.samples)
    bins = signal.samples // stride
    places, count = _places(
        tracking, signal.start + step * (np.arange(-before, bins + after) + 0.5)
    )
    units, counts = _activity(signal, stride)
    if count < 4 or not units:
        return None
    total = len(places)
    fine = round(_FINE / step)
    apart = max(round(_COARSE / step), total // _MOST_SHIFTS, 1)
    shifts = np.r_[-fine : fine + 1, fine + 1 : total - fine : apart]

    def information(shifts: Array) -> Array:
        padded = [np.pad(unit, (before, after)) for unit in units]
        sampled = np.pad(np.arange(bins) % (bins // 5000 + 1) == 0, (before, after))
        return _information(padded, sampled, places, count, shifts % total)

    scores = information(shifts)
    far = scores[2 * fine + 1 :]
    chance = np.median(far)
    spread = 1.48 * np.median(np.abs(far - chance))
    around = shifts[scores.argmax()] + np.arange(-apart, apart + 1)
    best = information(around) - chance
    natural = _NATURAL if counts else _NATURAL_FOR_CALCIUM
    now = scores[np.abs(shifts) * step <= natural + 1e-9].max() - chance
    shift = around[best.argmax()]
    if best.max() < max(_CLEARLY * now, _SIGMAS * spread):
        return None
    seconds = step * (shift - total * (shift > total / 2))
    # Among so many long shifts, one is best by luck. A true one stands far above the others.
    rivals = scores[np.abs(shifts - shift) > 3 * fine] - chance
    if abs(seconds) > _FINE and best.max() < _UNRIVALLED * rivals.max():
        return None
    return Lag(float(seconds), float(best.max() / max(scores[fine] - chance, 1e-9)))


def _places(tracking: Tracking, times: Array) -> tuple[Array, int]:
    """The coarse bin of each moment of running, or else their count."""
    motion = tracking.motion(times)
    running = motion.speed > MOVING
    places = np.zeros(len(times), np.int32)
    if not running.any():
        return places, 0
    points = motion.position[running]
    size = max(np.ptp(points, axis=0).max(), 0.01) / 8
    for _ in range(4):  # A track covers little of its box, so its bins are made finer.
        cells, numbers = np.unique(np.floor(points / size) @ [1, 1j], return_inverse=True)
        if len(cells) > _PLACES / 2:
            break
        size /= 1.5
    places[:] = len(cells)
    places[running] = numbers
    return places, len(cells)


def _activity(signal: Signal, stride: int) -> tuple[list[Array], bool]:
    """Some units' events in each step, and whether those are spikes. A trace gives its rises."""
    step = stride / signal.rate
    rows = np.random.default_rng(0).permutation(signal.channels)[: 5 * _MOST_UNITS]
    bins = signal.samples // stride
    if signal.spikes:
        edges = signal.start + step * np.arange(bins + 1)
        values = [np.diff(np.searchsorted(signal.spikes[row], edges)) for row in rows]
    else:
        data = signal.read(0, bins * stride)[rows]
        values = list(data.reshape(len(rows), bins, stride).sum(axis=2))
    counts = all(map(are_counts, values))
    if not counts:
        values = [own if np.nanmedian(own) == 0 else np.diff(own, prepend=own[0]) for own in values]
    events = [np.nan_to_num(own).clip(0) for own in values]
    events = [own for own in events if np.count_nonzero(own) >= _LEAST_EVENTS]
    # Units that fire all the time say least about place.
    return [*map(_strongest, sorted(events, key=np.count_nonzero)[:_MOST_UNITS])], counts


def _strongest(events: Array) -> Array:
    """With only its largest bins, which bounds the work."""
    ties = np.random.default_rng(0).random(len(events))
    kept = np.zeros(len(events), np.float32)
    rows = np.lexsort([ties, events])[-_MOST_EVENTS:]
    kept[rows] = events[rows]
    return kept


def _information(
    units: list[Array], sampled: Array, places: Array, count: int, shifts: Array
) -> Array:
    """The units' summed information at each shift. It falls with the overlap, as evidence does."""
    time = shifted_sums(sampled, places, count, shifts) + 0.5
    logs = np.log(time / time.sum(axis=1, keepdims=True))
    total = np.zeros(len(shifts))
    for events in units:
        sums = shifted_sums(events, places, count, shifts) / events.sum()
        inside = sums.sum(axis=1)
        own = (xlogy(sums, sums) - sums * logs).sum(axis=1) - xlogy(inside, inside)
        total += own * math.sqrt(np.count_nonzero(events))
    return total

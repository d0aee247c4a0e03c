"""Irregular pulses that a recorder takes in, and the fit of its clock to the rig's by them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ratnav.arrays import Array, nearest_samples
from ratnav.errors import InputError
from ratnav.simulation.arena import Colour
from sphero_driver.model.colours import OFF, parse_colour
from sphero_driver.parameters import SpheroParameters

_FLASH = 0.25  # s
_TOLERANCE = 0.08  # s by which Bluetooth and a camera's frames may delay a pulse more than usual
_MOST_DRIFT = 1e-3
_NEIGHBOURS = 15  # pulses either side, whose pattern is matched first
_ANCHORS = 12
_FLUKE = 1e-3  # the chance of so many matches between unrelated pulses
_LONGEST_MISFIT = 60.0  # s of pulses of which none matches


class Pulser:
    """Decides when each pulse is sent. No two sessions share a pattern, unless they share `rng`."""

    def __init__(self, parameters: SpheroParameters, rng: np.random.Generator) -> None:
        self._interval = parameters.sync.interval
        self._rng = rng
        self._last = -math.inf
        self._wait = 0.0
        # A tracker that goes by colour would lose the robot in a flash, or take it for the rat.
        by_size = parameters.tracker.robot_colour == parameters.tracker.rat_colour == "any"
        self._colour = parse_colour(parameters.sync.colour) if by_size else OFF

    def due(self, time: float) -> bool:
        """Whether a pulse starts now."""
        if not self._interval or 0 <= time - self._last < self._wait:
            return False
        self._last, self._wait = time, self._interval * self._rng.uniform(0.5, 1.5)
        return True

    def light(self, time: float, usual: Colour) -> Colour:
        """The toy's light. One that has the pulse's colour anyway flashes white."""
        if self._colour == OFF or not 0 <= time - self._last < _FLASH:
            return usual
        return (255, 255, 255) if usual == self._colour else self._colour


@dataclass(frozen=True)
class ClockFit:
    """The recorder's time is `offset` plus the rig's, and gains `drift` a second from `origin` on.

    The matched pulses were sent at `times`, and are `residuals` late by that.
    """

    origin: float
    offset: float
    drift: float
    times: Array
    residuals: Array

    def __call__(self, times: Array) -> Array:
        """The rig's times on the recorder's clock."""
        return times + self.offset + self.drift * (times - self.origin)


def fit_clocks(sent: Array, received: Array) -> ClockFit:
    """Match two lists of the same pulses by their pattern. Either may lack some, or have others.

    Args:
        sent: In seconds, on the rig's clock.
        received: In seconds, on the recorder's.

    Raises:
        InputError: They are not the same pulses, or a clock jumped.
    """
    sent, received = np.unique(sent), np.unique(received)
    if min(len(sent), len(received)) < 5:
        raise InputError(f"{len(sent)} pulses were sent and {len(received)} taken in; 5 are needed")
    anchor, offset = _first_match(sent, received)
    fit = ClockFit(float(sent[0]), offset, 0.0, sent[:0], sent[:0])
    reach = _NEIGHBOURS * float(np.median(np.diff(sent)))
    while reach < 4 * np.ptp(sent) or not len(fit.times):
        fit = _refitted(fit, sent[np.abs(sent - anchor) <= reach], received)
        reach *= 2
    fit = _refitted(fit, sent, received)
    _require_match(fit, sent, received)
    return fit


def _first_match(sent: Array, received: Array) -> tuple[float, float]:
    """The sent pulse whose neighbours fit best round a received one; and their offset."""
    tries = []
    for index in np.unique(np.linspace(0, len(received) - 1, _ANCHORS).astype(int)):
        near = received[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS + 1] - received[index]
        expected = (sent[:, None] + near).ravel()
        gaps = np.abs(sent[nearest_samples(sent, expected)] - expected).reshape(len(sent), -1)
        counts = (gaps < _TOLERANCE).sum(axis=1)
        tries.append(
            (counts.max(), float(sent[best := counts.argmax()]), received[index] - sent[best])
        )
    _, anchor, offset = max(tries)
    # If both edges of the flashes were taken in, the first is the pulse's.
    own = sent[np.abs(sent - anchor).argsort()[: 2 * _NEIGHBOURS]]
    misses = [np.abs(_lateness(own + each, received)) for each in (offset - _FLASH, offset)]
    rising, either = (np.count_nonzero(each < _TOLERANCE) for each in misses)
    return anchor, float(offset - _FLASH * (rising > either / 2))


def _lateness(expected: Array, received: Array) -> Array:
    return received[nearest_samples(received, expected)] - expected


def _refitted(fit: ClockFit, sent: Array, received: Array) -> ClockFit:
    """By least squares on the pulses that match, without those that came unusually late."""
    late = _lateness(fit(sent), received)
    matched = np.abs(late) < _TOLERANCE
    if matched.sum() < 3:
        raise InputError("the pulses do not match; name the recorder's file of this very session")
    times, late = sent[matched], late[matched]
    kept = np.ones(len(times), bool)
    for _ in range(3):
        drift, offset = np.polyfit(times[kept] - fit.origin, late[kept], 1)
        left = late - offset - drift * (times - fit.origin)
        kept = np.abs(left) <= 5 * np.median(np.abs(left)) + 1e-6
    return ClockFit(fit.origin, fit.offset + float(offset), fit.drift + float(drift), times, left)


def _require_match(fit: ClockFit, sent: Array, received: Array) -> None:
    expected = fit(sent)
    shared = received[
        (received > expected[0] - _TOLERANCE) & (received < expected[-1] + _TOLERANCE)
    ]
    luck = min(2 * _TOLERANCE * len(sent) / np.ptp(sent), 1)
    fluke = stats.binom.sf(len(fit.times) - 2, len(shared), luck) * len(sent) * _ANCHORS
    steady = abs(fit.drift) < _MOST_DRIFT + _TOLERANCE / np.ptp(fit.times)
    if fluke > _FLUKE or len(fit.times) < len(shared) / 4 or not steady:
        raise InputError(
            f"the pulses do not match: only {len(fit.times)} of {len(sent)} fit; name the "
            "recorder's file of this very session, with its times in seconds"
        )
    marks = np.r_[shared[0], fit(fit.times), shared[-1]]
    unmatched = np.diff(np.searchsorted(shared, marks))
    misfit = (np.diff(marks) > _LONGEST_MISFIT) & (
        unmatched > np.diff(marks) * luck / _TOLERANCE / 4
    )
    if misfit.any():
        first, last = marks[misfit.argmax() :][:2]
        raise InputError(
            f"the pulses do not match from {first:.0f} to {last:.0f} s, so a clock jumped or the "
            "recorder paused; align each part by its own pulses"
        )

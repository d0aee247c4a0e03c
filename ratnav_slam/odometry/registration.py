"""Fits a sweep to the local map: from the motion model's guesses, or else by a wide search."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ratnav.geometry import Pose
from ratnav_slam.odometry.motion_model import Guess
from ratnav_slam.scan_matching import matcher
from ratnav_slam.scan_matching.cell_kernel import SIGHTINGS
from ratnav_slam.scan_matching.local_map import LocalMap
from ratnav_slam.scan_matching.matcher import ScanFit, Spread
from ratnav_slam.scan_matching.sweep import Sweep

# Shares of a sweep's patches.
_CLEARLY_BETTER = 0.03  # needed to overrule a guess
_LUCKY_PATCHES = 4  # likewise, in a sparse sweep
_GOOD, _USUALLY_GOOD = 0.6, 0.75  # of all, and of the usual overlap
_POOR = 0.15  # less overlap than usual
_CONFLICT = 0.35  # that may see through cells
_RESTLESS = 2.0  # times the usual conflict, by which evidence against a guess must be stronger
_SURPRISING, _SHARP = 4.0, 12.0  # sigmas of a guess
_SOON = 2.0  # cells to the next scan, within which one can be spared
_FAN = np.linspace(-0.6, 0.6, 11).tolist()  # rad; among clutter, votes may miss the heading
_SEARCHED_CELLS = 20 / 3  # the least reach of a wide search
_STRAYING = 0.15  # of the score, for each metre or radian from where a fit was due


class Alarm(IntEnum):
    """What was amiss with a step's scans, from the least to the worst."""

    NONE = 0
    POOR_FIT = 1
    LEAP = 2  # They fitted only far from where they were due.
    BREAK = 3  # They no longer show the place that the last ones did.


class Registration(NamedTuple):
    """A sweep's `fit`, and the sigma of the guess that led to it. If `rejected`, it is a guess."""

    fit: ScanFit
    sigma: Spread
    alarm: Alarm = Alarm.NONE
    rejected: bool = False


class Usual(NamedTuple):
    """The `overlap` that fits have lately had, and the share of a scan that saw through cells.

    That `conflict` is next to nothing, unless the scanner pitches and sees the ground come and go.
    """

    overlap: float = 0.8
    conflict: float = 0.0

    def margin(self, sweep: Sweep) -> float:
        """By how much overlap one pose must beat another, to be clearly better."""
        return _margin(sweep) + _RESTLESS * self.conflict


def register(
    local_map: LocalMap, sweep: Sweep, start: Pose, guesses: list[Guess], usual: Usual, warned: bool
) -> Registration:
    """Place a sweep that was taken one of the `guesses` on from `start`; the likelier is first.

    A scanner that pitches over a sill fits best somewhere else for a moment. So a sharp guess is
    overruled only if the last sweep has `warned` of that, and was rejected.
    """
    due = start.compose(guesses[0].step)
    fit, guess = _fit_from_guesses(local_map, sweep, start, guesses)
    if not len(local_map):
        return Registration(fit, guess.sigma)
    if guess.counted:
        fit = _without_slide(local_map, sweep, start.compose(guess.step), fit, guess)
    alarm = Alarm.POOR_FIT if fit.overlap < usual.overlap - _POOR else Alarm.NONE
    found = Registration(fit, guess.sigma, alarm)
    if fit.overlap > max(_USUALLY_GOOD * usual.overlap, _GOOD):
        return found
    unfitted = Registration(ScanFit(due, 0.0, np.zeros((3, 3))), guesses[0].sigma, alarm, True)
    if better := _search_widely(local_map, sweep, due, fit, guess, usual):
        spared = guess.counted and guess.step.distance < _SOON * local_map.size and not warned
        if spared and _SHARP * guess.sigma.position < due.to(better.pose).distance:
            return unfitted
        leapt = all(_is_astray(local_map, start.compose(g.step), better, g) for g in guesses)
        found = Registration(
            better, Spread(2 * local_map.size, 0.1), Alarm.LEAP if leapt else alarm
        )
    lasting = local_map.seen_through(sweep, found.fit.pose) & (local_map.cells[:, SIGHTINGS] > 1)
    conflict = lasting.sum() / len(sweep.patches) - _RESTLESS * usual.conflict
    return unfitted if conflict > max(_CONFLICT, found.fit.overlap) else found


def _margin(sweep: Sweep) -> float:
    return max(_CLEARLY_BETTER, _LUCKY_PATCHES / len(sweep.patches))


def _fit_from_guesses(
    local_map: LocalMap, sweep: Sweep, start: Pose, guesses: list[Guess]
) -> tuple[ScanFit, Guess]:
    """From the trusted guess; and from the other too, if a fit would not reach that."""
    guess, other = guesses
    fit = matcher.fit(local_map, sweep.patches, start.compose(guess.step), guess.sigma, sweep.slack)
    gap = fit.pose.to(start.compose(other.step))
    if len(local_map) and gap.distance + 2 * abs(gap.yaw) > 0.7 * local_map.size:
        second = matcher.fit(
            local_map, sweep.patches, start.compose(other.step), other.sigma, sweep.slack
        )
        if second.overlap > fit.overlap + _margin(sweep):
            return second, other
    return fit, guess


def _without_slide(
    local_map: LocalMap, sweep: Sweep, due: Pose, fit: ScanFit, guess: Guess
) -> ScanFit:
    """A few stray patches can drag a fit far along a wall, and that must be clearly better."""
    if due.to(fit.pose).distance < max(_SURPRISING * guess.sigma.position, local_map.size / 2):
        return fit
    pinned = Spread(matcher.PINNED, guess.sigma.heading)
    held = matcher.fit(
        local_map, sweep.patches, due._replace(yaw=fit.pose.yaw), pinned, sweep.slack
    )
    return fit if fit.overlap > held.overlap + _margin(sweep) else held._replace(firm=False)


def _search_widely(
    local_map: LocalMap, sweep: Sweep, due: Pose, fit: ScanFit, guess: Guess, usual: Usual
) -> ScanFit | None:
    """A fit that is clearly better, if there is one. Of two as good, the nearer is better."""

    def score(rival: ScanFit) -> float:
        off = due.to(rival.pose)
        conflict = _conflict(local_map, sweep, rival)
        return rival.overlap - conflict / 2 - _STRAYING * (off.distance + abs(off.yaw))

    least = _SEARCHED_CELLS * local_map.size
    window = Spread(max(least, 3 * guess.sigma.position, 1.5 * guess.step.distance), math.pi / 2)
    rivals = matcher.search(local_map, sweep.patches, due, window, 4)
    for turn in _FAN:
        turned = due._replace(yaw=due.yaw + turn)
        rivals.append(
            matcher.fit(local_map, sweep.patches, turned, Spread(least / 10, 0.06), sweep.slack)
        )
    best = max((rival for rival in rivals if rival.overlap > fit.overlap), key=score, default=fit)
    return best if score(best) > score(fit) + usual.margin(sweep) else None


def _conflict(local_map: LocalMap, sweep: Sweep, fit: ScanFit) -> float:
    return float(local_map.seen_through(sweep, fit.pose).sum() / len(sweep.patches))


def _is_astray(local_map: LocalMap, due: Pose, fit: ScanFit, guess: Guess) -> bool:
    """Whether a guess was so wrong that the robot may have been moved to a place of like walls."""
    error = due.to(fit.pose)
    far = error.distance > 2 * local_map.size + 8 * guess.sigma.position
    return far or abs(error.yaw) > 0.3 + 8 * guess.sigma.heading

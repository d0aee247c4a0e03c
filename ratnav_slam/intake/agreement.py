"""Compares the motion that the scans show with the wheels', and with the order of their beams."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, composed

_LAGS = np.arange(-130, 131) / 100  # s
_WINDOW = 60.0  # s of the latest motion
_STRETCH = 3.0  # s that one slip may spoil
_BASELINE = 0.5  # s over which a turn is measured, so that jitter in the stamps counts little
_ALIKE = 0.7  # a correlation
_ASIDE = 30  # lags
_EXPLAINED = 0.4  # of the misfit at another lag, under which the best one is believed
_LEAST_LAG = 0.04  # s
_LEAST_TURN, _LEAST_WAY = 0.5, 1.0  # rad and m
_SIGMAS = 6.0


class FittedScan(NamedTuple):
    """The middle of a sweep that was fitted, and the `turn` during it that made it fit."""

    time: float
    pose: Pose
    duration: float
    turn: float


class Directions(NamedTuple):
    """Whether the scans turn against the wheels, and by what angle they differ on forward."""

    mirrored: bool
    angle: float


class Agreement:
    """The last minute of the wheels' poses and the scans'. Each answer is None until it is sure."""

    def __init__(self) -> None:
        self._wheels: deque[tuple[float, ...]] = deque()
        self._scans: deque[tuple[float, ...]] = deque()

    def add(self, time: float, wheels: Pose, scan: FittedScan) -> bool:
        """Take a step's pose and its last scan, and say whether that scan is new."""
        if self._wheels and time <= self._wheels[-1][0]:
            self._wheels.clear()
            self._scans.clear()
        self._wheels.append((time, *wheels))
        new = not self._scans or scan.time > self._scans[-1][0]
        if new:
            self._scans.append((scan.time, *scan.pose, scan.duration, scan.turn))
        for rows in (self._wheels, self._scans):
            while rows and rows[0][0] < time - _WINDOW:
                rows.popleft()
        return new

    def lag(self) -> float | None:
        """The seconds to add to the scans' stamps; 0 if they are right.

        The wheels' scale and veer are fitted at each lag, so neither can pass for one. A clock
        shifts every start and end of a turn alike and a slip only its own, so the answer must also
        stand with any few seconds left out.
        """
        wheels, scans = self._paths(margin=_LAGS[-1])
        if len(scans) < 2 or scans[-1, 0] - scans[0, 0] < 3 * _STRETCH:
            return None
        apart = max(round(_BASELINE / np.median(np.diff(scans[:, 0]))), 1)
        headings = np.interp(scans[:, 0] + _LAGS[:, None], wheels[:, 0], wheels[:, 3])
        way = np.cumsum([0.0, *_steps(scans[:, 1:4])[:, 0]])
        changes = (each[..., apart:] - each[..., :-apart] for each in (headings, way, scans[:, 3]))
        misfits = _misfits_without_each_stretch(scans[apart:, 0], *changes)
        best = int(misfits[:, 0].argmin())
        if not _ASIDE <= best < len(_LAGS) - _ASIDE:
            return None
        lag = float(_LAGS[best])
        if abs(lag) < _LEAST_LAG:
            aside = misfits[[best - _ASIDE, best + _ASIDE], 0].min()
            return 0.0 if misfits[best, 0] < _EXPLAINED * aside else None
        agreed = np.abs(_LAGS[misfits.argmin(axis=0)] - lag) < 0.02 + 0.1 * abs(lag)
        explained = misfits[best] < _EXPLAINED * misfits[len(_LAGS) // 2]
        return lag if (agreed & explained).all() else None

    def directions(self) -> Directions | None:
        """How the scans' way and turns lie against the wheels'."""
        wheels, scans = self._paths(margin=0.0)
        if len(scans) < 2:
            return None
        seen = _steps(scans[:, 1:4])
        poses = [np.interp(scans[:, 0], wheels[:, 0], column) for column in wheels.T[1:]]
        driven = _steps(np.column_stack(poses))
        ours, theirs = (steps[:, :2] @ [1, 1j] for steps in (seen, driven))
        if np.abs(seen[:, 2]).sum() < _LEAST_TURN or np.abs(theirs).sum() < _LEAST_WAY:
            return None
        turns, ways = _correlation(seen[:, 2], driven[:, 2]), _correlation(ours, theirs)
        if min(abs(turns), abs(ways)) < _ALIKE:
            return None
        return Directions(turns.real < 0, cmath.phase(ways))

    def backwards(self) -> bool | None:
        """Whether the sweeps fit only if they are undone against the robot's true turn."""
        _, scans = self._paths(margin=0.0)
        if len(scans) < 10:
            return None
        due = np.gradient(scans[:, 3], scans[:, 0]) * scans[:, 4]
        if np.abs(due).sum() < _LEAST_TURN:
            return None
        slope = due @ scans[:, 5] / (due @ due)
        sigma = np.std(scans[:, 5] - slope * due) / math.sqrt(due @ due)
        return bool(slope < 0) if abs(slope) > max(_SIGMAS * sigma, 0.5) else None

    def _paths(self, margin: float) -> tuple[Array, Array]:
        """With headings unwrapped, and only scans that have this many seconds of wheels round."""
        wheels = np.array(self._wheels).reshape(-1, 4)
        scans = np.array(self._scans).reshape(-1, 6)
        for rows in (wheels, scans):
            rows[:, 3] = np.unwrap(rows[:, 3])
        first, last = wheels[:, 0].min(initial=np.inf), wheels[:, 0].max(initial=-np.inf)
        return wheels, scans[(scans[:, 0] > first + margin) & (scans[:, 0] < last - margin)]


def _steps(poses: Array) -> Array:
    """Each pose as seen from the one before, with headings that are unwrapped."""
    origins = np.zeros_like(poses[1:])
    origins[:, 2] = -poses[:-1, 2]
    steps = composed(origins, np.diff(poses, axis=0))
    steps[:, 2] = np.diff(poses[:, 2])
    return steps


def _correlation(ours: Array, theirs: Array) -> complex:
    return complex(np.vdot(ours, theirs) / (np.linalg.norm(ours) * np.linalg.norm(theirs) + 1e-12))


def _misfits_without_each_stretch(times: Array, turns: Array, way: Array, seen: Array) -> Array:
    """What least squares leaves of the `seen` turns, given the wheels' (lags, n) and the `way`.

    The first column is of all steps. Each other leaves out a stretch, and those overlap by half.
    """
    starts = np.arange(times[0] - _STRETCH / 2, times[-1], _STRETCH / 2)
    kept = np.abs(times[:, None] - starts - _STRETCH / 2) > _STRETCH / 2
    kept = np.column_stack([np.ones(len(times)), kept])
    ww, ws, ss = (way * way) @ kept + 1e-12, (way * seen) @ kept, (seen * seen) @ kept
    tw, ts, tt = (turns * way) @ kept, (turns * seen) @ kept, (turns * turns) @ kept
    return ss - ws**2 / ww - (ts - tw * ws / ww) ** 2 / (tt - tw**2 / ww + 1e-12)

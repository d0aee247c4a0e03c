"""Scores a recording's units, each against its own shuffles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ratnav.analysis.floors import is_narrow, line_direction
from ratnav.analysis.maps import Occupancy, autocorrelogram
from ratnav.analysis.moments import Moments
from ratnav.analysis.scores import border_score, grid_score, spatial_information
from ratnav.analysis.tuning import Measure, Tuning, head_direction, running_along, running_speed
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.parameters import Parameters, parameter
from ratnav.recording import Recording
from ratnav.tracking import MOVING, Motion

SCORES = ("spatial_information", "grid_score", "border_score")
#: The keys of a cell's `tunings`.
DIRECTIONS = ("information_outward", "information_back")
HEAD = "head_direction_score"
SPEED = "speed_score"
_LEAST_SHIFT = 20.0  # s
_LEAST_RUNNING = 10.0  # s
_FEWEST_BINS = 5


@dataclass(frozen=True)
class CellAnalysisParameters(Parameters):
    """`ratnav cells`."""

    bin: float = parameter(0.025, "Side of a map's bins", "m", (0.005, 10))
    smoothing: float = parameter(0.05, "Sigma of the Gaussian on a map", "m", (0, 10))
    least_speed: float = parameter(0.025, "Slower moments are left out", "m/s", (0, 5))
    unvisited: str = parameter(
        "zero", "In autocorrelograms; zero as in opexebo and BNT", choices=("zero", "skip")
    )
    floor: str = parameter(
        "auto",
        "Only an open one has grid and border scores",
        choices=("auto", "open", "line", "maze"),
    )
    shuffles: int = parameter(100, "Shifts in time of each unit's activity", "", (0, 100_000))


@dataclass(frozen=True)
class Cell:
    """A unit's maps, its `scores` in the order of `SCORES`, and those of its `shuffles` (n, 3).

    These are of running time. Rates are in Hz if the activity counts spikes, or else in its own
    unit. `tunings` has those that the tracking allows.
    """

    name: str
    mean_rate: float
    rate_map: Array
    correlogram: Array
    scores: Array
    shuffles: Array
    tunings: dict[str, Tuning] = field(default_factory=dict)
    all_time_rate: float = math.nan
    all_time_information: float = math.nan
    #: The corner of the map's first bin.
    origin: tuple[float, ...] = (0.0, 0.0)

    @property
    def p_values(self) -> Array:
        """The chance that a shuffle scores as high; NaN with no score or no shuffles."""
        beaten = (1 + (self.shuffles >= self.scores).sum(axis=0)) / (1 + len(self.shuffles))
        return np.where(np.isfinite(self.scores) & bool(len(self.shuffles)), beaten, np.nan)

    @property
    def chance(self) -> Array:
        """The shuffles' 95th percentile."""
        columns = (column[np.isfinite(column)] for column in self.shuffles.T)
        return np.array([np.percentile(c, 95) if len(c) else np.nan for c in columns])


def _correlogram(rate_map: Array, unvisited: str) -> Array:
    return autocorrelogram(np.nan_to_num(rate_map) if unvisited == "zero" else rate_map)


class TrackedActivity:
    """A recording's activity and motion, at the moments that were tracked.

    `line` is the direction of a straight track. Grid and border scores need an `open_field`.
    """

    def __init__(self, recording: Recording, parameters: CellAnalysisParameters) -> None:
        if recording.signal.kind == "lfp":
            raise InputError(f"{recording.name}: holds LFP, and no units; sort its spikes first")
        self._recording = recording
        self._parameters = parameters
        tracking = recording.require_tracking()
        self._moments = moments = Moments(recording.signal, tracking)
        motion = tracking.motion(moments.times)
        self._moving = motion.speed >= parameters.least_speed
        self.counts_spikes = moments.counts_spikes
        self.tracked_seconds = len(moments.times) / moments.rate
        self.running_seconds = float(self._moving.sum() / moments.rate)
        if self.running_seconds <= 3 * _LEAST_SHIFT:
            raise InputError(
                f"{recording.name}: has {self.running_seconds:.0f} s of tracked movement; "
                f"record at least {3 * _LEAST_SHIFT:.0f} s, or lower least_speed"
            )
        running = motion.position[self._moving]
        self._occupancy = Occupancy(running, parameters.bin, parameters.smoothing)
        self._all_time = Occupancy(motion.position, parameters.bin, parameters.smoothing)
        if max(self._occupancy.shape) < _FEWEST_BINS:
            raise InputError(
                f"{recording.name}: the track spans only {max(self._occupancy.shape)} bins of "
                f"{parameters.bin:g} m; give bin in metres, and check the track's scale"
            )
        floor = parameters.floor
        self.line = line_direction(running, floor == "line") if floor in ("auto", "line") else None
        guessed_open = floor == "auto" and self.line is None and not is_narrow(running)
        self.open_field = floor == "open" or guessed_open
        self._measures = self._choose_measures(motion, tracking.heading(moments.times))

    def cells(self, rng: np.random.Generator) -> Iterator[Cell]:
        """Each unit in turn. A shuffle shifts its activity against the track by 20 s or more."""
        recording = self._recording
        moments = self._moments
        least = round(_LEAST_SHIFT * moments.rate)
        shifts = rng.integers(least, len(moments.times) - least, self._parameters.shuffles)
        names = recording.channel_names or [f"unit {i}" for i in range(recording.signal.channels)]
        for name, rates in zip(names, moments.activity(), strict=True):
            yield self._cell(name, rates, shifts)

    def _choose_measures(self, motion: Motion, headings: Array) -> dict[str, Measure]:
        rate = self._moments.rate
        parameters = self._parameters
        measures = {}
        if self.line is not None:
            distances = motion.position @ self.line
            onward = motion.velocity @ self.line
            for name, way in zip(DIRECTIONS, (1, -1), strict=True):
                running = way * onward > max(parameters.least_speed, MOVING)
                if running.sum() > _LEAST_RUNNING * rate:
                    measures[name] = running_along(
                        distances - distances.min(), running, parameters.bin, parameters.smoothing
                    )
        if np.isfinite(headings[self._moving]).sum() > _LEAST_RUNNING * rate:
            measures[HEAD] = head_direction(headings, self._moving)
        return measures | {SPEED: running_speed(motion.speed, self._moving, rate)}

    def _cell(self, name: str, rates: Array, shifts: Array) -> Cell:
        occupancy = self._occupancy
        moving = self._moving
        signed = rates.min() < 0
        rate_map = occupancy.rate_map(rates[moving])
        shuffled = (occupancy.rate_map(np.roll(rates, shift)[moving]) for shift in shifts)
        tunings = {key: measure(rates, shifts) for key, measure in self._measures.items()}
        all_time = spatial_information(self._all_time.rate_map(rates), self._all_time.counts)
        if signed:
            blank = {
                key: replace(t, score=math.nan, shuffles=np.zeros(0)) for key, t in tunings.items()
            }
            tunings = blank | {SPEED: tunings[SPEED]}
            all_time = math.nan
        return Cell(
            name,
            float(rates[moving].mean()),
            rate_map,
            _correlogram(rate_map, self._parameters.unvisited),
            np.array(self._scores(rate_map, signed)),
            np.reshape([self._scores(each, signed) for each in shuffled], (-1, len(SCORES))),
            tunings,
            float(rates.mean()),
            all_time,
            tuple(occupancy.origin.tolist()),
        )

    def _scores(self, rate_map: Array, signed: bool) -> list[float]:
        information = math.nan if signed else spatial_information(rate_map, self._occupancy.counts)
        if not self.open_field:
            return [information, math.nan, math.nan]
        return [
            information,
            grid_score(_correlogram(rate_map, self._parameters.unvisited)),
            math.nan if signed else border_score(rate_map, self._occupancy.size),
        ]

"""Scores a recording's units, each against its own shuffles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ratnav.analysis.fields import Field, find_fields, likeness
from ratnav.analysis.floors import is_narrow, line_direction
from ratnav.analysis.maps import Occupancy, autocorrelogram
from ratnav.analysis.moments import Moments
from ratnav.analysis.scores import border_score, grid_score, informations, spatial_information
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
_NEAR = 0.05  # m, the sigma within which time counts towards least_time
_MOST_COSTLY = 1000  # shuffles of the grid and border scores, over all units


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
    least_time: float = parameter(1.0, "Spent near a place, for it to count", "s", (0, 1000))
    least_spikes: int = parameter(50, "While running, for a unit to be tested", "", (0, 10**6))
    most_rate: float = parameter(10.0, "A faster unit is a putative interneuron", "Hz", (0, 1e4))
    least_information: float = parameter(0.2, "Of a place cell's spikes", "bits", (0, 20))
    least_stability: float = parameter(0.3, "Of a place cell, between the halves", "", (-1, 1))


@dataclass(frozen=True)
class Cell:
    """A unit's maps, its `scores` in the order of `SCORES`, and the `shuffles` of each.

    These are of running time. Rates are in Hz if the activity counts spikes, or else in its own
    unit. `tunings` has those that the tracking allows. `spikes` is NaN unless it counts them.
    """

    name: str
    mean_rate: float
    rate_map: Array
    correlogram: Array
    scores: Array
    shuffles: list[Array]
    tunings: dict[str, Tuning] = field(default_factory=dict)
    all_time_rate: float = math.nan
    all_time_information: float = math.nan
    #: The corner of the map's first bin.
    origin: tuple[float, ...] = (0.0, 0.0)
    spikes: float = math.nan
    stability: float = math.nan
    fields: list[Field] = field(default_factory=list)
    #: Where (n, 2) it fired while running, or was most active.
    places: Array = field(default_factory=lambda: np.zeros((0, 2)))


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
        if self._moving.any():
            near = Occupancy(motion.position[self._moving], parameters.bin, _NEAR).samples_near()
            enough = near >= min(parameters.least_time * moments.rate, np.median(near) / 2)
            self._moving[self._moving] = enough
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
        #: Where (n, 2) the animal was, with NaN for the moments that do not count.
        self.path = np.where(self._moving[:, None], motion.position, np.nan)
        self._halves = [
            Occupancy(half, parameters.bin, parameters.smoothing, running)
            for half in np.array_split(running, 2)
        ]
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
        occupancy, moving, parameters = self._occupancy, self._moving, self._parameters
        running = rates[moving]
        # A signed trace has no true zero, so what rises above its median counts as activity.
        scored = np.maximum(rates - np.median(rates), 0) if rates.min() < 0 else rates
        spikes = round(running.sum() / self._moments.rate) if self.counts_spikes else math.nan
        if spikes < parameters.least_spikes:
            shifts = shifts[:0]
        rate_map = occupancy.rate_map(running)
        scored_map = rate_map if scored is rates else occupancy.rate_map(scored[moving])
        information = spatial_information(scored_map, occupancy.counts)
        shuffled = informations(occupancy.shifted_maps(scored, moving, shifts), occupancy.counts)
        few = shifts[: self.open_field * max(_MOST_COSTLY // self._recording.signal.channels, 1)]
        maps = (each for some in occupancy.shifted_maps(scored, moving, few) for each in some)
        costly = np.reshape([self._shapes(each) for each in maps], (-1, 2))
        halves = zip(self._halves, np.array_split(running, 2), strict=True)
        active = running > (0 if self.counts_spikes else np.percentile(running, 95))
        return Cell(
            name,
            float(running.mean()),
            rate_map,
            _correlogram(rate_map, parameters.unvisited),
            np.array([information, *self._shapes(scored_map)]),
            [shuffled, *costly.T],
            {key: measure(rates, scored, shifts) for key, measure in self._measures.items()},
            float(rates.mean()),
            spatial_information(self._all_time.rate_map(scored), self._all_time.counts),
            tuple(occupancy.origin.tolist()),
            spikes,
            likeness(*(half.rate_map(values) for half, values in halves)),
            find_fields(rate_map, parameters.bin),
            self.path[moving][active].astype(np.float32),
        )

    def _shapes(self, rate_map: Array) -> tuple[float, float]:
        """The grid and border scores."""
        if not self.open_field:
            return math.nan, math.nan
        correlogram = _correlogram(rate_map, self._parameters.unvisited)
        return grid_score(correlogram), border_score(rate_map, self._occupancy.size)

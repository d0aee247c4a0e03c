"""Scores a recording's units, each against its own shuffles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.analysis.fields import Field, find_fields, likeness
from ratnav.analysis.floors import is_narrow, line_direction
from ratnav.analysis.laps import Laps
from ratnav.analysis.maps import Occupancy, autocorrelogram
from ratnav.analysis.moments import Moments
from ratnav.analysis.routes import find_routes
from ratnav.analysis.sampling import Behaviour, Sampling
from ratnav.analysis.scores import border_score, grid_score, informations, spatial_information
from ratnav.analysis.tuning import Tuning
from ratnav.analysis.walls import find_walls
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.segments import read_segments
from ratnav.recording import Recording
from ratnav.tracking import Motion

SCORES = ("spatial_information", "grid_score", "border_score")
#: Seconds of running, in a session and while a unit is observed.
LEAST_RUNNING = 60.0
_LEAST_SHIFT = 20.0  # s
_FEWEST_BINS = 5
_NEAR = 0.05  # m, the sigma within which time counts towards least_time
_PASSES = 3
_MOST_COSTLY = 1000  # shuffles of the grid and border scores, over all units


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
    #: Of running, while it was observed.
    seconds: float = 0.0
    #: In a maze, its activity by (trial, bin) and by (route, bin), as `Laps` gives them.
    laps: Array = field(default_factory=lambda: np.zeros((0, 0)))
    route_fields: Array = field(default_factory=lambda: np.zeros((0, 0)))


def _correlogram(rate_map: Array, unvisited: str) -> Array:
    return autocorrelogram(np.nan_to_num(rate_map) if unvisited == "zero" else rate_map)


def _well_sampled(motion: Motion, rate: float, parameters: CellAnalysisParameters) -> Array:
    """The moments at places where the animal ran for long enough, or passed several times."""
    near = Occupancy(motion.position, parameters.bin, _NEAR)
    seconds = near.sums_near() / rate
    passes = near.sums_near(motion.speed / rate) / (_NEAR * math.sqrt(math.tau))
    return (seconds >= min(parameters.least_time, np.median(seconds) / 2)) | (passes >= _PASSES)


class TrackedActivity:
    """A recording's activity and motion, at the moments that were tracked.

    `line` is the direction of a straight track. Grid and border scores need an `open_field`. A
    maze with repeated routes has `laps`.
    """

    def __init__(self, recording: Recording, parameters: CellAnalysisParameters) -> None:
        if recording.signal.kind == "lfp":
            raise InputError(f"{recording.name}: holds LFP, and no units; sort its spikes first")
        self.recording = recording
        self.parameters = parameters
        tracking = recording.require_tracking()
        self.moments = moments = Moments(recording.signal, tracking)
        motion = tracking.motion(moments.times)
        moving = motion.speed >= parameters.least_speed
        if moving.any():
            moving[moving] = _well_sampled(motion[moving], moments.rate, parameters)
        self.counts_spikes = moments.counts_spikes
        self.tracked_seconds = len(moments.times) / moments.rate
        self.running_seconds = float(moving.sum() / moments.rate)
        if self.running_seconds <= LEAST_RUNNING:
            raise InputError(
                f"{recording.name}: has {self.running_seconds:.0f} s of tracked movement; "
                f"record at least {LEAST_RUNNING:.0f} s, or lower least_speed"
            )
        running = motion.position[moving]
        #: Where (n, 2) the animal was, with NaN for the moments that do not count.
        self.path = np.where(moving[:, None], motion.position, np.nan)
        floor = parameters.floor
        self.line = line_direction(running, floor == "line") if floor in ("auto", "line") else None
        self.laps = None
        if floor != "open" and (routes := find_routes(tracking.between(*moments.times[[0, -1]]))):
            self.laps = Laps(routes, moments.times, moving, parameters.bin, parameters.smoothing)
        narrow = self.line is not None or self.laps or is_narrow(running)
        self.open_field = floor == "open" or (floor == "auto" and not narrow)
        headings = tracking.heading(moments.times)
        self._behaviour = Behaviour(motion, headings, moving, moments.rate, self.line)
        self._whole = Sampling(self._behaviour, np.ones(len(moving), bool), parameters)
        occupancy = self._whole.occupancy
        if max(occupancy.shape) < _FEWEST_BINS:
            raise InputError(
                f"{recording.name}: the track spans only {max(occupancy.shape)} bins of "
                f"{parameters.bin:g} m; give bin in metres, and check the track's scale"
            )
        inner = None
        if parameters.walls:
            ends = read_segments(Path(parameters.walls).expanduser())
            inner = (ends - occupancy.origin) / parameters.bin - 0.5
        self._walls = find_walls(np.isfinite(occupancy.rate_map(running[:, 0])), inner)

    def cells(self, rng: np.random.Generator) -> Iterator[Cell]:
        """Each unit in turn. A shuffle shifts its activity against the track by 20 s or more."""
        recording, moments = self.recording, self.moments
        least = round(_LEAST_SHIFT * moments.rate)
        shares = rng.random(self.parameters.shuffles)
        names = recording.channel_names or [f"unit {i}" for i in range(recording.signal.channels)]
        for name, rates in zip(names, moments.activity(), strict=True):
            observed = np.isfinite(rates)
            shifts = least + (shares * (observed.sum() - 2 * least)).astype(int)
            if observed.all():
                cell = self._cell(name, rates, self._whole, shifts)
            elif (observed & self._behaviour.running).sum() > 1:
                own = Sampling(self._behaviour, observed, self.parameters)
                cell = self._cell(name, rates[observed], own, shifts)
            else:
                cell = self._unobserved(name)
            laps, by_route = self.laps(rates) if self.laps else (cell.laps, cell.route_fields)
            yield replace(cell, laps=laps, route_fields=by_route)

    def _unobserved(self, name: str) -> Cell:
        occupancy, none = self._whole.occupancy, np.zeros(0)
        blank = np.full(occupancy.shape, np.nan)
        origin = tuple(occupancy.origin.tolist())
        return Cell(name, math.nan, blank, blank, np.full(3, np.nan), [none] * 3, origin=origin)

    def _cell(self, name: str, rates: Array, sampling: Sampling, shifts: Array) -> Cell:
        occupancy, moving, parameters = sampling.occupancy, sampling.running, self.parameters
        running = rates[moving]
        seconds = len(running) / self.moments.rate
        # A signed trace has no true zero, so what rises above its median counts as activity.
        scored = np.maximum(rates - np.median(rates), 0) if rates.min() < 0 else rates
        spikes = round(running.mean() * seconds) if self.counts_spikes else math.nan
        if spikes < parameters.least_spikes or seconds < LEAST_RUNNING:
            shifts = shifts[:0]
        rate_map = occupancy.rate_map(running)
        scored_map = rate_map if scored is rates else occupancy.rate_map(scored[moving])
        correlogram = _correlogram(scored_map, parameters.unvisited)
        information = spatial_information(scored_map, occupancy.counts)
        shuffled = informations(occupancy.shifted_maps(scored, moving, shifts), occupancy.counts)
        few = shifts[: self.open_field * max(_MOST_COSTLY // self.recording.signal.channels, 1)]
        maps = (each for some in occupancy.shifted_maps(scored, moving, few) for each in some)
        costly = [self._shapes(each, _correlogram(each, parameters.unvisited)) for each in maps]
        halves = zip(sampling.halves, np.array_split(running, 2), strict=True)
        active = running > (0 if self.counts_spikes else np.percentile(running, 95))
        return Cell(
            name,
            float(running.mean()),
            rate_map,
            correlogram,
            np.array([information, *self._shapes(scored_map, correlogram)]),
            [shuffled, *np.reshape(costly, (-1, 2)).T],
            {key: measure(rates, scored, shifts) for key, measure in sampling.measures.items()},
            float(rates.mean()),
            spatial_information(sampling.all_time.rate_map(scored), sampling.all_time.counts),
            tuple(occupancy.origin.tolist()),
            spikes,
            likeness(*(half.rate_map(values) for half, values in halves)),
            find_fields(rate_map, parameters.bin),
            sampling.places[active].astype(np.float32),
            seconds,
        )

    def _shapes(self, rate_map: Array, correlogram: Array) -> tuple[float, float]:
        """The grid and border scores."""
        if not self.open_field:
            return math.nan, math.nan
        return grid_score(correlogram), border_score(rate_map, self.parameters.bin, self._walls)

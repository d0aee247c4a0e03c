"""What becomes of each place cell from one session to another (section 2.6 and Figure 7).

Every comparison is of half a session with half a session, so that change between sessions can be
set against that within them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.analysis.cell_results import CellResults, analyse_cells
from ratnav.analysis.fields import likeness
from ratnav.analysis.maps import Occupancy
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.recording import Recording
from sphero_driver.parameters import RemappingParameters

FATES = ("stable", "rate changed", "moved", "silenced", "new")
_FEWEST_BINS = 20
SILENT = 0.1  # of the rate in the other session
_MOVED = 0.5  # of the correlation within sessions
_RATE_CHANGE = np.log(2)  # and twice the change within sessions
_RELIABLE = 0.3  # a correlation of halves
#: In a stable session, the population keeps so much of its correlation within sessions, and so
#: many cells keep their place; and so many their rate too.
_AS_ALIKE, _IN_PLACE, _UNCHANGED = 0.75, 2 / 3, 0.5


@dataclass(frozen=True)
class Remapping:
    """The `units` that are place cells in either session, by their ids.

    Attributes:
        fates: Each one's, from `FATES`.
        maps: As (2, units, y, x).
        correlations: Of each one's two maps; NaN if it is silent in one.
        shuffled: The same, of each one's first map with the second maps of others.
        between: The correlation of a half of one session with a half of the other.
        within: That of the halves of one session.
        rates: The mean (2, units) of each map, over the floor that the sessions share.
        population: The mean correlation of population vectors between sessions, and within them.
        speeds: The sessions' means while moving.
        origin: The corner of the maps' first bin.
        sessions: All the cells of each.
    """

    units: list[str]
    fates: list[str]
    maps: Array
    correlations: Array
    shuffled: Array
    between: Array
    within: Array
    rates: Array
    population: tuple[float, float]
    speeds: tuple[float, float]
    origin: Array
    sessions: tuple[CellResults, CellResults]

    @property
    def stable(self) -> bool:
        """Whether the place cells are as stable as they are within a session."""
        between, within = self.population
        same, in_place = (np.isin(self.fates, FATES[:kinds]).mean() for kinds in (1, 2))
        return bool(between >= _AS_ALIKE * within and in_place >= _IN_PLACE and same >= _UNCHANGED)


def compare(
    first: Recording, second: Recording, parameters: RemappingParameters, seed: int
) -> Remapping:
    """Units are matched by id. One that a session lacks is silent in it."""
    first, second = map(_named, (first, second))
    _require_two_sessions(first, second)
    rules = CellAnalysisParameters(floor="maze").updated(
        {key: value for key, value in parameters.as_dict().items() if key != "shuffles"}
    )
    sessions = analyse_cells(first, rules, seed), analyse_cells(second, rules, seed)
    tables = (row for session in sessions for row in session.table)
    units = [*dict.fromkeys(row["unit"] for row in tables if row["verdict"] == "place cell")]
    if len(units) < 2:
        raise InputError(
            f"{first.name}: has {len(units)} place cells in both sessions; 2 are needed"
        )
    bounds = np.vstack([s.session.path[np.isfinite(s.session.path[:, 0])] for s in sessions])
    maps = np.array([_maps(session, units, bounds) for session in sessions])
    shared = np.isfinite(maps[:, 0]).any(axis=1).all(axis=0)
    if shared.sum() < _FEWEST_BINS:
        raise InputError(
            f"{second.name}: shares too little floor with {first.name}; check the scale"
        )
    values = maps[..., shared]  # as (session, whole or half, unit, bin)
    between, within = _between_and_within(values, _RELIABLE)
    rates = np.nan_to_num(np.ma.masked_invalid(values).mean(axis=3).filled(np.nan))
    fates = [_fate(*cell) for cell in zip(rates.transpose(2, 0, 1), between, within, strict=True)]
    whole = values[:, 0]
    own = np.arange(len(units))
    steps = np.random.default_rng(seed).integers(1, len(own), (parameters.shuffles, len(own)))
    speeds = [float(np.nanmean(_speeds(session))) for session in sessions]
    return Remapping(
        units,
        fates,
        maps[:, 0],
        _correlations(*whole),
        np.ravel([_correlations(whole[0], whole[1][(own + step) % len(own)]) for step in steps]),
        between,
        within,
        rates[:, 0],
        _population(values),
        (speeds[0], speeds[1]),
        bounds.min(axis=0),
        sessions,
    )


def _named(recording: Recording) -> Recording:
    names = recording.channel_names or tuple(map(str, range(recording.signal.channels)))
    return replace(recording, channel_names=names)


def _require_two_sessions(first: Recording, second: Recording) -> None:
    names = [name for name in first.channel_names if name in second.channel_names]
    if 2 * len(names) < min(first.signal.channels, second.signal.channels):
        raise InputError(
            f"{second.name}: shares only {len(names)} ids of units with {first.name}; sort the two "
            "sessions together"
        )
    both = first, second
    start = max(max(r.signal.start, r.require_tracking().times[0]) for r in both)
    tracked = np.intersect1d(both[0].require_tracking().times, both[1].require_tracking().times)
    tracked = tracked[tracked >= start]
    if len(tracked) < 0.1 * min(len(r.require_tracking().times) for r in both):
        return
    totals = []
    for recording in both:
        signal = recording.signal.rows([recording.channel_names.index(name) for name in names])
        at = round((tracked[0] - signal.start) * signal.rate) + 1
        seconds = min(np.ptp(tracked) - 1, 60, first.signal.end - start, second.signal.end - start)
        totals.append(np.nan_to_num(signal.read(at, at + max(int(seconds * signal.rate) - 2, 1))))
    if totals[0].shape == totals[1].shape and np.allclose(totals[0], totals[1]):
        raise InputError(
            f"{second.name}: would be compared with itself; name two recordings, or two parts of "
            "one, as with --epoch forage --epoch robot"
        )


def _maps(results: CellResults, units: list[str], bounds: Array) -> Array:
    """Those (3, units, y, x) of the whole session and of each half of its running."""
    session, rules = results.session, results.session.parameters
    running = np.flatnonzero(np.isfinite(session.path[:, 0]))
    activity = zip(session.recording.channel_names, session.moments.activity(), strict=True)
    rates = {name: own for name, own in activity if name in units}
    maps = []
    for unit in units:
        own = rates.get(unit, np.zeros(len(session.path)))
        if np.isfinite(own[running]).sum() < 2:
            own = np.zeros(len(own))
        own = np.maximum(own - np.nanmedian(own), 0) if np.nanmin(own) < 0 else own
        seen = running[np.isfinite(own[running])]
        parts = (seen, *np.array_split(seen, 2))
        grids = (
            Occupancy(session.path[rows], rules.bin, rules.smoothing, bounds) for rows in parts
        )
        maps.append([grid.rate_map(own[rows]) for grid, rows in zip(grids, parts, strict=True)])
    return np.swapaxes(np.array(maps), 0, 1)


def _correlations(ones: Array, others: Array) -> Array:
    return np.array([likeness(*pair) for pair in zip(ones, others, strict=True)])


def _between_and_within(values: Array, reliable: float) -> tuple[Array, Array]:
    """Of each row. A session in which a row does not repeat sets no standard for it."""
    pairs = [_correlations(one, other) for one in values[0, 1:] for other in values[1, 1:]]
    own = np.nan_to_num([_correlations(*session[1:]) for session in values])
    within = np.where(own.min(axis=0) > reliable, own.mean(axis=0), own.max(axis=0))
    return np.ma.masked_invalid(pairs).mean(axis=0).filled(0), within


def _population(values: Array) -> tuple[float, float]:
    """Each cell is scaled by its highest rate, so that the loudest do not decide."""
    peaks = np.nan_to_num(values[:, 0]).max(axis=(0, 2))
    vectors = np.swapaxes(values / peaks.clip(1e-12)[:, None], 2, 3)
    between, within = _between_and_within(
        vectors[:, :, np.isfinite(vectors).all(axis=(0, 1, 3))], -2
    )
    return float(between.mean()), float(within.mean())


def _fate(rates: Array, between: float, within: float) -> str:
    """`rates` is (session, whole or half)."""
    first, second = rates[:, 0]
    if min(first, second) < SILENT * max(first, second):
        return "silenced" if second < first else "new"
    if between < _MOVED * within:
        return "moved"
    logs = np.log(rates + SILENT * rates[:, :1])
    usual = np.abs(logs[:, 1] - logs[:, 2]).mean()
    changed = abs(logs[0, 0] - logs[1, 0]) > max(_RATE_CHANGE, 2 * usual)
    return "rate changed" if changed else "stable"


def _speeds(results: CellResults) -> Array:
    session = results.session
    times = session.moments.times[np.isfinite(session.path[:, 0])]
    return session.recording.require_tracking().motion(times).speed

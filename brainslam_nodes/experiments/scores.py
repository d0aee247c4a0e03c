"""Errors against tracking, each beside its chance level. Tracking is used nowhere else in a run."""

import math
from dataclasses import dataclass

import numpy as np

from brainslam_nodes.decoding.model_card import CHANCE_SHARE, SIGMAS_95, Training
from brainslam_nodes.experiments.map_measure import MapScores, measure_map
from brainslam_nodes.experiments.offline import Decoding, Mapping
from ratnav.arrays import Array
from ratnav.geometry import wrap
from ratnav.tracking import MOVING, Tracking

_TRACK_STEP = 0.1  # s
_ODOMETRY_SPAN = 2.0  # s
_LEAST_TRACKED = 0.75
_LEAST_RUNNING = 0.03  # of the time
_LEAST_REACH = 0.2  # m, about a rat's length


@dataclass(frozen=True)
class DecodingScores:
    """Mean absolute errors. Chance is always answering what was usual in training."""

    position_error: float
    position_chance: float
    speed_error: float
    speed_chance: float
    speed_correlation: float
    direction_error: float
    direction_chance: float
    coverage_95: float
    position_beats_chance: bool
    bins: int
    #: The same as the first two, of the bins in which the animal ran.
    running_position_error: float = math.nan
    running_position_chance: float = math.nan
    running_bins: int = 0
    #: The share of the true travel in each 2 s that odometry covers, along the true direction.
    odometry_gain: float = math.nan


@dataclass(frozen=True)
class MappingScores:
    """The online pose's mean error, after `shift`, and the size of the map."""

    position_error: float
    shift: tuple[float, float]
    experiences: int
    links: int
    loop_closures: int
    rejected_links: int
    running_position_error: float = math.nan


def cm(metres: float) -> str:
    """A length, or a speed, as the paper gives it."""
    return f"{100 * metres:.1f}" if math.isfinite(metres) else "n/a"


def degrees(radians: float) -> str:
    """An angle as the paper gives it."""
    return f"{math.degrees(radians):.0f}" if math.isfinite(radians) else "n/a"


def _mean(values: Array) -> float:
    values = values[np.isfinite(values)]
    return float(values.mean()) if len(values) else math.nan


def _mean_distance(a: Array, b: Array | list[float]) -> float:
    return _mean(np.linalg.norm(a - b, axis=1))


def why_unscorable(tracking: Tracking, times: Array) -> str:
    """Empty, unless there is no movement to score at these times. Any fixed answer fits a rest."""
    motion = tracking.motion(times)
    if not motion.known.any():
        return "has no tracking here"
    running = np.mean(motion.speed[motion.known] > MOVING)
    places = motion.position[motion.known]
    reach = float(np.linalg.norm(np.ptp(np.percentile(places, [1, 99], axis=0), axis=0)))
    if running < _LEAST_RUNNING or reach < _LEAST_REACH:
        return (
            f"the animal hardly moves here, running {running:.0%} of the time and staying within "
            f"{100 * reach:.0f} cm; choose another part with --from and --to"
        )
    return ""


def score_decoding(decoding: Decoding, tracking: Tracking, training: Training) -> DecodingScores:
    """Over the tracked bins; direction only while the animal moves."""
    motion = tracking.motion(decoding.rows["time"])
    rows = decoding.rows[motion.known]
    motion = motion[motion.known]
    errors = np.linalg.norm(rows["fix"][:, :2] - motion.position, axis=1)
    chance = _mean_distance(motion.position, training.mean_position)
    moving = motion.speed > MOVING
    varies = len(rows) > 2 and min(np.ptp(rows["speed"]), np.ptp(motion.speed)) > 1e-9
    return DecodingScores(
        position_error=_mean(errors),
        position_chance=chance,
        speed_error=_mean(np.abs(rows["speed"] - motion.speed)),
        speed_chance=_mean(np.abs(training.median_speed - motion.speed)),
        speed_correlation=np.corrcoef(rows["speed"], motion.speed)[0, 1] if varies else math.nan,
        direction_error=_mean(np.abs(wrap(rows["odometry"][:, 2] - motion.direction))[moving]),
        direction_chance=_mean(np.abs(wrap(training.usual_direction - motion.direction))[moving]),
        coverage_95=_mean(errors < SIGMAS_95 * rows["fix"][:, 2]),
        position_beats_chance=_mean(errors) < CHANCE_SHARE * chance,
        bins=len(rows),
        running_position_error=_mean(errors[moving]),
        running_position_chance=_mean_distance(motion.position[moving], training.mean_position),
        running_bins=int(moving.sum()),
        odometry_gain=_odometry_gain(rows["time"], rows["odometry"][:, :2], motion.position),
    )


def _odometry_gain(times: Array, odometry: Array, truth: Array) -> float:
    later = np.minimum(np.searchsorted(times, times + _ODOMETRY_SPAN), len(times) - 1)
    true = truth[later] - truth
    return float(np.vdot(odometry[later] - odometry, true) / (np.vdot(true, true) or math.nan))


def floor_covered(tracking: Tracking, times: Array) -> float:
    """The share of the whole session's floor that the animal is on at these times."""
    square = np.ptp(np.percentile(tracking.positions, [1, 99], axis=0), axis=0).max() / 10 + 1e-9
    motion = tracking.motion(times)
    parts = motion.position[motion.known], tracking.positions
    now, ever = (len(np.unique(np.round(part / square), axis=0)) for part in parts)
    return now / ever


def score_mapping(mapping: Mapping, tracking: Tracking | None) -> MappingScores:
    """A map that is not anchored has its own origin, so it is first shifted onto the track."""
    estimate = mapping.trajectory.poses[:, :2]
    links = mapping.map.links
    truth = np.full_like(estimate, np.nan)
    moving = np.zeros(len(estimate), bool)
    if tracking is not None:
        motion = tracking.motion(mapping.trajectory.times)
        truth = motion.position
        moving = motion.speed > MOVING
    shift = np.zeros(2)
    if not mapping.map.anchored and np.isfinite(truth).any():
        shift = np.nanmean(truth - estimate, axis=0)
    return MappingScores(
        position_error=_mean_distance(estimate + shift, truth),
        shift=(float(shift[0]), float(shift[1])),
        experiences=len(mapping.map.experiences),
        links=len(links),
        loop_closures=int((links["closure"] & ~links["rejected"]).sum()),
        rejected_links=int(links["rejected"].sum()),
        running_position_error=_mean_distance(estimate[moving] + shift, truth[moving]),
    )


def why_unmeasurable(mapping: Mapping, tracking: Tracking, times: Array) -> str:
    """Empty, unless the map has parts whose track is unknown, which would pass for faults."""
    if mapping.resumed:
        return "it was begun on another run"
    known = tracking.motion(times).known.mean()
    return f"only {known:.0%} of the time was tracked" if known < _LEAST_TRACKED else ""


def score_map(mapping: Mapping, tracking: Tracking, times: Array) -> MapScores:
    """The graph against the track at the mapped `times`, after the same shift as the pose."""
    session = np.arange(tracking.times[0], tracking.times[-1], _TRACK_STEP)
    travelled, whole = (tracking.motion(at).position for at in (times, session))
    return measure_map(mapping.map, travelled, whole, score_mapping(mapping, tracking).shift)

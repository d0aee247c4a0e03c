"""What a run of the stack writes and says."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.analysis.relations import Relations
from ratnav.analysis.trajectories import Aligned
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import write_csv
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory
from ratnav_slam.intake.measurements import GYRO
from ratnav_slam.map.audit import Audit, audit
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.mapper import Mapper
from ratnav_slam.offline import figures
from ratnav_slam.offline.log import Log
from vpce_nodes import CAMERA_HEIGHT

OPTIMISED_PATH = "trajectory_optimised.tum"
_MOST_NAMED = 5  # doubtful places, in a notice
_UNSURE = 1.0  # m of drift that is worth a notice
_STILL = 0.1  # m; moves back and forth within this are noise, and no distance


def write_run(folder: Path, mapper: Mapper, log: Log, names: Mapping[float, str]) -> None:
    """Write the trajectories, the map in each form, and the links that recognition made.

    `names` gives the file name of the image at each time, if images were the input.
    """
    if not log.estimates:
        raise InputError("no place of the stored map was recognised; see that it is of this place")
    log.trajectory.write_tum(folder / "trajectory.tum")
    log.as_trajectory(log.optimised(mapper)).write_tum(folder / OPTIMISED_PATH)
    if log.read_out:
        log.as_trajectory(log.read_out).write_tum(folder / "boundary_cells.tum")
    whole = mapper.map()
    whole.save(folder)
    whole.export(folder, mapper.parameters.grid.resolution, mapper.grid())
    _write_covariances(folder / "covariance.csv", log)
    _write_links(folder / "closures.csv", log.closures, names)


def _write_links(
    path: Path, links: list[tuple[float, float, str]], names: Mapping[float, str]
) -> None:
    rows = [
        [
            f"{now:.6f}",
            "" if math.isnan(then) else f"{then:.6f}",
            cue,
            *(names.get(time, "") for time in (now, then)),
        ]
        for now, then, cue in links
    ]
    header = ["time_s", "earlier_time_s", "cue", "image", "earlier_image"]
    write_csv(path, header, rows)


def _write_covariances(path: Path, log: Log) -> None:
    rows, columns = np.triu_indices(3)
    values = np.array(log.covariances)[:, rows, columns].round(9)
    table = np.column_stack([[row[0] for row in log.estimates], values])
    if log.unordered:
        table = table[table[:, 0].argsort()]
    write_csv(path, ["time_s", "xx", "xy", "x_yaw", "yy", "y_yaw", "yaw_yaw"], table.tolist())


def report_run(
    report: Report,
    mapper: Mapper,
    log: Log,
    truth: Trajectory | None,
    relations: Relations | None = None,
    at_odds: bool = False,
) -> dict[str, Any]:
    """Add the notices, figures and scores to a report, and return the metrics.

    If the sensors are `at_odds`, a map that agrees with itself is still not trusted.
    """
    places = mapper.built.graph.snapshot()
    final = log.optimised(mapper)
    measured = audit(mapper.built)
    paths = {
        "odometry": log.as_trajectory(log.odometry),
        "online": log.trajectory,
        "optimised": log.as_trajectory(final),
    }
    grid = mapper.grid()
    _give_notices(report, mapper, log)
    verdict = report_audit(report, mapper.built, measured, at_odds)
    if coarsened := mapper.built.drawing.notice:
        report.notice(coarsened)
    metrics: dict[str, Any] = {
        "duration": np.diff(paths["online"].times).clip(0).sum(),  # The clock may have gone back.
        "distance": _length(final[:, 1:3]),
        "experiences": len(places.experiences),
        "links": len(places.links),
        "closures": len(log.closures),
        "rejected_links": places.links["rejected"].sum(),
        "retracted_links": log.retracted,
        "lost_steps": log.lost,
    }
    rows = [[name.replace("_", " "), f"{value:.0f}"] for name, value in metrics.items()]
    rows[0][0] = "duration (s)"
    rows[1] = ["distance (m)", f"{metrics['distance']:.1f}"]
    if math.isfinite(measured.misfit):
        rows.append(["misfit of walls (m)", f"{measured.misfit:.3f}"])
    report.table(["", "This run"], rows, headline=True)
    metrics |= verdict
    if log.used[GYRO]:
        metrics |= {
            "gyro_bias": mapper.reckoning.gyro_bias,
            "gyro_share": mapper.reckoning.gyro_share,
        }
    scaled = mapper.parameters.odometry.visual  # by the alignment, as it has no scale itself
    drawn = {name: path.poses for name, path in paths.items()}
    if truth:
        aligned = {name: Aligned.of(path, truth, scaled) for name, path in paths.items()}
        metrics["alignment"] = "similarity" if scaled else "rigid"
        metrics |= _score_by_truth(report, aligned)
        drawn = {name: each.estimate for name, each in aligned.items()}
        drawn["truth"] = aligned["online"].truth
    if relations:
        scored = {
            ("optimised", ""): paths["optimised"],
            ("online", "online_"): paths["online"],
            ("odometry alone", "odometry_"): paths["odometry"],
        }
        metrics |= score_by_relations(report, scored, relations)
    report.figure(
        figures.overview(places, grid, drawn, measured.doubts, metric=not scaled),
        "Links that a recognised view made are orange. A red ring marks a doubtful place.",
    )
    caption = "The run, speeded up. The robot is orange, and the pose cells' packets are purple."
    report.picture(figures.animation(log.frames), "gif", caption)
    return metrics


def _length(places: Array) -> float:
    total = 0.0
    last = places[0].tolist()
    for place in places.tolist():
        if (gap := math.dist(last, place)) > _STILL:
            total = total + gap
            last = place
    return total + math.dist(last, places[-1])


def _give_notices(report: Report, mapper: Mapper, log: Log) -> None:
    if mapper.parameters.odometry.visual:
        report.notice(
            "With no odometry the camera stands in, so the map has no metric scale: its lengths "
            f"are for a camera {CAMERA_HEIGHT} m above the floor. Against a truth, it is scored "
            "and drawn after a similarity alignment."
        )
    if log.untracked:
        report.notice(
            f"No features could be tracked into {log.untracked} of {len(log.odometry)} images, so "
            "those steps and turns are guesses, and the map's shape is not to be trusted."
        )
    if not log.used.keys() - {GYRO}:
        report.notice("With no camera and no scans, nothing corrects the odometry.")
    for why, steps in log.why_lost.items():
        report.notice(f"The robot was lost for {steps} of {len(log.odometry)} steps: {why}.")
    if log.retracted:
        report.notice(f"Took back {log.retracted} links, of loops that later scans contradicted.")
    if log.used[GYRO]:
        reckoning = mapper.reckoning
        report.notice(
            f"The gyro's bias was {math.degrees(reckoning.gyro_bias):.2f} deg/s. Beside the "
            f"wheels, it earned {reckoning.gyro_share:.0%} of the say in each turn."
        )
    if joined := mapper.prologue.joined:
        way = _length(joined.joint.before[:, :2])
        report.notice(
            f"The first {way:.0f} m came before the robot found itself in the stored map. They "
            f"are joined on, and are in {OPTIMISED_PATH}."
        )


def report_audit(
    report: Report, built: KeyframeMap, measured: Audit, at_odds: bool = False
) -> dict[str, Any]:
    """Say whether a map is to be trusted, and give the metrics of that."""
    if measured.doubts:
        named = [f"({x:.1f}, {y:.1f}): {cause}" for x, y, cause in measured.doubts[:_MOST_NAMED]]
        more = len(measured.doubts) - len(named)
        rest = f"; and at {more} more places, which metrics.json lists" if more else ""
        report.notice(f"Do not trust this map near {'; near '.join(named)}{rest}.")
    elif not measured.trusted:
        cause = "no two of its experiences have walls that fit each other"
        cause = cause if len(built.scans) else "it has no scans"
        report.notice(
            f"The map could not be checked against itself, so it is not to be trusted: {cause}."
        )
    elif at_odds:
        report.notice("The map is not to be trusted until the scans and the wheels agree.")
    else:
        report.verdict("The map agrees with itself: no wall is doubled, blurred or on free floor.")
    if len(built.scans) and measured.drift > _UNSURE and not measured.doubts:
        report.notice(
            f"As seen from the start, the map's far parts may be off by {measured.drift:.1f} m "
            "(one sigma). Driving another loop would hold them better."
        )
    return {
        "trusted": measured.trusted and not at_odds,
        "wall_misfit": measured.misfit,
        "conflicting_share": measured.conflicting,
        "largest_drift": measured.drift,
        "doubtful_places": [doubt._asdict() for doubt in measured.doubts],
    }


def _score_by_truth(report: Report, aligned: Mapping[str, Aligned]) -> dict[str, float]:
    scores = {
        "ate": aligned["online"].ate,
        "optimised_ate": aligned["optimised"].ate,
        "odometry_ate": aligned["odometry"].ate,
        "chance_ate": aligned["online"].chance,
    }
    labels = ("online", "optimised", "odometry alone", "chance")
    rows = [[label, f"{ate:.3f}"] for label, ate in zip(labels, scores.values(), strict=True)]
    report.table(["", "ATE (m)"], rows, headline=True)
    return scores


def score_by_relations(
    report: Report, paths: Mapping[tuple[str, str], Trajectory], relations: Relations
) -> dict[str, float]:
    """Of paths, each under a label and its metrics' prefix. Chance is a robot that never moves."""
    times = next(iter(paths.values())).times
    scored = {**paths, ("chance", "chance_"): Trajectory(times, np.zeros((len(times), 3)))}
    metrics: dict[str, float] = {}
    rows = []
    for (label, prefix), path in scored.items():
        errors = relations.errors(path)
        metrics[f"{prefix}relation_translation"] = errors.translation
        metrics[f"{prefix}relation_rotation"] = errors.rotation
        metrics.setdefault("relations_scored", errors.scored)
        rows.append([label, f"{errors.translation:.3f}", f"{math.degrees(errors.rotation):.2f}"])
    if missed := len(relations) - metrics["relations_scored"]:
        report.notice(f"{missed} of {len(relations)} relations are at times that the run lacks.")
    report.table(["Error of relations", "m", "degrees"], rows, headline=True)
    return metrics

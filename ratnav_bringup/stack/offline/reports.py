"""What a run of the stack writes and says."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.analysis.trajectories import Aligned
from ratnav.errors import InputError
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory
from ratnav.storage import write_csv
from ratnav_bringup.stack import Mapper
from ratnav_bringup.stack.offline import figures
from ratnav_bringup.stack.offline.chain import Log


def write_run(folder: Path, mapper: Mapper, log: Log, names: Mapping[float, str]) -> None:
    """The trajectory, the map in each form, and the links that recognition made."""
    if not log.estimates:
        raise InputError("no place of the stored map was recognised; see that it is of this place")
    log.trajectory.write_tum(folder / "trajectory.tum")
    whole = mapper.map()
    whole.save(folder)
    whole.export(folder, mapper.parameters.grid.resolution)
    rows = [
        [
            f"{now:.6f}",
            "" if math.isnan(then) else f"{then:.6f}",
            cue,
            *(names.get(t, "") for t in (now, then)),
        ]
        for now, then, cue in log.closures
    ]
    write_csv(
        folder / "closures.csv", ["time_s", "earlier_time_s", "cue", "image", "earlier_image"], rows
    )


def report_run(
    report: Report, mapper: Mapper, log: Log, truth: Trajectory | None
) -> dict[str, Any]:
    """Add the figures, and return the metrics."""
    places, ours, wheels = (
        mapper.graph.snapshot(),
        log.trajectory,
        Trajectory.from_rows(log.odometry),
    )
    if mapper.parameters.odometry.visual:
        report.notice(
            "With no odometry the camera stands in, so the map's scale and shape are rough."
        )
    if not log.used:
        report.notice("With no camera and no scans, nothing corrects the odometry.")
    if log.lost:
        report.notice(f"The robot was lost for {log.lost} of {len(log.odometry)} steps.")
    metrics: dict[str, Any] = {
        "duration": ours.times[-1] - ours.times[0],
        "distance": np.linalg.norm(np.diff(wheels.poses[:, :2], axis=0), axis=1).sum(),
        "experiences": len(places.experiences),
        "links": len(places.links),
        "closures": len(log.closures),
        "rejected_links": places.links["rejected"].sum(),
        "lost_steps": log.lost,
    }
    rows = [[name.replace("_", " "), f"{value:.0f}"] for name, value in metrics.items()]
    rows[0][0], rows[1] = "duration (s)", ["distance (m)", f"{metrics['distance']:.1f}"]
    paths = {"odometry": wheels.poses, "the stack, online": ours.poses}
    if truth:
        aligned, drifting = Aligned.of(ours, truth), Aligned.of(wheels, truth)
        metrics |= {"ate": aligned.ate, "odometry_ate": drifting.ate, "chance_ate": aligned.chance}
        scored = (
            ("ATE (m)", aligned.ate),
            ("  odometry alone", drifting.ate),
            ("  chance", aligned.chance),
        )
        rows += [[name, f"{value:.3f}"] for name, value in scored]
        paths = dict(
            zip(
                [*paths, "truth"], (drifting.estimate, aligned.estimate, aligned.truth), strict=True
            )
        )
    report.table(["", "This run"], rows, headline=True)
    report.figure(
        figures.overview(places, mapper.grid(), paths),
        "Links that a recognised view made are orange.",
    )
    report.picture(figures.animation(log.frames, places.extent), "gif", "The run, speeded up.")
    return metrics

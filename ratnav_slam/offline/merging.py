"""Makes one map of several stored ones, and reports on it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.analysis.relations import Relations
from ratnav.errors import InputError
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory
from ratnav_slam.joining import Joint, join, locate
from ratnav_slam.map.audit import audit
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.stored import STACK_MAP, StackMap
from ratnav_slam.offline import figures
from ratnav_slam.offline.reports import OPTIMISED_PATH, report_audit, score_by_relations
from ratnav_slam.parameters import StackParameters


def merge(
    maps: Sequence[StackMap], names: Sequence[object], parameters: StackParameters
) -> tuple[KeyframeMap, list[Joint]]:
    """One map in the frame of the first, and how each lies in it. A later map revises an earlier.

    Raises:
        InputError: One has no place among the others, or has several. It is named.
    """
    for index, (name, each) in enumerate(zip(names, maps, strict=True)):
        if not len(each.scans):
            raise InputError(f"{name}: has no scans, and maps are merged by their walls")
        if index and not each.scans["sensed"].all():
            raise InputError(f"{name}: rests on a Nav2 picture, which only the first map may")
        parameters = each.adapted(parameters)
    base, *pieces = (KeyframeMap(parameters, each) for each in maps)
    joints = {0: Joint.of(base.graph)}
    while waiting := [index for index in range(len(maps)) if index not in joints]:
        refusals = []
        for index in waiting:
            try:
                overlay = locate(base, pieces[index - 1])
                joints[index] = join(base, pieces[index - 1], overlay, next(iter(overlay.known)))
            except InputError as error:
                refusals.append(f"{names[index]}: {error}")
        if len(refusals) == len(waiting):
            raise InputError(refusals[0])
    return base, [joints[index] for index in range(len(maps))]


def merge_files(
    files: Sequence[Path],
    folder: Path,
    parameters: StackParameters,
    report: Report,
    relations: Relations | None = None,
) -> dict[str, Any]:
    """Write the merged map, with the path of each run that left one; and give the metrics."""
    maps = [StackMap.load(file, parameters) for file in files]
    paths = {number: path for number, file in enumerate(files, 1) if (path := _path_beside(file))}
    if relations and not paths:
        raise InputError(f"--relations scores the {OPTIMISED_PATH} beside a map, and none has one")
    built, joints = merge(maps, files, parameters)
    whole = built.snapshot()
    whole.save(folder)
    whole.export(folder, parameters.grid.resolution)
    for number, path in paths.items():
        paths[number] = Trajectory(path.times, joints[number - 1].carry(path.poses, built.graph))
        paths[number].write_tum(folder / f"trajectory_{number}.tum")
    for notice in (notice for each in maps for notice in each.notices):
        report.notice(notice)
    rows = [
        [str(file), str(len(joint.before)), str(joint.shared or "")]
        for file, joint in zip(files, joints, strict=True)
    ]
    header = ["Map", "Experiences", "Fitted to the others"]
    report.table(header, [*rows, ["merged", str(len(built)), ""]], headline=True)
    measured = audit(built)
    metrics = {"experiences": len(built), "shared": [joint.shared for joint in joints[1:]]}
    metrics |= report_audit(report, built, measured)
    if relations:
        steps = np.vstack([np.column_stack([each.times, each.poses]) for each in paths.values()])
        ordered = Trajectory.from_rows(steps[steps[:, 0].argsort()])
        metrics |= score_by_relations(report, {("merged", ""): ordered}, relations)
    drawn = {f"map {number}": path.poses for number, path in paths.items()}
    grid = whole.grid(parameters.grid.resolution)
    caption = "Links between the maps are orange. A red ring marks a doubtful place."
    report.figure(figures.overview(whole.places, grid, drawn, measured.doubts), caption)
    return metrics


def _path_beside(file: Path) -> Trajectory | None:
    stored = STACK_MAP.locate(file)
    path = stored.with_name(OPTIMISED_PATH)
    ours = stored.name == STACK_MAP.file_name and stored.exists() and path.exists()
    return Trajectory.read_tum(path) if ours else None

"""RatSLAM, for comparison: BrainSLAM's pose cells and experience map, with scans as views."""

from collections.abc import Iterable

import numpy as np

from boundary_cell_nodes.model.pairing import Reading
from brainslam_nodes.mapping.experience_map import ExperienceMap
from brainslam_nodes.mapping.pose_cells import PoseCells
from brainslam_nodes.observations import View
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.arrays import GrowingTable
from ratnav.results.trajectory import Trajectory
from ratnav.scans import Scan

_SECTORS = 24
_FAMILIAR = 0.03  # m; the mean difference in range from a template


class _ScanViews:
    """RatSLAM's view templates, on a profile of range in place of one of brightness."""

    def __init__(self) -> None:
        self._templates = GrowingTable([("profile", "f4", _SECTORS)])

    def step(self, scan: Scan) -> View | None:
        if not scan.returned.any():
            return None
        ranges = np.where(scan.returned, scan.ranges, scan.range_max)
        profile = ranges[np.arange(_SECTORS) * len(ranges) // _SECTORS]
        differences = np.abs(self._templates.rows["profile"] - profile).mean(axis=1)
        familiar = differences.min(initial=np.inf) < _FAMILIAR
        return View(
            int(differences.argmin()) if familiar else self._templates.append((profile,)), 1.0
        )


def ratslam(readings: Iterable[Reading]) -> Trajectory:
    """The online pose, with BrainSLAM's defaults otherwise."""
    parameters = BrainSlamParameters().updated(
        {"slam": {"correction": "familiarity", "compass": False}}
    )
    views = _ScanViews()
    cells = PoseCells(parameters, {})
    places = ExperienceMap(parameters, None, False)
    rows = []
    for reading in readings:
        view = views.step(reading.scan)
        odometry = reading.odometry
        if pose := places.step(reading.time, odometry, view, cells.step(odometry, view)):
            rows.append((reading.time, *pose))
    return Trajectory.from_rows(rows)

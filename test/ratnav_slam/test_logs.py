"""`ratnav slam` on CARMEN logs."""

import gzip
import itertools
import math

import numpy as np
import pytest
from command_line import metrics, ratnav

from ratnav.results.trajectory import Trajectory
from ratnav.simulation.building import TOUR, Drive, building, drive


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log")
    moments = list(drive(building(), TOUR[:2], Drive(field_of_view=math.pi, beams=180)))
    with gzip.open(folder / "log.clf.gz", "wt") as file:
        print("TRUEPOS 1 2 3\nFLASER 180 1.0", file=file)
        for time, _, odometry, scan in moments:
            ranges = np.minimum(scan.ranges, 81.83).round(3)
            print("FLASER", 180, *ranges, *odometry, *odometry, time, "host", time, file=file)
    with (folder / "true.relations").open("w") as file:
        for one, other in itertools.pairwise(moments[::10]):
            x, y, yaw = one.truth.to(other.truth)
            print(one.time, other.time, x, y, 0, 0, 0, yaw, file=file)
    return folder


def test_a_log_is_described_mapped_and_scored(simulated, tmp_path):
    log = simulated / "log.clf.gz"
    assert "scans of 180 beams" in ratnav("info", log)
    ratnav("slam", log, "--relations", simulated / "true.relations", "--out", tmp_path)
    found = metrics(tmp_path)
    assert found["relation_translation"] < 0.01 < 0.04 < found["odometry_relation_translation"]
    assert found["trusted"]
    assert "agrees with itself" in " ".join(found["notices"])
    assert "1 TRUEPOS" in " ".join(found["notices"])
    assert "1 broken lines, first line 2" in " ".join(found["notices"])
    online, final = map(Trajectory.read_tum, sorted(tmp_path.glob("trajectory*.tum")))
    assert np.array_equal(online.times, final.times)


def test_a_map_that_nothing_corrected_is_not_trusted(simulated, tmp_path):
    (tmp_path / "lesion.yaml").write_text("cues: {boundary: false}")
    log, out = simulated / "log.clf.gz", tmp_path / "out"
    assert "Do not trust this map" in ratnav(
        "slam", log, "--params", tmp_path / "lesion.yaml", "--out", out
    )
    assert not metrics(out)["trusted"]
    assert "agrees with itself" not in " ".join(metrics(out)["notices"])


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "metres", "degrees"),
    [("intel", 0.027, 0.50), ("fr079", 0.045, 0.55), ("mit-csail", 0.036, 0.60)],
)
def test_real_buildings_need_no_flags(public_data, tmp_path, name, metres, degrees):
    stem = public_data / "buildings" / name
    scoring = "--relations", f"{stem}.relations", "--truth", f"{stem}_reference.tum"
    ratnav("slam", f"{stem}.clf.bz2", *scoring, "--out", tmp_path)
    found = metrics(tmp_path)
    assert found["relation_translation"] < metres
    assert math.degrees(found["relation_rotation"]) < degrees
    assert found["ate"] < 0.25
    assert found["wall_misfit"] < 0.015
    assert len(found["doubtful_places"]) <= 1

import json

import numpy as np
from evo.tools.file_interface import read_tum_trajectory_file

from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory


def test_evo_reads_our_trajectory(tmp_path):
    rows = np.array([[1.7e9 + 0.125, 1.5, -2.0, 0.3], [1.7e9 + 0.25, 0.0, 4.0, -3.0]])
    Trajectory.from_rows(rows).write_tum(tmp_path / "a.tum")
    read = read_tum_trajectory_file(tmp_path / "a.tum")
    got = np.column_stack(
        [read.timestamps, read.positions_xyz[:, :2], read.get_orientations_euler()[:, 2]]
    )
    np.testing.assert_allclose(got, rows, rtol=0, atol=1e-6)


def test_metrics_are_strict_json_and_text_stays_text(tmp_path):
    report = Report("<script>")
    report.table(["<b>"], [["<i>"]])
    metrics = {"error": np.float32("nan"), "path": np.array([1.0, np.inf])}
    page = Outcome(report, metrics).write(tmp_path, seed=4).read_text()
    assert not any(tag in page for tag in ("<script>", "<b>", "<i>"))
    stored = json.loads((tmp_path / "metrics.json").read_text())
    assert (stored["error"], stored["path"], stored["seed"]) == (None, [1.0, None], 4)


def test_a_report_opens_with_its_verdict_and_picture_and_then_has_its_caveats():
    report = Report("title")
    report.notice("a caveat")
    report.heading("Emptied")
    report.table(["a header"], [], headline=True)
    report.heading("Kept")
    report.text("some detail")
    report.picture(b"", "png", "a picture")
    report.verdict("a verdict")
    page = report.html("", "a status")
    order = ["a status", "a verdict", "a picture", "a header", "a caveat", "Kept", "some detail"]
    assert sorted(order, key=page.index) == order
    assert "Emptied" not in page
    assert report.notices == ["a caveat", "a verdict"]

from pathlib import Path

import cv2
import numpy as np
import pytest
from command_line import metrics, ratnav
from rigs import world

from ratnav.results.trajectory import Trajectory
from ratnav_bringup.demos import sphero as sphero_demo
from sphero_driver.emulator.camera import CameraView


def test_a_protocol_is_written_followed_analysed_and_replayed():
    ratnav("sphero", "path", "letters", "L", "--size", 0.5)
    output = ratnav("sphero", "follow", "out/path/path.csv", "--sim", "--rat", "--speed", 0.25)
    assert "No real Sphero has been tried" in output
    found = metrics("out/sphero")
    assert (found["simulated"], found["finished"]) == (True, True)
    assert found["mean_deviation"] < 0.015
    seen, true = (Trajectory.read_tum(Path(f"out/sphero/{n}.tum")) for n in ("trajectory", "truth"))
    assert np.abs(seen.poses - true.poses)[:, :2].max() < 0.01
    ratnav("sphero", "analyse", "out/sphero/session.csv", "--path", "out/path/path.csv")
    assert metrics("out/session")["mean_deviation"] == pytest.approx(
        found["mean_deviation"], abs=0.004
    )
    ratnav("sphero", "path", "replay", "out/sphero/session.csv", "--out", "again")
    assert 0.8 < metrics("again")["length"] < 2.5


def test_a_bad_path_is_refused_before_anything_is_connected_or_written():
    Path("far.csv").write_text("x_m,y_m,speed_m_s\n0,0,0.3\n9,0,0.3\n")
    for flags in ([], ["--sim"]):
        assert "far.csv: row 2 (line 3)" in ratnav(
            "sphero", "follow", "far.csv", *flags, fails=True
        )
    assert not Path("out").exists()
    assert "--size" in ratnav("sphero", "path", "clover", "--size", 3, fails=True)


def test_the_mazes_trials_are_planned_and_scored():
    ratnav("sphero", "path", "maze")
    assert "no attempts" in ratnav("sphero", "score", "out/path/trials.csv", fails=True)
    header, *rows = Path("out/path/trials.csv").read_text().splitlines()
    guesses = (row.split(",")[2] + ",," if "sphero" in row else "1,2,3" for row in rows)
    filled = [row[:-2] + guess for row, guess in zip(rows, guesses, strict=True)]
    Path("trials.csv").write_text("\n".join([header, *filled]))
    ratnav("sphero", "score", "trials.csv")
    found = metrics("out/learning")
    assert found["sessions"]["control"]["9"] == pytest.approx(found["chance"])
    assert found["p_values"]["sphero"] < 1e-9 < 0.4 < found["p_values"]["control"]


def test_tracking_a_video_first_gives_a_picture_to_read_the_corners_from():
    camera = world(floor={}).camera
    video = cv2.VideoWriter("floor.avi", cv2.VideoWriter_fourcc(*"MJPG"), 25, (640, 480))
    for frame in range(26):
        video.write(camera.render(CameraView(0, frame / 50, (0, 0, 0), None, False)))
    video.release()
    assert "picture.png" in ratnav("sphero", "track", "floor.avi", fails=True)
    Path("lab.yaml").write_text(f"tracker.corners: {camera.corners}")
    ratnav("sphero", "track", "floor.avi", "--params", "lab.yaml")
    track = Trajectory.read_tum(Path("out/track/trajectory.tum"))
    assert (track.times[-1], *track.poses[-1, :2]) == pytest.approx((1, 0.5, 0), abs=0.01)


@pytest.mark.long
def test_the_demo_leads_a_rat_through_the_real_nodes(monkeypatch):
    monkeypatch.setattr(sphero_demo, "SIZE", 0.15)
    monkeypatch.setattr("ratnav.ros.runner.isolate", lambda: None)
    ratnav("demo", "sphero")
    assert metrics("out/demo")["finished"]
    assert metrics("out/demo")["mean_deviation"] < 0.03

import bz2
import gzip
import lzma
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratnav.analysis.relations import Relations
from ratnav.errors import InputError
from ratnav.files.carmen import is_carmen_log, read_carmen_log
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory


def line(time, x=0.0, laser_x=None):
    return f"FLASER 3 1.0 81.83 3.0 {x if laser_x is None else laser_x} 0 0 {x} 0 0 {time} host 0\n"


def read(folder, text):
    (folder / "log").write_text(text)
    return read_carmen_log(folder / "log")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_log_is_known_by_its_contents_and_its_beams_start_at_the_right(tmp_path, pack):
    (tmp_path / "log").write_bytes(pack(f"# a note\n{line(5)}{line(6, x=2)}".encode()))
    assert is_carmen_log(tmp_path / "log")
    log = read_carmen_log(tmp_path / "log")
    assert [(record.stamp, record.odometry) for record in log.records] == [
        (5, Pose()),
        (6, Pose(2)),
    ]
    assert log.records[0].scan.points() == pytest.approx(np.array([[0, -1], [0, 3]]), abs=1e-6)
    assert not log.notices


def test_broken_lines_and_unknown_records_are_counted_and_named(tmp_path):
    text = line(1) + line(2)[:20] + "\n" + line("soon") + "SONAR 1 2\n" * 3 + "%%\n" + line(3)
    log = read(tmp_path, text)
    assert log.stamps.tolist() == [1, 3]
    said = " ".join(log.notices)
    assert "2 broken lines, first line 2" in said
    assert "1 broken lines, first line 7" in said
    assert "3 SONAR" in said


def test_a_file_that_is_cut_short_keeps_its_first_scans(tmp_path):
    packed = gzip.compress("".join(line(time) for time in range(5000)).encode())
    (tmp_path / "log").write_bytes(packed[: len(packed) // 2])
    log = read_carmen_log(tmp_path / "log")
    assert 1000 < len(log.records) < 5000
    assert "cut short" in log.notices[0]


def test_a_log_with_no_scan_is_refused_with_what_it_holds(tmp_path):
    with pytest.raises(InputError, match=r"no FLASER.*It holds ODOM"):
        read(tmp_path, "ODOM 0 0 0 0 0 0 1 host 1\n")


def test_a_fixed_offset_is_the_mount_and_corrected_poses_are_not_used(tmp_path):
    assert read(tmp_path, line(1, 0, 0.2) + line(2, 1, 1.2)).mount == Pose(0.2)
    corrected = read(tmp_path, line(1, 0, 0.2) + line(2, 1, 1.9))
    assert (corrected.mount, corrected.records[1].odometry) == (Pose(), Pose(1))
    assert "not used" in corrected.notices[0]


def test_a_robotlaser_gives_its_own_angles_and_the_robots_pose(tmp_path):
    text = "ROBOTLASER1 0 -1.0 2.0 1.0 20 0.01 0 3 1 2 30 0 4.1 5 0 4 5 0 0 0 0 0 0 7.5 host 0\n"
    log = read(tmp_path, text)
    assert (log.records[0][:2], log.mount) == ((7.5, Pose(4, 5)), Pose(0.1))
    expected = np.array([[math.cos(1), -math.sin(1)], [2, 0]])
    assert log.records[0].scan.points() == pytest.approx(expected, abs=1e-6)


@given(st.lists(st.floats(0, 100), min_size=2, max_size=40))
def test_steady_times_rise_whatever_the_stamps(tmp_path_factory, stamps):
    log = read(tmp_path_factory.mktemp("log"), "".join(map(line, stamps)))
    assert (np.diff(log.steady_times()) > 0).all()


@given(st.floats(-50, 50), st.floats(-50, 50), st.floats(-3, 3))
def test_the_errors_of_relations_do_not_depend_on_the_paths_frame(x, y, yaw):
    poses = [Pose(), Pose(1, 0, math.pi / 2), Pose(1, 2, math.pi / 2)]
    path = Trajectory(np.arange(3.0), np.array([Pose(x, y, yaw).compose(pose) for pose in poses]))
    times = np.array([[0, 1], [1, 2], [2, 9]])
    steps = np.array([[1, 0, math.pi / 2 + 0.2], [2.3, 0.4, 0], [0, 0, 0]])
    errors = Relations(times, steps).errors(path)
    assert (errors.translation, errors.rotation, errors.scored) == pytest.approx((0.25, 0.1, 2))


@pytest.mark.parametrize("text", ["# none\n", "1 2 3\n", "1 2 nan 0 0 0 0 0\n"])
def test_relations_of_another_shape_are_refused(tmp_path, text):
    (tmp_path / "relations").write_text(text)
    with pytest.raises(InputError, match=r"line 1|no relation"):
        Relations.read(tmp_path / "relations")

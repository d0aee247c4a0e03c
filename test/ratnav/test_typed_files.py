"""No row, column or digit of a typed file is dropped or changed in silence."""

import gzip
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratnav.analysis.relations import Relations
from ratnav.errors import InputError, ParameterError
from ratnav.files.text import open_text
from ratnav.readers import Choices, TrackingFile, read_recording
from ratnav.results.trajectory import Trajectory
from ratnav.simulation import load_arena
from sphero_driver import SpheroParameters, read_path

HEADER = "time_s,x_cm,y_cm"
ROWS = ["0,1,-5", "0.04,2,-6", "0.08,3,-7", "0.12,4,-8"]


@pytest.fixture
def saved(tmp_path):
    def save(*lines, name="a.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", "utf-8")
        return tmp_path / name

    return save


def swapped(row):
    time, x, y = row.split(",")
    return f"{time},{y},{x}"


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, "# " + swapped(HEADER), *ROWS],
        ["# " + swapped(HEADER), HEADER, *ROWS],
        ["# " + swapped(HEADER), *map(swapped, ROWS)],
        ["# rat 4", "#" + swapped(HEADER), *(swapped(row).replace(",", " ") for row in ROWS)],
        ["# time_s y_cm x_cm", *map(swapped, ROWS)],
        ["# Time, place and rat", *ROWS],
        ["x and time", *(row.replace(",", "  ") for row in [HEADER, *ROWS])],
        ["Time (s) X (cm) Y (cm)", *(row.replace(",", " ").replace(".", ",") for row in ROWS)],
        [HEADER, *(row.replace("-", "\u2212") for row in ROWS)],
        [row.replace("-", "\u2212") for row in ROWS],
        [HEADER, *ROWS[:2], "\ufeff" + HEADER.upper(), *ROWS[2:]],
        [f"rat,day,{row}" for row in [HEADER, *ROWS[:2], HEADER, *ROWS[2:]]],
        [f"rat,{HEADER}", *(f"#7,{row}" for row in ROWS), "# 7,0.16,9,9"],
        [HEADER, *ROWS[:2], "#0.06,9,9", *ROWS[2:]],
        [HEADER + ",note", ROWS[0] + ',"slow,\nthen fast"', *ROWS[1:3], ROWS[3] + ',5" wide'],
    ],
)
def test_a_track_keeps_every_row_and_its_axes(saved, lines):
    track = TrackingFile(saved(*lines)).read()
    assert track.times.tolist() == [0, 0.04, 0.08, 0.12]
    assert track.points.tolist() == [[1, -5], [2, -6], [3, -7], [4, -8]]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER + ",note", ROWS[0], ROWS[1] + ',"rears', *ROWS[2:]], "line 3 opens a quote"),
        ([HEADER + ",note", ROWS[0] + ',"a', ROWS[1], ROWS[2] + ',b"'], "line 2 opens a quote"),
        ([HEADER + ",note", ROWS[0] + ',"a', *ROWS * 9000], "line 2 opens a quote"),
        ([HEADER, *ROWS[:2], swapped(HEADER), *ROWS[2:]], "line 4, column"),
        ([HEADER + ",x_cm", *(row + ",9" for row in ROWS)], "two columns named x_cm"),
        ([f"rat,{HEADER}", f"a,{ROWS[0]}", f"#a,{ROWS[1]}"], "line 3 may be a row or a comment"),
        ([*ROWS[:2], "#DIV/0!,1,1", *ROWS[2:]], "line 3"),
        (["#DIV/0!,1,1", *ROWS], "line 1"),
    ],
)
def test_a_track_that_would_lose_something_is_refused(saved, lines, cause):
    with pytest.raises(InputError, match=cause):
        TrackingFile(saved(*lines)).read()


def test_a_heading_keeps_a_typeset_minus_and_an_unread_column_is_named(saved):
    track = TrackingFile(
        saved(HEADER + ",hd_deg,z_cm", *(f"{row},\u2212{i}0,1" for i, row in enumerate(ROWS)))
    ).read()
    assert track.headings == pytest.approx(np.radians([0, -10, -20, -30]))
    assert "Columns that are not read: z_cm." in track.notices


def test_units_keep_their_names_and_labels(saved):
    path = saved("unit,time_s,label", "#1,0.1,CA1", "#2,0.9,CA3", "A,1.2,L5", "#1,2.5,CA1")
    rat = read_recording(path)
    assert dict(zip(rat.channel_names, rat.channel_labels, strict=True)) == {
        "#1": "CA1",
        "#2": "CA3",
        "A": "L5",
    }
    assert read_recording(path, choices=Choices(units="CA3")).channel_names == ("#2",)
    mixed = read_recording(saved("unit,time_s,label", "1,0.1,CA1", "1,0.9,CA3", "2,1.2,CA1"))
    assert "several labels" in " ".join(mixed.notices)


def test_a_path_keeps_rows_that_start_with_a_colour(saved):
    rows = read_path(saved("colour,x_m,y_m,speed_m_s", "#00ff80,0,0,0.3", "#FF0000,1,0,0.3"))
    assert [row.colour for row in rows] == [(0, 255, 128), (255, 0, 0)]


@pytest.mark.parametrize(
    ("name", "meant"), [("wait_s", "pause_s"), ("Delay (ms)", "pause_s"), ("LED", "colour")]
)
def test_a_paths_misnamed_column_is_refused(saved, name, meant):
    with pytest.raises(InputError, match=f"name it {meant}"):
        read_path(saved(f"x_m,y_m,speed_m_s,{name}", "0,0,0.3,1"))


@pytest.mark.parametrize(
    "lines",
    [
        ["1.5 2 -3 0 0 0 1 0  # a remark"],
        ["1.5,2,-3,0,0,0,1,0"],
        ["1.5, 2, \u22123, 0, 0, 0, 1, 0,"],
        ["1,5;2;-3;0;0;0;1;0"],
        ["1,5 2\t-3 0 0 0 1 0"],
        ["Run 4", "timestamp tx ty tz qx qy qz qw", "1.5 2 -3 0 0 0 1 0"],
        ["# t y x z qw qx qy qz", "1.5 -3 2 0 0 0 0 1"],
        ["t,y,x,z,qw,qx,qy,qz", "# t x y z qx qy qz qw", "1.5,-3,2,0,0,0,0,1"],
    ],
)
def test_a_tum_file_is_read_however_it_is_parted_and_headed(saved, lines):
    path = Trajectory.read_tum(saved(*lines, name="a.tum"))
    assert [*path.times, *path.poses[0]] == pytest.approx([1.5, 2, -3, math.pi])


def test_a_tum_file_names_what_it_cannot_use(saved, caplog):
    assert len(Trajectory.read_tum(saved("1 0 0 0 0 0 0 1", "2 nan 0 0 0 0 0 1")).times) == 1
    assert "line 2" in caplog.text
    for lines in (
        ["t a b c w i j k", "1 0 0 0 1 0 0 0"],
        ["1O 0 0 0 0 0 0 1"],
        ["#REF!,0,0,0,0,0,0,1"],
    ):
        with pytest.raises(InputError, match="line 1"):
            Trajectory.read_tum(saved(*lines))


def test_relations_are_read_by_their_header(saved):
    relations = Relations.read(saved("t1,t2,y,x,z,yaw,pitch,roll", "1,2,4,3,0,0.5,0,0"))
    assert np.c_[relations.times, relations.steps].tolist() == [[1, 2, 3, 4, 0.5]]


TYPED = {
    "follower.laps": ("010", 10),
    "tracker.brightness": ("089", 89),
    "follower.wait_distance": ("2e-5", 2e-5),
    "follower.colour": ("off", "off"),
    "simulation.cart": ("off", False),
    "tracker.source": ("0", "0"),
    "toy.name": ("1.10", "1.10"),
    "toy.address": ("68:06:17:01:02:03", "68:06:17:01:02:03"),
}
ROS_FILE = ["/**:", "  ros__parameters:", *(f"    {k}: {text}" for k, (text, _) in TYPED.items())]


def test_a_parameter_is_what_was_typed(saved):
    values = SpheroParameters.load(saved(*ROS_FILE, "    floor:", "    # length: 2")).as_dict()
    assert {name: values[name] for name in TYPED} == {k: value for k, (_, value) in TYPED.items()}
    with pytest.raises(ParameterError, match="has no value; give one, in quotes"):
        SpheroParameters.load(saved("follower:", "  colour: #ff0000"))


def test_a_node_reads_a_parameter_file_as_a_command_does(ros, saved):
    path = saved(*ROS_FILE, name="a.yaml")
    code = """if True:
        import rclpy
        from ratnav.parameters import Parameters
        from ratnav.ros.node import RatnavNode
        from ratnav.ros.parameters import declare_with_model
        from sphero_driver.parameters import SpheroParameters
        rclpy.init()
        print(declare_with_model(RatnavNode("a"), Parameters(), SpheroParameters(), ["toy"])[1])"""
    rules = ["--ros-args", "--params-file", path, "-p", "joystick.up_axis:=012"]
    said = subprocess.check_output([sys.executable, "-c", code, *rules], text=True)
    assert said.strip() == str(SpheroParameters.load(path).updated({"joystick.up_axis": 12}))


def test_an_arena_keeps_leading_zeros_and_merges(saved):
    walls = ["- &a {name: 007, radius: 1, from_deg: 060}", "- {<<: *a, name: b, present: no}"]
    arena = load_arena(saved("start: {heading_deg: 045}", "walls:", *walls, name="a.yaml"))
    assert arena.start.yaw == pytest.approx(math.pi / 4)
    assert [(wall.name, wall.present) for wall in arena.walls] == [("007", True), ("b", False)]
    assert arena.walls[1].points[0][0] == pytest.approx(0.5)


@given(
    text=st.text("abc 1,é°µ–\n", min_size=1),  # noqa: RUF001
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    opener=st.sampled_from([open, gzip.open]),
)
def test_text_comes_back_as_it_was_saved(tmp_path_factory, text, encoding, opener):
    text = "t" + text.replace("é", "é ").replace("µ", "µm")  # é°µ in a row is also UTF-8.
    with opener(path := tmp_path_factory.getbasetemp() / "text", "wb") as file:
        file.write(text.encode(encoding))
    with open_text(path, opener) as file:
        assert file.read() == text


@pytest.mark.parametrize("pad", range(3))
def test_a_large_file_stays_utf_8_wherever_its_sample_ends(tmp_path, pad):
    text = "a" * pad + "位置位置\n" * 90_000
    (tmp_path / "a").write_text(text, "utf-8")
    with open_text(tmp_path / "a") as file:
        assert file.read() == text

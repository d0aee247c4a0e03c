"""Every tracker's file gives back the points that were written."""

import datetime
import json
import pickle

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab_files import said, write_phy, write_session, write_trodes

from ratnav.errors import InputError
from ratnav.readers import Choices, TrackingFile, read_recording

PIXEL = st.integers(1, 2000)
POINTS = st.lists(st.tuples(PIXEL, PIXEL), min_size=3, max_size=20)
UNIT = [{"id": 1, "quality": "good", "spike_times": [0.0, 40.0]}]
TIMES = np.arange(100) / 10
CIRCLE = 50 * np.column_stack([np.cos(TIMES), np.sin(TIMES)])


def table(header, row):
    def write(folder, points):
        rows = [row(frame, x, y) for frame, (x, y) in enumerate(points)]
        (folder / "track.csv").write_text("\n".join([*filter(None, [header]), *rows]))
        return folder / "track.csv"

    return write


def date(frame):
    """Over midnight, with Bonsai's seven decimals."""
    moment = datetime.datetime(2024, 3, 5, 23, 59, 59, 800000) + datetime.timedelta(0, frame / 10)
    return f"{moment:%Y-%m-%dT%H:%M:%S.%f}0-05:00"


def deeplabcut(folder, points, names=None):
    columns = names or [("net", "nose", coordinate) for coordinate in ("x", "y", "likelihood")]
    rows = [(frame, (x, y, 0.9)) for frame, (x, y) in enumerate(points)]
    with h5py.File(folder / "dlc.h5", "w") as file:
        file["df/table"] = np.array(rows, [("index", "i8"), ("values_block_0", "f8", 3)])
        file["df"].attrs["pandas_type"] = "frame_table"
        file["df/table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(columns, 0))
    return folder / "dlc.h5"


def sleap(folder, points, dims=None):
    tracks = np.array(points, float).T[None, :, None]
    with h5py.File(folder / "sleap.h5", "w") as file:
        file["tracks"] = tracks.transpose(3, 0, 2, 1) if dims else tracks
        file["node_names"], file["track_names"] = [b"nose"], np.zeros(0)
        if dims:
            file["tracks"].attrs["dims"] = json.dumps(dims)
    return folder / "sleap.h5"


def trodes(folder, points):
    rows = [(3000 * frame, x, y, 0, 0) for frame, (x, y) in enumerate(points)]
    return write_trodes(folder / "a.videoPositionTracking", rows)


def plexon(folder, points):
    return table("", lambda f, x, y: f"{f + 1},{f / 10},{x},{y}")(folder, points).rename(
        folder / "a.dvt"
    )


WRITERS = {
    "plain": table("time,x,y", lambda f, x, y: f"{f / 10},{x},{y}"),
    "frames": table("Frame;Y;X", lambda f, x, y: f"{f};{y};{x}"),
    "bonsai": table("Item1.X,Item1.Y,Item2", lambda f, x, y: f"{x},{y},{date(f)}"),
    "bonsai, named": table(
        "Timestamp,Area,CentroidX,CentroidY", lambda f, x, y: f"{date(f)},9,{x},{y}"
    ),
    "bonsai, harp": table("Seconds,Value.X,Value.Y", lambda f, x, y: f"{f / 10},{x},{y}"),
    "bonsai, of the day": table(
        "Value.X,Value.Y,Timestamp.TimeOfDay.TotalMilliseconds",
        lambda f, x, y: f"{x},{y},{100 * f}",
    ),
    "any-maze": table(
        "Time,Centre position X,Centre position Y,Head position X,Head position Y",
        lambda f, x, y: f"0:00:{f / 10:06.3f},{x},{y},,",
    ),
    "ethovision": table(
        '"Number of header lines:";"4";\n"Trial name";"Trial 1";\n'
        '"Trial time";"Recording time";"X nose";"Y nose";"X center";"Y center";"Zone";\n'
        '"s";"s";"cm";"cm";"cm";"cm";"";',
        lambda f, x, y: f'{f / 10};{f / 10 - 7};"-";"-";{x};{y};"left";',
    ),
    "rows": table("X,Y", lambda f, x, y: f"{x},{y}"),
    "bonsai, bare": table("", lambda f, x, y: f"{date(f)} {x} {y} "),
    "sleap": table(
        "track,frame_idx,instance.score,a.x,a.y,a.score", lambda f, x, y: f",{f},1,{x},{y},1"
    ),
    "sleap, hdf5": sleap,
    "sleap, by frame": lambda *given: sleap(*given, ["frame", "track", "node", "xy"]),
    "deeplabcut": deeplabcut,
    "trodes": trodes,
    "plexon": plexon,
}


@pytest.mark.parametrize("kind", WRITERS)
@given(points=POINTS)
def test_points_come_back_at_their_times(tmp_path_factory, kind, points):
    track = TrackingFile(WRITERS[kind](tmp_path_factory.mktemp("t"), points), frame_rate=10).read()
    assert np.array_equal(track.points, points)
    assert track.times == pytest.approx(np.arange(len(points)) / 10, abs=1e-6)


@pytest.mark.parametrize("kind", WRITERS)
@given(cut=st.floats(0, 1))
def test_a_file_cut_anywhere_is_read_or_refused_on_one_line(tmp_path_factory, kind, cut):
    path = WRITERS[kind](tmp_path_factory.mktemp("t"), [(10, 20), (11, 21), (12, 22), (13, 23)])
    path.write_bytes(path.read_bytes()[: round(cut * path.stat().st_size)])
    try:
        track = TrackingFile(path, frame_rate=10).read()
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert track.points[0].tolist() == [10, 20]


def test_bonsais_columns_are_not_guessed_among_more(tmp_path):
    path = table("", lambda f, x, y: f"{date(f)},{f},{x},{y}")(tmp_path, CIRCLE)
    with pytest.raises(InputError, match="add a header"):
        TrackingFile(path).read()


def test_no_object_is_made_from_deeplabcuts_pickled_names(tmp_path):
    path = deeplabcut(tmp_path, [(1, 2), (3, 4)], [datetime.date(2020, 1, 1)])
    with pytest.raises(InputError, match=r"hold an object, datetime\.date"):
        TrackingFile(path, frame_rate=10).read()


def test_one_of_sleaps_animals_is_followed_and_two_parts_give_its_head(tmp_path):
    rows = ["rat,0,1,2,1,1", "toy,0,9,9,9,8", "toy,1,9,9,9,8", "rat,1,2,1,1,1"]
    (path := tmp_path / "a.csv").write_text(
        "\n".join(["track,frame_idx,nose.x,nose.y,neck.x,neck.y", *rows])
    )
    with pytest.raises(InputError, match="tracks rat/nose, rat/neck, toy/nose, toy/neck"):
        TrackingFile(path, frame_rate=10, body_part="nose").read()
    track = TrackingFile(path, frame_rate=10, body_part="rat/nose,rat/neck").read()
    assert track.points.tolist() == [[1, 2], [2, 1]]
    assert np.degrees(track.headings).tolist() == [90, 0]


def test_trodes_has_its_own_scale_and_a_second_light(tmp_path):
    path = write_trodes(
        tmp_path / "a.videoPositionTracking", [(0, 5, 5, 6, 5), (9, 0, 0, 0, 0)], "2.5"
    )
    track = TrackingFile(path).read()
    assert (track.scale, track.headings[0]) == (250, np.pi)
    assert np.isnan(track.points[1]).all()


def test_frames_start_with_the_spikes_clock_and_not_at_the_first_spike(tmp_path):
    folder = write_phy(tmp_path, [4000, 90_000], [1, 1])
    path = WRITERS["frames"](tmp_path, CIRCLE)
    rat = read_recording(folder, pixels_per_metre=100, tracking=TrackingFile(path, frame_rate=10))
    assert rat.tracking.times[0] == 0 and "assumed to be at 0 s" in said(rat)
    write_phy(tmp_path, [4_000_000, 4_090_000], [1, 1])
    with pytest.raises(InputError, match="pass --tracking-start"):
        read_recording(folder, pixels_per_metre=100, tracking=TrackingFile(path, frame_rate=10))


def test_a_sorter_and_trodes_count_from_different_moments(tmp_path):
    rows = [(240_000 + 3000 * frame, 100 + frame, 100, 0, 0) for frame in range(100)]
    video = TrackingFile(write_trodes(tmp_path / "a.videoPositionTracking", rows, "1"))
    sorted_rat = read_recording(write_phy(tmp_path, [10, 9900], [1, 1]), tracking=video)
    assert sorted_rat.tracking.times[0] == 0 and "moved by -8 s" in said(sorted_rat)
    own = write_session(tmp_path / "a.nwb", None, UNIT)
    assert read_recording(own, tracking=video).tracking.times[0] == 8


def test_fragments_of_one_animal_are_joined(tmp_path):
    rows = ["track_0,0,1,2", "track_0,1,2,3", "track_1,3,4,5", "track_2,4,5,6"]
    (path := tmp_path / "a.csv").write_text("\n".join(["track,frame_idx,nose.x,nose.y", *rows]))
    assert TrackingFile(path, frame_rate=10).read().points[:, 0].tolist() == [1, 2, 4, 5]
    alone = TrackingFile(path, frame_rate=10, body_part="track_0/nose").read()
    assert np.isfinite(alone.points[:, 0]).sum() == 2


@pytest.mark.parametrize("layout", ["time first", "two series"])
def test_nwb_gives_the_head_from_two_lights_however_they_are_stored(tmp_path, layout):
    timing = {"timestamps": TIMES, "unit": "cm"}
    back = CIRCLE - [0, 3]
    position = {"led_0_s": {"data": CIRCLE, **timing}, "led_1_s": {"data": back, **timing}}
    if layout == "time first":
        data = np.column_stack([TIMES, CIRCLE, back])
        position = {"s": {"data": data, "description": "time, xloc, yloc, xloc2, yloc2", **timing}}
    track = read_recording(write_session(tmp_path / "a.nwb", None, UNIT, position)).tracking
    assert track.positions == pytest.approx(CIRCLE / 100)
    assert track.headings == pytest.approx(np.pi / 2)


def test_nwb_joins_positions_of_other_epochs_and_not_a_second_light(tmp_path):
    def series(start, shift=0):
        return {"data": CIRCLE + shift, "timestamps": start + TIMES, "unit": "cm"}

    position = {"led0_a": series(0), "led0_b": series(20), "led1_a": series(0, 5)}
    head = {"head": {"data": 3.6 * np.arange(100), "timestamps": TIMES, "unit": "degrees"}}
    epochs = [(0.0, 10.0, "first"), (20.0, 30.0, "second")]
    path = write_session(tmp_path / "a.nwb", None, UNIT, position, head, epochs)
    rat = read_recording(path)
    assert rat.tracking.positions == pytest.approx(np.vstack([CIRCLE] * 2) / 100)
    assert rat.tracking.headings[[25, 125]] == pytest.approx([np.pi / 2, np.nan], nan_ok=True)
    assert "not taken from Position/led1_a" in said(rat) and "All 2 epochs" in said(rat)
    second = read_recording(path, choices=Choices(epoch="Second"))
    assert (second.signal.start, second.tracking.times[0], second.signal.end) == (20, 20, 30)
    other = read_recording(path, choices=Choices(series="led1_a")).tracking
    assert other.positions == pytest.approx((CIRCLE + 5) / 100)


def test_nwb_position_may_be_along_a_line_or_in_x_and_y_apart(tmp_path):
    x, y = ({"data": axis, "timestamps": TIMES, "unit": "cm"} for axis in CIRCLE.T)
    apart = write_session(tmp_path / "a.nwb", None, UNIT, {"pos_x": x, "pos_y": y})
    assert read_recording(apart).tracking.positions == pytest.approx(CIRCLE / 100)
    line = write_session(tmp_path / "b.nwb", None, UNIT, {"linearised": x})
    assert read_recording(line).tracking.positions == pytest.approx(CIRCLE * [0.01, 0])

"""Tracking that is wrong is named, and is neither learnt nor scored."""

import numpy as np
import pytest
from command_line import metrics, ratnav
from lab_files import said

from ratnav.errors import InputError
from ratnav.readers import Choices, read_recording
from ratnav.tracking import Tracking

TIMES = np.arange(1, 3001) / 10
CIRCLE = 0.5 * np.column_stack([np.cos(TIMES / 2), np.sin(TIMES / 2)])


def write(path, points, unit="m", **columns):
    """With eight noisy place cells on the circle."""
    tuning = 3 * np.exp(4 * (np.cos(TIMES[:, None] / 2 - np.arange(8) * np.pi / 4) - 1))
    counts = np.random.default_rng(0).poisson(tuning)
    header = ",".join(
        ["time_s", f"x_{unit}", f"y_{unit}", *columns, *map("unit{}".format, range(8))]
    )
    rows = np.column_stack([TIMES, points, *columns.values(), counts])
    np.savetxt(path, rows, "%.6g", ",", header=header, comments="")
    return path


@pytest.mark.long
def test_a_frozen_tracker_is_named_and_its_time_is_not_scored(tmp_path, quick_yaml):
    points = np.where(TIMES[:, None] < 200, CIRCLE, CIRCLE[1999])
    path = write(tmp_path / "rat.csv", points)
    output = ratnav("brainslam", "run", path, "--params", quick_yaml, "--out", tmp_path / "out")
    found = metrics(tmp_path / "out")
    assert "frozen from 200 s to 300 s" in output and "frozen" in " ".join(found["notices"])
    assert "frozen" in (tmp_path / "out/report.html").read_text()
    assert found["mapped"]["end"] <= 200.1
    assert (
        found["decoder"]["running_position_error"] < found["decoder"]["running_position_chance"] / 2
    )
    assert "frozen" in ratnav("cells", path, "--from", 170, "--out", tmp_path / "no", fails=True)


@pytest.mark.long
def test_a_test_part_in_which_the_animal_rests_gets_no_score(tmp_path, quick_yaml):
    jitter = np.random.default_rng(0).normal(0, 0.002, CIRCLE.shape)
    path = write(
        tmp_path / "rat.csv", np.where(TIMES[:, None] < 230, CIRCLE, CIRCLE[2299]) + jitter
    )
    output = ratnav("brainslam", "run", path, "--params", quick_yaml, "--out", tmp_path / "out")
    assert "Not scored: the animal hardly moves" in output
    assert metrics(tmp_path / "out")["decoder"] is None


def test_a_tracker_that_is_nearly_always_lost_is_not_interpolated(tmp_path):
    points = np.where(np.arange(3000)[:, None] % 40, np.nan, CIRCLE)
    rat = read_recording(write(tmp_path / "rat.csv", points))
    assert not rat.tracking.motion(TIMES).known.any()
    assert "lost the animal in 98%" in said(rat)


def test_a_unit_that_cannot_be_right_is_doubted_until_it_is_given(tmp_path):
    resting = np.where(TIMES[:, None] < 100, CIRCLE, CIRCLE[999] + 1e-5 * CIRCLE)
    path = write(tmp_path / "rat.csv", 100 * resting)
    with pytest.raises(InputError, match=r"spans 100 x 100 m; correct its unit with --length-unit"):
        read_recording(path).require_tracking()
    for how in ({"choices": Choices(length_unit="cm")}, {"pixels_per_metre": 100}):
        assert read_recording(path, **how).tracking.positions == pytest.approx(resting, abs=1e-5)
    assert "implausibly small" in said(read_recording(write(path, CIRCLE, "cm")))


def test_tracking_that_hardly_overlaps_the_signal_is_named(tmp_path):
    path, track = write(tmp_path / "rat.csv", CIRCLE), tmp_path / "track.csv"
    write(track, CIRCLE)
    assert "hardly overlaps" in ratnav("info", path, "--tracking", track, "--tracking-start", 280)


def test_behaviour_is_left_out_by_its_name_or_named_by_its_values(tmp_path):
    columns = {"linear_position": TIMES % 12, "trial": TIMES // 12, "aux": 3 * CIRCLE[:, 0] + 1}
    rat = read_recording(path := write(tmp_path / "rat.csv", CIRCLE, **columns))
    assert rat.channel_names[:2] == ("aux", "unit0")
    assert "behaviour: linear_position, trial" in said(rat) and "too well: aux." in said(rat)
    assert read_recording(path, choices=Choices(channels="-aux")).signal.channels == 8


@pytest.mark.long
def test_a_decoder_finds_its_own_channels_among_more(tmp_path, quick_yaml):
    path, model = write(tmp_path / "rat.csv", CIRCLE), tmp_path / "model"
    ratnav("brainslam", "train", path, "--channels", "1-7", "--params", quick_yaml, "--out", model)
    output = ratnav("brainslam", "map", path, "--model", model, "--out", tmp_path / "map")
    assert "unknown to the model: 1 channel (unit0)" in output
    assert metrics(tmp_path / "map")["decoder"]["position_beats_chance"]


def test_the_end_of_a_treadmill_is_no_sprint_backwards():
    tracking = Tracking.cleaned(TIMES, np.column_stack([0.2 * TIMES % 2, 0 * TIMES]))
    velocity = tracking.motion(TIMES).velocity[:, 0]
    assert velocity[np.isfinite(velocity)] == pytest.approx(0.2)
    assert np.isfinite(velocity).mean() > 0.99


@pytest.mark.parametrize("place", [(19.0, 19.0), (0.0, 0.0)])
def test_a_brief_excursion_is_left_out_and_named(tmp_path, place):
    points = CIRCLE.copy()
    points[1000:1012] = place
    rat = read_recording(write(tmp_path / "rat.csv", points))
    assert "12 positions in 1 brief excursion, the longest from 100.1 to 101.2 s" in said(rat)
    assert rat.tracking.positions == pytest.approx(
        np.delete(CIRCLE, range(1000, 1012), 0), abs=1e-5
    )


def test_a_reflection_that_is_seen_while_the_animal_is_lost_is_left_out():
    points = CIRCLE.copy()
    points[1000:1100] = np.nan
    points[1050:1055] = 2, 2
    assert np.abs(Tracking.cleaned(TIMES, points).positions).max() <= 0.5


@pytest.mark.parametrize("rests", [True, False])
def test_a_rest_goes_on_from_where_it_stood_and_a_frozen_tracker_does_not(tmp_path, rests):
    rows = np.r_[:1000, [1000] * 300, np.arange(1700) + (1001 if rests else 1300)]
    rat = read_recording(write(tmp_path / "rat.csv", CIRCLE[rows]))
    assert ("frozen" not in said(rat)) == rests
    assert rat.tracking.known_seconds == pytest.approx(300 if rests else 270, abs=0.5)


def test_a_frozen_end_is_cut_off(tmp_path):
    points = np.where(TIMES[:, None] < 200, CIRCLE, CIRCLE[1999])
    assert read_recording(write(tmp_path / "rat.csv", points)).tracking.times[-1] == 200

"""The paper's whole experiment: a rat's path, the recorder's clock, and remapping."""

from dataclasses import replace

import numpy as np
import pytest
from command_line import metrics, ratnav
from hypothesis import given
from hypothesis import strategies as st
from lab_files import write_session
from mazes import place_cells, samples, with_data

from boundary_cell_nodes.synthetic.paths import sargolini
from ratnav.errors import InputError
from ratnav.readers import Choices, TrackingFile, read_recording, read_units
from ratnav.tracking import Tracking
from sphero_driver import SpheroParameters
from sphero_driver.experiments import measures
from sphero_driver.experiments.remapping import compare
from sphero_driver.experiments.sessions import simulate
from sphero_driver.model.floor import Floor
from sphero_driver.model.path import read_path, write_path
from sphero_driver.model.rat_paths import rat_path
from sphero_driver.model.session_log import Session
from sphero_driver.model.sync import Pulser, fit_clocks
from sphero_driver.model.sync_log import read_pulses
from sphero_driver.parameters import RemappingParameters

RULES = RemappingParameters()


def pulses(seed, count=200):
    rng = np.random.default_rng(seed)
    sent = 1.7e9 + rng.uniform(1.5, 4.5, count).cumsum()
    true = rng.uniform(-1e4, 1e4) + (sent - 1.7e9) * (1 + 60e-6)
    return sent, true, (true + rng.normal(0, 0.001, count))[rng.random(count) > 0.15]


@given(seed=st.integers(0, 999), kind=st.sampled_from(["lost", "part", "both edges", "stray"]))
def test_clocks_are_matched_despite_drift_and_pulses_that_are_lost_or_added(seed, kind):
    sent, true, received = pulses(seed)
    received = {
        "lost": received,
        "part": received[30:-20],
        "both edges": np.r_[received, received + 0.25],
        "stray": np.r_[received, np.linspace(true[0] - 500, true[-1], 40)],
    }[kind]
    assert fit_clocks(sent, received)(sent) == pytest.approx(true, abs=0.002, rel=0)


@given(seed=st.integers(0, 999), count=st.sampled_from([8, 30, 200]))
def test_another_sessions_pulses_are_refused(seed, count):
    with pytest.raises(InputError, match=r"do not match|are needed"):
        fit_clocks(pulses(seed, count)[0], pulses(seed + 1, count)[2])


@pytest.mark.parametrize("fault", ["jump", "milliseconds", "regular"])
def test_pulses_that_no_line_fits_are_refused(fault):
    sent, true, received = pulses(0)
    wrong = {
        "jump": received + 0.7 * (received > true[140]),
        "milliseconds": 1e3 * received,
        "regular": np.arange(0, 600, 3.0),
    }
    with pytest.raises(InputError, match="do not match"):
        fit_clocks(sent, wrong[fault])


@pytest.mark.parametrize(("colour", "flashes"), [("any", True), ("green", False)])
def test_the_light_flashes_unless_the_tracker_goes_by_colour(colour, flashes):
    pulser = Pulser(
        SpheroParameters().updated({"tracker.robot_colour": colour}), np.random.default_rng(0)
    )
    times = np.arange(0, 300, 0.02)
    due, red = np.transpose([(pulser.due(t), pulser.light(t, (0, 0, 0))[0] > 0) for t in times])
    assert np.ptp(np.diff(times[due])) > 2.5
    assert red.sum() == pytest.approx(13 * due.sum() * flashes, abs=13)


def test_a_rats_path_keeps_its_places_speeds_and_rests(tmp_path):
    times = np.arange(0, 14, 0.02)
    x = np.interp(times, [0, 5, 9, 14], [-1, 0, 0, 2.5])
    rows, notices = rat_path(Tracking(times, np.c_[x, 0 * x + 0.7]), Floor(), 1.2)
    write_path(tmp_path / "path.csv", rows)
    rows = read_path(tmp_path / "path.csv")
    assert (rows[5].speed, rows[-10].speed) == pytest.approx((0.2, 0.5), abs=0.01) and not notices
    assert sum(row.pause for row in rows) == pytest.approx(4, abs=0.5)
    for row in rows:
        assert row.place == pytest.approx(np.interp(row.due, times, x) + 0.7j, abs=0.04)


def test_a_track_that_does_not_fit_is_moved_or_shrunk_only_if_that_is_asked():
    times = np.arange(0, 14, 0.02)
    aside, large = (Tracking(times, np.c_[size * times, 0 * times + 7]) for size in (0.2, 0.6))
    for track, how, cure in ((aside, {}, "--centre"), (large, {"centre": True}, "--scale")):
        with pytest.raises(InputError, match=cure):
            rat_path(track, Floor(), 1.2, **how)
    assert "moved by (-1.40, -7.00) m" in rat_path(aside, Floor(), 1.2, centre=True)[1][0]
    assert "shrunk to 70%" in rat_path(large, Floor(), 1.2, scale=True)[1][1]


@pytest.mark.long
def test_a_real_track_takes_its_own_time_and_the_log_goes_on_the_recorders_clock(tmp_path):
    rows, _ = rat_path(sargolini().between(0, 45), Floor(), 1.2)
    result = simulate(rows, SpheroParameters().updated({"simulation.rat": True}), tmp_path)
    assert measures.timing(result.truth, rows).time_taken == pytest.approx(45, rel=0.05)
    taken_in = 100 + 1.00006 * np.delete(read_pulses(tmp_path / "sync.csv"), [2, 7])
    np.savetxt(tmp_path / "in.csv", taken_in, "%.6f", header="time_s", comments="")
    unit = [{"quality": "good", "spike_times": [100.0, 150.0]}]
    nwb, out = write_session(tmp_path / "rat.nwb", units=unit), tmp_path / "aligned"
    ratnav("sphero", "align", tmp_path, tmp_path / "in.csv", "--nwb", nwb, "--out", out)
    aligned, logged = Session.read(out / "session.csv"), result.session
    assert aligned.times == pytest.approx(100 + 1.00006 * logged.times, abs=2e-4, rel=0)
    assert [text for _, text in aligned.events] == [text for _, text in logged.events]
    for track, places in (
        (read_recording(out / "session.nwb").tracking, logged.rat),
        (read_recording(nwb, tracking=TrackingFile(out / "session.csv")).tracking, logged.rat),
        (
            read_recording(out / "session.nwb", choices=Choices(series="robot")).tracking,
            logged.robot,
        ),
    ):
        assert track.positions[-1] @ [1, 1j] == pytest.approx(places[-1], abs=1e-3)


def halves(recording):
    return [replace(recording, signal=part) for part in recording.signal.split(0.5)]


def test_each_cell_gets_its_fate():
    first, second = halves(place_cells("field", 16, 16))
    before, after = samples(first), samples(second)
    rates = np.array([np.roll(after[0], 900), 0 * after[1], 4 * after[2], after[3]])
    before[3], after[:4] = 0, rates
    result = compare(with_data(first, before), with_data(second, after), RULES, 0)
    fates = dict(zip(result.units, result.fates, strict=True))
    assert [fates.pop(f"unit_{n}") for n in range(4)] == [
        "moved",
        "silenced",
        "rate changed",
        "new",
    ]
    assert set(fates.values()) == {"stable"}


def test_a_session_is_not_compared_with_itself():
    rat = place_cells("field", 4, 8)
    with pytest.raises(InputError, match="compared with itself"):
        compare(rat, replace(rat, name="a copy"), RULES, 0)


@pytest.fixture(scope="module")
def w_maze(public_data):
    return [read_units(public_data / f"neural/wmaze_run{n}.nwb", 300) for n in (1, 2)]


@pytest.mark.long
def test_the_real_w_maze_is_stable_until_its_cells_are_changed(w_maze):
    first, second = w_maze
    result = compare(first, second, RULES, 0)
    assert result.stable and abs(np.median(result.shuffled)) < 0.15
    some = result.units[:10]
    names = [dict(zip(some, np.roll(some, 1), strict=True)).get(n, n) for n in second.channel_names]
    changed = compare(first, replace(second, channel_names=tuple(names)), RULES, 0)
    assert not changed.stable and changed.fates.count("stable") <= len(result.units) - 8
    kept = [row for row, name in enumerate(second.channel_names) if name not in some[:8]]
    names = tuple(second.channel_names[row] for row in kept)
    fewer = replace(second, signal=second.signal.rows(kept), channel_names=names, channel_labels=())
    silent = compare(first, fewer, RULES, 0)
    assert not silent.stable and silent.fates[:8] == ["silenced"] * 8


@pytest.mark.long
def test_two_epochs_of_one_file_give_what_two_files_do(w_maze, public_data, tmp_path):
    trains = zip(*(run.signal.spikes for run in w_maze), strict=True)
    units = [{"quality": "good", "spike_times": np.concatenate(both)} for both in trains]
    position = {
        f"run{n}": {"data": run.tracking.positions, "timestamps": run.tracking.times, "unit": "m"}
        for n, run in enumerate(w_maze)
    }
    epochs = [(r.signal.start, r.signal.end, tag) for r, tag in zip(w_maze, "ab", strict=True)]
    both = write_session(tmp_path / "both.nwb", None, units, position, epochs=epochs)
    ratnav("sphero", "remap", both, "--epoch", "a", "--epoch", "b", "--out", tmp_path / "one")
    files = (public_data / f"neural/wmaze_run{n}.nwb" for n in (1, 2))
    ratnav("sphero", "remap", *files, "--pixels-per-metre", 300, "--out", tmp_path / "two")
    one, two = metrics(tmp_path / "one"), metrics(tmp_path / "two")
    assert one["fates"] == two["fates"] and one["stable"]
    assert one["correlations"] == pytest.approx(two["correlations"], abs=0.01)
    assert "itself" in ratnav("sphero", "remap", both, both, "--out", tmp_path / "no", fails=True)

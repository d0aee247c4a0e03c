"""Only the time in which a unit was observed counts, and the cells check their tracking's clock."""

from dataclasses import replace

import numpy as np
import pytest
from command_line import metrics, ratnav
from lab_files import said, write_session
from scipy.ndimage import gaussian_filter1d

from ratnav.analysis.lag import find_lag
from ratnav.analysis.scores import border_score
from ratnav.analysis.walls import find_walls
from ratnav.errors import InputError
from ratnav.notebook import CellAnalysisParameters, analyse_cells, from_pynapple, to_pynapple
from ratnav.readers import read_units
from ratnav.recording import Signal
from ratnav.tracking import Tracking

RNG = np.random.default_rng(0)
TIMES = np.arange(10_000) / 25
WALK = np.abs(gaussian_filter1d(RNG.normal(0, 0.06, (10_000, 2)), 12, axis=0).cumsum(0) % 2 - 1)
TRACK = Tracking.cleaned(TIMES, WALK)
FIELDS = [
    TIMES[RNG.random(len(TIMES)) < 0.5 * np.exp(-((WALK - centre) ** 2).sum(axis=1) / 0.02)] + 0.001
    for centre in RNG.uniform(0.2, 0.8, (6, 2))
]
FEW = CellAnalysisParameters(shuffles=40, floor="maze")


def session(path, trains, late=0.0, **columns):
    units = [
        {"quality": "good", "spike_times": train, **{k: v[row] for k, v in columns.items()}}
        for row, train in enumerate(trains)
    ]
    position = {"xy": {"data": WALK, "timestamps": TIMES + late, "unit": "m"}}
    return write_session(path / "rat.nwb", None, units, position)


def test_a_rate_is_of_the_units_own_time(tmp_path):
    spans = [[[0.0, 200.0]], [[200.0, 300.0], [350.0, 400.0]], [[10.0, 30.0]], [[500.0, 600.0]]]
    trains = [np.concatenate([np.arange(*span, 0.2) for span in own]) + 0.01 for own in spans]
    rat = read_units(session(tmp_path, trains, obs_intervals=spans), None)
    results = analyse_cells(rat, FEW)
    assert [row["mean_rate_hz_all_time"] for row in results.table[:3]] == pytest.approx(
        [5] * 3, 0.01
    )
    assert [row["verdict"] for row in results.table[2:]] == ["too little time"] * 2
    assert np.isnan(rat.signal.read(0, 100)[1]).all() and results.figure([0, 2, 3]).axes


def test_a_pause_of_the_recording_is_no_silence(tmp_path):
    train = np.r_[np.arange(0, 100, 0.1), np.arange(300, 400, 0.1)] + 0.01
    rat = read_units(session(tmp_path, [train]), None)
    assert "No unit fires from 100 to 300 s" in said(rat)
    assert analyse_cells(rat, FEW).table[0]["mean_rate_hz"] == pytest.approx(10, 0.02)


def test_a_unit_whose_clock_restarts_keeps_its_field_and_a_merged_one_its_spikes(tmp_path):
    merged = np.r_[FIELDS[2][::2], FIELDS[2][1::2]]
    rat = read_units(session(tmp_path, [FIELDS[0], FIELDS[1] % 200, merged]), None)
    assert "Unit 1's times restart" in said(rat) and "are sorted: 2." in said(rat)
    assert rat.signal.spikes[1] == pytest.approx(FIELDS[1][FIELDS[1] < 200])
    assert rat.signal.spikes[2] == pytest.approx(FIELDS[2])


@pytest.mark.parametrize("late", [0, 0.3, 2.85, -8, 98])
def test_a_lag_is_found_however_long(late):
    lag = find_lag(Signal.from_spikes(FIELDS, 0.02), replace(TRACK, times=TIMES + late))
    assert lag is None if abs(late) < 1 else lag.seconds == pytest.approx(late, abs=0.2)


def test_cells_with_no_tuning_ask_for_no_shift():
    for seed in range(10):
        bursts = np.random.default_rng(seed).uniform(0, 400, (4, 40, 1)) + np.arange(8) / 20
        assert find_lag(Signal.from_spikes(list(bursts.reshape(4, -1)), 0.02), TRACK) is None


@pytest.mark.long
@pytest.mark.parametrize("command", [["cells"], ["brainslam", "run"]])
def test_a_result_with_late_tracking_is_not_trusted(tmp_path, quick_yaml, command):
    quick = ["--params", quick_yaml] * (len(command) - 1)
    said = ratnav(*command, session(tmp_path, FIELDS, 3.0), *quick, "--out", tmp_path / "out")
    assert "s late by the cells" in said and metrics(tmp_path / "out")["trusted"] is False


@pytest.mark.parametrize("degrees", [0, 20, 45])
def test_a_border_score_does_not_depend_on_how_the_box_is_turned(degrees):
    y, x = np.mgrid[-40:40, -40:40] + 0.5
    box = (x + 1j * y) * np.exp(1j * np.radians(degrees))
    inside = (np.abs(box.real) < 30) & (np.abs(box.imag) < 20)
    along = np.where(inside, box.imag > 16, np.nan)
    corner = np.where(inside, (box.imag > 12) & (box.real > 22), np.nan)
    assert border_score(along, 0.025) == pytest.approx(0.8, abs=0.04)
    assert border_score(corner, 0.025) < 0.3


def test_a_field_along_an_inner_wall_is_a_borders():
    rates = np.zeros((40, 40))
    rates[10:30, 21:24] = 1
    walls = find_walls(np.isfinite(rates), np.array([[[20, 10], [20, 29]]]))
    assert border_score(rates, 0.025) == -1 and border_score(rates, 0.025, walls) > 0.5


def test_pynapples_objects_go_in_and_come_out():
    nap = pytest.importorskip("pynapple")
    units = nap.TsGroup({7 + i: nap.Ts(t) for i, t in enumerate(FIELDS)}, nap.IntervalSet(0, 400))
    rat = from_pynapple(units, nap.TsdFrame(TIMES, 100 * WALK), unit="cm")
    assert rat.channel_names[0] == "7" and to_pynapple(rat.tracking).values == pytest.approx(WALK)
    judged = to_pynapple(analyse_cells(rat, FEW))
    assert set(judged.verdict) == {"place cell"} and judged[0].t == pytest.approx(FIELDS[0])
    counts = units.count(0.1)
    back = to_pynapple(from_pynapple(counts).signal)
    assert back.t == pytest.approx(counts.t) and np.array_equal(back.values, counts.values)
    with pytest.raises(InputError, match="from_pynapple"):
        Signal.from_array("activity", counts[:10], 10)


def test_positions_the_wrong_way_round_are_refused():
    with pytest.raises(InputError, match=r"must be \(10000, 2\)"):
        Tracking.cleaned(TIMES, WALK.T)

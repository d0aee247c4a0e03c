"""Cells with known tuning, on known floors."""

import csv

import numpy as np
import pytest
from command_line import ratnav
from scipy.special import i0, i1

from ratnav.analysis.cells import CellAnalysisParameters, TrackedActivity
from ratnav.analysis.floors import is_narrow, line_direction
from ratnav.analysis.sampling import HEAD, SPEED
from ratnav.readers import read_recording
from ratnav.recording import Recording, Signal
from ratnav.tracking import Tracking

TIMES = np.arange(30_000) / 50
ALONG = 0.75 * np.sin(TIMES / 2)
LINE = ALONG[:, None] * [0.6, 0.8]
FIELD = 0.5 * np.column_stack([np.sin(0.31 * TIMES), np.sin(0.437 * TIMES)])


def cells(points, rates, headings=None, shuffles=20):
    rng = np.random.default_rng(0)
    trains = [np.repeat(TIMES, rng.poisson(rate / 50)) for rate in rates]
    rat = Recording(
        "rat", Signal.from_spikes(trains, 0.02), Tracking.cleaned(TIMES, points, headings)
    )
    return list(TrackedActivity(rat, CellAnalysisParameters(shuffles=shuffles)).cells(rng))


def test_floors_are_told_apart():
    leaning = LINE + np.where(np.arange(30_000)[:, None] % 10, 0, [0.3, -0.2])
    assert line_direction(leaning) == pytest.approx([0.6, 0.8], abs=0.02)
    ring = np.column_stack([np.cos(TIMES), np.sin(TIMES)])
    assert line_direction(ring) is None and is_narrow(ring)
    for field in (FIELD, FIELD * [1, 0.5]):
        assert line_direction(field) is None and not is_narrow(field)


def test_a_line_has_fields_for_each_direction_and_no_grid_score():
    field = 20 * np.exp(-0.5 * ((ALONG - 0.25) / 0.08) ** 2) * (np.gradient(ALONG) > 0)
    (cell,) = cells(LINE, [field + 0.5])
    outward, back = (cell.tunings[f"information_{way}"] for way in ("outward", "back"))
    assert outward.centres[np.nanargmax(outward.curve)] == pytest.approx(1.0, abs=0.03)
    assert np.nanmax(outward.curve) > 15 > 2 > np.nanmax(back.curve)
    assert outward.score > 1 > 0.2 > back.score
    assert np.isnan(cell.scores[1:]).all()


def test_head_direction_and_speed_are_found_where_they_are_and_only_there():
    headings = np.cumsum(np.random.default_rng(1).normal(0, 0.1, len(TIMES)))
    speeds = np.linalg.norm(np.gradient(FIELD, TIMES, axis=0), axis=1)
    head, speed = cells(FIELD, [3 * np.exp(2 * np.cos(headings - 1)), 200 * speeds], headings)
    assert head.tunings[HEAD].score == pytest.approx(i1(2) / i0(2), abs=0.02)  # von Mises
    assert head.tunings[HEAD].centres[head.tunings[HEAD].curve.argmax()] == pytest.approx(
        1, abs=0.25
    )
    assert speed.tunings[SPEED].curve == pytest.approx(200 * speed.tunings[SPEED].centres, rel=0.15)
    assert speed.tunings[SPEED].score > 0.7 and speed.tunings[HEAD].score < 0.05
    assert abs(head.tunings[SPEED].score) < 0.1
    assert speed.all_time_rate == pytest.approx(200 * speeds.mean(), rel=0.02)


def test_a_signed_trace_keeps_its_own_unit(tmp_path):
    rows = np.column_stack([TIMES, FIELD, 2 + np.sin(20 * FIELD[:, 0]) * 3])[::5]
    np.savetxt(tmp_path / "a.csv", rows, "%.5g", ",", header="time_s,x_m,y_m,dff", comments="")
    (tmp_path / "p.yaml").write_text("shuffles: 0\n")
    output = ratnav("cells", tmp_path / "a.csv", "--params", tmp_path / "p.yaml", "--out", tmp_path)
    with (tmp_path / "cells.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert "Hz" not in output and not any("hz" in name for name in row)
    assert float(row["mean_value"]) == pytest.approx(2, abs=0.1)
    assert float(row["spatial_information"]) > 0.2  # of what rises above its median


def test_real_cells_agree_with_pynapple(public_data):
    rat = read_recording(public_data / "cells/retrosplenial", pixels_per_metre=100, spike_bin=0.02)
    plain = CellAnalysisParameters(
        bin=0.05, smoothing=0.0, least_speed=0.0, shuffles=0, least_time=0.0
    )
    found = list(TrackedActivity(rat, plain).cells(np.random.default_rng(0)))
    # From pynapple 0.11.4, as benchmarks/against_pynapple.py runs it.
    assert [cell.scores[0] for cell in found] == pytest.approx([0.63, 0.905, 1.116], rel=0.02)
    assert [cell.tunings[HEAD].curve.max() for cell in found] == pytest.approx(
        [14.74, 7.12, 9.78], rel=0.02
    )

"""The shuffles against plain shifts, and the verdicts on cells whose kind is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from ratnav.analysis import verdicts
from ratnav.analysis.cells import CellAnalysisParameters, TrackedActivity
from ratnav.analysis.fields import find_fields
from ratnav.analysis.maps import Occupancy
from ratnav.analysis.scores import informations, spatial_information
from ratnav.analysis.shuffles import corrected
from ratnav.analysis.tuning import running_speed
from ratnav.errors import InputError
from ratnav.recording import Recording, Signal
from ratnav.tracking import Tracking

TIMES = np.arange(15_000) / 25
FIELD = 0.5 * np.column_stack([np.sin(0.31 * TIMES), np.sin(0.437 * TIMES)])
MAZE = CellAnalysisParameters(floor="maze")


def bump(x, y):
    return np.exp(-0.5 * ((FIELD - [x, y]) ** 2).sum(axis=1) / 0.08**2)


def judged(signal, positions=FIELD, seed=0):
    session = TrackedActivity(Recording("rat", signal, Tracking.cleaned(TIMES, positions)), MAZE)
    cells = list(session.cells(np.random.default_rng(seed)))
    return verdicts.records(cells, MAZE, session.counts_spikes)


def spikes(rng, weights, count):
    return rng.choice(TIMES, count, p=weights / weights.sum())


@given(st.integers(0, 10**6))
def test_shuffles_score_what_a_plain_shift_scores(seed):
    rng = np.random.default_rng(seed)
    activity, counted = rng.poisson(0.3, 700).astype(float), rng.random(700) < 0.8
    places, speeds, shifts = (
        rng.random((700, 2)) * [0.3, 0.2],
        rng.random(700),
        rng.integers(0, 700, 4),
    )
    occupancy = Occupancy(places[counted])
    maps = [occupancy.rate_map(np.roll(activity, shift)[counted]) for shift in shifts]
    bits = informations(occupancy.shifted_maps(activity, counted, shifts), occupancy.counts)
    assert bits == pytest.approx([spatial_information(m, occupancy.counts) for m in maps], abs=1e-5)
    smooth = gaussian_filter1d(activity, 2.5)
    plain = [np.corrcoef(speeds[counted], np.roll(smooth, s)[counted])[0, 1] for s in shifts]
    assert running_speed(speeds, counted, 10).scores(activity, shifts) == pytest.approx(plain)


def test_of_many_sessions_of_noise_one_in_twenty_has_a_unit_that_passes():
    tables = np.random.default_rng(0).normal(size=(1000, 30, 101))
    passed = [(corrected(each[:, 0], each[:, 1:]) < 0.05).any() for each in tables]
    assert np.mean(passed) == pytest.approx(0.05, abs=0.02)


def test_each_kind_of_unit_gets_its_verdict():
    rng = np.random.default_rng(0)
    kinds = {
        "place cell": spikes(rng, bump(0.2, -0.1), 100),
        "too few spikes": spikes(rng, bump(0, 0), 5),
        "putative interneuron": spikes(rng, 1 + bump(0, 0), 20_000),
        "not tuned": spikes(rng, 1 + 0 * TIMES, 1000),
    }
    moved = np.where(TIMES < 300, bump(0.3, 0.3), bump(-0.3, -0.3))
    rows = judged(Signal.from_spikes([*kinds.values(), spikes(rng, moved, 300)], 0.04))
    assert [row["verdict"] for row in rows] == [*kinds, "not tuned"]
    assert (rows[0]["field_x_m"], rows[0]["field_y_m"]) == pytest.approx((0.2, -0.1), abs=0.06)
    assert np.isnan(rows[1]["spatial_information_p"])
    assert rows[4]["spatial_information_p"] < 0.05 > rows[4]["stability"]


def test_a_signed_trace_can_be_a_place_cell():
    noise = gaussian_filter1d(np.random.default_rng(0).normal(0, 1, (2, len(TIMES))), 5)
    rows = judged(Signal.from_array("activity", noise + np.outer([2, 0], bump(0, 0.2)), 25))
    assert [row["verdict"] for row in rows] == ["place cell", "not tuned"]


def test_a_moment_off_the_floor_makes_no_field():
    rng, away = np.random.default_rng(0), np.abs(TIMES - 106.4) < 1.2
    strayed = FIELD + np.outer(away * (1.2 - np.abs(TIMES - 106.4)), [0.8, 0])
    train = np.r_[spikes(rng, bump(-0.2, 0), 200), TIMES[strayed[:, 0] > 0.7].repeat(3)]
    (row,) = judged(Signal.from_spikes([train], 0.04), strayed)
    assert (row["fields"], row["field_x_m"]) == pytest.approx((1, -0.2), abs=0.06)


def test_a_fields_area_is_that_of_its_gaussian():
    x, y = np.mgrid[:100, :100] * 0.01
    (field,) = find_fields(9 * np.exp(-((x - 0.3) ** 2 + (y - 0.6) ** 2) / (2 * 0.07**2)), 0.01)
    assert field == pytest.approx((9, 0.605, 0.305, -2 * np.pi * 0.07**2 * np.log(0.3)), rel=0.04)


@pytest.mark.parametrize("shape", [(10_900, 25), (400,)])
def test_an_array_the_wrong_way_round_is_refused(shape):
    with pytest.raises(InputError, match=r"\(channels, samples\)"):
        Signal.from_array("activity", np.zeros(shape), 10)

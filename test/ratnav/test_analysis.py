import math

import numpy as np
import pytest
from evo.core.geometry import umeyama_alignment
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from ratnav.analysis.cells import CellAnalysisParameters, TrackedActivity
from ratnav.analysis.maps import Occupancy, autocorrelogram
from ratnav.analysis.scores import border_score, grid_score, spatial_information
from ratnav.analysis.trajectories import Aligned, wall_area
from ratnav.errors import InputError
from ratnav.readers import read_recording
from ratnav.results.trajectory import Trajectory

Y, X = np.mgrid[:40, :40] * 0.025


def waves(*degrees):
    return sum(np.cos(20 * (X * math.cos(a) + Y * math.sin(a))) for a in np.radians(degrees))


def test_a_rate_map_is_a_mean_wherever_time_was_spent():
    rng = np.random.default_rng(0)
    positions = np.vstack([rng.uniform(0, 1, (40_000, 2)) ** 2, [[1.5, 0.5]]])
    occupancy = Occupancy(positions, 0.05, 0.0)
    rates = occupancy.rate_map(positions[:, 0])
    assert rates[5, 2:19] == pytest.approx(0.025 + 0.05 * np.arange(2, 19), abs=0.01)
    assert np.isnan(rates[:, 22:28]).all()
    assert np.nanmax(np.abs(Occupancy(positions).rate_map(np.full(40_001, 3.0)) - 3)) < 1e-9


@given(st.integers(-12, 12), st.integers(-12, 12))
def test_the_autocorrelogram_is_pearsons_r_of_the_bins_that_overlap(down, across):
    rates = np.where(X + Y < 1.6, waves(0, 50) + X, np.nan)
    shifted = np.roll(np.pad(rates, 12, constant_values=np.nan), (down, across), (0, 1))[
        12:-12, 12:-12
    ]
    both = np.isfinite(rates + shifted)
    expected = np.corrcoef(rates[both], shifted[both])[0, 1]
    assert autocorrelogram(rates)[35 + down, 35 + across] == pytest.approx(expected, abs=1e-6)


def test_only_a_hexagonal_grid_has_a_high_grid_score():
    assert grid_score(autocorrelogram(waves(10, 70, 130))) > 1.2
    for other in (waves(10, 100), waves(10), np.exp(-((X - 0.5) ** 2 + (Y - 0.4) ** 2) / 0.02)):
        assert grid_score(autocorrelogram(other)) < 0.5
    for empty in (0 * X, np.ones((1, 1)), X[:3]):
        assert math.isnan(grid_score(autocorrelogram(empty)))


def test_border_score_and_information_have_their_textbook_values():
    assert border_score(1.0 * (X < 0.04), 0.025) > 0.85
    assert border_score(1.0 * (np.hypot(X - 0.5, Y - 0.5) < 0.2), 0.025) == -1
    assert math.isnan(border_score(0 * X, 0.025))
    assert spatial_information(5.0 * (X < 0.24), 1 + 0 * X) == pytest.approx(2)
    assert spatial_information(5.0 + 0 * X, 1 + X) == pytest.approx(0)


def test_grid_scores_of_real_cells_are_near_opexebos(public_data):
    # From opexebo 0.7.2, on the same maps. The last cell has no grid, so its score is mostly noise.
    for name, expected in {
        "hafting_rat_10925": [0.98, 1.05, 1.38],
        "sargolini_11084_t4c1": [-0.36],
    }.items():
        recording = read_recording(public_data / f"cells/{name}.mat", spike_bin=0.02)
        session = TrackedActivity(recording, CellAnalysisParameters(shuffles=0))
        cells = session.cells(np.random.default_rng(0))
        assert [cell.scores[1] for cell in cells] == pytest.approx(expected, abs=0.1)


def test_a_moser_session_is_read_from_one_file_or_several(tmp_path):
    times = np.arange(100) / 50
    track = {"post": times, "posx": 10 * times, "posy": 0 * times}
    savemat(tmp_path / "rat-1_POS.mat", track)
    savemat(tmp_path / "rat-1_T5C2.mat", {"cellTS": [0.25, 0.26, 1.5]})
    savemat(tmp_path / "rat-1_T6C1.mat", {"cellTS": [0.5]})
    savemat(tmp_path / "rat-2_T1C1.mat", {"other": [1]})
    for name, units in {"rat-1_POS.mat": ("T5C2", "T6C1"), "rat-1_T5C2.mat": ("T5C2",)}.items():
        recording = read_recording(tmp_path / name)
        assert recording.channel_names == units
        assert recording.tracking.positions[50] == pytest.approx([0.1, 0])
        assert recording.signal.read(0, 1)[0, 0] == 2
    with pytest.raises(InputError, match=r"no spike times .* it holds other"):
        read_recording(tmp_path / "rat-2_T1C1.mat")
    (tmp_path / "cut.mat").write_bytes((tmp_path / "rat-1_POS.mat").read_bytes()[:300])
    with pytest.raises(InputError, match="truncated"):
        read_recording(tmp_path / "cut.mat")


def test_ate_agrees_with_evo_and_skips_what_the_truth_lacks(tmp_path):
    rng, times = np.random.default_rng(0), 1.7e9 + np.arange(200) / 10
    true = np.cumsum(rng.normal(size=(200, 3)), axis=0)
    estimate = true[:, [1, 0, 2]] * [1.1, -1, 1] + rng.normal(5, 0.3, (200, 3))
    kept = np.r_[:50, 90:180]
    Trajectory(times[kept], true[kept]).write_tum(tmp_path / "truth.tum")
    truth, (ours, theirs) = (
        Trajectory.read_tum(tmp_path / "truth.tum"),
        (p[kept, :2].T for p in (estimate, true)),
    )
    turn, shift, _ = umeyama_alignment(ours, theirs)
    expected = np.sqrt(((turn @ ours + shift[:, None] - theirs) ** 2).sum(axis=0).mean())
    assert Aligned.of(Trajectory(times, estimate), truth).ate == pytest.approx(expected, rel=1e-4)
    with pytest.raises(InputError, match="share no time"):
        Aligned.of(Trajectory(times - 1e9, estimate), truth)
    (tmp_path / "bad.tum").write_text("# t x y\n1 2 3\n")
    with pytest.raises(InputError, match="line 2"):
        Trajectory.read_tum(tmp_path / "bad.tum")


def test_wall_area_is_the_area_that_even_points_cover():
    points = np.random.default_rng(0).uniform(0, 1, (200_000, 2)) * [4, 1]
    assert wall_area(points) == pytest.approx(4, rel=0.04)

import itertools
from dataclasses import replace

import numpy as np
import pytest
from command_line import metrics, ratnav
from mazes import place_cells, samples, shifted, with_data
from samples import QUICK, ring_recording, write_csv
from scipy.signal import lfilter

from brainslam_nodes import Decoder, Map, discover
from brainslam_nodes.discovery.events import Events
from brainslam_nodes.discovery.hidden_states import infer
from brainslam_nodes.discovery.shapes import Arms, find_place
from brainslam_nodes.discovery.trust import judge
from brainslam_nodes.experiments.alignment import score_aligned
from ratnav.errors import InputError
from ratnav.readers import read_recording
from ratnav.recording import Signal
from ratnav.tracking import Tracking


def events_of(recording):
    return Events.of(recording.tracking.times, samples(recording).T, 0.1)


def found_in(recording, judged=True):
    events, rng = events_of(recording), np.random.default_rng(0)
    place = find_place(events, rng, 1)
    scores = score_aligned(place.path, recording.tracking.motion(events.times).position)
    return place, scores, judge(events, place, rng).doubts if judged else None


def test_inference_agrees_with_the_sum_over_every_path():
    rng = np.random.default_rng(0)
    evidence = rng.normal(size=(5, 3)).astype(np.float32)
    transitions, prior = rng.dirichlet(np.ones(3), 3), rng.dirichlet(np.ones(3))
    likelihood = 0.85 * np.exp(evidence) + 0.15
    posterior, flow = np.zeros((5, 3)), np.zeros((3, 3))
    for path in itertools.product(range(3), repeat=5):
        steps = path[:-1], path[1:]
        chance = prior[path[0]] * transitions[steps].prod() * likelihood[range(5), path].prod()
        posterior[range(5), path] += chance
        np.add.at(flow, steps, chance)
    total = posterior[0].sum()
    found = infer(evidence, transitions, prior, 5)
    for own, expected in zip(found, (posterior / total, flow / total, np.log(total)), strict=True):
        assert own == pytest.approx(expected, abs=1e-3)


def test_the_scores_forgive_an_affine_map_and_the_read_out_a_bend():
    truth = np.random.default_rng(0).random((3000, 2))
    sheared = score_aligned(truth @ [[2, 1], [0, -3]] + 5, truth)
    bent = score_aligned(np.exp(3 * truth), truth)
    assert sheared.affine_error < 1e-9
    assert sheared.chance == pytest.approx(0.3826, abs=0.01)  # From the middle of a unit square.
    assert bent.read_out_error < 0.03 < 0.08 < bent.affine_error


@pytest.mark.parametrize(
    ("kind", "directional", "shape", "arms"),
    [
        ("ring", 0, "ring", Arms(0, 0, 1)),
        ("track", 0, "track", Arms(2, 0, 0)),
        ("track", 0.5, "track", Arms(2, 0, 0)),
        ("track", 1, "track", Arms(2, 0, 0)),
        ("w", 0, "maze", Arms(3, 1, 0)),
        pytest.param("field", 0, "field", None, marks=pytest.mark.long),
    ],
)
def test_each_kind_of_place_is_found_and_trusted(kind, directional, shape, arms):
    place, scores, doubts = found_in(place_cells(kind, directional=directional))
    assert (place.shape, place.arms, doubts) == (shape, arms, ())
    assert scores.read_out_error < 0.3 * scores.chance
    assert kind == "w" or scores.affine_error < 0.35 * scores.chance


@pytest.mark.parametrize(("kind", "directional"), [("w", 0.5), ("w", 1), ("eight", 0)])
def test_a_maze_that_is_run_in_a_loop_is_no_ring_and_is_not_trusted(kind, directional):
    place, _, doubts = found_in(place_cells(kind, 12, directional=directional))
    assert place.shape == "maze"
    assert doubts


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_units_that_are_shifted_in_time_are_not_trusted(seed):
    assert "no better than" in found_in(shifted(place_cells("track", 5), seed))[2][0]


@pytest.mark.long
def test_noise_with_odd_values_is_reported_as_no_place(tmp_path, quick_yaml):
    noise = np.random.default_rng(0).normal(size=(14, 2520))
    noise[2, 500], noise[3] = np.inf, 7
    file = write_csv(tmp_path / "noise.csv", with_data(place_cells("ring", 4.2, 14), noise))
    words = "--params", quick_yaml, "--out", tmp_path / "out"
    assert "No place was found" in ratnav("brainslam", "discover", file, *words)
    assert Decoder.load(tmp_path / "out").card.training.doubts


def test_calcium_traces_with_a_drifting_baseline_give_the_ring():
    recording = place_cells("ring")
    spikes, rng = samples(recording), np.random.default_rng(0)
    traces = lfilter([1], [1, -0.85], spikes) + rng.normal(0, 1, spikes.shape)
    traces += np.linspace(20, 0, spikes.shape[1]) * rng.random((len(spikes), 1))
    place, scores, _ = found_in(with_data(recording, 0.01 * traces), judged=False)
    assert place.shape == "ring"
    assert scores.affine_error < 0.2 * scores.chance


def test_rates_that_drift_and_a_long_rest_make_no_place_of_their_own():
    recording, rng = place_cells("track", 10, directional=0.5), np.random.default_rng(0)
    counts = samples(recording).astype(int)
    fading = np.linspace(1, 0.2, counts.shape[1])
    counts = rng.binomial(counts, np.where(np.arange(40)[:, None] % 2, fading, fading[::-1]))
    counts[:, 2000:3000] = rng.poisson(0.02, (40, 1000))
    place, *_ = found_in(with_data(recording, counts), judged=False)
    assert place.shape == "track"


def test_counts_in_any_unit_are_the_same_events_and_lost_bins_are_left_out():
    recording = place_cells("ring", 2)
    data = samples(recording)
    data[3] = 0
    data[:, 100:200] = np.nan
    counts, hertz = (events_of(with_data(recording, scale * data)) for scale in (1, 10))
    assert counts.counts.shape == (550, 39)
    np.testing.assert_allclose(counts.counts, hertz.counts, rtol=1e-5)


@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (ring_recording(300, units=9).signal, "too few units, with 9 active ones"),
        (Signal.from_array("activity", np.zeros((40, 3000)), 10.0), "too few units"),
        (Signal.from_array("activity", np.full((40, 3000), np.nan), 10.0), "too short, with 0 s"),
        (ring_recording(200).signal, "too short, with 200 s"),
        (replace(ring_recording(300).signal, rate=1.0), "bins of 1 s"),
        (Signal.from_array("lfp", np.ones((16, 3000)), 1000.0), "holds LFP"),
    ],
)
def test_too_little_is_refused_with_the_cause(signal, reason):
    with pytest.raises(InputError, match=reason):
        discover(replace(ring_recording(), signal=signal))


@pytest.mark.long
def test_tracking_only_scores_and_the_model_then_maps_causally(tmp_path, quick_yaml):
    whole = place_cells("ring", 7)
    first, later = (replace(whole, signal=part) for part in whole.signal.split(5 / 7))
    first = replace(first, tracking=whole.tracking.at(np.arange(3000)))
    wrong = Tracking(first.tracking.times, place_cells("field", 5).tracking.positions)
    files = {
        "tracked": write_csv(tmp_path / "tracked.csv", first),
        "wrong": write_csv(tmp_path / "wrong.csv", replace(first, tracking=wrong)),
        "bare": write_csv(tmp_path / "bare.csv", first, unit=""),
    }
    for name, file in files.items():
        said = ratnav(
            "brainslam", "discover", file, "--params", quick_yaml, "--out", tmp_path / name
        )
        assert "Trusted: the place is a ring" in said
        assert "Scale and orientation are unknown" in said
    for name in ("wrong", "bare"):
        for output in ("trajectory.tum", "map.g2o"):
            assert (tmp_path / name / output).read_text() == (
                tmp_path / "tracked" / output
            ).read_text()
        networks = (Decoder.load(tmp_path / each).network.arrays() for each in (name, "tracked"))
        np.testing.assert_equal(*networks)
    assert metrics(tmp_path / "tracked")["aligned"]["affine_error"] < 0.05
    assert metrics(tmp_path / "wrong")["aligned"]["affine_error"] > 0.25
    assert metrics(tmp_path / "bare")["aligned"] is None
    built = Map.load(tmp_path / "bare")
    assert len(np.unique(built.pieces())) == 1
    with np.load(tmp_path / "bare/rate_maps.npz") as stored:
        assert list(stored["units"]) == list(whole.channel_names)
        assert 3 < np.median(np.nanmax(stored["maps"], axis=(1, 2))) < 14  # Hz

    later = replace(later, tracking=whole.tracking.at(np.arange(3000, 4200)))
    file, model = write_csv(tmp_path / "later.csv", later), tmp_path / "bare"
    ratnav("brainslam", "map", file, "--model", model, "--map", model, "--out", tmp_path / "later")
    assert metrics(tmp_path / "later")["trusted"]
    assert metrics(tmp_path / "later")["aligned"]["affine_error"] < 0.07


@pytest.mark.long
def test_a_real_track_is_found_with_its_laps(public_data):
    recording = read_recording(public_data / "neural/linear_hc3", pixels_per_metre=100)
    found = discover(recording, QUICK)
    truth = recording.tracking.motion(found.path.times).position
    assert (found.shape, found.laps, found.trusted) == ("track", 61, True)
    assert score_aligned(found.path.positions, truth).read_out_error < 0.18

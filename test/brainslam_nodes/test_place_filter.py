import itertools
from dataclasses import replace

import numpy as np
import pytest
from samples import QUICK, ring_recording, shuttle_recording
from scipy.spatial.distance import cdist
from scipy.stats import nbinom

from brainslam_nodes import Decoder
from brainslam_nodes.decoding import smoothing
from brainslam_nodes.decoding.examples import Examples
from brainslam_nodes.decoding.place_filter import PlaceFilter, RunningFilter, fit_filter
from brainslam_nodes.experiments.afterwards import Extras, Watcher
from brainslam_nodes.experiments.offline import decode
from ratnav.readers import read_recording
from ratnav.recording import Signal
from ratnav.tracking import Motion

FRESH = ring_recording(60, seed=1)


def errors(decoding, tracking=FRESH.tracking):
    truth = tracking.motion(decoding.rows["time"]).position
    return np.linalg.norm(decoding.rows["fix"][:, :2] - truth, axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_filter_and_smoother_are_the_sums_over_every_path(seed):
    rng = np.random.default_rng(seed)
    prior, transitions = rng.dirichlet(np.ones(3)), rng.dirichlet(np.ones(3), 3)
    weights, rows, nothing = rng.normal(size=(2, 3)), rng.normal(size=(5, 2)), np.zeros(3)
    rows[2] = np.nan
    model = PlaceFilter(nothing, nothing, prior, transitions, weights, nothing, nothing)
    belief = RunningFilter(model, counts=False)
    beliefs, likelihoods = map(
        np.array, zip(*((belief.update(row), belief.likelihood) for row in rows), strict=True)
    )
    expected, emitted = np.zeros((5, 3)), np.exp(np.nan_to_num(rows) @ weights)
    for path in itertools.product(range(3), repeat=5):
        chance = (prior @ transitions)[path[0]] * transitions[path[:-1], path[1:]].prod()
        expected[range(5), path] += chance * emitted[range(5), path].prod()
    expected /= expected.sum(axis=1, keepdims=True)
    assert beliefs[-1] == pytest.approx(expected[-1], abs=1e-4)
    assert model.smoothed(beliefs, likelihoods) == pytest.approx(expected, abs=1e-4)


def examples_of(recording):
    counts = recording.signal.read(0, recording.signal.samples).T
    motion = recording.tracking.motion(recording.tracking.times)
    return Examples(counts, motion, 1 / recording.signal.rate, counts.shape[1], True)


def test_the_likelihood_is_poisson_with_a_shared_gamma_gain():
    examples = examples_of(ring_recording())
    model = fit_filter(examples, examples.labelled, 0.04, replace(QUICK.compact, evidence=1.0), 0)
    assert model.transitions.sum(axis=1) == pytest.approx(1, abs=1e-5)
    rates, events = model.rates * model.trust, np.arange(24) % 3
    # The total is negative binomial, and is shared out among the units as a multinomial.
    totals = rates.sum(axis=1)
    expected = nbinom.logpmf(events.sum(), 5, 5 / (5 + totals))
    expected += np.log(rates / totals[:, None]) @ events
    assert np.ptp(events / model.trust @ model.weights + model.bias - expected) < 1e-2


def test_a_long_stay_counts_as_one_event():
    along = np.r_[np.linspace(0, 1, 50), np.ones(200), np.linspace(1, 2, 50)]
    motion = Motion(np.column_stack([along, 0 * along]), np.zeros((300, 2)))
    freshness = Examples(np.zeros((300, 1)), motion, 0.1, 1, True).freshness(0.05)
    assert (freshness[:40] == 1).all()
    assert 0.1 * freshness[50:250].sum() == pytest.approx(3, abs=0.2)


def test_every_place_has_a_rest_that_only_a_slow_animal_falls_into():
    examples = examples_of(shuttle_recording())
    model = fit_filter(examples, examples.labelled, 0.05, QUICK.compact, 0)
    moving = QUICK.compact.states
    assert cdist(examples.motion.position, model.positions[moving:]).min(axis=1).max() < 0.05
    settles, speeds = model.transitions[:moving, moving:].sum(axis=1), model.motions[:moving, 2]
    assert settles[speeds.argmin()] > 100 * settles[speeds > 0.3].max()
    assert model.transitions.diagonal()[moving:].min() > 0.98


def test_a_cell_that_fires_through_a_long_rest_does_not_move_the_animal():
    prior, stays = np.array([0.999, 0.001]), np.array([[0.999, 0.001], [0.001, 0.999]])
    nothing, weights = np.zeros(2), np.array([[0, 0.2]])
    plain = PlaceFilter(nothing, nothing, prior, stays, weights, nothing, nothing)
    settling = replace(plain, stillness=np.ones(2), step=np.array(0.1))
    rows = np.arange(200)[:, None] % 2.0
    filters = [RunningFilter(model, counts=True) for model in (plain, settling)]
    moved = [[running.update(row) for row in rows][-1][1] for running in filters]
    assert moved[0] > 0.9 > 0.4 > moved[1]


@pytest.mark.long
def test_a_unit_that_starts_to_fire_everywhere_is_soon_discounted(ring_model):
    decoder, counts = Decoder.load(ring_model), FRESH.signal.read(0, 600).copy()
    counts[5] += 3
    runaway = Signal.from_array("activity", counts, 10.0)
    credulous = replace(decoder.network.filter, rates=np.zeros(0))
    lesioned = replace(decoder, network=replace(decoder.network, filter=credulous))
    assert errors(decode(decoder, runaway)).mean() < 0.8 * errors(decode(lesioned, runaway)).mean()


def smoothed(decoder):
    watcher = Watcher(decoder, Extras(smooth=True, posterior=True))
    return decode(decoder, FRESH.signal, watcher), watcher.finish()


@pytest.mark.long
def test_smoothing_beats_the_causal_estimate_and_leaves_it_as_it_was(ring_model):
    decoder = Decoder.load(ring_model)
    causal, afterwards = smoothed(decoder)
    np.testing.assert_array_equal(causal.rows, decode(decoder, FRESH.signal).rows)
    assert errors(afterwards.smoothed).mean() < 0.9 * errors(causal).mean()
    for posterior, decoding in (
        (afterwards.posterior, causal),
        (afterwards.smoothed_posterior, afterwards.smoothed),
    ):
        assert posterior.probability.sum(axis=1) == pytest.approx(1, abs=1e-5)
        means = posterior.probability @ posterior.places
        assert np.abs(means - decoding.rows["fix"][:, :2]).mean() < 0.01


@pytest.mark.long
def test_smoothing_in_stretches_is_smoothing_the_whole(ring_model, monkeypatch):
    whole = smoothed(Decoder.load(ring_model))[1].smoothed.rows
    monkeypatch.setattr(smoothing, "HINDSIGHT", 5.0)
    pieces = smoothed(Decoder.load(ring_model))[1].smoothed.rows
    np.testing.assert_array_equal(pieces["time"], whole["time"])
    np.testing.assert_allclose(pieces["fix"], whole["fix"], atol=1e-3)


def test_doubt_grows_through_lost_signal(ring_model):
    data = FRESH.signal.read(0, 600).copy()
    data[:, 300:340] = np.nan
    sigma = decode(Decoder.load(ring_model), Signal.from_array("activity", data, 10.0)).rows["fix"][
        :, 2
    ]
    assert sigma[339] > 1.5 * max(sigma[299], sigma[380])


def test_a_signal_in_another_unit_is_not_decoded_as_a_place(rat_nwb, rat_model):
    signal = read_recording(rat_nwb).signal.section(0, 40_000)
    microvolts = Signal.from_array("lfp", 1e6 * signal.read(0, 40_000), signal.rate)
    right, wrong = (decode(Decoder.load(rat_model), each) for each in (signal, microvolts))
    assert right.checkup.foreign_bins == 0 < 195 < wrong.checkup.foreign_bins
    assert np.median(wrong.rows["fix"][:, 2]) > 3 * np.median(right.rows["fix"][:, 2])


def test_after_a_pause_the_decoder_starts_afresh(ring_model):
    decoder, (first, *_, last) = Decoder.load(ring_model), FRESH.signal.frames(50)
    stream = decoder.stream()
    stream.step(first)
    assert [d.fix for d in stream.step(last)] == [d.fix for d in decoder.stream().step(last)]

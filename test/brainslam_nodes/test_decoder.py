import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch
from samples import QUICK, ROOT, TINY_PAPER, ring_recording
from scipy.optimize import minimize

from brainslam_nodes import BrainSlamParameters, Decoder, train_decoder
from brainslam_nodes.decoding import training
from brainslam_nodes.decoding.compact import mean_of
from brainslam_nodes.decoding.paper import PaperModule, losses
from brainslam_nodes.decoding.places import geometric_median
from brainslam_nodes.experiments.offline import Decoding, decode
from brainslam_nodes.experiments.scores import score_decoding
from brainslam_nodes.parameters import PaperNetworkParameters
from ratnav.errors import InputError, ParameterError
from ratnav.files.storage import read_archive
from ratnav.readers import read_recording
from ratnav.recording import Recording, Signal
from ratnav.tracking import Tracking

FRESH = ring_recording(60, seed=1)
NETWORKS = pytest.mark.parametrize("parameters", [QUICK, TINY_PAPER], ids=["compact", "paper"])


def scores(decoder, recording):
    decoding = decode(decoder, recording.signal)
    return score_decoding(decoding, recording.tracking, decoder.card.training)


def test_it_decodes_unseen_spikes_with_a_fair_uncertainty(ring_model):
    found = scores(Decoder.load(ring_model), FRESH)
    assert found.position_error < 0.15 * found.position_chance
    assert found.direction_error < 0.3 * found.direction_chance
    assert 0.85 < found.coverage_95 <= 1


def test_it_decodes_unseen_lfp(rat_nwb):
    recording = read_recording(rat_nwb)
    early, late = (replace(recording, signal=part) for part in recording.signal.split(0.8))
    found = scores(train_decoder(early, QUICK), late)
    assert found.position_error < 0.3 * found.position_chance


@pytest.mark.long
def test_the_paper_network_learns():
    longer = {"epochs": 6, "steps_per_epoch": 60, "filters": 16, "dense": 64, "batch_size": 16}
    found = scores(train_decoder(ring_recording(), TINY_PAPER.updated({"paper": longer})), FRESH)
    assert found.position_error < 0.5 * found.position_chance


@pytest.mark.long
def test_untuned_cells_are_reported_as_chance():
    decoder = train_decoder(ring_recording(tuned=False), QUICK)
    assert not decoder.card.training.beats_chance
    assert not scores(decoder, ring_recording(60, seed=1, tuned=False)).position_beats_chance


@pytest.mark.long
@NETWORKS
def test_a_decoder_is_causal_blind_to_frame_size_and_the_same_when_stored(parameters, tmp_path):
    decoder = train_decoder(ring_recording(), parameters)
    whole = decode(decoder, FRESH.signal).rows
    stream = Decoder.load(decoder.save(tmp_path)).stream()
    frames = FRESH.signal.section(0, 200).frames(7)
    early = Decoding.collect(decoded for frame in frames for decoded in stream.step(frame)).rows
    for name in whole.dtype.names:
        np.testing.assert_allclose(early[name], whole[name][:200], rtol=0, atol=1e-12)


@pytest.mark.long
def test_tracking_outside_the_signal_changes_nothing(ring_model):
    longer, base = ring_recording(150).tracking, ring_recording()
    positions = np.where(longer.times[:, None] > 120.01, 9.0, longer.positions)
    decoder = train_decoder(replace(base, tracking=Tracking(longer.times, positions)), QUICK)
    expected = decode(Decoder.load(ring_model), FRESH.signal).rows
    np.testing.assert_array_equal(decode(decoder, FRESH.signal).rows, expected)


def test_it_coasts_through_missing_bins(ring_model):
    data = FRESH.signal.read(0, 600).copy()
    data[:, 300:303] = np.nan
    stream = Decoder.load(ring_model).stream()
    decoded = stream.step(next(Signal.from_array("activity", data, 10.0).frames()))[302]
    assert stream.missing_bins == 3
    assert np.hypot(*(FRESH.tracking.positions[302] - (decoded.fix.x, decoded.fix.y))) < 0.25


def interrupting(epochs):
    """A progress bar that notes each epoch, and is interrupted at the third."""

    def progress(items, label):
        for item in items:
            epochs.append((label, item))
            if len(epochs) == 3:
                raise KeyboardInterrupt
            yield item

    return progress


@pytest.mark.long
@NETWORKS
def test_interrupted_training_resumes_to_the_same_decoder(parameters, tmp_path, monkeypatch):
    expected = train_decoder(ring_recording(), parameters).network.arrays()
    epochs = []
    monkeypatch.setattr(training, "progress", interrupting(epochs))
    with pytest.raises(KeyboardInterrupt):
        train_decoder(ring_recording(), parameters, checkpoints=tmp_path / "saved")
    resumed = train_decoder(ring_recording(), parameters, checkpoints=tmp_path / "saved")
    assert epochs[3] == epochs[2]
    np.testing.assert_equal(resumed.network.arrays(), expected)
    assert not (tmp_path / "saved").exists()


@pytest.mark.long
def test_a_checkpoint_made_with_the_first_releases_defaults_is_resumed(
    rat_nwb, tmp_path, monkeypatch
):
    recording, epochs = read_recording(rat_nwb), []
    recording = replace(recording, signal=recording.signal.split(0.3)[0])
    then = {"wavelets.thinning": False, "compact.evidence": 0.6, "compact.filter_share": 0.5}
    monkeypatch.setattr(training, "progress", interrupting(epochs))
    with pytest.raises(KeyboardInterrupt):
        train_decoder(recording, QUICK.updated(then), checkpoints=tmp_path / "saved")
    resumed = train_decoder(recording, QUICK, checkpoints=tmp_path / "saved")
    assert epochs[3] == epochs[2]
    assert not resumed.card.parameters.wavelets.thinning
    assert not (tmp_path / "saved").exists()


def exact_recording():
    """Runs round a square, in numbers that every machine rounds alike."""
    steps = np.arange(1, 601)
    sides = [np.clip(abs((steps + shift) % 64 - 32) - 8, 0, 16) / 16 for shift in (0, 16)]
    counts = ((steps // 8) % 8 == np.arange(8)[:, None]).astype(float)
    track = Tracking(steps / 8, np.column_stack(sides))
    return Recording("square.csv", Signal.from_array("activity", counts, 8.0), track)


def test_a_stored_checkpoint_is_resumed(tmp_path, monkeypatch):
    stored = ROOT / "test/stored/training_checkpoint_1.npz"
    shutil.copy(stored, tmp_path / "network1-a8bda617a22c9b9d.npz")
    compact = {"members": 2, "epochs": 3, "steps_per_epoch": 5, "hidden": 8, "states": 30}
    parameters, epochs = BrainSlamParameters().updated({"compact": compact}), []
    monkeypatch.setattr(training, "progress", lambda todo, _: epochs.append(list(todo)) or todo)
    decoder = train_decoder(exact_recording(), parameters, checkpoints=tmp_path)
    assert epochs == [[2], [0, 1, 2]]
    assert decoder.card.training.validation_losses[0][:2] == read_archive(stored).header["losses"]


@pytest.mark.long
def test_training_stops_when_validation_no_longer_improves():
    patient = TINY_PAPER.updated({"paper": {"epochs": 200, "patience": 2, "learning_rate": 0.01}})
    (curve,) = train_decoder(ring_recording(tuned=False), patient).card.training.validation_losses
    assert len(curve) == np.argmin(curve) + 3 < 200


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_a_missing_gpu_is_named():
    with pytest.raises(ParameterError, match="finds no GPU"):
        train_decoder(ring_recording(), QUICK.updated({"decoder.device": "cuda"}))


def test_a_flat_signal_is_refused():
    flat = replace(FRESH, signal=Signal.from_array("activity", np.zeros((3, 600)), 10.0))
    with pytest.raises(InputError, match="flat or missing"):
        train_decoder(flat, QUICK)


def test_the_paper_network_has_13_layers_and_hears_every_channel():
    module = PaperModule(16, 17, PaperNetworkParameters())
    widths = [m.out_channels for m in module.modules() if isinstance(m, torch.nn.Conv2d)]
    assert widths == [64] * 10 + [128] * 3
    scalograms = torch.randn(1, 16, 64, 17, requires_grad=True)
    for output in module(scalograms):
        (gradient,) = torch.autograd.grad(output.sum(), scalograms, retain_graph=True)
        assert (gradient.abs().sum(dim=(0, 2, 3)) > 0).all()
        assert gradient[0, :, -1].abs().sum() > 0


def test_the_paper_losses_are_euclidean_cyclic_and_absolute():
    outputs = torch.tensor([[3.0, 4.0]] * 2), torch.tensor([3.1, 2.0]), torch.tensor([0.5, 0.2])
    targets = torch.tensor([[0.0, 0.0, -3.1, 0.3], [0.0, 0.0, 0.0, 0.0]])
    assert losses(outputs, targets) == pytest.approx((5, 2 * np.pi - 6.2, 0.2), abs=1e-5)


def test_the_point_estimate_minimises_expected_distance():
    rng = np.random.default_rng(0)
    places, posterior = rng.random((40, 2)), rng.dirichlet(np.ones(40))
    best = minimize(lambda p: posterior @ np.linalg.norm(places - p, axis=1), [0.5, 0.5])
    assert geometric_median(posterior, places, 1e-3)[1] == pytest.approx(best.fun, rel=1e-3)


def test_the_live_ensemble_answers_as_its_torch_members_do(ring_model):
    network = Decoder.load(ring_model).network
    traces = np.random.default_rng(0).normal(size=network.traces.mean.shape).astype(np.float32)
    logits, motion = mean_of(network.members)(traces)
    with torch.no_grad():
        answers = [member(torch.from_numpy(traces)[None]) for member in network.members]
    log_places, expected = (torch.cat(part).mean(dim=0) for part in zip(*answers, strict=True))
    assert torch.tensor(logits).softmax(0) == pytest.approx(log_places.softmax(0), abs=1e-5)
    assert motion == pytest.approx(expected.numpy(), abs=1e-5)

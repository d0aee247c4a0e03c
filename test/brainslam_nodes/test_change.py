"""A model that meets other cells, dead channels, drift and new units."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from command_line import metrics, ratnav
from folders import contents
from mazes import place_cells, samples, shifted, with_data
from probe import Probe
from samples import QUICK, ROOT, write_csv
from scipy.signal import lfilter
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from brainslam_nodes import Decoder, adapt_decoder, train_decoder
from brainslam_nodes.experiments.offline import decode
from brainslam_nodes.experiments.scores import score_decoding
from brainslam_nodes.nodes.decoder import DecoderNode
from ratnav.errors import InputError
from ratnav.readers import read_recording
from ratnav.ros.messages import to_image, to_stamp

FILTER = QUICK.updated({"decoder.network": "filter"})
WHOLE = place_cells("ring", 7)
FIRST, LATER = (replace(WHOLE, signal=part) for part in WHOLE.signal.split(4 / 7))


@functools.cache
def model():
    return train_decoder(FIRST, FILTER)


def some(recording, units):
    names = tuple(recording.channel_names[unit] for unit in units)
    return replace(recording, signal=recording.signal.rows(units), channel_names=names)


def decoded(decoder, recording):
    return decode(decoder, decoder.card.matched(recording).signal)


def error(decoder, recording):
    scores = score_decoding(decoded(decoder, recording), recording.tracking, decoder.card.training)
    return scores.position_error


def permuted(recording, seed=0):
    return with_data(recording, np.random.default_rng(seed).permutation(samples(recording)))


def mapped(recording, folder, *words, decoder=None):
    (decoder or model()).save(folder / "model")
    tracked = recording.tracking.between(recording.signal.start + 0.01, recording.signal.end + 0.01)
    file = write_csv(folder / "later.csv", replace(recording, tracking=tracked))
    words = "brainslam", "map", file, "--model", folder / "model", "--out", folder / "out", *words
    return ratnav(*words), metrics(folder / "out")


def test_a_model_is_confirmed_on_its_own_cells():
    checkup = decoded(model(), LATER).checkup
    assert checkup.confirmed
    assert checkup.agreement > 2
    assert not checkup.misfits
    assert not checkup.failed_channels


@pytest.mark.parametrize("spoil", [permuted, shifted])
@pytest.mark.parametrize("seed", range(2))
def test_it_is_never_confirmed_on_others(spoil, seed):
    checkup = decoded(model(), spoil(LATER, seed)).checkup
    assert not checkup.confirmed
    assert checkup.misfits


def test_a_change_midway_is_named_with_its_time(tmp_path):
    data = samples(LATER)
    data[:, 800:] = samples(permuted(LATER))[:, 800:]
    said, result = mapped(with_data(LATER, data), tmp_path)
    (misfit,) = result["checkup"]["misfits"]
    assert misfit["start"] == pytest.approx(LATER.signal.start + 80, abs=12)
    assert result["trusted"] is False
    assert "does not explain its input" in said


def test_other_cells_are_told_from_a_new_environment():
    thinned = np.random.default_rng(0).binomial(
        samples(WHOLE).astype(int), np.geomspace(0.05, 1, 40)[:, None]
    )
    whole = with_data(WHOLE, thinned)
    first, later = (replace(whole, signal=part) for part in whole.signal.split(4 / 7))
    decoder = train_decoder(first, FILTER)
    assert "likely other cells" in decoded(decoder, permuted(later)).checkup.misfits[-1].cause
    assert "new environment" in decoded(decoder, shifted(later)).checkup.misfits[-1].cause


def test_units_are_matched_by_id_in_any_order_and_among_others():
    mixed = some(LATER, [*range(39, -1, -1), 0])
    mixed = replace(mixed, channel_names=(*mixed.channel_names[:-1], "new"))
    np.testing.assert_array_equal(decoded(model(), mixed).rows, decoded(model(), LATER).rows)
    assert "unknown to the model: 1 channel (new)" in model().card.matched(mixed).notices[-1]


def test_units_with_other_names_are_taken_as_they_come_if_they_are_as_many():
    renamed = replace(LATER, channel_names=tuple(map(str, range(40))))
    np.testing.assert_array_equal(samples(model().card.matched(renamed)), samples(LATER))
    with pytest.raises(InputError, match="has 39 channels and the model takes 40"):
        model().card.matched(some(renamed, range(39)))


def test_a_missing_unit_has_no_say_and_a_silent_one_is_named():
    kept = [unit for unit in range(40) if unit != 27]
    lacking = decoded(model(), some(LATER, kept))
    network = replace(model().network, filter=model().network.filter.among(np.array(kept)))
    estimate = network.start()
    expected = [estimate(row[kept]).position for row in samples(LATER).T]
    np.testing.assert_allclose(lacking.rows["fix"][:, :2], expected, atol=2e-3)
    silent = samples(LATER)
    silent[27] = 0
    for checkup in (lacking.checkup, decoded(model(), with_data(LATER, silent)).checkup):
        assert list(checkup.failed_channels) == ["unit_27"]
        assert checkup.confirmed


@pytest.mark.long
@pytest.mark.parametrize("dead", [0.0, 3e-4, np.nan, "faint", "loud"])
def test_dead_lfp_channels_are_named_and_passed_over(rat_nwb, rat_model, dead):
    recording, decoder = read_recording(rat_nwb), Decoder.load(rat_model)
    recording = replace(recording, signal=recording.signal.split(0.5)[1])
    data = samples(recording)
    noise = data.std() * np.random.default_rng(0).normal(size=(2, data.shape[1]))
    data[[3, 9]] = {"faint": 1e-3 * noise, "loud": 1e3 * noise}.get(dead, dead)
    decoding = decoded(decoder, with_data(recording, data))
    assert list(decoding.checkup.failed_channels) == [decoder.card.name_of(c) for c in (3, 9)]
    settled = replace(decoding, rows=decoding.rows[100:])
    assert score_decoding(settled, recording.tracking, decoder.card.training).position_error < 0.1


def test_the_node_says_on_diagnostics_that_its_model_does_not_fit(ros, tmp_path):
    node, probe = ros.add(DecoderNode, {"model": str(model().save(tmp_path))}), Probe.on(ros)
    talker = probe.talker(Image, "neural_activity")
    data = samples(LATER)[:, :900]
    data[:, 300:] = samples(permuted(LATER))[:, 300:900]
    data[5, 300:] = np.nan
    talker.publish(to_image(Header(stamp=to_stamp(1.0)), data[:, :300]))
    probe.wait(lambda: probe.status(node)[1].get("model fits") == "yes")
    talker.publish(to_image(Header(stamp=to_stamp(31.0)), data[:, 300:]))
    probe.wait(lambda: probe.status(node)[1].get("model fits") == "no")
    assert "does not explain its input" in probe.status(node)[0]
    assert "silent, and passed over: unit unit_5" in probe.status(node)[0]


@pytest.mark.long
@pytest.mark.parametrize("traces", [False, True])
def test_adapting_learns_new_units_in_the_same_frame(traces, tmp_path):
    whole = WHOLE
    if traces:
        noise = np.random.default_rng(0).normal(0, 1, (40, 4200))
        whole = with_data(WHOLE, lfilter([1], [1, -0.7], samples(WHOLE)) + noise)
    first, later = (replace(whole, signal=part) for part in whole.signal.split(4 / 7))
    few = train_decoder(some(first, range(12)), QUICK)
    adapted = Decoder.load(adapt_decoder(few, replace(later, tracking=None)).save(tmp_path))
    assert adapted.card.channel_names == WHOLE.channel_names
    # On the first part, which adapting never saw.
    assert error(adapted, first) < 0.9 * error(few, first)


@pytest.mark.long
def test_adapting_follows_fields_that_moved_and_leaves_the_stored_model(tmp_path):
    data = samples(LATER)
    data[:14] = np.roll(data[:14], 1, axis=0)
    (tmp_path / "plain").mkdir()
    plain = mapped(with_data(LATER, data), tmp_path / "plain")[1]
    stored = contents(model().save(tmp_path / "kept").parent)
    words = tmp_path / "plain/later.csv", "--model", tmp_path / "kept", "--adapt"
    ratnav("brainslam", "map", *words, "--out", tmp_path / "adapted")
    adapted = metrics(tmp_path / "adapted")
    assert adapted["decoder"]["position_error"] < 0.7 * plain["decoder"]["position_error"]
    assert Decoder.load(tmp_path / "adapted").card.training.adapted_to == ["later.csv"]
    ratnav("brainslam", "map", *words, "--out", tmp_path / "kept", fails=True)
    assert contents(tmp_path / "kept") == stored


def test_adapting_to_other_cells_or_with_no_tuning_is_refused():
    with pytest.raises(InputError, match="does not explain enough of it to adapt"):
        adapt_decoder(model(), permuted(LATER))
    with pytest.raises(InputError, match="holds no tuning curves"):
        adapt_decoder(Decoder.load(ROOT / "test/stored/decoder_1_counts.npz"), LATER)

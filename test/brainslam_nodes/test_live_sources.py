import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from amplifiers import Rig
from geometry_msgs.msg import PoseStamped
from launching import launch
from probe import Probe
from scipy.signal import resample_poly

from brainslam_nodes import Decoder, Slam
from brainslam_nodes.decoding.live_input import fit_stream
from brainslam_nodes.decoding.model_card import ModelCard
from brainslam_nodes.experiments.offline import build_map, decode
from ratnav.errors import InputError
from ratnav.live.amplifier import Block, Stream
from ratnav.readers import read_recording
from ratnav.readers.wide_band import as_lfp
from ratnav.recording import Signal
from ratnav.sensors.message_fields import from_pose, seconds

NAMES = [*(f"CH{n}" for n in range(1, 17)), "ADC1"]
RATE = 30_000.0


@pytest.fixture(scope="module")
def wide_band(rat_nwb):
    """Six seconds in microvolts, with a line that would alias into the LFP, and an ADC."""
    wide = resample_poly(1e6 * read_recording(rat_nwb).signal.read(0, 12_000), 15, 1, axis=1)
    wide += 200 * np.sin(math.tau * 2300 * np.arange(wide.shape[1]) / RATE)
    return np.vstack([wide, np.full(wide.shape[1], 3.3)]).astype(np.float32)


@pytest.fixture(params=["lsl", "open_ephys"])
def rig(request, tmp_path):
    if request.param == "lsl" and not shutil.which("cc"):
        pytest.skip("keeping an LSL outlet on loopback needs a C compiler")
    return Rig(request.param, tmp_path)


@pytest.mark.long
def test_poses_are_the_offline_ones_and_outlast_a_refusal_and_a_restart(
    ros, rig, rat_model, wide_band
):
    nodes = launch(ros, "brainslam.launch.xml", model=rat_model, source=rig.kind, **rig.parameters)
    source, probe = nodes[f"{rig.kind}_source"], Probe.on(ros)
    poses = probe.listen(PoseStamped, "pose")
    probe.wait(lambda: "waiting for" in probe.status(source)[0])

    with rig.playing(wide_band[:8], RATE, NAMES[:8], loops=20):
        probe.wait(lambda: "has 8 channels and the model takes 16" in probe.status(source)[0])
        if rig.kind == "open_ephys":
            probe.wait(lambda: rig.said("heard"))
            assert json.loads(rig.said("heard")[0]).keys() == {"application", "uuid", "type"}
    assert not poses

    with rig.playing(wide_band, RATE, NAMES, start=100.0, speed=5):
        probe.wait(lambda: len(poses) == 60)
    signal = as_lfp(Signal.from_array("lfp", 1e-6 * wide_band[:16], RATE, 100.0))
    expected = build_map(Slam(), decode(Decoder.load(rat_model), signal)).trajectory
    assert [seconds(pose.header.stamp) for pose in poses] == pytest.approx(expected.times, abs=1e-6)
    found = np.array([from_pose(pose.pose) for pose in poses])
    np.testing.assert_allclose(found[:, :2], expected.poses[:, :2], atol=1e-3)

    with rig.playing(wide_band, RATE, NAMES, start=1.0, speed=5):
        probe.wait(lambda: seconds(poses[-1].header.stamp) == pytest.approx(7.0))
        assert probe.status(source)[1]["restarts"] == "1"


def stream(names=NAMES, rate=RATE, volts=1e-6):
    return Stream("rig", rate, tuple(names), (volts,) * len(names))


def taken(fitted, own):
    """The number of each channel that reaches the decoder, times its scale."""
    data = np.repeat(np.arange(len(own.channel_names), dtype=float)[:, None], 3000, axis=1)
    return fitted.framer.step(Block(own, 0, 0.0, data))[0].data[:, -1]


@pytest.mark.long
def test_channels_are_picked_by_list_or_by_the_models_own_names(rat_model):
    card, many = ModelCard.load(rat_model), stream([f"CH{n}" for n in range(64)], volts=math.nan)
    assert taken(fit_stream(many, card, "20-35", 2), many) == pytest.approx(2 * np.arange(20, 36))
    named = replace(card, channel_names=many.channel_names[3::4])
    assert taken(fit_stream(many, named, scale=1), many) == pytest.approx(np.arange(3, 64, 4))


@pytest.mark.parametrize(
    ("own", "channels", "reason"),
    [
        (stream(rate=25_000.0), "", "sampled at 2083.33 Hz and the model at 2000"),
        (stream(), "CH99", "has no channel 'CH99'"),
        (stream(), "1-12,-ADC1", "has 12 channels"),
        (stream(["ADC1"]), "", "has 0 channels"),
        (stream(volts=math.nan), "", "does not say its unit"),
    ],
)
def test_a_stream_that_does_not_fit_is_refused_with_the_reason(rat_model, own, channels, reason):
    card = replace(ModelCard.load(rat_model), channel_names=tuple(NAMES[:16]))
    with pytest.raises(InputError, match=reason):
        fit_stream(own, card, channels)


def test_units_are_matched_by_name_and_an_absent_one_is_nan(ring_model):
    card = replace(ModelCard.load(ring_model), channel_names=tuple(map(str, range(24))))
    own = stream([str(n) for n in range(24, 0, -1)], 10.0, math.nan)
    assert taken(fit_stream(own, card), own) == pytest.approx(
        [math.nan, *range(23, 0, -1)], nan_ok=True
    )


def test_binned_activity_is_taken_as_it_is(ring_model):
    own = stream([str(n) for n in range(24)], 10.0, math.nan)
    assert taken(fit_stream(own, ModelCard.load(ring_model)), own) == pytest.approx(np.arange(24))

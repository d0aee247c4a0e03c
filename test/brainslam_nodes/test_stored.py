"""Models and maps of every released format must keep opening, and keep their meaning."""

import numpy as np
import pytest
from samples import ROOT, laps
from stored_inputs import signal_for

from brainslam_nodes import BrainSlamParameters, Decoder, Map, Slam
from brainslam_nodes.experiments.offline import decode

STORED = ROOT / "test/stored"
# The last bin's x, y, sigma, odometry and speed, as the release that stored each decoder gave them.
ANSWERS = {
    "decoder_1_counts": [0.0892, -0.08455, 0.21339, 0.01174, 0.1049, 0.16322],
    "decoder_1_lfp": [-0.19875, -0.45011, 0.13884, 0.27506, -0.34718, 0.27107],
    "decoder_1_paper": [-0.00993, 0.05877, 0.39921, 0.1328, 0.01914, 0.0447],
    "decoder_2_counts": [-0.30166, 0.3773, 0.08377, -0.0206, 0.01305, 0.09906],
    "decoder_2_lfp": [-0.35429, -0.35051, 0.11395, 0.65003, -0.3237, 0.40044],
    "decoder_3_adapted": [0.18019, 0.19566, 0.17624, -0.01381, 0.27192, 0.1042],
    "decoder_3_filter": [0.42032, 0.2537, 0.17894, 0.17593, 0.05638, 0.13365],
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_stored_decoder_gives_the_answer_it_gave_then(name):
    decoder = Decoder.load(STORED / f"{name}.npz")
    last = decode(decoder, signal_for(decoder.card.layout)).rows[-1]
    found = [*last["fix"], *last["odometry"][:2], last["speed"]]
    assert found == pytest.approx(ANSWERS[name], abs=1e-3)


def test_a_stored_map_still_localises():
    parameters = BrainSlamParameters().updated({"slam.correction": "familiarity"})
    stored = Map.load(STORED / "map_1.npz", parameters)
    assert (len(stored.experiences), len(stored.links)) == (48, 48)
    slam = Slam(parameters, stored, localise_only=True)
    truth, pose = [(truth, slam.step(decoded)) for truth, decoded in laps(0.3, start=2.0)][-1]
    assert np.add(pose[:2], (0.5, 0)) == pytest.approx(truth[:2], abs=0.06)

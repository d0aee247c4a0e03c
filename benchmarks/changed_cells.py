"""Whether a model knows when it is wrong, and what adapting gains, on public recordings.

Each model is trained on the first 80 %, and is given the rest. Arguments name the recordings.
"""

import harness  # isort: skip

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from neural_sessions import ACTIVITY, Session, with_data

from brainslam_nodes import BrainSlamParameters, Decoder, adapt_decoder, train_decoder
from brainslam_nodes.experiments.offline import decode
from brainslam_nodes.experiments.scores import score_decoding
from ratnav.errors import InputError
from ratnav.recording import Recording

TRIES = 10
#: The check uses only the filter, so the networks need not be trained for it.
FILTER = BrainSlamParameters().updated({"decoder.network": "filter"})


def checks(session: Session) -> dict[str, Any]:
    """Its own cells, permuted ones, and ones shifted in time, which keep their rates."""
    decoder = session.train(0, FILTER)
    rng = np.random.default_rng(0)
    data = session.test.read(0, session.test.samples)
    cases = {
        "own": [data],
        "permuted": [rng.permutation(data) for _ in range(TRIES)],
        "shifted": [[np.roll(row, rng.integers(len(row))) for row in data] for _ in range(TRIES)],
    }
    result = {}
    for name, tries in cases.items():
        found = [decode(decoder, with_data(session.test, each)).checkup for each in tries]
        result[name] = {
            "bits_a_second": round(float(np.mean([each.agreement for each in found])), 1),
            "trusted": sum(each.confirmed and not each.misfits for each in found),
            "named": sum(bool(each.misfits) for each in found),
        }
    return result


def error(decoder: Decoder, recording: Recording) -> float:
    """In cm."""
    decoding = decode(decoder, decoder.card.matched(recording).signal)
    scores = score_decoding(decoding, recording.require_tracking(), decoder.card.training)
    return round(100 * scores.position_error, 2)


def adapting(session: Session) -> dict[str, Any]:
    """A model of every other unit, before and after it adapts to the rest with all units."""
    recording = session.recording
    half = session.training.rows(range(0, session.training.channels, 2))
    decoder = train_decoder(
        replace(recording, signal=half, channel_names=recording.channel_names[::2])
    )
    later = replace(recording, signal=session.test)
    try:
        adapted = adapt_decoder(decoder, replace(later, tracking=None))
    except InputError as refusal:
        return {"refused": str(refusal)}
    return {"half": error(decoder, later), "adapted": error(adapted, later)}


def main() -> None:
    """Print a line for each recording."""
    results = {}
    for name in sys.argv[1:] or ACTIVITY:
        session = Session.named(name)
        results[name] = checks(session) | adapting(session)
        print(name, results[name], flush=True)
    harness.finish(results)


if __name__ == "__main__":
    main()

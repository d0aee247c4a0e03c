"""How well the emulated Sphero keeps to real rats' time, and how well its clock is matched."""

import harness  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

from boundary_cell_nodes.synthetic.paths import sargolini, tanni
from ratnav.readers import read_recording
from ratnav.tracking import Tracking
from sphero_driver import SpheroParameters
from sphero_driver.experiments import measures
from sphero_driver.experiments.sessions import simulate
from sphero_driver.model.floor import Floor
from sphero_driver.model.rat_paths import rat_path
from sphero_driver.model.sync import fit_clocks

SECONDS = 120
#: Each recording, its pixels in a metre, and the seconds into it at which the stretch starts.
RECORDINGS = {
    "open_field_R2192.csv": (None, 100),
    "wmaze_run2.nwb": (300, 100),
    "linear_hc3": (100, 200),
}


def replayed(track: Tracking, after: float) -> dict[str, float]:
    """Two minutes of a track, in the middle of the default floor."""
    start = track.times[0] + after
    rows, _ = rat_path(track.between(start, start + SECONDS), Floor(), 1.2, scale=True)
    with tempfile.TemporaryDirectory() as folder:
        result = simulate(rows, SpheroParameters(), Path(folder))
    assert result.truth and not result.cut_short, result.cut_short
    timing = measures.timing(result.truth, rows)
    return {
        "mean_speed": np.abs(np.diff([row.place for row in rows])).sum() / SECONDS,
        "time_ratio": timing.time_taken / SECONDS,
        "speed_error": timing.speed_error,
        "deviation": measures.deviations(result.truth, rows).mean(),
    }


def alignment(jitter: float) -> float:
    """The worst error in ms over 100 sessions of 15 min, with 60 ppm and 15 % of pulses lost."""
    errors = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        sent = 1.7e9 + rng.uniform(1.5, 4.5, 300).cumsum()
        true = 40 + (sent - 1.7e9) * (1 + 60e-6)
        received = (true + rng.normal(0, jitter, 300))[rng.random(300) > 0.15]
        errors.append(np.abs(fit_clocks(sent, received)(sent) - true).max())
    return 1e3 * max(errors)


def main() -> None:
    """All of it is simulated, but for the tracks."""
    tracks = {"sargolini": (sargolini(), 0), "tanni": (tanni(), 100)}
    for name, (scale, after) in RECORDINGS.items():
        recording = read_recording(harness.public_data("neural") / name, pixels_per_metre=scale)
        tracks[name] = recording.require_tracking(), after
    result: dict[str, object] = {
        name: {key: round(value, 4) for key, value in replayed(*each).items()}
        for name, each in tracks.items()
    }
    result["alignment_ms"] = {jitter: round(alignment(jitter / 1e3), 2) for jitter in (1, 3, 10)}
    harness.finish(result)


if __name__ == "__main__":
    main()

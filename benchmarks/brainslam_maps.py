"""BrainSLAM's map in each mode and with each lesion, and its pose through a spoilt signal.

The W-maze and the T-maze are real, and the double T-maze is not. Each is mapped on its last 20 %.
Arguments name the sessions to run; by default, all four.
"""

import harness  # isort: skip

import sys
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np
from neural_sessions import Session, with_data

from brainslam_nodes import BrainSlamParameters, Decoded, Decoder, Slam
from brainslam_nodes.experiments.offline import Decoding, Mapping, build_map, decode
from brainslam_nodes.experiments.reproduce import PAPER_SLAM
from brainslam_nodes.experiments.scores import score_map, score_mapping
from brainslam_nodes.observations import View
from brainslam_nodes.synthetic.session import write_session
from ratnav.geometry import Pose, wrap
from ratnav.tracking import Tracking

DEFAULTS = BrainSlamParameters()
SEEDS = (0, 1, 2)
SPOILT = 2.0  # s
EVERY = 15.0  # s


class WithoutPoseCells(Slam):
    """The decoded position stands in for the attractor."""

    def step(self, decoded: Decoded) -> Pose | None:
        """As `Slam.step`."""
        x, y = (wrap(value, DEFAULTS.pose_cells.extent) for value in (decoded.fix.x, decoded.fix.y))
        view = self._view_cells.step(decoded.fix)
        cells = Pose(x, y, decoded.odometry.yaw)
        return self._experience_map.step(decoded.time, decoded.odometry, view, cells)


class WithoutViewCells(Slam):
    """The decoded position still pulls the pose cells and the map, but is never familiar."""

    def step(self, decoded: Decoded) -> Pose | None:
        """As `Slam.step`."""
        view = View(len(self._pose_cells.memory), 1.0, decoded.fix)
        cells = self._pose_cells.step(decoded.odometry, view)
        return self._experience_map.step(decoded.time, decoded.odometry, view, cells)


MODES: dict[str, Callable[[], Slam]] = {
    "position": Slam,
    "without_pose_cells": WithoutPoseCells,
    "without_view_cells": WithoutViewCells,
    "familiarity": lambda: Slam(DEFAULTS.updated({"slam.correction": "familiarity"})),
    "as_published": lambda: Slam(DEFAULTS.updated(PAPER_SLAM)),
    "no_loop_closure": lambda: Slam(DEFAULTS.updated({"slam.correction": "none"})),
}


def measured(mapping: Mapping, decoding: Decoding, tracking: Tracking) -> dict[str, float]:
    """The map's measure and the pose's error, with lengths in cm."""
    shape = score_map(mapping, tracking, decoding.rows["time"])
    pose = score_mapping(mapping, tracking)
    result = {"pose": 100 * pose.position_error, "experiences": pose.experiences}
    result |= {name: 100 * getattr(shape, name) for name in ("to_track", "from_track", "chance")}
    result |= {"strays": shape.stray_experiences, "false_links": shape.false_links}
    result |= {"pieces": shape.pieces, "cuts": shape.cuts}
    for name, count in (("ends", shape.ends), ("junctions", shape.junctions)):
        result |= {f"{name}_{key}": value for key, value in asdict(count).items()} if count else {}
    return result


def spoilt_poses(session: Session, decoder: Decoder) -> dict[str, dict[str, float]]:
    """Mean error in cm while the signal is spoilt, and for as long again."""
    test = session.test
    tracking = session.recording.require_tracking()
    clean = test.read(0, test.samples)
    spoilt = np.arange(test.samples) / test.rate % EVERY > EVERY - SPOILT
    faults = {
        "clean": clean,
        "lost": np.full_like(clean, np.nan),
        "channels_swapped": np.roll(clean, 1, axis=0),
        "from_another_time": np.roll(clean, test.samples // 3, axis=1),
    }
    result = {}
    for name, fault in faults.items():
        decoding = decode(decoder, with_data(test, np.where(spoilt, fault, clean)))
        times = decoding.rows["time"]
        during = (times - test.start + SPOILT) % EVERY < 2 * SPOILT
        during &= times > test.start + SPOILT
        paths = {"decoder": decoding.trajectory, "slam": build_map(Slam(), decoding).trajectory}
        truth = tracking.motion(times[during]).position
        result[name] = {
            key: 100 * np.nanmean(np.linalg.norm(path.poses[during, :2] - truth, axis=1))
            for key, path in paths.items()
        }
    return result


def run(session: Session, seed: int) -> dict[str, dict[str, float]]:
    """Every mode, and the control of a signal whose seconds are shuffled."""
    decoder = session.train(seed)
    tracking = session.recording.require_tracking()
    test = session.test
    decoding = decode(decoder, test)
    result = {
        name: measured(build_map(slam(), decoding), decoding, tracking)
        for name, slam in MODES.items()
    }
    seconds = [frame.data for frame in test.frames(round(test.rate))]
    order = np.random.default_rng(seed).permutation(len(seconds))
    shuffled = decode(decoder, with_data(test, np.hstack([seconds[i] for i in order])))
    result["shuffled_signal"] = measured(build_map(Slam(), shuffled), shuffled, tracking)
    return result | spoilt_poses(session, decoder)


def main() -> None:
    """Print the means over the seeds."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or ("wmaze1", "wmaze2", "tmaze", "synthetic"):
            if name == "synthetic":
                session = Session.at(write_session(Path(folder, "rat.nwb"), 900, 0))
            else:
                session = Session.named(name)
            runs = [run(session, seed) for seed in SEEDS]
            for case, first in runs[0].items():
                means = {key: round(np.mean([r[case][key] for r in runs]), 1) for key in first}
                results[f"{name}/{case}"] = means
                print(name, case, *(f"{key} {value:g}" for key, value in means.items()), flush=True)
    harness.finish(results)


if __name__ == "__main__":
    main()

"""A first session of the led rat, on which its decoder is trained."""

import tempfile
from itertools import takewhile
from pathlib import Path

import numpy as np

from brainslam_nodes import BrainSlamParameters, train_decoder
from brainslam_nodes.synthetic.lfp import RATE
from ratnav.errors import RatnavError
from ratnav.progress import progress
from ratnav.recording import Recording, Signal
from ratnav.results.figures import BLUE, ORANGE, floor_plan, panels
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.tracking import Tracking
from ratnav_bringup.led_rat.brain import RatBrain
from sphero_driver import Follower, SpheroParameters
from sphero_driver.experiments.sessions import SimulatedRig
from sphero_driver.model.path import read_path, write_path
from sphero_driver.model.protocols import figure_eight

_SIZE = 0.55  # of the paper's figure-eight
_PATROL = SpheroParameters().updated({"simulation.rat": True, "follower.laps": 0})


def train_on_a_led_rat(
    parameters: BrainSlamParameters, path: Path | None, minutes: float, seed: int, folder: Path
) -> Outcome:
    """The decoder learns from the overhead tracker's positions, as it would in a lab."""
    rows = read_path(path) if path else figure_eight(_SIZE)
    follower = Follower(rows, _PATROL, str(path or "the path"))
    duration = 60 * minutes
    with tempfile.TemporaryDirectory() as scratch:
        rig = SimulatedRig(follower, Path(scratch), seed, follower.rows[0].place)
        follower.start()
        steps = takewhile(lambda step: step[0] < duration, rig.steps)
        for _ in progress(steps, "leading", round(duration * _PATROL.simulation.frame_rate)):
            pass
        result = rig.finish()
    if result.cut_short:
        raise RatnavError(f"the simulated rig halted: {result.cut_short}")
    places = np.array([row.place for row in follower.rows])
    brain = RatBrain(np.column_stack([places.real, places.imag]), seed)
    views = progress(rig.views, "simulating")
    frames = [frame for view in views if view.rat for frame in brain.step(view.time, view.rat[0])]
    signal = Signal.from_array(
        "lfp", np.hstack([frame.data for frame in frames]), RATE, frames[0].time
    )
    seen = result.session.rat
    tracking = Tracking.cleaned(result.session.times, np.column_stack([seen.real, seen.imag]))
    decoder = train_decoder(
        Recording("a led rat", signal, tracking, synthetic=True), parameters, seed
    )
    decoder.save(folder)
    brain.save(folder)
    write_path(folder / "path.csv", rows)

    report = Report("A led rat's decoder")
    training = decoder.card.training
    report.notice("The rat, the Sphero and the LFP are all simulated.")
    errors = f"{training.validation_error:.3f}", f"{training.validation_chance:.3f}"
    report.table(["", "Decoder", "Chance"], [["held-out error (m)", *errors]], headline=True)
    figure, (axes,) = panels(1, 6, 5)
    axes.plot(*tracking.positions.T, color=ORANGE, linewidth=0.5)
    axes.plot(places.real, places.imag, color=BLUE)
    floor_plan(axes, "the path, and the rat as tracked")
    report.figure(figure, "The training session.")
    report.headlines.append(f"Next: ros2 launch ratnav led_rat.launch.xml model:={folder}")
    metrics = {"error": training.validation_error, "chance": training.validation_chance}
    return Outcome(report, metrics | {"synthetic": True}, parameters)

"""What a run can give besides its causal estimates: smoothed ones, and whole posteriors."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from brainslam_nodes.decoding.compact import CompactEstimator
from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.decoding.examples import Estimator
from brainslam_nodes.decoding.smoothing import Smoothed, Smoother
from brainslam_nodes.experiments.nwb_subject import SubjectFacts
from brainslam_nodes.experiments.offline import Decoding
from brainslam_nodes.observations import Decoded, Fix
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.arrays import Array
from ratnav.errors import ParameterError
from ratnav.files.storage import atomic_write
from ratnav.geometry import Pose


@dataclass(frozen=True)
class Extras:
    """Which of them are wanted, and whether the results also go in an NWB file."""

    smooth: bool = False
    posterior: bool = False
    nwb: bool = False
    subject: SubjectFacts = field(default_factory=SubjectFacts)

    def check(self, parameters: BrainSlamParameters) -> None:
        """Refuse what this decoder cannot give, before it is trained."""
        if (self.smooth or self.posterior) and parameters.decoder.network == "paper":
            raise ParameterError(
                "the paper's network has no posterior to smooth or save; use the compact decoder"
            )


@dataclass(frozen=True)
class Posterior:
    """The probability (bins, places) of each of the `places`, in bins that end at `times`."""

    times: Array
    places: Array
    probability: Array

    def save(self, path: Path) -> None:
        """As a plain NumPy archive."""
        with atomic_write(path) as file:
            np.savez_compressed(
                file, times=self.times, places=self.places, probability=self.probability
            )


@dataclass(frozen=True)
class Afterwards:
    """Each part is None unless it was asked for."""

    smoothed: Decoding | None = None
    posterior: Posterior | None = None
    smoothed_posterior: Posterior | None = None

    def write(self, folder: Path) -> None:
        """Each in a file of its own."""
        if self.smoothed:
            self.smoothed.trajectory.write_tum(folder / "smoothed.tum")
        if self.posterior:
            self.posterior.save(folder / "posterior.npz")
        if self.smoothed_posterior:
            self.smoothed_posterior.save(folder / "smoothed_posterior.npz")


class Watcher:
    """Give it to `decode`, and then call `finish`."""

    def __init__(self, decoder: Decoder, extras: Extras) -> None:
        extras.check(decoder.card.parameters)
        self._card = decoder.card
        self._extras = extras
        self._smoother: Smoother | None = None
        self._places = np.zeros((0, 2))
        self._times: list[float] = []
        self._smoothed: list[Decoded] = []
        self._posteriors: tuple[list[Array], list[Array]] = ([], [])  # causal, and smoothed
        self._travelled = np.zeros(2)

    def __call__(self, time: float, estimator: Estimator) -> None:
        """Note one bin."""
        if not isinstance(estimator, CompactEstimator):
            return
        self._times.append(time)
        self._places = estimator.network.places
        if self._extras.posterior:
            self._posteriors[0].append(estimator.posterior.astype(np.float32))
        if self._extras.smooth:
            self._smoother = self._smoother or Smoother(estimator, self._card.layout.step)
            self._keep(self._smoother.step())

    def finish(self) -> Afterwards:
        """What was asked for."""
        if self._smoother:
            self._keep(self._smoother.finish())
        causal, smoothed = (
            Posterior(np.array(self._times), self._places, np.array(rows)) if rows else None
            for rows in self._posteriors
        )
        return Afterwards(Decoding.collect(self._smoothed) or None, causal, smoothed)

    def _keep(self, answers: list[Smoothed]) -> None:
        training = self._card.training
        per_spread = training.smoothed_sigma_per_spread or training.sigma_per_spread
        for answer in answers:
            x, y = answer.position.tolist()
            vx, vy, speed = answer.motion.tolist()
            self._travelled += answer.motion[:2] * self._card.layout.step
            odometry = Pose(*self._travelled.tolist())._replace(yaw=math.atan2(vy, vx))
            time = self._times[len(self._smoothed)]
            fix = Fix(x, y, per_spread * answer.spread)
            self._smoothed.append(Decoded(time, fix, odometry, speed))
            if self._extras.posterior:
                self._posteriors[1].append(answer.posterior.astype(np.float32))

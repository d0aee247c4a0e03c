"""What a rat on a path would sense: a rough compass and speedometer, and walls within 0.5 m."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.synthetic.paths import RATE
from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav.results.trajectory import Trajectory
from ratnav.simulation.arena import Arena
from ratnav.simulation.parameters import LidarParameters
from ratnav.simulation.scene import Scene

_HEADING_ERROR = math.radians(4)
_HEADING_TIME = 15.0
_SPEED_ERROR = 0.15
_SPEED_TIME = 2.0
_WALL_SENSE = LidarParameters(beams=72, reach=0.5, noise=0.01, z=0.0)  # The reach is equation 3's.
_NEAREST_WALL = 0.004  # m
_STEPS_PER_SCAN = 2


def _wandering(count: int, sigma: float, time: float, rng: np.random.Generator) -> Array:
    """An Ornstein-Uhlenbeck process."""
    keep = math.exp(-1 / (RATE * time))
    kicks = sigma * rng.normal(size=count)
    kicks[1:] *= math.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], kicks)


@dataclass(frozen=True)
class SimulatedRun:
    """A run's `truth` and `odometry`, from which `readings` are made on demand."""

    arena: Arena
    truth: Trajectory
    odometry: Trajectory
    seed: int
    noise: float = 1.0

    @classmethod
    def along(
        cls, path: Array, arena: Arena, seed: int, veer: float = 0.0, noise: float = 1.0
    ) -> "SimulatedRun":
        """On positions at `RATE`. With a `veer` in rad/m, heading also drifts as wheels' does.

        `noise` multiplies that of every sensor.
        """
        rng = np.random.default_rng(seed)
        count = len(path)
        steps = np.diff(path @ [1, 1j], prepend=path[0] @ [1, 1j])
        yaw = np.angle(gaussian_filter1d(steps, 2))
        error = _wandering(count, noise * _HEADING_ERROR, _HEADING_TIME, rng)
        error += veer * np.cumsum(abs(steps))
        gain = 1 + _wandering(count, noise * _SPEED_ERROR, _SPEED_TIME, rng)
        reckoned = path[0] @ [1, 1j] + np.cumsum(steps * gain * np.exp(1j * error))
        times = np.arange(1, count + 1) / RATE
        odometry = np.column_stack([reckoned.real, reckoned.imag, wrap(yaw + error)])
        return cls(
            arena,
            Trajectory(times, np.column_stack([path, yaw])),
            Trajectory(times, odometry),
            seed,
            noise,
        )

    def readings(self) -> Iterator[Reading]:
        """A scan at every second step."""
        scene = Scene(self.arena)
        rng = np.random.default_rng([self.seed, 1])
        sense = replace(_WALL_SENSE, noise=self.noise * _WALL_SENSE.noise)
        steps = []
        for step, time in enumerate(self.truth.times.tolist()):
            steps.append((time, Pose(*self.odometry.poses[step].tolist())))
            if step % _STEPS_PER_SCAN == 0:
                scan = scene.scan(Pose(*self.truth.poses[step]), sense, rng, _NEAREST_WALL)
                yield Reading(steps, scan, np.eye(4))
                steps = []

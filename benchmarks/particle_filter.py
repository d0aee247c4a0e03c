"""A textbook particle filter on a grid (Thrun, Burgard and Fox 2005, chapters 5, 6 and 8)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import distance_transform_edt

from ratnav.arrays import Array
from ratnav.geometry import Pose, composed
from ratnav_slam import Step
from ratnav_slam.map.grid import OCCUPIED, Grid

PARTICLES, BEAMS = 1000, 60
SIGMA, RANDOM = 0.1, 0.1  # m of the likelihood field, and the floor under it
NOISE = 0.1  # of each step
EVERY = 0.1  # m or rad between two updates
SHARED = 4.0  # beams that share one error


def follow(grid: Grid, steps: Sequence[Step], start: Pose, seed: int = 0) -> Array:
    """The mean pose (n, 3) after each step."""
    rng = np.random.default_rng(seed)
    distances = distance_transform_edt(grid.cells != OCCUPIED) * grid.resolution
    field = np.log(np.exp(-0.5 * (distances / SIGMA) ** 2) + RANDOM)
    field = np.pad(field, 1, constant_values=math.log(RANDOM))
    particles = start + rng.normal(0, [0.1, 0.1, 0.05], (PARTICLES, 3))
    weights = np.full(PARTICLES, 1 / PARTICLES)
    wheels, mean, poses = steps[0].odometry, start, []
    for index, step in enumerate(steps):
        move = wheels.to(step.odometry)
        seen = step.cues.get("scan")
        if seen and (not index or max(move.distance, abs(move.yaw)) > EVERY):
            sigmas = np.array([move.distance, move.distance / 2, move.distance + abs(move.yaw)])
            particles = composed(
                particles, move + rng.normal(0, NOISE * sigmas + 0.01, (PARTICLES, 3))
            )
            scan, mount = seen.value
            points = scan.points(mount) @ [1, 1j] * np.exp(1j * seen.at.yaw) + complex(*seen.at[:2])
            points = points[:: max(len(points) // BEAMS, 1)]
            ends = (particles[:, :2] @ [1, 1j])[:, None] + np.exp(1j * particles[:, 2:]) * points
            cells = (ends - complex(*grid.origin)) / grid.resolution + (1 + 1j)
            rows = cells.imag.clip(0, field.shape[0] - 1).astype(int)
            columns = cells.real.clip(0, field.shape[1] - 1).astype(int)
            nats = field[rows, columns].sum(axis=1) / SHARED
            weights *= np.exp(nats - nats.max())
            weights /= weights.sum()
            x, y = (weights @ particles[:, :2]).tolist()
            mean = Pose(x, y, float(np.angle(weights @ np.exp(1j * particles[:, 2]))))
            if weights @ weights > 2 / PARTICLES:
                comb = (rng.random() + np.arange(PARTICLES)) / PARTICLES
                particles = particles[np.searchsorted(np.cumsum(weights)[:-1], comb)]
                weights = np.full(PARTICLES, 1 / PARTICLES)
            wheels, move = step.odometry, Pose()
        poses.append(mean.compose(move))
    return np.array(poses)

"""What no model can expect to beat: a Kalman filter that is told the true walls and the noise.

It reads the truth, so it is a bound and not a method. It shares no code with the model.
"""

import math

import numba
import numpy as np

from boundary_cell_nodes.synthetic.paths import RATE
from boundary_cell_nodes.synthetic.senses import SimulatedRun
from ratnav.arrays import Array
from ratnav.results.trajectory import Trajectory

_REACH = 0.48  # m, within which several beams meet a wall
_SIGMAS = np.array([math.radians(4), 0.15])  # of heading and speed
_KEEP = np.exp(-1 / (RATE * np.array([15.0, 2.0])))
_SEEN_WITHIN = np.array([0.003, 0.015])  # m and rad


def with_known_walls(session: SimulatedRun) -> Trajectory:
    """The online estimate, in a convex arena with straight sides."""
    starts, ends = (session.arena.walls[0].segments @ [1, 1j]).T
    normals = 1j * (ends - starts) / abs(ends - starts)
    true = session.truth.poses[:, :2] @ [1, 1j]
    in_reach = abs(((true[:, None] - starts) / normals).real) < _REACH
    steps = np.diff(session.odometry.poses[:, :2] @ [1, 1j], prepend=true[0])
    turns = np.angle(np.exp(1j * (session.truth.poses - session.odometry.poses)[:, 2]))
    errors = np.random.default_rng(0).normal(size=(in_reach.sum(), 2))
    poses = _filter(true, turns, steps, normals, in_reach, errors, session.noise)
    return Trajectory(session.truth.times, poses)


@numba.njit(cache=True)
def _filter(
    true: Array,
    turns: Array,
    steps: Array,
    normals: Array,
    in_reach: Array,
    errors: Array,
    level: float,
) -> Array:
    state = np.array([true[0].real, true[0].imag, 0.0, 0.0])  # and the two errors of the odometry
    variances = np.concatenate((np.zeros(2), (level * _SIGMAS) ** 2))
    keep = np.concatenate((np.ones(2), _KEEP))
    covariance = np.diag(variances)
    poses = np.zeros((len(true), 3))
    sightings = 0
    for i, step in enumerate(steps):
        move = step * np.exp(state[3] + 1j * state[2])
        jacobian = np.diag(keep)
        jacobian[:2, 2:] = np.array([[-move.imag, move.real], [move.real, move.imag]])
        state = keep * state + np.array([move.real, move.imag, 0.0, 0.0])
        covariance = jacobian @ covariance @ jacobian.T + np.diag(variances * (1 - keep**2))
        for normal in normals[in_reach[i] & (i % 2 == 0)]:
            rows = np.array([[normal.real, normal.imag, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]])
            seen = rows @ np.array([true[i].real, true[i].imag, turns[i], 0.0])
            seen += level * _SEEN_WITHIN * errors[sightings]
            sightings += 1
            spread = rows @ covariance @ rows.T + np.diag((level * _SEEN_WITHIN) ** 2)
            gain = covariance @ rows.T @ np.linalg.inv(spread)
            state += gain @ (seen - rows @ state)
            covariance -= gain @ spread @ gain.T
        poses[i, :2] = state[:2]
    return poses

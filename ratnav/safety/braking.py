"""How far a robot can go, and how fast."""

import math

import numpy as np

from ratnav.arrays import Array

BRAKING = 0.4  # m/s^2
LATENCY = 0.3  # s for which a robot may go on before it brakes
_GAIN = 4.0  # 1/s


def approach(error: float, limit: float, braking: float) -> float:
    """Return the speed at which to close an error, so as to stop at its end."""
    size = abs(error)
    return math.copysign(min(limit, _GAIN * size, math.sqrt(2 * braking * size)), error)


def stoppable_speed(distance: float) -> float:
    """Return the greatest speed from which a robot stops within a distance."""
    late = BRAKING * LATENCY
    return math.sqrt(late**2 + 2 * BRAKING * max(distance, 0.0)) - late


def free_ahead(points: Array, radius: float) -> float:
    """Return how far a circle can go straight on before it touches one of some points (n, 2).

    What is already inside it, and to the side, does not hold it: it could never get away.
    """
    x, y = points.T
    in_the_way = (np.abs(y) < radius) & (x > 0.3 * np.abs(y))
    return float((x[in_the_way] - np.sqrt(radius**2 - y[in_the_way] ** 2)).min(initial=np.inf))

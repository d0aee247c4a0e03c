"""Compiles or loads the mapper's kernels at start-up, and not while data waits."""

import math

import numpy as np

from ratnav.geometry import Pose
from ratnav.scans import Scan
from ratnav.sensors.synchroniser import Seen, Step
from ratnav_slam.mapper import Mapper


def warm_up() -> None:
    """Map a square room, and search for it in that map."""
    angles = np.linspace(0, math.tau, 90, endpoint=False)
    ranges = 1 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    cues = {"scan": Seen((Scan(ranges, 0.0, float(angles[1])), np.eye(4)))}
    stored = None
    for _ in range(2):
        mapper = Mapper(stored=stored)
        for time in (0.0, 1.0, 2.0):
            mapper.step(Step(time, Pose(), cues))
        stored = mapper.map()
    mapper.grid()

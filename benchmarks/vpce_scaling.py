"""Recognition among 100,000 references, with the place cells and with them lesioned.

A thousand references are real routes. The rest are synthetic drives: moving crops of other routes.
"""

import harness  # isort: skip

import itertools
import time
from collections.abc import Iterator

import numpy as np
from image_routes import TOLERANCE, images

from ratnav.arrays import Array
from ratnav.images import Picture
from vpce_nodes import Encoder, VpceParameters, fit_encoder
from vpce_nodes.model.edges import edges
from vpce_nodes.model.memory import ReferenceIndex
from vpce_nodes.model.recognition import Recogniser

REFERENCES = 100_000
#: Each query route, and where its references start.
QUERIES = {"day left": 0, "night right": 0, "winter": 200}


def distractors(rng: np.random.Generator) -> Iterator[Array]:
    """Drives of fifty frames, each through a window of its own, and mirrored or not."""
    frames = images("kitti")
    height, width, _ = frames[0].shape
    while True:
        across = rng.integers(width // 5, width // 2)
        down = rng.integers(height // 2, height)
        left = rng.integers(width - across)
        top = rng.integers(height - down + 1)
        first = rng.integers(len(frames) - 250)
        way = rng.choice([-1, 1])
        for frame in frames[first : first + 250 : 5]:
            yield np.ascontiguousarray(frame[top : top + down, left : left + across][:, ::way])


def measure(encoder: Encoder, memory: ReferenceIndex) -> dict[str, float]:
    """The median time leaves out the extraction of features."""
    result = {}
    times = []
    for route, first in QUERIES.items():
        recogniser = Recogniser(encoder.references, "edges", encoder.parameters.recognition, memory)
        right = []
        for index, features in enumerate([edges(image) for image in images(route)], first):
            start = time.thread_time()
            match = recogniser.step(features)
            times.append(time.thread_time() - start)
            right.append(match.known and abs(match.reference - index) <= TOLERANCE)
        result[route] = float(np.mean(right))
    return result | {"ms": 1e3 * float(np.median(times))}


def fitted() -> Encoder:
    """With edges alone."""
    real = images("day right") + images("summer")
    views = itertools.chain(real, distractors(np.random.default_rng(0)))
    numbered = zip(range(REFERENCES), views, strict=False)
    pictures = (Picture(index, str(index), view) for index, view in numbered)
    return fit_encoder(pictures, VpceParameters().updated({"features.colour": False}))


def main() -> None:
    """Recall, and the time of a frame."""
    encoder = fitted()
    cells = measure(encoder, encoder.memory)
    lesioned = measure(encoder, ReferenceIndex(encoder.references.codes))
    harness.finish({"views": len(encoder.memory), "cells": cells, "lesioned": lesioned})


if __name__ == "__main__":
    main()

"""The time from a 640 x 480 frame to the place cells' activity, with the default features.

Add `resnet50` to time that too; it is downloaded.
"""

import harness  # isort: skip

import sys
import time

import cv2
import numpy as np

from ratnav.images import Picture
from ratnav.simulation import load_arena
from vpce_nodes import fit_encoder
from vpce_nodes.experiments import survey
from vpce_nodes.model.features import make_extractor
from vpce_nodes.parameters import ExplorerParameters, FeatureParameters


def main() -> None:
    """Fit the default cells on 1,000 simulated images, and encode 400 others."""
    cv2.setNumThreads(1)
    arena = load_arena("walled_octagon")
    poses = survey.walk(arena, ExplorerParameters(actions=175), seed=0)
    views = survey.views(arena, poses)
    encoder = fit_encoder(Picture(index, str(index), next(views)) for index in range(1000))
    stream = encoder.stream()
    times = []
    for image in views:
        start = time.perf_counter()
        features = stream.extract([image])
        encoder.cells.activate(features)
        activated = time.perf_counter()
        stream.recogniser.step(features[0])
        times.append((activated - start, time.perf_counter() - activated))
    (median, recognition), (p99, _) = 1e3 * np.percentile(times, [50, 99], axis=0)
    result = {"median_ms": median, "p99_ms": p99, "recognition_median_ms": recognition}
    if "resnet50" not in sys.argv:
        harness.finish(result)
        return
    full, half = (
        make_extractor(FeatureParameters(name="resnet50", bfloat16=short))
        for short in (False, True)
    )
    seconds = harness.race(lambda: full([image]), lambda: half([image]))
    harness.finish(result | {"resnet50_ms": 1e3 * seconds[0], "bfloat16_ms": 1e3 * seconds[1]})


if __name__ == "__main__":
    main()

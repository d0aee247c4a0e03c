"""The stack on three real buildings: errors, the CPU time of mapping, and what its audit says.

Add `variants` for the logs made harder, or `lesions` for the mapper with a part switched off.
"""

import harness  # isort: skip

import math
import sys
import time
from typing import Any

from building_logs import NAMES, VARIANTS, BuildingLog

from ratnav.analysis.trajectories import Aligned
from ratnav_slam import StackParameters
from ratnav_slam.map.audit import audit
from ratnav_slam.offline.warm_up import warm_up

LESIONS = {
    "no boundary cells": "cues.boundary",
    "no loop closure": "loops.enabled",
    "no pose cells": "loops.pose_cells",
}


def measure(log: BuildingLog, parameters: StackParameters | None = None) -> dict[str, Any]:
    """The time is without reading the log and scoring."""
    start = time.process_time()
    chain = log.mapped(parameters)
    final = chain.log.as_trajectory(chain.log.optimised(chain.mapper))
    seconds = time.process_time() - start
    errors = log.relations.errors(final)
    return {
        "relations_m": round(errors.translation, 4),
        "relations_degrees": round(math.degrees(errors.rotation), 3),
        "relations_scored": errors.scored,
        "online_ate": round(Aligned.of(chain.log.trajectory, log.reference).ate, 3),
        "final_ate": round(Aligned.of(final, log.reference).ate, 3),
        "cpu_s": round(seconds, 2),
        "trusted": audit(chain.mapper.built).trusted,
    }


def main() -> None:
    """Print each run as it ends."""
    warm_up()
    results: dict[str, dict[str, Any]] = {}
    for name in NAMES:
        log = BuildingLog.read(name)
        runs = [(name, log, StackParameters())]
        if "variants" in sys.argv:
            runs += [(f"{name}, {k}", vary(log), StackParameters()) for k, vary in VARIANTS.items()]
        if "lesions" in sys.argv:
            for lesion, switch in LESIONS.items():
                runs.append((f"{name}, {lesion}", log, StackParameters().updated({switch: False})))
        for label, varied, parameters in runs:
            results[label] = measure(varied, parameters)
            print(label, results[label], flush=True)
    harness.finish(results)


if __name__ == "__main__":
    main()

"""Rate maps, information and head-direction tuning of real sessions, beside pynapple's.

pynapple is given each spike's own time and the cleaned track. It does not smooth, and has no speed
filter, so neither is used here.
"""

import harness  # isort: skip

import math
import time

import numpy as np
import pynapple as nap
from cell_verdicts import large_session
from image_routes import folder

from ratnav.analysis.cells import Cell, CellAnalysisParameters, TrackedActivity
from ratnav.analysis.sampling import HEAD
from ratnav.arrays import Array
from ratnav.notebook import analyse_cells
from ratnav.readers import read_recording

#: Each session, and its pixels in a metre.
SESSIONS = {
    "cells/hafting_rat_10925.mat": None,
    "cells/sargolini_11084_t4c1.mat": None,
    "cells/retrosplenial": 100.0,
    "neural/wmaze_run1.nwb": 300.0,
    "neural/wmaze_run2.nwb": 300.0,
}
PLAIN = CellAnalysisParameters(
    bin=0.05, smoothing=0.0, least_speed=0.0, shuffles=0, least_time=0.0, floor="maze"
)
FEWEST_SPIKES = 100


def difference(ours: Array, theirs: Array) -> float:
    """The summed difference against the summed value, in per cent."""
    both = np.isfinite(ours + theirs)
    return float(100 * np.abs(ours - theirs)[both].sum() / theirs[both].sum())


def compare(name: str, scale: float | None) -> dict[str, float]:
    """The greatest differences among the units that have enough spikes."""
    path = folder("").parent / name
    recording = read_recording(path, pixels_per_metre=scale, source="units", spike_bin=0.02)
    cells = list(TrackedActivity(recording, PLAIN).cells(np.random.default_rng(0)))
    signal = recording.signal
    track = recording.require_tracking()
    track = track.between(signal.start, signal.end)
    breaks = np.flatnonzero(np.diff(track.times) > 1)
    known = nap.IntervalSet(track.times[np.r_[0, breaks + 1]], track.times[np.r_[breaks, -1]])
    units = nap.TsGroup(dict(enumerate(map(nap.Ts, signal.spikes))), time_support=known)
    rows = [unit for unit in units if len(units[unit]) >= FEWEST_SPIKES]
    origin = cells[0].origin
    shape = cells[0].rate_map.shape[::-1]
    edges = [
        low - 1e-10 + PLAIN.bin * np.arange(n + 1) for low, n in zip(origin, shape, strict=True)
    ]
    maps = nap.compute_tuning_curves(
        units, nap.TsdFrame(track.times, track.positions, time_support=known), edges
    )
    bits = nap.compute_mutual_information(maps)["bits/spike"].to_numpy()
    result = {
        "units": len(rows),
        "map": max(difference(cells[row].rate_map.T, maps.values[row]) for row in rows),
        "information": max(difference(cells[row].scores[:1], bits[[row]]) for row in rows),
    }
    if track.headings is not None:
        seen = np.isfinite(track.headings)
        head = nap.Tsd(track.times[seen], track.headings[seen] % math.tau, time_support=known)
        curves = nap.compute_tuning_curves(units, head, 60, [(0, math.tau)]).values
        result["head"] = max(difference(_head(cells[row]), curves[row]) for row in rows)
    return {key: round(value, 2) for key, value in result.items()}


def _head(cell: Cell) -> Array:
    return cell.tunings[HEAD].curve


def shuffles_race() -> dict[str, float]:
    """The CPU seconds of a shuffle of 500 units over an hour: ours of 1,000, and theirs of 5."""
    recording = large_session()
    began = time.process_time()
    analyse_cells(recording, CellAnalysisParameters(shuffles=1000))
    ours = (time.process_time() - began) / 1000
    track = recording.require_tracking()
    position = nap.TsdFrame(track.times, track.positions)
    trains = dict(enumerate(map(nap.Ts, recording.signal.spikes)))
    units = nap.TsGroup(trains, time_support=position.time_support)
    bins = np.ceil(np.ptp(track.positions, axis=0) / 0.025).astype(int).tolist()
    seconds = []
    for _ in range(6):
        began = time.process_time()
        shifted = nap.shift_timestamps(units, 20)
        nap.compute_mutual_information(nap.compute_tuning_curves(shifted, position, bins))
        seconds.append(time.process_time() - began)
    theirs = float(np.mean(seconds[1:]))
    return {"ours_s": ours, "pynapple_s": theirs, "ratio": theirs / ours}


def main() -> None:
    """Differences are per cent."""
    harness.finish(
        {name: compare(name, scale) for name, scale in SESSIONS.items()} | shuffles_race()
    )


if __name__ == "__main__":
    main()

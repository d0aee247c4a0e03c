"""Sorted units, whichever sorter they came from."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.choices import Wanted, counted, listed, pick
from ratnav.recording import Recording, Signal

#: The name of what clusters are numbered within.
GROUP = re.compile(r"(tetrode|tt|shank|probe|electrode(_?group)?)s?(_?(id|no|number))?")
NOISE = "noise"
UNSORTED = "unsorted"
_NOISE_WORDS = (NOISE, "artifact", "artefact", "bad", "reject", "rejected")


class Unit(NamedTuple):
    """The sorter's own id and label, and the spikes' times in seconds."""

    name: str
    times: Array
    label: str = ""


def clustered(times: Array, clusters: Array, labels: Mapping[int, str] | None = None) -> list[Unit]:
    """From each spike's time and whole-numbered cluster."""
    if not len(times):
        return []
    lowest = clusters.min()
    narrow = int(clusters.max()) - int(lowest) < 2**16  # NumPy sorts these far faster.
    order = np.argsort((clusters - lowest).astype(np.uint16) if narrow else clusters, kind="stable")
    clusters = clusters[order]
    firsts = np.r_[0, np.flatnonzero(clusters[1:] != clusters[:-1]) + 1]
    ids = map(int, clusters[firsts])
    trains = np.split(times[order], firsts[1:])
    return [Unit(str(i), t, (labels or {}).get(i, "")) for i, t in zip(ids, trains, strict=True)]


def grouped(groups: Mapping[str, Sequence[Unit]]) -> list[Unit]:
    """Of several tetrodes or shanks, cluster 2 of number 1 is called 1/2."""
    return [
        unit._replace(name=f"{group}/{unit.name}") if len(groups) > 1 else unit
        for group, units in groups.items()
        for unit in units
    ]


def units_recording(path: Path, units: Sequence[Unit], wanted: Wanted) -> Recording:
    """Count the spikes of the wanted units. By default, those are neither noise nor unsorted."""
    names = [unit.name for unit in units]
    notes = wanted.notes
    labels = [unit.label.strip().lower() for unit in units]
    if not any(np.isfinite(unit.times).any() for unit in units):
        raise InputError(f"{path}: has no spikes; export it again")
    real = [row for row, label in enumerate(labels) if label not in _NOISE_WORDS]
    rows = [row for row in real if labels[row] != UNSORTED]
    if real and not rows and not wanted.choices.units:
        rows = real
        notes.say("No cluster is marked as sorted, so the unsorted ones are used as units.")
    if asked := wanted.choices.units or wanted.choices.channels:
        rows = pick(f"{path}: has no unit", asked, names, labels, rows)
    if not any(len(units[row].times) for row in rows):
        raise InputError(f"{path}: no unit with spikes is left, of {listed(names)}; use --units")
    _describe(units, labels, set(rows), wanted)
    notes.spikes = True
    return Recording(
        str(path),
        Signal.from_spikes([units[row].times for row in rows], wanted.spike_bin),
        channel_names=tuple(names[row] for row in rows),
        channel_labels=tuple(units[row].label.strip() for row in rows),
    )


def _describe(units: Sequence[Unit], labels: list[str], used: set[int], wanted: Wanted) -> None:
    kinds: dict[tuple[bool, str], list[Unit]] = {}
    for row, unit in enumerate(units):
        kinds.setdefault((row in used, labels[row]), []).append(unit)
    for (is_used, label), some in kinds.items():
        names = listed([unit.name for unit in some])
        spikes = counted(sum(len(unit.times) for unit in some), "spike")
        typed = some[0].label.strip() if is_used else label
        kind = counted(len(some), "unit") + (f" labelled {typed}" if label else "")
        wanted.notes.found(f"{kind}, with {spikes}: {names}", is_used)
        if not is_used:
            wanted.notes.say(f"Left out: {kind} ({names}). --units overrides that.")
        elif label in (*_NOISE_WORDS, UNSORTED):
            wanted.notes.say(f"Used all the same: {kind} ({names}).")
        elif label == "mua":
            wanted.notes.say(f"Multi-unit clusters are used ({names}); --units=-mua drops them.")

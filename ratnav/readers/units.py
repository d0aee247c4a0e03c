"""Sorted units, whichever sorter they came from."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.choices import Notes, Wanted, counted, listed, pick
from ratnav.readers.observed import pauses, restart
from ratnav.recording import Recording, Signal

#: The name of what clusters are numbered within.
GROUP = re.compile(r"(tetrode|tt|shank|probe|electrode(_?group)?)s?(_?(id|no|number))?")
NOISE = "noise"
UNSORTED = "unsorted"
_NOISE_WORDS = (NOISE, "artifact", "artefact", "bad", "reject", "rejected")
_EARLY = 0.2  # of a session, by which a unit ends before the others


class Unit(NamedTuple):
    """The sorter's own id and label, and the spikes' times in seconds.

    If it was `observed` for only part of the time, that has those spans (n, 2).
    """

    name: str
    times: Array
    label: str = ""
    observed: Array | None = None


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
    used = _with_restarts_cut([units[row] for row in rows], notes)
    observed = _observed(used, pauses([unit.times for unit in units]), notes)
    return Recording(
        str(path),
        Signal.from_spikes([unit.times for unit in used], wanted.spike_bin, observed),
        channel_names=tuple(names[row] for row in rows),
        channel_labels=tuple(units[row].label.strip() for row in rows),
    )


def _with_restarts_cut(units: list[Unit], notes: Notes) -> list[Unit]:
    """Merged clusters go back in time too, but unlike a clock that restarts they reach the end."""
    spans = np.array([[np.nanmin(u.times), np.nanmax(u.times)] for u in units if len(u.times)])
    first, last = np.nanmin(spans), np.nanmax(spans)
    kept, merged = [], []
    for unit in units:
        spike = restart(unit.times)
        if spike and unit.times.max() < last - _EARLY * (last - first):
            end = unit.times[spike - 1]
            notes.warn(
                f"Unit {unit.name}'s times restart, from {end:.1f} to {unit.times[spike]:.1f} s. "
                "Only its time before that is used."
            )
            kept.append(unit._replace(times=unit.times[:spike], observed=np.array([[first, end]])))
        else:
            kept.append(unit)
            merged += [unit.name] * bool(spike)
    if merged:
        notes.warn(
            f"The times of these units run backwards, and are sorted: {listed(merged)}. If their "
            "clock restarted, their results are wrong."
        )
    return kept


def _observed(units: list[Unit], silences: Array, notes: Notes) -> list[Array]:
    """Each unit's own spans, or else all time but the recording's pauses; or none for any."""
    usual = np.r_[-np.inf, silences.ravel(), np.inf].reshape(-1, 2)
    if len(silences):
        spans = listed([f"{start:.10g} to {end:.10g} s" for start, end in silences])
        notes.say(f"No unit fires from {spans}, so that time is taken as not recorded.")
    observed = [usual if unit.observed is None else unit.observed for unit in units]
    times = [unit.times for unit in units if len(unit.times)]
    whole = min(map(np.nanmin, times)), max(map(np.nanmax, times))
    partly = [
        unit.name
        for unit, spans in zip(units, observed, strict=True)
        if spans is not usual and np.diff(spans.clip(*whole)).sum() < 0.95 * np.ptp(whole)
    ]
    if partly:
        notes.say(f"Observed for only part of the time, which alone counts: {listed(partly)}.")
    return observed if len(silences) or any(spans is not usual for spans in observed) else []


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

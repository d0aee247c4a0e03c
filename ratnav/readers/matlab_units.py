"""The ways in which labs and sorters lay out spike times in a MATLAB file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.choices import Wanted, Zero
from ratnav.readers.matlab_file import leaves, nested_structs
from ratnav.readers.units import GROUP, UNSORTED, Unit, clustered, grouped

SPIKES = re.compile(r"ts|cellTS|(?!pos_)(.+)_timeStamps|(?:spikes|spike_?[tT]imes)(\{\d+\})?")
_CLUSTERS = re.compile(r"cut|clu|(spike_?)?(cluster|unit|cell)s?(_?ids?)?|ids?", re.IGNORECASE)


def find_units(path: Path, variables: dict[str, Any], wanted: Wanted) -> list[Unit]:
    """By the first layout that fits."""
    spikes = variables.get("spikes")
    if isinstance(spikes, dict) and "times" in spikes:
        wanted.notes.zero = Zero.FIRST_SAMPLE
        return _cell_explorer(spikes)
    if {"clustattrib", "clustdata"} <= variables.keys():
        return _matclust(variables["clustattrib"], variables["clustdata"])
    if isinstance(spikes, list) and (structs := list(nested_structs(spikes))):
        return _structs(structs, wanted)
    return _vectors(path, list(leaves(variables)), wanted)


def _seconds(values: Any) -> Array:
    return np.zeros(0) if values is None else np.ravel(values).astype(float)


def _cell_explorer(spikes: dict[str, Any]) -> list[Unit]:
    """Its `times` are seconds, and its `ts` samples."""
    trains = spikes["times"] if isinstance(spikes["times"], list) else [spikes["times"]]
    ids = np.ravel(spikes["UID"]) if "UID" in spikes else range(1, len(trains) + 1)
    return [Unit(str(int(i)), _seconds(train)) for i, train in zip(ids, trains, strict=True)]


def _matclust(attributes: dict[str, Any], data: dict[str, Any]) -> list[Unit]:
    """A cluster lists its rows of `params`, whose first column is time."""
    times = np.atleast_2d(data["params"])[:, 0] / float(data["UnitsPerSec"])
    return [
        Unit(str(at[0]), times[np.ravel(cluster["index"]).astype(int) - 1])
        for at, cluster in nested_structs(attributes["clusters"])
        if at and "index" in cluster
    ]


def _structs(structs: list[tuple[tuple[int, ...], dict]], wanted: Wanted) -> list[Unit]:
    """MatClust's export, `spikes{day}{epoch}{tetrode}{cell}`; or the last few of those levels."""
    placed = [((1, 1, 1, 1, *at)[-4:], struct) for at, struct in structs]
    days = sorted({at[0] for at, _ in placed})
    names = [f"day{day}" for day in days]
    chosen = wanted.chosen_series(names)
    wanted.notes.day = days[chosen] if len(structs[0][0]) == 4 else None
    if len(days) > 1:
        wanted.notes.say(f"Of {', '.join(names)}, {names[chosen]} is used. --series names another.")
    trains: dict[tuple[int, int], list[Array]] = {}
    epochs: dict[int, list[Array]] = {}
    clustered_in: dict[tuple[int, int], set[int]] = {}
    for (day, epoch, tetrode, cell), struct in placed:
        if day == days[chosen]:
            clustered_in.setdefault((tetrode, cell), set()).add(epoch)
        if day == days[chosen] and len(times := _struct_times(struct)):
            trains.setdefault((tetrode, cell), []).append(times)
            epochs.setdefault(epoch, []).append(times)
    spans = {e: (min(map(np.min, some)), max(map(np.max, some))) for e, some in epochs.items()}
    wanted.notes.epochs += [([str(epoch)], *spans[epoch]) for epoch in sorted(spans)]
    groups: dict[str, list[Unit]] = {}
    for (tetrode, cell), some in sorted(trains.items()):
        own = [spans[epoch] for epoch in clustered_in[tetrode, cell] & spans.keys()]
        observed = np.array(own) if len(own) < len(spans) else None
        unit = Unit(str(cell), np.unique(np.concatenate(some)), observed=observed)
        groups.setdefault(str(tetrode), []).append(unit)
    return grouped(groups)


def _struct_times(struct: dict[str, Any]) -> Array:
    """A `data` table has time in its first column, and so is one row if it has one spike."""
    for field in ("time", "times", "spike_times", "spiketimes"):
        if field in struct:
            return _seconds(struct[field])
    data = struct.get("data")
    return np.atleast_2d(data)[:, 0] if isinstance(data, np.ndarray) and data.size else np.zeros(0)


def _vectors(path: Path, found: list[tuple[str, Array]], wanted: Wanted) -> list[Unit]:
    """A vector for each unit; or one of all spikes, with their clusters beside it."""
    units = []
    for name, values in found:
        if not (spikes := SPIKES.fullmatch(name)) or not (spikes[2] or np.isfinite(values).any()):
            continue
        if sum(other == name for other, _ in found) > 1:
            raise InputError(f"{path}: has more than one {name}, in different structs; keep one")
        if spikes[1] or spikes[2]:
            units.append(Unit(spikes[1] or name, _seconds(values)))
        elif values.ndim > 1:
            units += _two_columns(path, name, values, wanted)
        elif ids := [each for each in found if _numbers_spikes(*each, values)]:
            label, clusters = ids[0]
            wanted.notes.say(f"The spikes of {name} are parted into units by {label}.")
            unsorted = {0: UNSORTED} if label.lower() == "cut" else {}
            units += _by_tetrode(_seconds(values), clusters, unsorted, found, wanted)
        else:
            moser = name in ("ts", "cellTS")  # Their file's name ends with the cell's.
            units.append(Unit(path.stem.rpartition("_")[2] if moser else name, _seconds(values)))
            _doubt_one_unit(name, values, found, wanted)
    return units


def _by_tetrode(
    times: Array,
    clusters: Array,
    labels: dict[int, str],
    found: list[tuple[str, Array]],
    wanted: Wanted,
) -> list[Unit]:
    """Clusters' numbers start again on each tetrode, if a vector gives each spike's."""
    clusters = np.ravel(clusters).astype(np.int64)
    for name, values in found:
        if GROUP.fullmatch(name.lower()) and values.size == times.size:
            wanted.notes.say(f"Each {name} has its own units.")
            own = {f"{group:g}": np.ravel(values) == group for group in np.unique(values)}
            return grouped({g: clustered(times[at], clusters[at], labels) for g, at in own.items()})
    return clustered(times, clusters, labels)


def _are_ids(values: Array) -> bool:
    return bool((values == np.round(values)).all())


def _numbers_spikes(name: str, values: Array, times: Array) -> bool:
    return bool(_CLUSTERS.fullmatch(name)) and values.shape == times.shape and _are_ids(values)


def _doubt_one_unit(
    name: str, times: Array, found: list[tuple[str, Array]], wanted: Wanted
) -> None:
    for other, values in found:
        if other != name and times.size > 1 and values.shape == times.shape and _are_ids(values):
            wanted.notes.say(
                f"{name} is taken for one unit. If {other} has each spike's, call it cluster_id."
            )


def _two_columns(path: Path, name: str, values: Array, wanted: Wanted) -> list[Unit]:
    columns = values.T if values.shape[-1] == 2 else values
    ids = [_are_ids(column) for column in columns] if columns.shape[:-1] == (2,) else []
    if sum(ids) != 1:
        raise InputError(
            f"{path}: {name} is a matrix of {' x '.join(map(str, values.shape))}; give a cell of "
            "each unit's times in seconds, or two columns of time and cluster"
        )
    wanted.notes.say(f"Each row of {name} is taken for a spike's time and its cluster.")
    return clustered(columns[ids.index(False)].astype(float), columns[ids.index(True)].astype(int))

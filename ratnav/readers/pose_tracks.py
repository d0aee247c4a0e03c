"""Body parts that DeepLabCut or SLEAP found in a video's frames, as PART or INDIVIDUAL/PART."""

import io
import itertools
import json
import pickle
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.cells import normal_name
from ratnav.readers.table import read_numbers, read_rows
from ratnav.readers.table_tracks import Columns

_LIKELY = 0.6  # DeepLabCut's own cut-off
_TOP = 10  # rows within which its header lies
_SLEAP_AXES = ["track", "xy", "node", "frame"]


def is_deeplabcut(path: Path) -> bool:
    """Whether a table starts as DeepLabCut's do."""
    return any(normal_name(row[0]) == "scorer" for row in itertools.islice(read_rows(path), _TOP))


def read_deeplabcut(path: Path) -> Columns:
    """Its CSV, with a row of the header for each level of names."""
    top = list(itertools.islice(read_rows(path), _TOP))
    labels = [normal_name(row[0]) for row in top]
    rows = {label: row[1:] for label, row in zip(labels, top, strict=True)}
    if not {"bodyparts", "coords"} <= rows.keys():
        raise InputError(f"{path}: lacks DeepLabCut's bodyparts or coords row; export it again")
    levels = [rows[level] for level in ("individuals", "bodyparts", "coords") if level in rows]
    values = read_numbers(path, skip=labels.index("coords") + 1)
    return _likely_parts(path, values[:, 0], list(zip(*levels, strict=False)), values[:, 1:])


def _likely_parts(path: Path, frames: Array, columns: list[Any], values: Array) -> Columns:
    """Each column's names end with its coordinate."""
    coordinates: dict[str, dict[str, Array]] = {}
    for (*names, coordinate), column in zip(columns, values.T, strict=False):
        if any(names):
            coordinates.setdefault("/".join(names), {})[normal_name(coordinate)] = column
    parts = {}
    for name, own in coordinates.items():
        if not {"x", "y"} <= own.keys():
            raise InputError(f"{path}: {name} has no x and y; export it again")
        likely = own.get("likelihood", np.ones(len(frames))) >= _LIKELY
        parts[name] = np.where(likely[:, None], np.column_stack([own["x"], own["y"]]), np.nan)
    notice = f"Points with a likelihood under {_LIKELY} count as lost."
    return Columns(frames, "frame", parts, "px", notices=(notice,))


def read_hdf5(path: Path) -> Columns:
    """DeepLabCut's table, as pandas stores it; or SLEAP's analysis file."""
    import h5py

    with h5py.File(path, "r") as file:
        if "tracks" in file and "node_names" in file:
            return _sleap(file)
        for group in file.values():
            if isinstance(group, h5py.Group) and "pandas_type" in group.attrs:
                return _likely_parts(path, *_data_frame(group))
        raise InputError(
            f"{path}: is neither DeepLabCut's table nor SLEAP's analysis file, and holds "
            f"{', '.join(list(file)[:8]) or 'nothing'}; export one of those"
        )


class _PlainUnpickler(pickle.Unpickler):
    """pandas pickles its columns' names. Only lists, tuples and text are let through."""

    def find_class(self, module: str, name: str) -> Any:
        raise ValueError(f"its columns' names hold an object, {module}.{name}")


def _data_frame(group: Any) -> tuple[Array, list[Any], Array]:
    """The index, each column's names without the scorer's, and the values."""
    if "table" in group:
        table = group["table"]
        blocks = [name for name in table.dtype.names if name != "index"]
        pickles = (io.BytesIO(bytes(table.attrs[f"{block}_kind"])) for block in blocks)
        columns = [column for each in pickles for column in _PlainUnpickler(each).load()]
        index = table["index"]
        values = np.column_stack([table[block] for block in blocks])
    else:
        blocks = [f"block{number}" for number in range(group.attrs["nblocks"])]
        columns = [column for block in blocks for column in _block_columns(group, block)]
        index = group["axis1"][()]
        values = np.column_stack([group[f"{block}_values"][()] for block in blocks])
    return index.astype(float), [column[1:] for column in columns], values.astype(float)


def _block_columns(group: Any, block: str) -> list[Any]:
    levels = [
        np.array(_texts(group[f"{block}_items_level{n}"]))[group[f"{block}_items_label{n}"][()]]
        for n in range(group.attrs[f"{block}_items_nlevels"])
    ]
    return list(zip(*levels, strict=True))


def _texts(dataset: Any) -> list[str]:
    return [text.decode() if isinstance(text, bytes) else str(text) for text in dataset[()]]


def _sleap(file: Any) -> Columns:
    axes = json.loads(file["tracks"].attrs.get("dims", json.dumps(_SLEAP_AXES)))
    tracks = file["tracks"][()].transpose([axes.index(axis) for axis in _SLEAP_AXES])
    animals = _texts(file["track_names"]) if len(tracks) > 1 else [""]
    parts = {
        f"{animal}/{node}".lstrip("/"): track[:, index].T.astype(float)
        for animal, track in zip(animals, tracks, strict=True)
        for index, node in enumerate(_texts(file["node_names"]))
    }
    return Columns(np.arange(tracks.shape[3], dtype=float), "frame", parts, "px")

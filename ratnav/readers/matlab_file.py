"""The variables of a MATLAB file of any version, as dicts, lists and arrays."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import loadmat

from ratnav.arrays import Array

_DEEPEST = 8  # structs and cells


def load_variables(path: Path) -> dict[str, Any]:
    """A struct is a dict, a cell or an array of structs is a list, and text is None."""
    if not h5py.is_hdf5(path):
        variables = loadmat(path).items()
        return {name: _of_scipy(value, 0) for name, value in variables if name[0] != "_"}
    with h5py.File(path, "r") as file:
        return {name: _of_hdf5(value, 0) for name, value in file.items() if name[0] != "#"}


def _of_scipy(value: Any, depth: int) -> Any:
    if depth > _DEEPEST or not isinstance(value, np.ndarray):
        return None
    if names := value.dtype.names:
        structs = [{n: _of_scipy(each[n], depth + 1) for n in names} for each in value.ravel("F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype == object:
        return [_of_scipy(item, depth + 1) for item in value.ravel("F")]
    return np.squeeze(value) if value.dtype.kind in "fiu" else None


def _of_hdf5(value: Any, depth: int) -> Any:
    if depth > _DEEPEST or value.attrs.get("MATLAB_class") == b"char":
        return None
    if isinstance(value, h5py.Group):
        return {name: _of_hdf5(item, depth + 1) for name, item in value.items()}
    if "MATLAB_empty" in value.attrs:
        return np.zeros(0)
    if value.dtype.kind == "O":
        return [_of_hdf5(value.file[reference], depth + 1) for reference in value[()].ravel()]
    return np.squeeze(value[()].T) if value.dtype.kind in "fiu" else None


def leaves(value: Any, name: str = "") -> Iterator[tuple[str, Array]]:
    """Numbers by their own field's name, whichever struct holds them. Cell 2 of `a` is `a{2}`."""
    if isinstance(value, np.ndarray):
        yield name, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, key)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from leaves(item, f"{name}{{{number}}}")


def nested_structs(value: Any, at: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], dict]]:
    """The structs within cells of cells, each with its indices, which count from 1."""
    if isinstance(value, dict):
        yield at, value
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from nested_structs(item, (*at, number))

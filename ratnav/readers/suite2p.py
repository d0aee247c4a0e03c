"""Suite2p's output: a folder of planes, or the Fall.mat of one."""

import pickletools
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.readers.choices import Wanted
from ratnav.readers.imaging import Traces, above_baseline, chosen_kind, imaging_recording
from ratnav.readers.matlab_file import load_variables
from ratnav.recording import Recording

_NEUROPIL = 0.7  # Suite2p's own default
_ARRAYS = ("F", "Fneu", "spks", "iscell")


def read_suite2p(path: Path, wanted: Wanted) -> Recording:
    """The planes of a folder are joined, as PLANE/ROI. A named plane or file is read alone."""
    folder = path if path.is_dir() else path.parent
    files = [*folder.glob("plane*/F.npy"), *folder.glob("suite2p/plane*/F.npy")]
    folders = sorted((file.parent for file in files), key=lambda f: (len(f.name), f.name))
    if path.suffix == ".mat":
        planes = {"": _exported(path)}
    else:
        planes = {each.name: _plane(each) for each in folders or [folder]}
    kinds = {"spks": "deconvolved", "F": f"less {_NEUROPIL} of the neuropil and its baseline"}
    # With spike detection off, Suite2p saves zeros.
    if not all(np.any(plane.get("spks", 0)) for plane in planes.values()):
        del kinds["spks"]
    kind = chosen_kind(path, kinds, wanted)
    values = [plane["spks"] if kind == "spks" else _corrected(plane) for plane in planes.values()]
    frames = min(each.shape[1] for each in values)  # The last volume may be unfinished.
    names = [
        f"{name}/{row}" if len(planes) > 1 else str(row)
        for name, each in zip(planes, values, strict=True)
        for row in range(len(each))
    ]
    marks = [plane.get("iscell", np.ones((len(plane["F"]), 1)))[:, 0] for plane in planes.values()]
    joined = np.vstack([each[:, :frames] for each in values])
    rate = next(iter(planes.values()))["fs"]
    return imaging_recording(path, Traces(names, joined, np.hstack(marks) > 0, rate=rate), wanted)


def _corrected(plane: dict[str, Any]) -> Array:
    return above_baseline(plane["F"] - _NEUROPIL * plane.get("Fneu", 0))


def _plane(folder: Path) -> dict[str, Any]:
    files = (folder / f"{name}.npy" for name in _ARRAYS)
    arrays = {file.stem: np.load(file, allow_pickle=False) for file in files if file.exists()}
    settings = filter(Path.exists, (folder / "settings.npy", folder / "ops.npy"))
    return arrays | {"fs": next(map(_rate, settings), None)}


def _exported(path: Path) -> dict[str, Any]:
    variables = load_variables(path)
    arrays = {name: np.atleast_2d(variables[name]) for name in _ARRAYS if name in variables}
    return arrays | {"fs": float(variables.get("ops", {}).get("fs", 0))}


def _rate(path: Path) -> float | None:
    """The settings are a pickle. Its instructions are searched for `fs`, and none is run."""
    with path.open("rb") as file:
        np.lib.format.read_magic(file)
        np.lib.format.read_array_header_1_0(file)
        words = (
            value
            for code, value, _ in pickletools.genops(file)
            if not code.name.endswith(("PUT", "MEMOIZE", "FRAME"))
            for value in [None if code.name.endswith("GET") else value]
        )
        found = any(isinstance(word, str) and word == "fs" for word in words)
        rate = next(words, None) if found else None
    return float(rate) if isinstance(rate, int | float) and rate > 0 else None

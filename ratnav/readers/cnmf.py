"""The output of CaImAn and of Minian, which both factorise a video into cells and their traces."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ratnav.errors import InputError, MissingExtra
from ratnav.readers.choices import Wanted
from ratnav.readers.imaging import Traces, chosen_kind, frame_times, imaging_recording
from ratnav.recording import Recording

_KINDS = {"S": "deconvolved", "F_dff": "the relative change of fluorescence", "C": "denoised"}


def read_caiman(path: Path, wanted: Wanted) -> Recording:
    """What `cnmf.save` wrote. A result that was not computed is stored there as text."""
    with h5py.File(path, "r") as file:
        if "estimates" not in file:
            raise InputError(f"{path}: holds no estimates of CaImAn's; convert it to NWB or CSV")
        arrays = {n: own for n, own in file["estimates"].items() if getattr(own, "ndim", 0)}
        kind = chosen_kind(path, {k: about for k, about in _KINDS.items() if k in arrays}, wanted)
        values = np.asarray(arrays[kind], np.float32)
        cells = np.arange(len(values))
        accepted = np.isin(cells, arrays.get("idx_components", cells))
        rate = float(file["params/data/fr"][()]) if "params/data/fr" in file else None
    return imaging_recording(path, Traces([*map(str, cells)], values, accepted, rate=rate), wanted)


def read_minian(path: Path, wanted: Wanted) -> Recording:
    """A folder with C.zarr and S.zarr, or one netCDF file; and the Miniscope's timeStamps.csv."""
    if path.suffix == ".nc":
        with h5py.File(path, "r") as file:
            kind = chosen_kind(path, {k: about for k, about in _KINDS.items() if k in file}, wanted)
            return imaging_recording(path, _minian(file, kind, path.parent, wanted), wanted)
    try:
        import zarr
    except ImportError:
        raise MissingExtra("Minian's folders need zarr", "minian") from None
    if path.suffix == ".zarr":
        stores = {path.stem: path}
    else:
        stores = {s.stem: s for s in (*path.glob("minian/?.zarr"), *path.glob("?.zarr"))}
    kind = chosen_kind(path, {k: about for k, about in _KINDS.items() if k in stores}, wanted)
    group = zarr.open_group(str(stores[kind]), mode="r")
    return imaging_recording(path, _minian(group, kind, stores[kind].parent, wanted), wanted)


def _minian(group: Any, kind: str, folder: Path, wanted: Wanted) -> Traces:
    cells, frames = group["unit_id"][:], group["frame"][:].astype(int)
    values = np.asarray(group[kind][:], np.float32)
    values = values if values.shape == (len(cells), len(frames)) else values.T
    traces = Traces([f"{cell:g}" for cell in cells], values, np.ones(len(cells)), frames=frames)
    places = (each / "timeStamps.csv" for each in (folder, folder.resolve().parent))
    given = wanted.choices.frame_times or wanted.choices.imaging_rate
    if given or not (stamps := next(filter(Path.exists, places), None)):
        return traces
    wanted.notes.say(f"The frames' times are those of {stamps.name}.")
    return traces._replace(times=frame_times(stamps, frames))

"""Writes an NWB file whole or not at all."""

import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
from pynwb import NWBHDF5IO

from ratnav.files.storage import atomic_path


class _Disk(io.FileIO):
    """Keeps a `failure` from HDF5, which crashes the process when a write fails."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextmanager
def nwb_writer(path: Path, copy_of: Path | None = None) -> Iterator[NWBHDF5IO]:
    """An open writer of a new file, or of a copy. A full disk raises `OSError` at the end."""
    mode = "r+" if copy_of else "w"
    with atomic_path(path) as partial, _Disk(partial, "w+") as disk:
        try:
            if copy_of:
                shutil.copyfile(copy_of, partial)
            with h5py.File(disk, mode) as hdf5, NWBHDF5IO(file=hdf5, mode=mode) as writer:
                yield writer
        finally:
            if disk.failure:
                raise disk.failure

"""A table that is in its file as it grows, so that a crash costs none of it."""

import csv
import io
import math
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ratnav.files.claim import numbered

_SYNC = 1.0  # s of rows that a power cut can cost


class GrowingTable:
    """Writes a new CSV file at `path`, or at the next free name: none is ever replaced."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        for self.path in numbered(path):
            with suppress(FileExistsError):
                self._file = self.path.open("xb", buffering=0)
                break
        self._unwritten = b""
        self._synced = -math.inf

    def add(self, *rows: Sequence[str]) -> None:
        """Rows that cannot be written raise `OSError`, and go in with the next that can."""
        lines = io.StringIO()
        csv.writer(lines, lineterminator="\n").writerows(rows)
        self._unwritten += lines.getvalue().encode(errors="replace")
        try:
            while self._unwritten:
                self._unwritten = self._unwritten[self._file.write(self._unwritten) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        if time.monotonic() - self._synced > _SYNC:  # In a thread, since a disk can stall.
            self._synced = time.monotonic()
            threading.Thread(target=self._sync, daemon=True).start()

    def close(self) -> None:
        """Raise `OSError` if rows are still unwritten."""
        try:
            self.add()
        finally:
            self._sync()
            self._file.close()

    def _sync(self) -> None:
        with suppress(OSError, ValueError):
            os.fsync(self._file.fileno())

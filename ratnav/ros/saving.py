"""A node's saves. Each replaces its files as one, and one that fails is an error."""

import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from ratnav.errors import ParameterError, RatnavError
from ratnav.files.claim import Claim, describe, unused
from ratnav.results.receipts import read_receipts, receipt_name, stage_receipt
from ratnav.ros.node import RatnavNode


class Saver:
    """Holds `file`, and the names `beside` it, against other runs until it is closed.

    Files of those names that ratnav did not save, or that have been edited since, are copied to a
    folder `replaced` before a save takes their place.

    Raises:
        ParameterError: The folder cannot be written, or another run is writing those names.
    """

    def __init__(self, node: RatnavNode, file: Path, beside: Sequence[str] = ()) -> None:
        self.file = file
        #: Set while the files hold another map than the node's, which the next save then keeps.
        self.holds_another = False
        self._node = node
        self._names = [file.name, *beside]
        self._failure = ""
        try:
            self._claim = Claim(file.parent, self._names)
        except OSError as error:
            raise ParameterError(f"cannot save to {describe(error)}") from None

    def save(self, write: Callable[[Path], object]) -> str:
        """Call `write` with a stand-in for the file, and say what was saved.

        A failure shows in the diagnostics, and is raised as a `RatnavError`.
        """
        try:
            with self._claim.naming_errors(self.file.name):
                self._claim.restart()
                write(self._claim.staging / self.file.name)
                stage_receipt(self._claim, self.file.name)
                kept = self._keep_others()
                self._claim.publish([*self._names, receipt_name(self.file.name)], self.file.name)
        except Exception as error:  # In a thread, nobody else would hear of it.
            cause = describe(error) if isinstance(error, OSError) else f"{self.file}: {error!r}"
            self._failure = self._node.health.error = f"cannot save {cause}"
            with suppress(OSError):
                self._claim.restart()  # Half a map would keep a full disk full.
            raise RatnavError(self._failure) from None
        self._failure = self._node.health.error = ""
        self.holds_another = False
        return f"saved {self.file}{kept}"

    def close(self) -> None:
        """Give the names up. Raise `RatnavError` if the last save failed."""
        failure, self._failure = self._failure, ""
        self._claim.close()
        if failure:
            raise RatnavError(failure)

    def _keep_others(self) -> str:
        folder = self.file.parent
        there = {name for name in self._names if os.path.exists(folder / name)}
        receipts = (r for r in read_receipts(folder).values() if self.file.name in r.files)
        if not there or (
            not self.holds_another and any(there <= r.unchanged(folder) for r in receipts)
        ):
            return ""
        (copies := self._claim.staging / "replaced").mkdir()
        for name in there:
            shutil.copy2(folder / name, copies)
        self._claim.put(copies.name, aside := unused(folder / copies.name))
        self._node.health.notice(f"What was in the place of {self.file.name} is kept in {aside}.")
        return f"; what was there is in {aside}"

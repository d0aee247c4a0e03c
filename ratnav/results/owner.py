"""What a command's result may replace, and where it goes when it may not."""

import filecmp
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from ratnav.errors import InputError, RatnavError
from ratnav.files.claim import Claim, is_within, numbered, unused
from ratnav.files.storage import is_stored
from ratnav.results.inputs import NEVER_REPLACED, Inputs
from ratnav.results.receipts import read_receipts, receipt_name, stage_receipt

# A real session's log and a long evolution's checkpoint, which a simulation's may not replace.
_IRREPLACEABLE = ("session.csv", "checkpoint.npz")


class ResultFolder:
    """A folder that is claimed for one result, whose files are made in `staging`.

    Args:
        path: The folder. It may hold anything else.
        names: The files that the run may write, so that a clash is refused before any work. The
            first marks a whole result.
        inputs: These are never replaced or deleted.
        overwrite: Replace files of the same names, and remove the rest of an earlier result.

    Raises:
        InputError: A name is taken.
        OSError: Another run is writing there, or the folder cannot be written.
    """

    def __init__(self, path: Path, names: Sequence[str], inputs: Inputs, overwrite: bool) -> None:
        self.path = path
        self._names = names
        self._key = names[0]
        self._inputs = inputs
        self._overwrite = overwrite
        self._claim = Claim(path, names)
        self.staging = self._claim.staging
        self._found = set(os.listdir(path))
        self._survey()
        if clash := self._clash(names):
            self._claim.close()
            raise InputError(clash)

    @classmethod
    def first_free(
        cls, path: Path, names: Sequence[str], inputs: Inputs, overwrite: bool
    ) -> "ResultFolder":
        """Claim `path`, or else the first of PATH-2, PATH-3 and so on that is free."""
        choices = numbered(path)
        while True:
            choice = next(choices)
            try:
                return cls(choice, names, inputs, overwrite and choice == path)
            except (InputError, BlockingIOError):
                pass
            except OSError:
                if not os.path.lexists(choice):
                    raise

    @contextmanager
    def open(self) -> Iterator[None]:
        """Hold the folder, and give it up at the end with whatever was not published."""
        try:
            with self._claim, self._claim.naming_errors():
                yield
        except RatnavError as error:
            error.args = (str(error).replace(str(self.staging), str(self.path)),)
            raise

    def working(self) -> AbstractContextManager[None]:
        """While the work is done: whatever it reads is an input too."""
        outputs = [self.path / name for name in self._names]
        return self._inputs.watch(outputs) if self._overwrite else nullcontext()

    def publish(self, finish: Callable[[Path], object] = lambda _: None) -> None:
        """Let `finish`, which is told the final folder, stage the last files; then move all there.

        Raises:
            InputError: A name turned out to be taken, so the result is in a new subfolder.
        """
        self._survey()
        finish(self.path)
        new = self._claim.staged()
        same = [name for name in new if self._clash([name]) and self._is_there(name)]
        if clash := self._clash([name for name in new if name not in same]):
            aside = unused(self.path / "result")
            finish(aside)
            self._claim.put("", aside)
            raise InputError(f"{clash.rpartition('; ')[0]}, so this result is in {aside}")
        for name in same:
            (self.staging / name).unlink()
        old = {receipt_name(self._key)}
        if self._overwrite:
            old |= {*self._claim.staged(), *self._stale(new)}
        stage_receipt(self._claim, self._key, in_input=self.path in self._inputs)
        self._claim.publish(old, last=self._key)

    def _is_there(self, name: str) -> bool:
        there = self.path / name
        return there.is_file() and filecmp.cmp(there, self.staging / name, shallow=False)

    def _survey(self) -> None:
        """Find the files that earlier results wrote and nobody has changed."""
        self._receipts = read_receipts(self.path)
        checked = self._receipts if self._overwrite else {}
        self._ours = {name: receipt.unchanged(self.path) for name, receipt in checked.items()}

    def _stale(self, new: Sequence[str]) -> set[str]:
        """The rest of each result that loses a file to the new one."""
        ended = {n for n, receipt in self._receipts.items() if receipt.files.keys() & set(new)}
        needed = {*new}.union(*(r.files for n, r in self._receipts.items() if n not in ended))
        rest = set[str]().union(*(self._ours[name] for name in ended)) - needed
        # A model or map may have taken hours, and gives way only to another of its name.
        rest = {name for name in rest if not is_stored(self.path / name)}
        return ended | {n for n in rest if not self._is_input(n) and self._claim.take(n)}

    def _is_input(self, name: str) -> bool:
        if self.path / name in self._inputs:
            return True
        if not (holder := self._inputs.folder_of(self.path / name)):
            return False
        # A result that was put among a user's data is no part of that data.
        above = holder in self.path.resolve().parents
        here = holder == self.path.resolve()
        return not any(
            name in receipt.files
            and (not self._overwrite or name in self._ours[key])
            and (above or (here and receipt.in_input))
            for key, receipt in self._receipts.items()
        )

    def _clash(self, names: Sequence[str]) -> str:
        """Why these cannot all be written, with the mend; or nothing."""
        other = "choose another --out"
        there = [name for name in names if os.path.lexists(self.path / name)]
        for name in names:
            path, top = self.path / name, Path(name).parts[0]
            blocked = os.path.lexists(self.path / top) and top != name and not self._enters(name)
            if blocked or (path.is_dir() and not path.is_symlink()):
                return f"{self.path / top}: is in the way of the file {name}; {other}"
            if name in there and self._is_input(name):
                given = self.path if self.path in self._inputs else path
                return f"{given}: {NEVER_REPLACED}; {other}"
            if not self._claim.take(name) or (name in there and top not in self._found):
                return f"{path}: has been taken during this run; {other}"
        if there and not self._overwrite:
            what = f"{self.path}: holds an earlier run" if self._key in there else ""
            return f"{what or f'{self.path / there[0]}: exists'}; {other}, or pass --overwrite"
        for name in there:
            if name in _IRREPLACEABLE and not any(name in ours for ours in self._ours.values()):
                return f"{self.path / name}: may be of a real run, and is never replaced; {other}"
        return ""

    def _enters(self, name: str) -> bool:
        top = self.path / Path(name).parts[0]
        return top.is_dir() and os.access(top, os.W_OK) and is_within(self.path, name)

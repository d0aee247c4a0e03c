"""The right to write some names in a folder, and the way that files get there.

Files are made in a hidden folder beside their places. A plan is then stored and carried out, so
whoever comes next can finish it after a kill. Every old file leaves before a new one comes.
"""

import errno
import fcntl
import itertools
import json
import os
import shutil
import time
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PREFIX = ".ratnav-"
_STAGED = "new"
_PLAN = "plan.json"
_ATTEMPTS = 5  # Another run may hold a lock for a moment, to see whether it is abandoned.
_PAUSE = 0.02  # s


class Claim:
    """Keeps other runs from writing `names` in `folder`, until it is closed or its process dies.

    Making one also finishes or clears whatever killed runs left in the folder.

    Raises:
        BlockingIOError: Another run holds one of the names.
        OSError: The folder cannot be written.
    """

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self.folder = folder
        self._work = folder / f"{PREFIX}{names[0]}.partial"
        #: Where files are made, under the names that they will have.
        self.staging = self._work / _STAGED
        self._held: set[str] = set()
        with ExitStack() as self._cleanup, self.naming_errors():
            made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
            self._cleanup.callback(_remove_empty, made)
            for name in names:
                if not self.take(name):
                    raise BlockingIOError(
                        errno.EAGAIN,
                        "is being written by another run; wait for that, or choose another folder",
                        str(folder / name),
                    )
            for left in list(folder.glob(f"{PREFIX}*")):
                if left.suffix in (".lock", ".partial"):
                    with suppress(PermissionError):  # It is another user's.
                        (_lock(folder, left.stem.removeprefix(PREFIX)) or ExitStack()).close()
            self.staging.mkdir(parents=True)
            self._cleanup = self._cleanup.pop_all()
        self.close = weakref.finalize(self, self._cleanup.close)

    def __enter__(self) -> "Claim":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def take(self, name: str) -> bool:
        """Add a name, or the subfolder that it is in, unless another run holds that."""
        top = Path(name).parts[0]
        for _ in range(_ATTEMPTS):
            if top in self._held:
                break
            if lock := _lock(self.folder, top):
                self._cleanup.push(lock)
                self._held.add(top)
            else:
                time.sleep(_PAUSE)
        return top in self._held

    def staged(self) -> list[str]:
        """The names of the files that have been made."""
        files = (path for path in self.staging.rglob("*") if path.is_file())
        return sorted(str(path.relative_to(self.staging)) for path in files)

    def restart(self) -> None:
        """Empty the staging folder, for another attempt or the next save."""
        _settle(self._work)
        self.staging.mkdir(parents=True)

    def put(self, name: str, target: Path) -> None:
        """Move one staged file or folder to its place, in one step."""
        made = self.staging / name
        for path in (made, *made.rglob("*")):
            _sync(path)
        made.replace(target)

    def publish(self, old: Iterable[str], last: str) -> None:
        """Put all that is staged in the place of the files `old`.

        `last` marks a whole result, so it leaves first and comes last. A model or map comes first,
        straight over the old one, so that a reader always finds one.
        """
        for name in self.staged():
            _sync(self.staging / name)
        new = sorted(os.listdir(self.staging), key=lambda n: (not n.endswith(".npz"), n == last, n))
        stamps = {name: _stamp(self.folder / name) for name in sorted(old, key=lambda n: n != last)}
        (draft := self._work / "draft.json").write_text(json.dumps({"old": stamps, "new": new}))
        _sync(draft)
        draft.replace(self._work / _PLAN)
        _sync(self._work)
        _settle(self._work)

    @contextmanager
    def naming_errors(self, name: str = "") -> Iterator[None]:
        """Make a disk's error name the file's final place; or `name`, if it names no file."""
        try:
            yield
        except OSError as error:
            named = str(error.filename or "")
            if named.startswith(str(self.staging)):
                error.filename = named.replace(str(self.staging), str(self.folder))
            elif named.startswith(str(self.folder / PREFIX)):
                error.filename = str(self.folder / name)
            elif not named and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
                error.filename, error.strerror = str(self.folder / name), os.strerror(error.errno)
            raise


def lasting(folder: Path) -> Path:
    """The final place of a run's folder, for a checkpoint or a log, which must outlive a crash."""
    is_staging = folder.name == _STAGED and folder.parent.name.startswith(PREFIX)
    return folder.parent.parent if is_staging else folder


def describe(error: OSError) -> str:
    """A disk's error in one line, with its file."""
    where = f"{error.filename}: " if error.filename else ""
    return f"{where}{error.strerror or error}"


def numbered(path: Path) -> Iterator[Path]:
    """A path, and then the same with -2, -3 and so on, before a file's suffix."""
    yield path
    suffix = "" if path.is_dir() else path.suffix
    stem = path.name.removesuffix(suffix)
    yield from (path.with_name(f"{stem}-{n}{suffix}") for n in itertools.count(2))


def unused(path: Path) -> Path:
    """The first of the `numbered` paths at which there is nothing."""
    return next(each for each in numbered(path) if not os.path.lexists(each))


def discard(checkpoints: Sequence[Path]) -> None:
    """Remove checkpoints that have served, and their folder if that empties it."""
    for path in checkpoints:
        with Claim(path.parent, [path.name]):
            path.unlink(missing_ok=True)
    _remove_empty([path.parent for path in checkpoints])


def is_within(folder: Path, name: str) -> bool:
    """Whether a name stays in the folder, and passes through no link on its way."""
    return (folder / name).parent.resolve() == folder.resolve() / Path(name).parent


def _lock(folder: Path, name: str) -> ExitStack | None:
    """Lock a name, unless it is locked. Its work is settled now, and again on release."""
    path = folder / f"{PREFIX}{name}.lock"
    with suppress(FileExistsError):  # Opening the lock then says that it is not a folder.
        folder.mkdir(parents=True)
    with ExitStack() as held:
        file = held.enter_context(path.open("ab"))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return None
        except (BlockingIOError, FileNotFoundError):
            return None
        held.callback(path.unlink, missing_ok=True)
        _settle(work := path.with_suffix(".partial"))
        held.callback(_settle, work)
        return held.pop_all()


def _settle(work: Path) -> None:
    """Carry out what remains of any plan, and remove the work."""
    folder, staging = work.parent, work / _STAGED
    if (work / _PLAN).exists():
        plan = json.loads((work / _PLAN).read_text())
        first = plan["new"][0]
        if (staging / first).exists():
            # What has been changed since the plan was made is somebody's, and stays.
            old = [name for name, stamp in plan["old"].items() if _stamp(folder / name) == stamp]
            for name in old:
                if name != first and is_within(folder, name):
                    (folder / name).unlink(missing_ok=True)
                    _remove_empty([folder / parent for parent in Path(name).parents[:-1]])
            if first in old:
                (staging / first).replace(folder / first)
        for name in plan["new"]:
            _move(staging / name, folder / name)
        _sync(folder)
    with suppress(FileNotFoundError):
        shutil.rmtree(work)


def _move(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir():
        for child in list(source.iterdir()):
            _move(child, target / child.name)
    elif source.exists():
        source.rename(unused(target))


def _stamp(path: Path) -> list[int] | None:
    with suppress(FileNotFoundError):
        found = path.lstat()
        return [found.st_size, found.st_mtime_ns]
    return None


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # Some network disks cannot do this for a folder.
            raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        os.close(descriptor)


def _remove_empty(folders: Sequence[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()

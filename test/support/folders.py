"""What is in a folder, for tests of what a run does to it."""

import errno
import os
import resource
import signal
from contextlib import contextmanager
from pathlib import Path


def contents(folder, hidden=False):
    """Each file's bytes, by its name in the folder."""
    names = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {
        str(name): Path(folder, name).read_bytes()
        for name in names
        if hidden or not str(name).startswith(".")
    }


def litter(folder):
    """Hidden files and folders, other than receipts."""
    return [path.name for path in Path(folder).rglob(".*") if path.suffix != ".json"]


def no_space(_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextmanager
def files_limited_to(size):
    """The kernel itself refuses to write beyond this many bytes of any file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)

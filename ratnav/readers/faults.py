"""Turns a library's complaint about a file into a message that names its cause."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ratnav.errors import InputError, RatnavError, first_line

# How HDF5, SciPy, NumPy, zlib and expat say that a file ends early.
_CUT_SHORT = re.compile(
    r"truncated|could not read bytes|failed to read all data|EOF|no data left|unexpected end"
    r"|mmap length is greater|no element found|unclosed token|not a multiple of the data-type",
    re.IGNORECASE,
)


@contextmanager
def naming_faults(path: Path, kind: str) -> Iterator[None]:
    """For reading `path` as a `kind` of file."""
    try:
        yield
    except (RatnavError, PermissionError, MemoryError):
        raise
    except Exception as error:  # The libraries of these formats share no narrower base class.
        cause = first_line(error)
        if isinstance(error, EOFError) or _CUT_SHORT.search(str(error)):
            raise InputError(f"{path}: is truncated ({cause}); copy it again") from None
        raise InputError(
            f"{path}: is not {kind} in a layout that ratnav knows ({cause}); export it again"
        ) from None

"""The one place where text files are decoded."""

import io
from pathlib import Path
from typing import Any

from bs4 import UnicodeDammit

from ratnav.errors import InputError
from ratnav.files import limits

_SAMPLE = 1 << 20  # bytes that tell the encoding, so that a large file is never held whole
_BLOCK = 1 << 16  # bytes


class _ShortLines(io.TextIOWrapper):
    """Refuses a line that is past the limit, before it fills the memory."""

    path: Path

    def __next__(self) -> str:  # type: ignore[override]
        if not (line := self.readline(limits.LINE + 1)):
            raise StopIteration
        if len(line) > limits.LINE and line[-1] != "\n":
            raise InputError(
                f"{self.path}: has over {limits.LINE:,} characters in a line; export it again"
            )
        return line


def require_file(path: Path) -> None:
    """Refuse a path that is missing, a folder or empty."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty; save or copy it again")


def open_text(path: Path, opener: Any = open) -> io.TextIOWrapper:
    """Open text that is UTF-8, Windows-1252 or has a byte-order mark, with any line ending.

    `opener` may be one that unpacks, as `gzip.open`. Iterating raises `InputError` at a line that
    is past the limit. A byte that does not fit the encoding of the first megabyte becomes U+FFFD.
    """
    require_file(path)
    with opener(path, "rb") as file:
        sample = file.read1(_SAMPLE)
    if len(sample) > _BLOCK:  # It must not end within a character.
        ends = range(len(sample) & ~3, 0, -4)
        sample = sample[: next((end for end in ends if sample[end - 1] < 128), 0)]
    found = UnicodeDammit(sample, user_encodings=["utf-8", "cp1252", "latin-1"])
    if "\0" in (found.unicode_markup or "")[:4096]:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
    encoding = found.original_encoding or "utf-8"
    file = opener(path, "rb")
    file.read(len(sample) - len(found.detector.markup))  # the byte-order mark
    lines = _ShortLines(file, encoding, errors="replace")
    lines.path = path
    return lines

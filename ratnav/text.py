"""The one place where text files are decoded."""

import codecs
import io
from pathlib import Path

from ratnav.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_AGREED = {0xA0: " ", 0xB0: "°", 0xB5: "µ"}


def _legacy(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    agreed = _AGREED if error.encoding == "utf-8" else {}
    return "".join(
        agreed.get(b, "\ufffd") for b in error.object[error.start : error.end]
    ), error.end


codecs.register_error("ratnav_legacy", _legacy)


def require_file(path: Path) -> None:
    """Refuse a path that is missing, a folder or empty."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty; save or copy it again")


def open_text(path: Path) -> io.TextIOWrapper:
    """Open UTF-8, UTF-16 or UTF-32 text, with any line ending.

    Bytes of a legacy code page become U+FFFD, unless the Windows ones agree on them. They can
    spoil a label, but never a number.
    """
    require_file(path)
    with path.open("rb") as file:
        head = file.read(4096)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in head:
        if b"\0" in head[1::2] and b"\0" not in head[0::2]:
            encoding = "utf-16-le"
        elif b"\0" in head[0::2] and b"\0" not in head[1::2]:
            encoding = "utf-16-be"
        else:
            raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
    return io.TextIOWrapper(path.open("rb"), encoding=encoding, errors="ratnav_legacy")

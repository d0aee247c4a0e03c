"""Atomic writes, and the archive in which models and maps are stored.

An archive is a NumPy `.npz` with no pickle: named arrays, and a JSON header that gives its kind
and format version.
"""

import csv
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from ratnav import __version__
from ratnav.arrays import Array
from ratnav.errors import InputError, ParameterError, first_line
from ratnav.files import limits
from ratnav.files.claim import Claim, describe
from ratnav.files.text import require_file

_HEADER = "ratnav_header"
# What zipfile and NumPy raise between them, for a damaged offset, size or array header.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    TokenError,
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    MemoryError,
    OverflowError,
)
_NUMBER = re.compile(r"[-+]((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A path to write, which replaces `path` on success; a failure leaves the old file whole."""
    with Claim(path.parent, [path.name]) as claim, claim.naming_errors(path.name):
        yield claim.staging / path.name
        claim.put(path.name, path)


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """`atomic_path`, opened."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        yield file


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 atomically."""
    with atomic_write(path) as file:
        file.write(text.encode(errors="replace"))


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run: a formula's first sign gets an apostrophe before it."""
    runs = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if runs else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table atomically, with its text `as_cell`."""
    text = io.StringIO()
    safe = ([as_cell(c) if isinstance(c, str) else c for c in row] for row in (header, *rows))
    csv.writer(text, lineterminator="\n").writerows(safe)
    write_text(path, text.getvalue())


@dataclass(frozen=True)
class Archive:
    """The contents of a stored model or map."""

    header: dict[str, Any]
    arrays: dict[str, Array]

    def group(self, name: str) -> dict[str, Array]:
        """The arrays stored as `name/...`, without that prefix."""
        prefix = f"{name}/"
        return {k.removeprefix(prefix): v for k, v in self.arrays.items() if k.startswith(prefix)}


def grouped(name: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Name arrays so that `Archive.group` finds them."""
    return {f"{name}/{key}": value for key, value in arrays.items()}


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """How a checkpoint's setting differs from a command's. Its `recording` is a fingerprint."""
    return "; ".join(
        "the recording differs" if name == "recording" else f"{name} was {old}, and is now {new}"
        for name, new in wanted.items()
        if (old := stored.get(name)) != new
    )


def is_stored(path: Path) -> bool:
    """Whether a file is a model, map or checkpoint of ratnav's."""
    with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
        return f"{_HEADER}.npy" in archive.namelist()
    return False


def read_archive(path: Path) -> Archive:
    """Read an archive of any kind."""
    require_file(path)
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise KeyError(_HEADER)
            file.seek(0)
            with np.load(file, allow_pickle=False) as stored:
                size = sum(member.file_size for member in stored.zip.infolist())
                limits.require_within(
                    path, "bytes unpacked", size, limits.UNPACKED, "copy it again"
                )
                header = json.loads(bytes(stored[_HEADER]))
                arrays = {name: stored[name] for name in stored.files if name != _HEADER}
        header["kind"], header["format"] = str(header["kind"]), int(header["format"])
    except (KeyError, TypeError):
        raise InputError(f"{path}: is not a model or map that ratnav stored") from None
    except PermissionError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path}: is truncated or damaged ({first_line(error)}); copy it again"
        ) from None
    return Archive(header, arrays)


@dataclass(frozen=True)
class Format:
    """One kind of archive: its name, its newest version and its file's name in a results folder."""

    kind: str
    version: int
    file_name: str

    def locate(self, path: str | Path) -> Path:
        """The archive itself, given it or the folder that holds it."""
        path = Path(path).expanduser()
        is_archive = path.is_file() or (path.suffix == ".npz" and not path.is_dir())
        return path if is_archive else path / self.file_name

    def claim(self, target: str, resumed: str) -> Path | None:
        """Where a node may save, if anywhere. It replaces only the archive that it resumed."""
        if not target:
            return None
        path = self.locate(target)
        try:
            if path.exists() and not (resumed and self.locate(resumed).samefile(path)):
                raise ParameterError(f"{path}: exists; resume it as 'map', or save elsewhere")
            Claim(path.parent, [path.name]).close()
        except OSError as error:
            raise ParameterError(f"cannot save to {describe(error)}") from None
        return path

    def write(
        self, path: str | Path, header: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> Path:
        """Store atomically, and return the file's path."""
        full = {"kind": self.kind, "format": self.version, "ratnav": __version__, **header}
        members: dict[str, Any] = {_HEADER: np.frombuffer(json.dumps(full).encode(), np.uint8)}
        members.update(arrays)
        path = self.locate(path)
        with atomic_write(path) as file:
            np.savez(file, **members)
        return path

    @contextmanager
    def read(self, path: str | Path) -> Iterator[Archive]:
        """Open an archive. A part found missing or misshapen in the block is named as damage."""
        path = self.locate(path)
        archive = read_archive(path)
        if archive.header["kind"] != self.kind:
            raise InputError(f"{path}: holds a {archive.header['kind']}; name a {self.kind}")
        if archive.header["format"] > self.version:
            raise InputError(
                f"{path}: has format {archive.header['format']}, and this ratnav reads up to "
                f"{self.version}; upgrade ratnav"
            )
        try:
            yield archive
        except (LookupError, ValueError, TypeError, RuntimeError, ParameterError) as error:
            raise InputError(f"{path}: is damaged ({first_line(error)}); copy it again") from None

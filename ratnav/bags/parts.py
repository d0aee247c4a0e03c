"""The files that a bag is made of, each unpacked and indexed once."""

import functools
import re
import shutil
import sqlite3
import sys
import tempfile
import weakref
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import Any, Protocol

import yaml

from ratnav.arrays import Array
from ratnav.bags.topics import Channel

_STORAGE = re.compile(r"([^.].*?)(?:_([0-9]+))?\.(?:mcap|db3)(?:\.zstd)?")


class Part(Protocol):
    """One file. `index` has each message's channel, log time and place (2) in the file."""

    channels: dict[int, Channel]
    index: Array
    cut_short: bool

    def read(self, places: Array) -> Generator[bytes, None, None]:
        """The messages at some places."""


def is_bag(path: Path) -> bool:
    """Whether a path is named or laid out as a bag."""
    if path.is_dir():
        return (path / "metadata.yaml").is_file() or bool(found_files(path))
    return path.name.removesuffix(".zstd").endswith((".mcap", ".db3", ".bag"))


def listed_files(folder: Path) -> list[Path]:
    """The files that `metadata.yaml` names; none if a crash left it missing or unfinished."""
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        names = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        return [folder / PurePath(name).name for name in names]
    return []


def found_files(folder: Path) -> list[Path]:
    """The numbered parts of one recording, in order; or a folder's one and only recording."""
    names = sorted(p.name for p in folder.iterdir() if p.name[0] != ".")
    # Of a part that is there twice, the packed copy may be unfinished.
    unique = [name for name in names if not name.endswith(".zstd") or name[:-5] not in names]
    found = list(filter(None, map(_STORAGE.fullmatch, unique)))
    series = {(match[1], match[2] is None) for match in found}
    if len(series) != 1 or len({match[2] for match in found}) < len(found):
        return []
    stem, unnumbered = series.pop()
    others = [name for name in names if not name.startswith((stem, "metadata.yaml"))]
    if unnumbered and others and stem != folder.resolve().name:
        return []
    return [folder / match[0] for match in sorted(found, key=lambda match: int(match[2] or 0))]


def open_parts(files: list[Path]) -> list[Part]:
    """Open a bag's files, unless this process has just done so and they have not changed."""
    states = [(file.resolve(), file.stat()) for file in files]
    return _opened(tuple((file, state.st_mtime_ns, state.st_size) for file, state in states))


@functools.lru_cache(4)
def _opened(files: tuple[tuple[Path, int, int], ...]) -> list[Part]:
    return [_open(file) for file, _, _ in files]


def _open(file: Path) -> Part:
    from ratnav.bags.mcap import McapFile
    from ratnav.bags.ros1 import Ros1File
    from ratnav.bags.sqlite import SqliteFile

    journal = file.with_name(f"{file.name}-wal")
    if file.suffix != ".zstd" and not (journal.exists() and journal.stat().st_size):
        readers: dict[str, Any] = {".bag": Ros1File, ".db3": SqliteFile}
        return readers.get(file.suffix, McapFile)(file)
    folder = Path(tempfile.mkdtemp(prefix="ratnav"))
    copy = folder / file.name.removesuffix(".zstd")
    try:
        _unpack(file, copy) if file.suffix == ".zstd" else _recover(file, journal, copy)
        part = _open(copy)
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(part, shutil.rmtree, folder, True)
    return part


def zstd() -> Any:
    """The standard library's Zstandard, or its backport."""
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd


def _unpack(file: Path, copy: Path) -> None:
    with zstd().open(file) as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)


def _recover(file: Path, journal: Path, copy: Path) -> None:
    """A recorder that died left its last messages in SQLite's log. They are added to a copy."""
    shutil.copyfile(file, copy)
    shutil.copyfile(journal, copy.with_name(journal.name))
    with closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")

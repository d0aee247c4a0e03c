"""An MCAP file, whole or as a recorder left it when it died. See https://mcap.dev/spec."""

import functools
import io
import struct
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from rosbags.rosbag2.storage_mcap import DECOMPRESSORS
from rosbags.typesys.msg import normalize_msgtype

from ratnav.arrays import Array
from ratnav.bags.topics import Channel, is_durable

_MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # its kind and length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # its channel and log time
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX = range(2, 8)
_LOOSE = 0  # in place of a chunk's offset, for a message that is in none


class McapFile:
    """A `Part` whose messages are found by their chunk's offset, and their own within that."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._schemas = {0: ("", "")}
        self.channels: dict[int, Channel] = {}
        self.cut_short = True
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise ValueError("it does not start as MCAP does")
            loose, indexes = self._scan(file, _LOOSE)
            blocks = [loose]
            for chunk, rows in indexes.items():
                # An index saves unpacking, if it is whole and its channels are known.
                known = rows and all(each[0, 0] in self.channels for each in rows)
                if known and not self.cut_short:
                    blocks += rows
                else:
                    blocks.append(self._scan(io.BytesIO(_unpacked(file, chunk)), chunk)[0])
        self.index = np.vstack(blocks)

    def read(self, places: Array) -> Generator[bytes, None, None]:
        """The messages at some places."""
        with self._path.open("rb") as file:
            unpacked = functools.lru_cache(16)(lambda chunk: io.BytesIO(_unpacked(file, chunk)))
            for chunk, offset in places.tolist():
                source = file if chunk == _LOOSE else unpacked(chunk)
                source.seek(offset)
                _, length = _RECORD.unpack(source.read(_RECORD.size))
                source.seek(_MESSAGE_HEAD.size, io.SEEK_CUR)
                yield source.read(length - _MESSAGE_HEAD.size)

    def _scan(self, source: BinaryIO, within: int) -> tuple[Array, dict[int, list[Array]]]:
        """The index rows of the messages met, and those that each chunk's indexes give."""
        rows = []
        indexes: dict[int, list[Array]] = {}
        for kind, offset, length in _records(source):
            if kind == _MESSAGE:
                rows.append(
                    (*_MESSAGE_HEAD.unpack(source.read(_MESSAGE_HEAD.size)), within, offset)
                )
            elif kind == _CHUNK:
                indexes[chunk := offset] = []
            elif kind == _MESSAGE_INDEX:
                channel = _number(source, 2)
                pairs = np.frombuffer(_field(source), "<i8").reshape(-1, 2)
                if len(pairs):
                    indexes[chunk].append(np.insert(pairs, [0, 1], [channel, chunk], axis=1))
            elif kind in (_SCHEMA, _CHANNEL):
                self._describe(kind, io.BytesIO(source.read(length)))
            elif kind == _FOOTER:
                self.cut_short = False
        return np.array(rows, np.int64).reshape(-1, 4), indexes

    def _describe(self, kind: int, record: BinaryIO) -> None:
        key = _number(record, 2)
        if kind == _SCHEMA:
            name, language, definition = (_text(record) for _ in range(3))
            self._schemas[key] = (
                normalize_msgtype(name) if language == "ros1msg" else name,
                definition if language.startswith("ros") else "",
            )
        elif schema := self._schemas.get(_number(record, 2)):
            topic, encoding, metadata = (_text(record) for _ in range(3))
            self.channels[key] = Channel(
                topic, schema[0], encoding, schema[1], is_durable(metadata)
            )


def _records(source: BinaryIO) -> Iterator[tuple[int, int, int]]:
    """The kind, offset and length of each whole record, and of a last, unfinished chunk."""
    offset = source.tell()
    size = source.seek(0, io.SEEK_END)
    while source.seek(offset) + _RECORD.size <= size:
        kind, length = _RECORD.unpack(source.read(_RECORD.size))
        end = offset + _RECORD.size + length
        if kind == 0 or (end > size and kind != _CHUNK):
            return
        yield kind, offset, length
        offset = min(end, size)


def _unpacked(file: BinaryIO, chunk: int) -> bytes:
    """A chunk's records. Of an unfinished one, what there is, unless it is compressed."""
    size = file.seek(0, io.SEEK_END)
    file.seek(chunk)
    _, length = _RECORD.unpack(file.read(_RECORD.size))
    record = io.BytesIO(file.read(min(length, size)))
    record.seek(16)  # past its first and last times
    unpacked_size, checksum, compression = _number(record, 8), _number(record, 4), _text(record)
    packed = record.read(min(_number(record, 8), size))
    if chunk + _RECORD.size + length > size:
        return b"" if compression else packed
    records = DECOMPRESSORS[compression](packed, unpacked_size)
    if checksum not in (0, zlib.crc32(records)):
        raise ValueError("a chunk fails its checksum")
    return records


def _number(source: BinaryIO, size: int) -> int:
    return int.from_bytes(source.read(size), "little")


def _field(source: BinaryIO) -> bytes:
    return source.read(_number(source, 4))


def _text(source: BinaryIO) -> str:
    return _field(source).decode(errors="replace")

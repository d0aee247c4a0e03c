"""A ROS 1 bag."""

import functools
import io
from collections.abc import Generator
from pathlib import Path

import numpy as np
from rosbags.rosbag1.reader import Header, Reader, RecordType, read_bytes, read_uint32

from ratnav.arrays import Array
from ratnav.bags.topics import Channel


class Ros1File:
    """A `Part` whose messages are found by their chunk's offset, and their own within that."""

    cut_short = False

    def __init__(self, path: Path) -> None:
        self._path = path
        with Reader(path) as reader:
            self.channels = {
                c.id: Channel(c.topic, c.msgtype, "ros1", c.msgdef.data, bool(c.ext[1]))
                for c in reader.connections
            }
            rows = ((key, *entry) for key, entries in reader.indexes.items() for entry in entries)
            self.index = np.fromiter(rows, np.dtype((np.int64, 4)))
            self._chunks = dict(reader.chunks)

    def read(self, places: Array) -> Generator[bytes, None, None]:
        """The messages at some places."""
        with self._path.open("rb") as file:

            @functools.lru_cache(16)
            def unpacked(position: int) -> io.BytesIO:
                chunk = self._chunks[position]
                file.seek(chunk.datapos)
                return io.BytesIO(chunk.decompressor(read_bytes(file, chunk.datasize)))

            for position, offset in places.tolist():
                records = unpacked(position)
                records.seek(offset)
                while Header.read(records).get_uint8("op") == RecordType.CONNECTION:
                    records.seek(read_uint32(records), io.SEEK_CUR)
                yield read_bytes(records, read_uint32(records))

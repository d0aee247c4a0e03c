"""A ROS 2 bag's SQLite file."""

import sqlite3
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.bags.topics import Channel, is_durable


class SqliteFile:
    """A `Part` whose messages are found by their rows. Older files lack some columns and tables."""

    cut_short = False

    def __init__(self, path: Path) -> None:
        self._address = f"{path.resolve().as_uri()}?immutable=1"
        with closing(sqlite3.connect(self._address, uri=True)) as database:
            rows = database.execute("SELECT topic_id, timestamp, 0, id FROM messages")
            self.index = np.fromiter(rows, np.dtype((np.int64, 4)))
            definitions = {}
            if database.execute("PRAGMA table_info(message_definitions)").fetchall():
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                definitions = dict(database.execute(query))
            database.row_factory = sqlite3.Row
            self.channels = {
                topic["id"]: Channel(
                    topic["name"],
                    topic["type"],
                    topic["serialization_format"] or "cdr",
                    definitions.get(topic["type"], ""),
                    is_durable(topic.get("offered_qos_profiles", "")),
                )
                for topic in map(dict, database.execute("SELECT * FROM topics"))
            }

    def read(self, places: Array) -> Generator[bytes, None, None]:
        """The messages at some places. A player may ask for each from another thread."""
        with closing(sqlite3.connect(self._address, uri=True, check_same_thread=False)) as database:
            for row in places[:, 1].tolist():
                yield database.execute("SELECT data FROM messages WHERE id=?", [row]).fetchone()[0]
